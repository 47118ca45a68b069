"""Covariates as the public calls take them."""

from collections.abc import Mapping
from typing import Any

from pfar_engine.covariates import Covariate
from pfar_engine.errors import PfarError
from pfar_engine.intake import is_pandas
from pfar_engine.library.arguments import as_series
from pfar_engine.transforms import Transform

# A DataFrame, a named series, or a mapping of names to series or to a covariate's settings.
CovariatesLike = Any
_SETTINGS = ("series", "accumulate_from", "transform")


def as_covariates(
    given: CovariatesLike, accumulate_from: Mapping[str, int] | None, period: int
) -> list[Covariate]:
    """`period` is the record's, which stands in where the values have no dates."""
    if not is_pandas(given, "DataFrame"):
        if given is not None and getattr(given, "name", None) is not None:
            given = {given.name: given}
        given = {} if given is None else getattr(given, "sites", given)
        if not isinstance(given, Mapping):
            raise _invalid("Give covariates as a DataFrame, or a mapping of names to series.")
    months = accumulate_from or {}
    if not isinstance(months, Mapping):
        raise _invalid('accumulate_from maps names to months, as in {"rain": 10}.')
    covariates = []
    for key, item in given.items():
        name, settings = str(key), item if isinstance(item, Mapping) else {"series": item}
        if "series" not in settings or not set(settings) <= set(_SETTINGS):
            raise _invalid(f"Covariate {name!r} must be a series, or have {', '.join(_SETTINGS)}.")
        try:
            series, transform = as_series(settings["series"], period), settings.get("transform")
            transform = Transform(transform) if isinstance(transform, str) else transform  # type: ignore[arg-type]
        except PfarError as error:
            raise PfarError(error.code, f"Covariate {name!r}: {error.message}") from None
        month = settings.get("accumulate_from", months.get(key))
        covariates.append(Covariate(name, series, month, transform))
    for name in (name for name in months if name not in given):
        raise PfarError(
            "unknown-covariate", f"accumulate_from names {name!r}, which is not a covariate."
        )
    return covariates


def _invalid(message: str) -> PfarError:
    return PfarError("invalid-option", message)
