"""A command's options, derived from the schemas of its operations so that none can be missing."""

import json
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel

from pfar_engine import PfarError
from service.commands.invocation import DEFAULT_MEMBERS, NAME, Extras, Invocation
from service.commands.refusals import validated
from service.commands.values import Schema
from service.commands.verbs import Verb
from service.operations.schemas.files import FileForm
from service.operations.schemas.options import FitOptionsIn

Group = Literal["request", "extras", "reading", "fitting"]

# Filled from files, or from other options.
SUPPLIED = {"series", "sites", "model", "fit", "covariates", "file"}
# Each also keeps its field's own name, if no other option has that.
_SHORT_NAMES = {"n": "length", "n_paths": "paths", "totals": "total", "covariates": "covariate"}
_NAMES_IN_A_CLASH = {("request", "first_season"): "start_season", ("fitting", "level"): "fit_level"}
_DEFAULTS = {
    ("forecast", "horizon"): " With none, one year.",
    ("forecast", "n_paths"): f" None if left out, but {DEFAULT_MEMBERS} for NetCDF and XML.",
}


@dataclass(frozen=True)
class Option:
    name: str
    group: Group
    field: str
    schema: Schema
    remark: str = ""

    @property
    def flags(self) -> list[str]:
        names = [_SHORT_NAMES[self.name], self.name] if self.name in _SHORT_NAMES else [self.name]
        return ["--" + name.replace("_", "-") for name in names]

    @property
    def description(self) -> str:
        text = " ".join(self.schema.node.get("description", "").split())
        if (
            shape := (self.schema.repeated or self.schema).of_type("object")
        ) and self.group != "extras":
            text += f" Its parts: {', '.join(shape['properties'])}."
        words = self.schema.words()
        if words and not all(f"`{word}`" in text for word in words):
            text += f" Choices: {', '.join(words)}."
        return text + self.remark


def fields_of(model: type[BaseModel]) -> dict[str, Schema]:
    schema = _json_schema(model)
    definitions = schema.get("$defs", {})
    return {name: Schema(node, definitions) for name, node in schema["properties"].items()}


@cache
def _json_schema(model: type[BaseModel]) -> dict[str, Any]:
    return model.model_json_schema()


@cache
def options_of(verb: Verb) -> dict[str, Option]:
    found = list(_candidates(verb))
    names = [option.name for option in found]
    for index, option in enumerate(found):
        if names.count(option.name) > 1 and (option.group, option.field) in _NAMES_IN_A_CLASH:
            found[index] = replace(option, name=_NAMES_IN_A_CLASH[option.group, option.field])
    options = {option.name: option for option in found}
    assert len(options) == len(found), "two fields share a name; add one to _NAMES_IN_A_CLASH"
    return options


def _candidates(verb: Verb) -> Iterator[Option]:
    request: dict[str, Schema] = {}
    for basin in (False, True)[: 1 + verb.has_basins]:
        # One site's description serves, but a basin's lists of objects have more parts.
        fields = fields_of(verb.operation(basin=basin).request)
        request |= {k: v for k, v in fields.items() if k not in request or v.repeated}
    fitting = fields_of(FitOptionsIn)
    if verb.name == "fit":  # whose request holds the fit options itself
        request = {name: schema for name, schema in request.items() if name not in fitting}
    needs = {"model": "model", "years": "n", "covariates": "covariates", "storage": "demand"}
    needs |= {"outlook": "totals", "all_columns": "sites", "basin": "sites"}
    extras = {k: v for k, v in fields_of(Extras).items() if k not in needs or needs[k] in request}
    groups: dict[Group, dict[str, Schema]] = {
        "request": request,
        "extras": extras,
        "reading": fields_of(FileForm),
        "fitting": fitting,
    }
    for group, fields in groups.items():
        for name, schema in fields.items():
            if group == "extras" or name not in SUPPLIED:
                yield Option(name, group, name, schema, _DEFAULTS.get((verb.name, name), ""))


def invocation_from(verb: Verb, given: Mapping[str, Any]) -> Invocation:
    """`given` has each option's text by its name; a list if it repeats, and None if left out."""
    groups: dict[Group, dict[str, Any]] = {
        "request": {},
        "extras": {},
        "reading": {},
        "fitting": {},
    }
    for name, text in given.items():
        option = options_of(verb)[name]
        if isinstance(text, str):
            groups[option.group][option.field] = option.schema.value(text)
        elif isinstance(text, bool):
            groups[option.group][option.field] = text
        elif text and (item := option.schema.repeated):
            groups[option.group][option.field] = [item.value(each) for each in text]
    extras = validated(Extras, groups["extras"])
    model = load_model(Path(extras.model)) if extras.model and NAME not in extras.model else None
    return Invocation(verb, groups["reading"], groups["fitting"], groups["request"], extras, model)


def for_file(invocation: Invocation, file: Path) -> Invocation:
    """With the file's name in the place of each {name}: each gauge may have its own model."""

    def named(text: str | None) -> str | None:
        return text and text.replace(NAME, file.stem)

    given = invocation.extras
    covariates = [each.model_copy(update={"file": named(each.file)}) for each in given.covariates]
    changes = {"model": named(given.model), "name": named(given.name), "covariates": covariates}
    extras = given.model_copy(update=changes)
    is_own = extras.model and extras.model != given.model
    return replace(
        invocation,
        extras=extras,
        model=load_model(Path(extras.model or "")) if is_own else invocation.model,
    )


def load_model(path: Path) -> dict[str, Any]:
    """A model document, or a reply that holds one."""
    remedy = "Save one with `pfar fit FILE -o model.json`."
    try:
        document = json.loads(path.read_bytes())
    except OSError as error:
        raise PfarError("file-not-found", f"{path}: {error.strerror}. {remedy}", "/model") from None
    except (ValueError, RecursionError) as error:
        raise PfarError(
            "invalid-json", f"{path} is not JSON: {error}. {remedy}", "/model"
        ) from None
    model = document.get("model", document) if isinstance(document, dict) else None
    if not isinstance(model, dict) or not {"phi", "sites"} & set(model):
        raise PfarError("invalid-model", f"{path} holds no model. {remedy}", "/model")
    return model


def flags_by_field(verb: Verb) -> dict[str, str]:
    return {option.field: option.flags[0] for option in reversed(options_of(verb).values())}


def explained(verb: Verb, error: PfarError) -> str:
    """The service's message, with the option for each field that it names."""
    flags = flags_by_field(verb) | {"output": "--output"}
    fitting = {o.field: o.flags[0] for o in options_of(verb).values() if o.group == "fitting"}

    def pointed(match: re.Match[str]) -> str:
        flag = (fitting if match["fit"] else flags).get(match["field"])
        inner = [step for step in match["inner"].split("/") if step and not step.isdigit()]
        return f"{' '.join([flag, *inner])}:" if flag else match[0]

    pointer = r"(?<!\S)(?P<fit>/fit)?/(?P<field>\w+)(?P<inner>(/\w+)*):"
    message = re.sub(pointer, pointed, error.message) if error.pointer == "" else error.message
    names = dict.fromkeys(re.findall(r"`(\w+)`", message))
    hints = [f"`{name}` is {flags[name]}" for name in names if name in flags]
    return message + (f" (Here {', '.join(hints)}.)" if hints else "")
