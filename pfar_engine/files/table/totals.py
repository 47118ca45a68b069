"""A row that holds its own total or mean shows whether its months were read rightly."""

from dataclasses import replace

import numpy as np

from pfar_engine.errors import Notice, PfarError
from pfar_engine.files.cells.numbers import NumberHints, parse_numbers
from pfar_engine.files.cells.words import names_total
from pfar_engine.files.table.layout import Layout
from pfar_engine.files.table.spread import Spread
from pfar_engine.files.wording import counted, listed, quoted
from pfar_engine.intake.markers import find_sentinels
from pfar_engine.numerics.arrays import Bools, Floats

_MOST_ROWS = 1_000


def verify_spreads(
    layout: Layout, spreads: list[Spread], of_dates: set[int]
) -> tuple[list[Spread], list[Notice]]:
    """Moves a spread by one column if its rows' totals prove that the headings have slipped."""
    if len(spreads) != 1:
        return spreads, []
    spread = spreads[0]
    first, last = min(spread.columns), max(spread.columns)
    notices = _check_share(layout, spread, of_dates)
    if spread.part == "day" or last - first + 1 != len(spread.columns):
        return spreads, notices
    table = _numbers(layout, range(first - 1, last + 3))  # one column before, and two after
    size = len(spread.columns)
    is_right = _is_proven(table[:, 1 : size + 1], table[:, size + 1])
    for shift in (-1, 1) if size >= 12 and not is_right else ():
        months, total = table[:, 1 + shift : size + 1 + shift], table[:, size + 1 + shift]
        if first + shift not in of_dates and _is_proven(months, total):
            message = (
                f"The headings do not stand over their columns. Column {last + shift + 2} is the "
                f"total or mean of the {size} before it, so those were read as the year's values."
            )
            moved = replace(spread, columns=[at + shift for at in spread.columns])
            return [moved], [*notices, Notice("layout-assumed", message)]
    if names_total(heading := "".join(layout.header.headings[last + 1 : last + 2])):
        notices += _check_totals(layout, table[:, 1 : size + 1], table[:, size + 1], heading, size)
    elif not (heading or is_right or spread.notices) and np.isfinite(table[:, size + 1]).any():
        message = (
            f"Column {last + 2} has no heading, and is no total. It was left out. If it holds the "
            "last month, give every column a heading."
        )
        notices.append(Notice("layout-assumed", message))
    return spreads, notices


def _numbers(layout: Layout, columns: range) -> Floats:
    """NaN for gaps, and for a whole column if anything in it is no number."""
    table = np.full((min(len(layout.body), _MOST_ROWS), len(columns)), np.nan)
    hints = NumberHints(layout.body.separator)
    for at, column in enumerate(columns):
        try:
            cells = layout.body.column(max(column, 0), slice(_MOST_ROWS))
            table[:, at] = parse_numbers(cells, hints, None, str)[0] if column >= 0 else np.nan
        except PfarError:
            continue
    return np.where(np.isin(table, find_sentinels(table.ravel())[0]), np.nan, table)


def _compare(parts: Floats, totals: Floats) -> tuple[Bools, Bools]:
    """Which rows are whole, and which agree with their total or mean, but for rounding."""
    is_whole = ~np.isnan(parts).any(axis=1) & ~np.isnan(totals)
    size, sums = parts.shape[1], parts.sum(axis=1)
    part, total = _rounding(parts[is_whole]), _rounding(totals[is_whole])
    as_sum = np.abs(sums - totals) <= size * part + total + 0.002 * np.abs(totals)
    # A mean may weight each month by its days.
    as_mean = np.abs(sums / size - totals) <= part + total + 0.015 * np.std(parts, axis=1)
    return is_whole, max(as_sum, as_mean, key=lambda agrees: int(agrees.sum()))


def _rounding(numbers: Floats) -> float:
    """Half of the last decimal place that is in use."""
    places = (n for n in range(7) if np.allclose(numbers, numbers.round(n), rtol=0, atol=1e-9))
    return 0.5 * 10.0 ** -next(places, 7)


def _is_proven(parts: Floats, totals: Floats) -> bool:
    is_whole, agrees = _compare(parts, totals)
    # Values that hardly differ would agree with any of their number.
    is_telling = is_whole & (np.ptp(parts, axis=1) > 40 * _rounding(parts[is_whole]))
    return bool(is_telling.sum() >= 2 and agrees[is_telling].mean() >= 0.9)


def _check_totals(
    layout: Layout, parts: Floats, totals: Floats, heading: str, size: int
) -> list[Notice]:
    is_whole, agrees = _compare(parts, totals)
    wrong = np.flatnonzero(is_whole & ~agrees)
    if not wrong.size or size not in (4, 12, 36):
        return []
    with np.errstate(all="ignore"):
        ratios = totals[wrong] / parts[wrong].sum(axis=1)
        # Rates in the months, and a volume in the total.
        if wrong.size > max(2, agrees.sum()) and np.ptp(ratios) < 0.04 * np.abs(ratios).min():
            return []
    row = int(wrong[0])
    message = (
        f"{quoted(heading)} is neither the sum nor the mean of the values in "
        f"{counted(wrong.size, 'row')} of {is_whole.sum():,}. On {layout.body.where(row)} it is "
        f"{totals[row]:.12g}, and they add up to {parts[row].sum():.12g}. Check the row and the "
        "headings."
    )
    return [Notice("total-mismatch", message)]


def _check_share(layout: Layout, spread: Spread, of_dates: set[int]) -> list[Notice]:
    """Months whose names were not recognised would be missing from every year."""
    if spread.part != "month" or len(spread.columns) >= 12:
        return []
    headings = layout.header.headings
    unused = [
        layout.header.names[at]
        for at, sample in enumerate(layout.samples)
        if at > max(of_dates) and at not in spread.columns and sample.numbers
        if not names_total(headings[at])
    ]
    message = (
        f"Only {len(spread.columns)} columns were recognised as months, and the numbers under "
        f"{listed(unused)} were left out. If those are months, head them Jan to Dec."
    )
    return [Notice("little-read", message)] if unused else []
