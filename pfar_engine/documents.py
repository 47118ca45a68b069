"""Model documents: the JSON that the service returns and takes, and that users store."""

import json
import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from datetime import date
from numbers import Real
from typing import Any, Self

from pfar_engine.errors import Notice, PfarError
from pfar_engine.intake.calendars import calendar_of
from pfar_engine.levels import LevelChange, When
from pfar_engine.series import Series
from pfar_engine.terms import BY_COVARIATE, BY_SEASON, CovariateTerm
from pfar_engine.transforms import Transform

_KINDS: dict[type, str] = {list: "a list", str: "text", Mapping: "an object"}


class Storable(ABC):
    @abstractmethod
    def to_dict(self) -> dict[str, Any]: ...

    @classmethod
    @abstractmethod
    def from_dict(cls, document: Any) -> Self: ...

    def to_json(self) -> str:
        """The model document as text. No digit is lost, so a seed gives the same paths again."""
        return json.dumps(self.to_dict())

    @classmethod
    def from_json(cls, text: str | bytes) -> Self:
        """The model of a model document's text, or of a reply of the service that holds one."""
        try:
            document = json.loads(text.removeprefix("\ufeff") if isinstance(text, str) else text)
        except (TypeError, ValueError, RecursionError) as error:
            raise PfarError(
                "invalid-json",
                f"The model is not JSON ({error}). Give the document's text, not a file's name.",
            ) from None
        return cls.from_dict(document)


def fields_of(
    document: Any, what: str, required: Sequence[str], optional: Sequence[str] = ()
) -> dict[str, Any]:
    """The document's non-null fields. An unknown one is refused: it might change the result."""
    if not isinstance(document, Mapping):
        raise _invalid(f"The document of {what} must be an object, with {', '.join(required)}.")
    if isinstance(document.get("model"), Mapping) and "model" not in required:
        document = document["model"]
    given = {name: value for name, value in document.items() if value is not None}
    if absent := [name for name in required if name not in given]:
        raise _invalid(f"This is not the document of {what}: it has no `{absent[0]}`.")
    if unknown := [name for name in given if name not in (*required, *optional)]:
        raise _invalid(
            f"`{str(unknown[0])[:80]}` is not a field of {what}. Correct its name, or if a later "
            "version of PFAR wrote it, upgrade."
        )
    return given


def require_numbers(name: str, value: Any, depth: int) -> Any:
    """`value`, if it is a number, or lists of numbers nested up to `depth`."""
    if depth and isinstance(value, list | tuple):
        for item in value:
            if type(item) is not float:
                require_numbers(name, item, depth - 1)
    elif isinstance(value, bool) or not isinstance(value, Real):
        raise _invalid(f"`{name}` holds {str(value)[:40]!r} where a number belongs.")
    return value


def transform_document(transform: Transform) -> dict[str, Any]:
    document: dict[str, Any] = {"kind": transform.kind}
    if transform.kind != "none":
        document["shift"] = float(transform.shift)
    if transform.power is not None:
        document["power"] = float(transform.power)
    if transform.censors_negatives:
        document["censors_negatives"] = True
    return document


def transform_from(document: Any) -> Transform:
    given = fields_of(document, "a transform", (), ("kind", "shift", "power", "censors_negatives"))
    kind, censors = given.pop("kind", "none"), given.pop("censors_negatives", False)
    numbers = {k: float(require_numbers(k, v, 0)) for k, v in given.items()}
    return Transform(kind, **numbers, censors_negatives=censors)


def change_document(change: LevelChange) -> dict[str, Any]:
    times = {"start": change.start, "end": change.end}
    written = {k: v.isoformat() if isinstance(v, date) else int(v) for k, v in times.items()}
    return {"kind": change.kind, **written, "size": float(change.size)}


def _change_from(document: Any) -> LevelChange:
    given = fields_of(document, "a level change", ("kind", "start", "end", "size"))
    if given["kind"] not in ("shift", "trend"):
        raise _invalid("A level change's kind must be shift or trend.")
    size = float(require_numbers("size", given["size"], 0))
    return LevelChange(given["kind"], _when(given["start"]), _when(given["end"]), size)


