"""A row for each day of the year and a column for each year, as SNOTEL exports snow."""

import re
from collections.abc import Iterator
from datetime import date, timedelta
from itertools import islice, pairwise

import numpy as np

from pfar_engine.errors import Notice, PfarError
from pfar_engine.files.cells.dates import Form, days_of, exists, new_parts
from pfar_engine.files.cells.kinds import is_data
from pfar_engine.files.cells.words import is_water_year, month_number, time_role
from pfar_engine.files.grid import Grid, in_blocks
from pfar_engine.files.limits import ReadLimits
from pfar_engine.files.options import ReadOptions
from pfar_engine.files.table.body import skipped_rows
from pfar_engine.files.table.water_years import calendar_year_shifts
from pfar_engine.files.wording import counted, listed, quoted

_Day = tuple[int, int]  # a month and its day
_YEAR = re.compile(r"(?:[wc]?y|x)?[ _]?([12][0-9]{3})(?:\.0|( ?[-/] ?(?:[0-9]{2}){1,2}))?", re.I)
_LEAP_YEAR = [(day.month, day.day) for day in (date(2000, 1, 1) + timedelta(n) for n in range(366))]
_DAYS = {day: number for number, day in enumerate(_LEAP_YEAR)} | {
    (month, day): _LEAP_YEAR.index((month + 1, 1)) - 1
    for month, day in ((2, 30), (2, 31), (4, 31), (6, 31), (9, 31), (11, 31))
}
_MOST_ROWS = 420
_MOST_LABELS = 5


def unfold_years(grid: Grid, options: ReadOptions, limits: ReadLimits) -> tuple[Grid, list[Notice]]:
    """The same values with a row for each date, or the grid as it is if it has another layout."""
    top, years = _year_headings(grid)
    rows = grid.content[grid.content > top].tolist()
    if not years or not 2 < len(rows) <= _MOST_ROWS:
        return grid, []
    headings, left = grid.row(top), min(years)
    # With spaces, "Oct 1" is two cells under one heading or none.
    is_spaced = grid.separator == " "
    shift = max(int(np.median(grid.widths[rows] - grid.widths[top])), 0) if is_spaced else 0
    # The days are written before the years, or else in any one column.
    spans = [
        slice(left + shift),
        *(slice(at, at + 1) for at in range(len(headings)) if at not in years),
    ]
    every = [{row: " ".join(grid.row(row)[span]) for row in rows} for span in spans[:_MOST_LABELS]]
    for span, labels in zip(spans, every, strict=False):
        if days := _days_of_year(labels, headings[span], options):
            break
    else:
        return _unfold_counted_days(grid, top, years, every[0], limits)
    skipped = [row for row in rows if row not in days]
    for row in skipped:
        if min(days) < row < max(days) and any(map(is_data, labels[row].split())):
            message = f"{quoted(labels[row])} on {grid.where(row)} is not a day. Correct it."
            raise PfarError("unreadable-date", message)

    numbers = np.array([_DAYS[day] for day in days.values()])
    is_split = all(match[2] for match in years.values())
    wraps = numbers < numbers[0]
    first = next(iter(days.values()))[0]
    is_whole_water_year = first > 6 and all(m[0].lower().startswith("wy") for m in years.values())
    shifts, notices = np.zeros(len(days), np.int64), skipped_rows(grid, skipped)
    if wraps.any() or is_whole_water_year:
        start, on_years = calendar_year_shifts(np.array([12]), max(first, 2), is_split, options)
        shifts, notices = start + wraps, notices + on_years
    parts = new_parts(len(days))
    parts["form"] = Form.DAY
    parts["month"], parts["day"] = np.transpose(list(days.values()))
    table, padded = [(int(grid.lines[top]), ["date", "value"])], 0
    for column, match in years.items():
        parts["year"] = int(match[1]) + shifts
        cells = grid.column(column + shift, np.array(list(days))).tolist()
        dated = zip(days, exists(parts), days_of(parts).astype(str).tolist(), cells, strict=True)
        for row, is_real, day, cell in dated:
            padded += not is_real and is_data(cell)
            table += [(int(grid.lines[row]), [day, cell])] * int(is_real)
    if padded:
        message = f"{counted(padded, 'number')} skipped for a day that its year lacks."
        notices.append(Notice("rows-skipped", message))
    return _under_title(grid, top, table, limits), notices + _on_other_columns(headings, years)


