"""What a planner checks in daily flows besides their months. Each takes one record a row."""

import numpy as np

from pfar_engine.daily.months import Months
from pfar_engine.numerics.arrays import Floats, Ints
from pfar_engine.seasons import Calendar

_WEEK = 7


def annual_extremes(records: Floats, years: Ints) -> tuple[Floats, Floats]:
    """(records, years): each whole year's highest day, and its lowest mean of seven days."""
    if years.size < 2:
        return (np.full((len(records), 1), np.nan),) * 2
    n = int(years[-1])
    weeks = sum(records[:, day : n - _WEEK + 1 + day] for day in range(_WEEK)) / _WEEK
    highest = np.maximum.reduceat(records[:, :n], years[:-1], axis=1)
    # A week belongs to the year in which it starts.
    return highest, np.minimum.reduceat(weeks, years[:-1], axis=1)


def month_ends(records: Floats, calendar: Calendar) -> tuple[Floats, Floats]:
    """Each month's last day, and the day after it."""
    firsts = Months.of(calendar, records.shape[1]).edges[1:-1]
    return records[:, firsts - 1], records[:, firsts]
