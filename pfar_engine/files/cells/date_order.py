"""What a date leaves open: whether the day or the month comes first, and the century."""

from collections.abc import Callable
from datetime import date

import numpy as np

from pfar_engine.errors import Notice, PfarError
from pfar_engine.files.cells.dates import DateParts, Form, days_of, exists, on_form
from pfar_engine.files.options import DateOrder
from pfar_engine.files.wording import quoted
from pfar_engine.numerics.arrays import Ints

_NAMES: dict[DateOrder, str] = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


def settle_order(
    parts: DateParts,
    stated: DateOrder | None,
    written: Callable[[int], str],
    where: Callable[[int], str],
) -> tuple[DateParts, list[Notice]]:
    """Put dates like 01/02/1950 in one order, and refuse any that is no date.

    31 February passes here, since its row may be blank.
    """
    notices: list[Notice] = []
    unordered = np.flatnonzero(parts["form"] == Form.UNORDERED)
    advice = "Correct it, or remove the row."
    if unordered.size:
        order = stated or _choose_order(parts[unordered], written(int(unordered[0])), notices)
        parts = parts.copy()
        parts[unordered] = in_order(parts[unordered], order)
        advice = f"Dates were read {_NAMES[order]}. Correct it, or set `date_order`."
    wrong = np.flatnonzero(~on_form(parts))
    if wrong.size:
        row = int(wrong[0])
        raise PfarError(
            "unreadable-date", f"{quoted(written(row))} on {where(row)} is not a date. {advice}"
        )
    return parts, notices


def in_order(written: DateParts, order: DateOrder) -> DateParts:
    parts = written.copy()
    parts["form"] = Form.DAY
    if order == "mdy":
        parts["day"], parts["month"] = written["month"], written["day"]
    elif order == "ymd":
        parts["day"], parts["year"] = written["year"], written["day"]
    return parts


def _choose_order(written: DateParts, example: str, notices: list[Notice]) -> DateOrder:
    readings = {order: in_order(written, order) for order in _NAMES}
    if not written["short"].all():
        del readings["ymd"]
    valid = {order: float(on_form(parts).mean()) for order, parts in readings.items()}
    # An order that fails only now and then stays in the running: one slip must not flip a file.
    orders = [order for order in readings if valid[order] >= 0.9 * max(valid.values())]
    if all(np.array_equal(readings[order], readings[orders[0]]) for order in orders):
        return orders[0]
    evenness = {order: _evenness(readings[order]) for order in orders}
    best, second = sorted(orders, key=lambda order: -evenness[order])[:2]
    possible = [order for order in orders if valid[order] == 1]
    most, next_most = evenness[best], evenness[second]
    is_evident = most > 3 * next_most or next_most < 0.7 < 0.95 < most
    if is_evident:
        reason = "only that order spaces the dates evenly"
    elif len(possible) <= 1:
        return max(orders, key=lambda order: valid[order])
    elif "." in example[:3] and "dmy" in possible:
        best, reason = "dmy", "that is the custom with dots"
    else:
        raise PfarError(
            "ambiguous-date-order",
            f"Dates such as {quoted(example)} can be read "
            f"{' or '.join(_NAMES[order] for order in possible)}. "
            f"Set `date_order` to {' or '.join(possible)}.",
            "/date_order",
        )
    if possible != [best]:
        notices.append(
            Notice(
                "date-order-assumed",
                f"Dates such as {quoted(example)} were read {_NAMES[best]}, because {reason}. "
                "If that is wrong, set `date_order`.",
                "note" if is_evident else None,
            )
        )
    return best


def _evenness(parts: DateParts) -> float:
    """The share of the time from row to row that steps of the usual size account for."""
    parts = parts[exists(parts)]
    parts["year"] = np.where(parts["short"], _unwrapped(parts) + 2000, parts["year"])
    gaps = np.abs(np.diff(days_of(parts).astype(np.int64)))
    gaps = gaps[gaps > 0]
    return float(np.minimum(gaps, 1.1 * np.median(gaps)).sum() / gaps.sum()) if gaps.size else 1.0


def _unwrapped(parts: DateParts) -> Ints:
    return np.unwrap(parts["year"].astype(np.int64), period=100).astype(np.int64)


def settle_century(parts: DateParts) -> tuple[DateParts, list[Notice]]:
    """Two-digit years follow the order of the rows, and end no later than this year."""
    short = parts["short"]
    if not short.any():
        return parts, []
    written = parts[short]
    new_months = np.count_nonzero(np.diff(written["month"]))
    if (written["form"] == Form.MONTH).all() and 0 < new_months < written.size / 4:
        raise PfarError(
            "unreadable-date",
            "Dates such as Jan-02 seem to give a month and a day, but no year. Write them in full.",
        )
    this_year = date.today().year
    years = _unwrapped(written)
    steps = np.diff(years)
    if (steps < 0).any() and (steps > 0).any():
        years = this_year - (this_year - written["year"]) % 100  # the rows are in no order
    else:
        # Some spreadsheets shorten only the years from 1900 on, and the rest then fix the century.
        before = parts["year"][~short]
        is_split = before.size and before.max() == 1899
        years = years + (
            1900 - years.min() // 100 * 100 if is_split else (this_year - years.max()) // 100 * 100
        )
    parts = parts.copy()
    parts["year"][short] = years
    parts["short"] = False
    if not on_form(parts).all():
        raise PfarError(
            "unreadable-date", "The two-digit years fit no century. Write the years in full."
        )
    return parts, [
        Notice(
            "century-assumed",
            f"Two-digit years were read as {years.min()} to {years.max()}. If that is wrong, "
            "write the years in full.",
        )
    ]