def _year_headings(grid: Grid) -> tuple[int, dict[int, re.Match[str]]]:
    """The first row in which distinct years head the columns, and no other number does."""
    for row, cells in islice(grid.head.items(), 60):
        years = {at: match for at, cell in enumerate(cells) if (match := _YEAR.fullmatch(cell))}
        steps = np.diff(sorted(int(match[1]) for match in years.values()))
        is_lone = len(years) == 1 and time_role(cells[0]) in ("date", "day") and ":" not in cells[0]
        is_run = is_lone or (steps.size and steps.all() and np.median(steps) <= 5)
        if is_run and sum(map(is_data, cells)) <= len(years):
            return row, years
    return 0, {}


def _days_of_year(
    labels: dict[int, str], headings: list[str], options: ReadOptions
) -> dict[int, _Day] | None:
    """By row. The day and the month are in the order that makes the rows run through a year."""
    pairs = {row: re.findall(r"[^\W\d_]+|[0-9]+", label[:40]) for row, label in labels.items()}
    orders = {"mdy": (0, 1), "dmy": (1, 0)}
    roles = [time_role(heading) for heading in headings]
    if options.date_order or roles in (["month", "day"], ["day", "month"]):
        stated = "dmy" if options.date_order == "dmy" or roles == ["day", "month"] else "mdy"
        orders = {stated: orders[stated]}
    readings = []
    for month, day in orders.values():
        days = {
            row: (month_number(pair[month]) or _whole(pair[month]), _whole(pair[day]))
            for row, pair in pairs.items()
            if len(pair) == 2
        }
        days = {row: each for row, each in days.items() if each in _DAYS}
        steps = [(_DAYS[after] - _DAYS[before]) % 366 for before, after in pairwise(days.values())]
        if (
            len(set(days.values())) > max(2, 0.7 * len(labels))
            and sum(steps) < 366
            and days not in readings
        ):
            readings.append(days)
    if len(readings) > 1:
        message = "The rows' days can be read month first or day first. Set `date_order`."
        raise PfarError("ambiguous-date-order", message, "/date_order")
    return readings[0] if readings else None


def _whole(word: str) -> int:
    return int(word) if word.isdecimal() else 0


def _unfold_counted_days(
    grid: Grid,
    top: int,
    years: dict[int, re.Match[str]],
    labels: dict[int, str],
    limits: ReadLimits,
) -> tuple[Grid, list[Notice]]:
    """Rows numbered from 1 to 365 or 366, or from 1 to 36 for dekads."""
    counts = {row: int(label) for row, label in labels.items() if re.fullmatch("[0-9]{1,3}", label)}
    headings = grid.row(top)
    is_dekads = len(counts) == 36 and time_role(headings[0]) == "dekad"
    is_counter = list(counts.values()) == list(range(1, len(counts) + 1))
    if min(years) != 1 or not is_counter or not (is_dekads or len(counts) in (365, 366)):
        return grid, []
    is_water = any(map(is_water_year, [headings[0], *(match[0] for match in years.values())]))
    names = ["water year" if is_water else "year", "dekad" if is_dekads else "doy", "value"]
    table = [(int(grid.lines[top]), names)]
    for column, match in years.items():
        cells = dict(zip(counts, grid.column(column, np.array(list(counts))).tolist(), strict=True))
        year, rows = int(match[1]), list(counts)
        if len(rows) == 366 and (date(year, 3, 1) - date(year, 2, 1)).days == 28:
            # The spare row is the last, or else it is kept for 29 February.
            del rows[(151 if is_water else 59) if is_data(cells[rows[-1]]) else -1]
        for count, row in enumerate(rows, 1):
            table.append((int(grid.lines[row]), [match[1], str(count), cells[row]]))
    notices = skipped_rows(grid, [row for row in labels if row not in counts])
    return _under_title(grid, top, table, limits), notices + _on_other_columns(headings, years)


def _under_title(
    grid: Grid, top: int, table: list[tuple[int, list[str]]], limits: ReadLimits
) -> Grid:
    """What stood above the table may state a unit or a marker, so it stays, as comments."""

    def rows() -> Iterator[tuple[int, list[str]]]:
        yield from ((int(grid.lines[row]), ["#", *grid.row(row)]) for row in range(top))
        yield from table

    separator = "\t" if grid.separator == " " else grid.separator
    return Grid.of(in_blocks(rows()), limits, separator, grid.place)


def _on_other_columns(headings: list[str], years: dict[int, re.Match[str]]) -> list[Notice]:
    others = [text for at, text in enumerate(headings) if at > min(years) and at not in years]
    others = [text for text in others if text and not time_role(text)]
    message = "The columns headed by years were joined into one series."
    if others:
        message += f" The others were left out: {listed(others, 5)}."
    return [Notice("layout-assumed", message, None if others else "note")]
