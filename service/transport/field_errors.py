"""Pydantic's validation errors, retold as one pointer and one sentence for each bad field."""

import difflib
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

from pydantic import BaseModel

from pfar_engine import PfarError
from service.problems import FieldProblem, ProblemError, encodable

Path = tuple[str | int, ...]
Error = Mapping[str, Any]

_MOST_READ = 1_000
_MOST_LISTED = 20
_MOST_IN_DETAIL = 3
_LONGEST_NAME = 80
_SHOULD_BE = "Input should be "


@dataclass(frozen=True)
class _Fault:
    path: Path
    # For each union on the way: how deep it lies, and pydantic's label for the member it tried.
    choices: tuple[tuple[int, str | int], ...]
    error: Error

    @property
    def is_wrong_type(self) -> bool:
        kind: str = self.error["type"]
        return kind.endswith(("_type", "_parsing")) or kind == "literal_error"


def pointer_to(path: Iterable[str | int]) -> str:
    steps = (str(step)[:_LONGEST_NAME].replace("~", "~0").replace("/", "~1") for step in path)
    return encodable("".join(f"/{step}" for step in steps))


def invalid_fields(
    errors: Sequence[Error], document: object, model: type[BaseModel] | None = None
) -> ProblemError:
    """`errors` came from validating `document`, against `model` if that is known."""
    faults = _likeliest([_locate(error, document) for error in errors[:_MOST_READ]], 0)
    # A misspelt name explains the missing field that comes with it, so it goes first.
    faults.sort(key=lambda fault: fault.error["type"] != "extra_forbidden")

    code = "invalid-request"
    messages: dict[str, list[str]] = defaultdict(list)
    for fault in faults:
        pointer = pointer_to(fault.path)
        cause = fault.error.get("ctx", {}).get("error")
        if fault.error["type"] == "finite_number" and not messages:
            code = "not-finite"
        elif isinstance(cause, PfarError):
            code = code if messages else cause.code
            inner = cause.pointer or ""
            pointer = inner if inner.startswith(pointer) else pointer + inner
        messages[pointer].append(_message(fault, model))

    fields = [
        FieldProblem(pointer=pointer, detail=encodable(_either(texts)))
        for pointer, texts in list(messages.items())[:_MOST_LISTED]
    ]
    detail = " ".join(
        f"{field.pointer or 'The body'}: {field.detail}" for field in fields[:_MOST_IN_DETAIL]
    )
    if len(fields) > _MOST_IN_DETAIL:
        detail += " `errors` lists more."
    elif len(fields) == 1 and code not in ("invalid-request", "not-finite"):
        detail = fields[0].detail
    return ProblemError(422, code, detail, errors=fields)


def _locate(error: Error, document: object) -> _Fault:
    """Follow the error's location through the document. A step that is not there is a label."""
    path: list[str | int] = []
    choices = []
    node: Any = document
    location = error["loc"]
    for position, step in enumerate(location, 1):
        in_list = isinstance(node, list) and isinstance(step, int) and step < len(node)
        if in_list or (isinstance(node, dict) and step in node):
            node = node[step]
            path.append(step)
        elif position == len(location) and error["type"] == "missing":
            path.append(step)
        elif isinstance(step, str):  # and a stray index is into a list that a validator made
            choices.append((len(path), step))
    return _Fault(tuple(path), tuple(choices), error)


def _likeliest(faults: list[_Fault], level: int) -> list[_Fault]:
    """Every member of a union complains. Keep those that the input came nearest to fitting."""
    kept = []
    unions: dict[Path, dict[str | int, list[_Fault]]] = defaultdict(lambda: defaultdict(list))
    for fault in faults:
        if len(fault.choices) <= level:
            kept.append(fault)
        else:
            depth, label = fault.choices[level]
            unions[fault.path[:depth]][label].append(fault)
    for members in unions.values():
        best = max(map(_nearness, members.values()))
        for member in members.values():
            if _nearness(member) == best:
                kept += _likeliest(member, level + 1)
    return kept


def _nearness(faults: list[_Fault]) -> tuple[int, bool, int]:
    deepest = max(len(fault.path) for fault in faults)
    return deepest, not all(fault.is_wrong_type for fault in faults), -len(faults)


def _message(fault: _Fault, model: type[BaseModel] | None) -> str:
    error = fault.error
    if error["type"] == "extra_forbidden":
        return _unknown_field(fault.path, model)
    if error["type"] == "finite_number":
        return (
            "This is NaN, infinite or too large for a 64-bit float. Give a finite number; in a "
            "series, write a missing value as null"
        )
    if error["type"] == "missing":
        return "This field is required; add it"
    if "error" in error.get("ctx", {}) and error["type"] in ("value_error", "assertion_error"):
        return str(error["ctx"]["error"])
    return str(error["msg"]).split(", unable to ")[0]


def _either(messages: list[str]) -> str:
    first, *others = (message.rstrip(".") for message in dict.fromkeys(messages))
    for other in others:
        if first.startswith(_SHOULD_BE) and other.startswith(_SHOULD_BE):
            first += f", or {other.removeprefix(_SHOULD_BE)}"
        else:
            first += f". {other}"
    return first if first.endswith("?") else f"{first}."


def _unknown_field(path: Path, model: type[BaseModel] | None) -> str:
    name = str(path[-1])[:_LONGEST_NAME] if path else ""
    known = _known_names(_schema(model), path[:-1]) if model else []
    if nearest := difflib.get_close_matches(name.lower(), known, n=1, cutoff=0.5):
        return f"Unknown field '{name}'. Did you mean '{nearest[0]}'?"
    if known:
        return f"Unknown field '{name}'. The fields here are {', '.join(known)}"
    return f"Unknown field '{name}'; remove it"


@cache
def _schema(model: type[BaseModel]) -> dict[str, Any]:
    return model.model_json_schema()


def _known_names(schema: dict[str, Any], path: Path) -> list[str]:
    def members(node: Any) -> Iterator[dict[str, Any]]:
        if isinstance(node, dict):
            yield node
            if "$ref" in node:
                yield from members(schema["$defs"][node["$ref"].rpartition("/")[2]])
            for member in (*node.get("anyOf", ()), *node.get("oneOf", ())):
                yield from members(member)

    def child(node: dict[str, Any], step: str | int) -> Any:
        if isinstance(step, int):
            return node.get("items")
        return node.get("properties", {}).get(step) or node.get("additionalProperties")

    nodes = list(members(schema))
    for step in path:
        nodes = [member for node in nodes for member in members(child(node, step))]
    return list(dict.fromkeys(name for node in nodes for name in node.get("properties", ())))
