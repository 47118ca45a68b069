"""An option's text as the JSON value that its field's schema asks for.

A list is `1,2,3`. An object is `key=value,key=value`: the first two keys may be left out, a key
alone means true, and a list's key is repeated for each item. JSON is accepted too. Text that fits
nothing is passed on as it is, so that the request's own validation says what is wrong.
"""

import csv
import json
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

_WHOLE = re.compile(r"[+-]?[0-9]{1,30}")
_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
_KEYED = re.compile(r"([a-z][a-z_-]*)=(.*)", re.DOTALL)
_TRUTH = {"true": True, "false": False}


@dataclass(frozen=True)
class Schema:
    """One node of a JSON schema, with the definitions that it may refer to."""

    node: dict[str, Any]
    definitions: dict[str, Any]

    def choices(self) -> Iterator[dict[str, Any]]:
        """The kinds of value that it allows, but null."""
        if "$ref" in self.node:
            yield from self.inner(self.definitions[self.node["$ref"].rpartition("/")[2]]).choices()
        elif "anyOf" in self.node:
            for each in self.node["anyOf"]:
                yield from self.inner(each).choices()
        elif self.node.get("type") != "null":
            yield self.node

    def inner(self, node: dict[str, Any]) -> "Schema":
        return Schema(node, self.definitions)

    def of_type(self, kind: str) -> dict[str, Any] | None:
        return next((each for each in self.choices() if each.get("type") == kind), None)

    @property
    def is_flag(self) -> bool:
        return all(each.get("type") == "boolean" for each in self.choices())

    @property
    def repeated(self) -> "Schema | None":
        """The schema of one object, if this is a list of them. Each takes an option of its own."""
        array = self.of_type("array")
        return item if array and (item := self.inner(array["items"])).of_type("object") else None

    def words(self) -> list[str]:
        listed = (each.get("enum", [each.get("const")]) for each in self.choices())
        return [word for words in listed for word in words if word is not None]

    def value(self, text: str) -> Any:
        if (scalar := self._scalar(text)) is not None:
            return scalar
        if text.lstrip()[:1] in ("[", "{"):
            with suppress(ValueError, RecursionError):
                return json.loads(text)
        if array := self.of_type("array"):
            return [self.inner(array["items"]).value(item) for item in _split(text)]
        if shape := self.of_type("object"):
            return self._object(text, shape["properties"])
        return float(text) if _NUMBER.fullmatch(text) and self.of_type("integer") else text

    def _scalar(self, text: str) -> Any:
        if text in self.words():
            return text
        for each in self.choices():
            match each.get("type"):
                case "boolean" if text.lower() in _TRUTH:
                    return _TRUTH[text.lower()]
                case "integer" if _WHOLE.fullmatch(text):
                    return int(text)
                case "number" if _NUMBER.fullmatch(text):
                    return float(text)
                case "string" if not {"enum", "const"} & set(each):
                    if re.search(each.get("pattern", ""), text):
                        return text
        return None

    def _object(self, text: str, properties: dict[str, Any]) -> dict[str, Any]:
        fields = {name: self.inner(node) for name, node in properties.items()}
        found: dict[str, Any] = {}
        bare = []
        for item in _split(text):
            if keyed := _KEYED.fullmatch(item):
                name = keyed[1].replace("-", "_")
                value = fields[name].value(keyed[2]) if name in fields else keyed[2]
                is_more = isinstance(value, list) and isinstance(found.get(name), list)
                found[name] = found[name] + value if is_more else value
            elif item in fields and fields[item].is_flag:
                found[item] = True
            else:
                bare.append(item)

        # Only two go by position, so that a misspelt word or a stray number becomes no setting.
        free = [name for name in fields if name not in found and not fields[name]._is_setting]
        for item in bare[:2]:
            fitting = [name for name in free if fields[name]._scalar(item) is not None]
            name = next(iter(fitting or free), item)
            found[name] = fields[name].value(item) if name in fields else item
            free = free[free.index(name) + 1 :] if name in free else []
        return found | dict.fromkeys(bare[2:], True)

    @property
    def _is_setting(self) -> bool:
        return isinstance(self.node.get("default"), bool | int | float)


def _split(text: str) -> list[str]:
    """At commas, but not within double quotes."""
    return [item.strip() for item in next(csv.reader([text.replace("\n", " ")]), [])]
