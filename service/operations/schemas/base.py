"""What every request and response is built from."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated, Any

import orjson
from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from pfar_engine import PfarError
from pfar_engine.numerics.randomness import SEED_LIMIT, new_seed
from pfar_engine.warning_codes import WARNING_CODES, Severity
from service.operations.declaration import to_json


class Input(BaseModel):
    """Strict, so that `true` or "1,5" is never read as a number."""

    model_config = ConfigDict(
        extra="forbid", strict=True, allow_inf_nan=False, use_attribute_docstrings=True
    )


class Output(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True)


def _whole(value: object) -> object:
    """Some languages write every number as a float."""
    return int(value) if isinstance(value, float) and value.is_integer() else value


# Far past every limit, but small enough for any arithmetic that comes before the limits' checks.
_LARGEST = 10**15
Count = Annotated[int, Field(ge=0, le=_LARGEST), BeforeValidator(_whole)]
Positive = Annotated[int, Field(ge=1, le=_LARGEST), BeforeValidator(_whole)]
Probability = Annotated[float, Field(ge=1e-9, le=1 - 1e-9)]
_GivenSeed = Annotated[int, Field(ge=0, lt=SEED_LIMIT), BeforeValidator(_whole)]
Seed = Annotated[
    _GivenSeed | None,
    AfterValidator(lambda seed: new_seed() if seed is None else seed),
    Field(
        validate_default=True,
        description="Makes the result repeatable. If left out, one is drawn and returned.",
    ),
]


_KNOWN_CODES = "\n".join(
    f"- `{code}` ({kind.severity}): {kind.meaning}" for code, kind in WARNING_CODES.items()
)


class ResultWarning(Output):
    """A doubt about a result that was still returned, or a routine note on it."""

    # Not an enum, since a generated client would refuse the codes of a later release.
    code: str = Field(
        description="Stable, and kebab-case. Later releases may add codes. These are the known "
        f"ones, each with its usual severity:\n\n{_KNOWN_CODES}",
        json_schema_extra={"x-extensible-enum": [*WARNING_CODES]},
    )
    message: str
    """The cause, and what to do about it."""
    severity: Severity
    """A `note` says what was done or assumed as a matter of routine. A `warning` says that the
    numbers may be wrong."""


Warnings = Annotated[list[ResultWarning], Field(description="Read these before using the result.")]


def _named_kind(value: object) -> object:
    return {"kind": value} if isinstance(value, str) else value


def or_its_kind(shape: type[Input], kinds: object) -> BeforeValidator:
    """Lets the text "log" stand for the object {"kind": "log"}."""
    return BeforeValidator(_named_kind, json_schema_input_type=shape | kinds | None)


def plain(document: object) -> Any:
    """Dataclasses and arrays as JSON data, with null for NaN."""
    return orjson.loads(to_json(document))


@contextmanager
def blame(pointer: str) -> Iterator[None]:
    """Name the field at fault in any refusal from inside."""
    try:
        yield
    except PfarError as error:
        raise PfarError(error.code, error.message, error.pointer or pointer) from None
