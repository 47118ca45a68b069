"""What every request and response is built from."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated, Any

import orjson
from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from pfar_engine import PfarError
from pfar_engine.numerics.randomness import SEED_LIMIT, new_seed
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


class ResultWarning(Output):
    """A doubt about a result that was still returned."""

    code: str
    """Stable, and kebab-case."""
    message: str
    """The cause, and what to do about it."""


Warnings = Annotated[list[ResultWarning], Field(description="Read these before using the result.")]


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
