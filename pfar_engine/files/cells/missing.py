"""Cells to values: words, blanks and sentinel numbers become missing, and are counted."""

import re
from collections import Counter
from collections.abc import Callable

import numpy as np

from pfar_engine.errors import Notice
from pfar_engine.files.cells.numbers import NumberHints, evident_mark, parse_numbers
from pfar_engine.files.cells.shapes import Texts
from pfar_engine.files.options import ReadOptions
from pfar_engine.files.wording import counted, quoted
from pfar_engine.numerics.arrays import Floats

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


def read_values(
    cells: Texts,
    hints: NumberHints,
    declared: tuple[str, ...],
    options: ReadOptions,
    where: Callable[[int], str],
) -> tuple[Floats, list[Notice]]:
    """`declared` holds the markers that the file itself names."""
    markers = [*declared, *_split_markers(options, cells)]
    blanked = cells
    for marker in markers:
        blanked = np.where(blanked == marker, "", blanked)
    values, notices = parse_numbers(blanked, hints, options.decimal, where)
    for marker in markers:
        if re.fullmatch(r"[+-]?\d+(?:[.,]\d*)?(?:[eE][+-]?\d+)?", marker):
            values[values == float(marker.replace(",", "."))] = np.nan
    if "none" not in markers:
        sentinels, doubtful = _find_sentinels(values)
        values[np.isin(values, sentinels)] = np.nan
        notices += [
            Notice(
                "possible-missing-marker",
                f"{value:.12g} was kept as a reading in "
                f"{counted(int(np.sum(values == value)), 'row')}. "
                "If it marks a gap, list it in `missing`.",
            )
            for value in doubtful
        ]
    gaps = Counter(cells[np.isnan(values)].tolist())
    if gaps:
        kinds = ", ".join(
            f"{quoted(text, 20) if text else 'blank'} ({count:,})"
            for text, count in gaps.most_common(8)
        )
        more = " and others" if len(gaps) > 8 else ""
        total = counted(gaps.total(), "value")
        notices.append(Notice("missing-values", f"{total} read as missing: {kinds}{more}."))
    return values, notices


def _split_markers(options: ReadOptions, cells: Texts) -> list[str]:
    text = (options.missing or "").strip()
    if not text:
        return []
    # In a file with decimal commas, -99,9 is one marker and not two.
    whole = re.fullmatch(r"-?\d+,\d+", text) and (options.decimal or evident_mark(cells)) == "comma"
    parts = text.split(";" if whole or ";" in text else ",")
    return [part.strip() for part in parts if part.strip()]


def _find_sentinels(values: Floats) -> tuple[list[float], list[float]]:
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