def _when(moment: Any) -> When:
    if type(moment) is int or isinstance(moment, date):
        return moment
    try:
        return date.fromisoformat((str(moment) + "-01-01")[:10])
    except ValueError:
        raise _invalid(f"{str(moment)[:40]!r} is neither a date nor a step's index.") from None


def term_document(term: CovariateTerm) -> dict[str, Any]:
    document = {"name": term.name, "transform": transform_document(term.transform)}
    return (
        document
        | ({"accumulate_from": term.accumulate_from} if term.accumulate_from else {})
        | {name: list(getattr(term, name)) for name in BY_SEASON if getattr(term, name)}
        | {name: [list(row) for row in getattr(term, name)] for name in BY_COVARIATE}
    )


def _term_from(document: Any) -> CovariateTerm:
    optional = ("transform", "accumulate_from", *BY_SEASON, *BY_COVARIATE)
    given = fields_of(document, "a model's covariate", ("name", "beta"), optional)
    for name in (*BY_SEASON, *BY_COVARIATE):
        require_numbers(name, given.get(name, 0), 1 + (name in BY_COVARIATE))
    given["transform"] = transform_from(given.get("transform", {}))
    return CovariateTerm(**given)


def model_arguments(document: Any) -> dict[str, Any]:
    """What `Model` takes, from its document."""
    optional = ("sigma", "mean", "period", "transform", "frequency", "nonnegative")
    added: dict[str, type] = {"level_changes": list, "covariates": list, "name": str, "unit": str}
    added |= {"zeros": str, "warnings": list, "posterior": Mapping, "record": Mapping}
    given = fields_of(document, "a single site's model", ("phi", "hurst"), (*optional, *added))
    for name, kind in added.items():
        if name in given and not isinstance(given[name], kind):
            raise _invalid(f"{name} must be {_KINDS[kind]}.")
    for name, depth in {"phi": 2, "hurst": 0, "sigma": 1, "mean": 1, "period": 0}.items():
        require_numbers(name, given.get(name, 0), depth)
    if not isinstance(given["phi"], list | tuple):
        raise _invalid("phi must be a list, with an entry for each season.")
    if not isinstance(given.get("nonnegative", False), bool):
        raise _invalid("nonnegative must be true or false.")
    seasons = len(given["phi"])
    if (period := given.pop("period", seasons)) != seasons:
        raise PfarError(
            "period-mismatch",
            f"period is {period}, but phi has {seasons} seasons. Give one list of coefficients "
            "for each season: [[0.5, 0.2]] is period 1 and order 2.",
        )
    return given | {
        "transform": transform_from(given.get("transform", {})),
        "level_changes": [_change_from(each) for each in given.get("level_changes", [])],
        "covariates": [_term_from(each) for each in given.get("covariates", [])],
        "warnings": notices_from(given.get("warnings", [])),
        "posterior": {k: v for k, v in given.get("posterior", {}).items() if v is not None} or None,
        "record": series_from(given["record"]) if "record" in given else None,
    }


def notices_from(documents: Any) -> list[Notice]:
    if not isinstance(documents, list):
        raise _invalid("warnings must be a list.")
    given = [fields_of(each, "a warning", ("code", "message"), ("severity",)) for each in documents]
    for each in given:
        is_text = all(isinstance(text, str) for text in each.values())
        if not (is_text and each.get("severity", "note") in ("note", "warning")):
            raise _invalid(
                "A warning's code and message are text, and its severity note or warning."
            )
    return [Notice(**each) for each in given]


def series_document(series: Series) -> dict[str, Any]:
    calendar = series.calendar
    return {
        "values": [None if math.isnan(value) else value for value in series.values.tolist()],
        "period": calendar.period,
        "first_season": calendar.first_season,
        "start": calendar.start and calendar.start.isoformat(),
        "frequency": calendar.frequency,
        "name": series.name,
        "unit": series.unit,
    }


def series_from(document: Any) -> Series:
    placing = ("period", "first_season", "start", "frequency")
    given = fields_of(document, "a series", ("values",), (*placing, "name", "unit"))
    calendar = calendar_of(**{field: given.get(field) for field in placing})
    return Series(given["values"], calendar, name=given.get("name"), unit=given.get("unit"))


def _invalid(message: str) -> PfarError:
    return PfarError("invalid-model", message)
