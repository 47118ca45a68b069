"""Model documents: the JSON that the service returns and takes, and that users store."""

import json
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any, Self

from pfar_engine.errors import PfarError
from pfar_engine.transforms import Transform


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
    """Its fields that are not null. An unknown one is refused, since it might change the result."""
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
    return document


def transform_from(document: Any) -> Transform:
    given = fields_of(document, "a transform", (), ("kind", "shift", "power"))
    kind = given.pop("kind", "none")
    return Transform(kind, **{k: float(require_numbers(k, v, 0)) for k, v in given.items()})


def model_arguments(document: Any) -> dict[str, Any]:
    """What `Model` takes, from its document."""
    optional = ("sigma", "mean", "period", "transform", "frequency", "nonnegative")
    given = fields_of(document, "a single site's model", ("phi", "hurst"), optional)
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
    return given | {"transform": transform_from(given.get("transform", {}))}


def _invalid(message: str) -> PfarError:
    return PfarError("invalid-model", message)
