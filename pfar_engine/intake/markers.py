"""Numbers, such as -9999, that agencies write where a value is missing."""

import numpy as np

from pfar_engine.errors import Notice
from pfar_engine.numerics.arrays import Floats
from pfar_engine.seasons import Calendar

_CUSTOMARY = (
    *(-99.99, -99.999, -999, -999.9, -999.99, -999.999, -9999, -9999.9, -9999.99, -9999.999),
    *(-99999, -99999.9, -99999.99, -999999, -9999999, -99999999),
)
# These are gaps only where they lie far from every other value.
_IF_APART = (
    *(-99, -99.9, -777, -888, -8888, -7777, -9998, -32767, -32768, -999999999),
    *(9999, 9999.9, 9999.999, 99999, 99999.999, 999999, 9999999, 99999999, 999999999),
    *(-901, -902, 998877),  # HEC-DSS, and Reclamation's Hydromet
)
_IF_ONLY_NEGATIVE = (-9.99, -100)
# These may well be readings, so they stay, with a warning where they look like gaps.
_SUSPECT = (-1, -9, -9.9, 99.9, 99.99, 999, 999.9, 999.99, 9999.99, 99999.9, 99999.99)
_FILL_VALUES_FROM = 1e20  # netCDF and GIS write 1e20, 9.97e36 or -3.4e38
# Keyed by each marker as double and as single precision hold it.
_KNOWN = {
    float(kind(marker)): marker
    for marker in (*_CUSTOMARY, *_IF_APART, *_SUSPECT, *_IF_ONLY_NEGATIVE)
    for kind in (np.float32, np.float64)
}


def marker_warnings(values: Floats, calendar: Calendar) -> dict[float, Notice]:
    """A warning for each value that may be a marker, which only an extreme can be.

    These values came as numbers, and so are never changed.
    """
    seen = values[~np.isnan(values)]
    notices = {}
    for extreme in sorted({float(seen.min()), float(seen.max())} if seen.size else ()):
        marker = _KNOWN.get(extreme, extreme)
        if extreme not in _KNOWN and abs(extreme) < _FILL_VALUES_FROM:
            continue
        others = seen[seen != extreme]
        if not others.size or np.median(np.abs(others)) >= _FILL_VALUES_FROM / 1e6:
            continue
        sentinels, doubtful = find_sentinels(np.where(seen == extreme, marker, seen))
        stands_apart = others.min() >= 0 > extreme or abs(extreme) > 2 * np.abs(others).max()
        if marker in sentinels or (marker in doubtful and stands_apart):
            at = np.flatnonzero(values == extreme)
            message = (
                f"{marker:.12g} is used as a reading, but looks like a marker for a missing "
                f"value. It stands in {at.size:,} of the steps, first at "
                f"{calendar.name_step(int(at[0]))}. If it is a marker, put null or NaN there."
            )
            notices[extreme] = Notice("possible-missing-marker", message)
    return notices


def find_sentinels(values: Floats) -> tuple[list[float], list[float]]:
    """The numbers that stand for gaps, and those that might."""
    distinct, counts = np.unique(values[~np.isnan(values)], return_counts=True)
    count_of = dict.fromkeys((*_CUSTOMARY, *_IF_APART, *_SUSPECT, *_IF_ONLY_NEGATIVE), 0)
    known = np.isin(distinct, list(count_of))
    count_of.update(zip(distinct[known].tolist(), counts[known].tolist(), strict=True))
    is_fill = np.abs(distinct) >= _FILL_VALUES_FROM
    ordinary = distinct[~np.isin(distinct, _CUSTOMARY + _IF_APART) & ~is_fill]
    sentinels: list[float] = distinct[is_fill].tolist()
    doubtful: list[float] = []
    for value, count in count_of.items():
        if not count:
            continue
        ratios = ordinary[ordinary != value] / value
        is_large = abs(value) > 10 and value not in _IF_ONLY_NEGATIVE
        apart = not np.any(ratios > (0.5 if is_large else 0))
        if value in _CUSTOMARY:
            # Net inflows do run to -999: one such value among many like it is a reading.
            crowded = np.sum((ratios > 0.5) & (ratios < 2)) >= 10 * count
            (doubtful if crowded and value == int(value) else sentinels).append(value)
        elif apart and ratios.size and value not in _SUSPECT:
            sentinels.append(value)
        elif apart or (count >= 3 and is_large and not np.any(ratios > 1)):
            doubtful.append(value)
    negatives = ordinary[ordinary < 0].tolist()
    is_lone = len(negatives) == 1 and negatives[0] not in count_of and negatives[0] % 1 == 0
    if is_lone and np.sum(values == negatives[0]) >= 3:
        doubtful += negatives
    # No flood comes twice to the same figure at a hundred times every other reading.
    is_towering = ordinary.size > 10 and ordinary[-1] > 100 * ordinary[-2] > 0
    if is_towering and ordinary[-1] not in count_of and np.sum(values == ordinary[-1]) >= 2:
        doubtful.append(float(ordinary[-1]))
    return sentinels, doubtful
