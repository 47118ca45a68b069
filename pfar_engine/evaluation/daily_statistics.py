"""What a planner checks in daily flows besides their months. Each takes one record a row."""

from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pfar_engine.months import Months
from pfar_engine.numerics.arrays import Floats, Ints
from pfar_engine.seasons import Calendar

_WEEK = 7


def annual_extremes(records: Floats, year_starts: Ints) -> tuple[Floats, Floats]:
    """(records, years): each whole year's highest day, and its lowest mean of seven days.

    A year with a gap is NaN, since the gap may hide its extreme.
    """
    years = [records[:, a:b] for a, b in pairwise(year_starts)] or [
        np.full((len(records), _WEEK), np.nan)
    ]
    highest, lowest = np.empty((2, len(records), len(years)))
    for index, days in enumerate(years):
        weeks = sliding_window_view(days, _WEEK, axis=1).mean(axis=2)
        highest[:, index], lowest[:, index] = days.max(axis=1), weeks.min(axis=1)
    return highest, lowest


def month_ends(records: Floats, calendar: Calendar) -> tuple[Floats, Floats]:
    """Each month's last day, and the day after it."""
    firsts = Months.of(calendar, records.shape[1]).edges[1:-1]
    return records[:, firsts - 1], records[:, firsts]
