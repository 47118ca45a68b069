"""What a public call accepts, as the engine's own types; and its warnings, as Python's."""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import fields
from typing import Any

from pfar_engine.errors import Notice, PfarError, PfarWarning
from pfar_engine.inference.options import FitOptions
from pfar_engine.inference.results import Fit
from pfar_engine.intake import is_pandas
from pfar_engine.intake.calendars import calendar_of
from pfar_engine.intake.dates import holds_dates, holds_years
from pfar_engine.model import Model
from pfar_engine.seasons import Calendar, Frequency
from pfar_engine.series import Series

# A `Series`, a pandas Series or a `Reading`. pandas' types cannot be named without importing it.
SeriesLike = Any
SitesLike = Any  # a DataFrame, a mapping of names to records, or a `Reading` of all columns


def announce(notices: Iterable[Notice], depth: int = 0) -> None:
    """Raise each as a warning at the line that called the public function, `depth` calls up."""
    for notice in dict.fromkeys(notices):
        warnings.warn(PfarWarning(**vars(notice)), stacklevel=3 + depth)


def as_series(given: SeriesLike, period: int | None = None) -> Series:
    """`period` is that of a model, which stands in where the values have no dates."""
    if isinstance(record := getattr(given, "series", None), Series):
        return record
    if isinstance(given, Series):
        return given
    if isinstance(given, str | bytes) or hasattr(given, "__fspath__"):
        raise PfarError("invalid-series", "Give a series, not a file. `read` opens a file.")
    index = given.index if is_pandas(given, "Series", "DataFrame") else None
    if index is not None and (holds_dates(index) or holds_years(index, surely=True)):
        return Series(given)
    if period is not None and "period" not in getattr(given, "attrs", {}):
        return Series(given, period)
    series = Series(given)
    if series.calendar.start:
        message = (
            f"The index was read as years, from {series.calendar.start.year}. If it numbers the "
            "rows, index them by date, or give Series(values, period)."
        )
        announce([Notice("frequency-assumed", message)], depth=1)
    return series


def as_sites(given: SitesLike) -> dict[str, Series]:
    if not is_pandas(given, "DataFrame"):
        given = getattr(given, "sites", given)
    if not (is_pandas(given, "DataFrame") or isinstance(given, Mapping)):
        raise PfarError(
            "invalid-series",
            "Give the sites as a DataFrame indexed by date, a mapping of names to series, or the "
            "result of read(..., all_columns=True).",
        )
    sites = {}
    for key, column in given.items():
        if (name := str(key)) in sites:
            raise PfarError("invalid-option", f"Two columns are named {name!r}. Rename one.")
        try:
            sites[name] = as_series(column)
        except PfarError as error:
            raise PfarError(error.code, f"Column {name!r}: {error.message}") from None
    return sites


def as_model(given: Model | Fit) -> Model:
    model = given.model if isinstance(given, Fit) else given
    if not isinstance(model, Model):
        raise PfarError(
            "invalid-model",
            f"A {type(given).__name__} is not a model. Give a Model or a Fit; Model.from_json and "
            "Model.from_dict open a stored one.",
        )
    return model


def as_options(options: FitOptions | None, keywords: Mapping[str, Any]) -> FitOptions | None:
    """`options`, changed by the fit options among a call's keywords. None if there are neither."""
    if not (options is None or isinstance(options, FitOptions)):
        raise PfarError(
            "invalid-option",
            f"{str(options)[:40]!r} stands where FitOptions belong. Give options as keywords, such "
            'as transform="log", or in a FitOptions.',
        )
    names = [field.name for field in fields(FitOptions) if field.repr]
    if unknown := [name for name in keywords if name not in names]:
        raise PfarError(
            "invalid-option",
            f"`{unknown[0]}` is neither a parameter of this call nor a fit option. The fit options "
            f"are {', '.join(names)}.",
        )
    return (options or FitOptions()).changed(**keywords) if keywords else options


def as_source(given: Any, keywords: Mapping[str, Any]) -> Model | FitOptions | None:
    """A stored model, or else fit options; not both."""
    if given is None or isinstance(given, FitOptions):
        return as_options(given, keywords)
    model = as_model(given)
    refuse_options(None, keywords)
    return model


def refuse_options(options: FitOptions | None, keywords: Mapping[str, Any]) -> None:
    if as_options(options, keywords):
        raise PfarError(
            "invalid-option",
            "Fit options say how to fit a record, and a model or its paths were given. Leave one "
            "of them out.",
        )


def as_calendar(
    period: int,
    frequency: Frequency | None,
    calendar: Calendar | None,
    start: object,
    first_season: int | None,
) -> Calendar:
    """Where synthetic records begin."""
    if calendar is None:
        return calendar_of(period, first_season, start, frequency)
    if start is not None or first_season is not None:
        raise PfarError(
            "invalid-option", "Give `calendar`, or `start` or `first_season`; not both."
        )
    return calendar
