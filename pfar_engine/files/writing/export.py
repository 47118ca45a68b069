"""What the writers are given, whichever operation made it."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date

from pfar_engine.errors import Notice
from pfar_engine.numerics.arrays import Floats
from pfar_engine.seasons import DAYS_IN_STEP, Calendar

NOMINAL_START = date(2001, 1, 1)
NOMINAL_DATES = "The dates are nominal: the seasons are right, and the years mean nothing."

# XML 1.0 has no way to write these, even escaped, and C libraries end a string at the first.
_UNWRITABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


@dataclass(frozen=True)
class Station:
    name: str
    unit: str | None = None
    parameter: str = "value"  # PI's parameterId
    kind: str = "mean"  # PI's type


@dataclass(frozen=True)
class Distribution:
    """A forecast at each station and step. NaN stands for a moment that is infinite."""

    mean: Floats  # (stations, steps)
    standard_deviation: Floats  # (stations, steps)
    probabilities: Sequence[float]
    quantiles: Floats  # (stations, probabilities, steps)


@dataclass(frozen=True, kw_only=True)
class Export:
    calendar: Calendar
    n: int  # steps
    stations: Sequence[Station]
    n_paths: int
    blocks: Iterable[Floats]  # the paths in order, as (stations, some paths, steps); read once
    distribution: Distribution | None = None  # only a forecast has one
    seed: int | None = None
    warnings: Sequence[Notice] = ()

    @property
    def title(self) -> str:
        return "Forecast" if self.distribution else "Synthetic records"


def with_dates(calendar: Calendar) -> Calendar | None:
    """Nominal dates for a calendar that has none, unless leap years would shift its seasons."""
    if calendar.start is not None:
        return calendar
    if calendar.frequency is None or calendar.frequency in DAYS_IN_STEP:
        return None
    return Calendar.dated(NOMINAL_START, calendar.frequency).after(calendar.first_season - 1)


def writable(text: str) -> str:
    return _UNWRITABLE.sub("\ufffd", text)
