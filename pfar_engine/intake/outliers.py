"""Values so far from the rest of their record that they may be errors, such as a slipped decimal.

Every yardstick is an order statistic that leaves out the extremes, so no outlier can hide itself.
docs/diagnostics.md has the rule and its measured rates.
"""

import math

import numpy as np

from pfar_engine.errors import Notice
from pfar_engine.numerics.arrays import Bools, Floats, Ints
from pfar_engine.seasons import Calendar

# With more negative values than this, a series is an index or an anomaly, with no natural floor.
MOST_NEGATIVE_SHARE = 0.1
_FEWEST_VALUES = 8
_REACHES = 8.0  # of the other values' range
_SPREADS = 2.5  # of the distance from a season's median to its decile, in logs
_LOG_HIGH, _LOG_LOW = math.log(2), math.log(4)  # the margins beyond those spreads
_LOG_APART = math.log(10)  # between a low value and the record's other lows
_LOG_OF_NOTHING = -math.log(100)  # a zero or less counts as a hundredth of what is usual
_NAMED_IN_WARNING = 5


def outlier_warnings(values: Floats, calendar: Calendar) -> list[Notice]:
    """One warning that names the gross outliers by their dates."""
    steps = find_outliers(values, calendar)
    if not steps.size:
        return []
    named = ", ".join(
        f"{values[step]:.7g} at {calendar.name_step(step)}"
        for step in steps[:_NAMED_IN_WARNING].tolist()
    )
    more = steps.size - _NAMED_IN_WARNING
    message = (
        f"Far out of line with the rest of the record: {named}"
        f"{f' and {more:,} more' if more > 0 else ''}. One wrong value can change the fit and the "
        "storage greatly. Check the source for a slipped decimal, another unit or a code for a "
        "gap. If it is an error, correct it or put null or NaN there, and fit again."
    )
    return [Notice("gross-outlier", message)]


def find_outliers(values: Floats, calendar: Calendar) -> Ints:
    """The steps whose values lie far beyond the whole record, or far from their season."""
    seen = np.sort(values[~np.isnan(values)])
    if seen.size < _FEWEST_VALUES:
        return np.empty(0, dtype=np.int64)
    # So many extremes are set aside: one for each ten years, or fifty of an annual record.
    spared = max(2, seen.size // max(10 * calendar.period, 50))
    with np.errstate(all="ignore"):
        found = _is_beyond_record(values, seen, spared)
        if seen[int(MOST_NEGATIVE_SHARE * seen.size)] >= 0:
            found |= _is_out_of_season(values, calendar, spared)
    return np.flatnonzero(found)


def _is_beyond_record(values: Floats, ordered: Floats, spared: int) -> Bools:
    """Whether each value lies many times the range of the others outside it."""
    low, high = ordered[spared], ordered[-1 - spared]
    reach = _REACHES * (high - low) or np.inf
    beyond: Bools = (values > high + reach) | (values < low - reach)
    return beyond


def _is_out_of_season(values: Floats, calendar: Calendar, spared: int) -> Bools:
    """Whether each value's ratio to its season's median is far beyond the usual ones."""
    logs = np.log(np.where(values > 0, values, np.nan))
    count = min(calendar.period, 12)
    if np.count_nonzero(values > 0) < _FEWEST_VALUES * count:
        count = 1
    groups = calendar.seasons(values.size) * count // calendar.period
    low, median, high = np.transpose([_deciles(logs[groups == each]) for each in range(count)])
    if np.isnan(median).all():
        return np.zeros(values.size, dtype=np.bool_)
    above, below = _smoothed(high - median), _smoothed(median - low)
    rises = logs - median[groups]
    falls = -np.where(values <= 0, _LOG_OF_NOTHING, rises)
    # A real flood shows in the steps beside it too, and a real drought still more.
    limit, excuse = _LOG_HIGH + _SPREADS * above[groups], _beside(rises)
    if calendar.period <= 12:  # uncapped, a run of wrong months would hide its middle
        excuse = np.minimum(excuse, limit)
    too_high = rises > limit + excuse / 2
    below = np.maximum(below, np.nanmean(below))
    too_low = falls - _beside(falls) > _LOG_LOW + _SPREADS * below[groups]
    # Rain, and a river that nearly dries, have ever smaller values with no break among them.
    others = np.partition(np.nan_to_num(falls), -1 - spared)[-1 - spared]
    found: Bools = too_high | (too_low & (falls > others + _LOG_APART))
    return found


def _deciles(values: Floats) -> tuple[float, float, float]:
    """The first decile, the median and the last decile, none of them an extreme."""
    seen = np.sort(values[~np.isnan(values)])
    if seen.size < _FEWEST_VALUES:
        return math.nan, math.nan, math.nan
    rank = max(1, seen.size // 10)
    return seen[rank], (seen[seen.size // 2] + seen[(seen.size - 1) // 2]) / 2, seen[-1 - rank]


def _smoothed(spreads: Floats) -> Floats:
    """Each season's spread, averaged with those beside it. An unknown one counts as the widest."""
    known = np.where(np.isnan(spreads), np.nanmax(spreads), spreads)
    around = np.concatenate([known[-1:], known, known[:1]])
    smoothed: Floats = (around[:-2] + 2 * known + around[2:]) / 4
    return smoothed


def _beside(departures: Floats) -> Floats:
    """The larger departure of each step's two neighbours, if it is above 0."""
    padded = np.concatenate([[0.0], np.fmax(departures, 0), [0.0]])
    larger: Floats = np.maximum(padded[:-2], padded[2:])
    return larger
