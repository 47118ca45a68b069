"""Find the column that says when each row is: whole dates, or at least the year."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date
from functools import partial
from typing import get_args

import numpy as np

from pfar_engine.errors import Notice, PfarError
from pfar_engine.files.cells.date_format import DateFormat
from pfar_engine.files.cells.date_order import in_order
from pfar_engine.files.cells.dates import DateParts, Form, days_of, on_form, parse_dates
from pfar_engine.files.cells.kinds import Kind
from pfar_engine.files.cells.numbers import plain_numbers
from pfar_engine.files.cells.shapes import Texts, parse_distinct
from pfar_engine.files.cells.words import time_role, words_of
from pfar_engine.files.grid import Grid
from pfar_engine.files.options import DateOrder, ReadOptions
from pfar_engine.files.table import numeric_dates
from pfar_engine.files.table.probe import Probe
from pfar_engine.files.wording import quoted
from pfar_engine.numerics.arrays import Floats, Ints

_Notation = Callable[[Floats], DateParts]
_EARLIEST_UNNAMED_YEAR = 600  # the Nile was gauged from 622
_LATEST_UNNAMED_YEAR = 2500
_MOST_DATE_COLUMNS = 7
_OF_THE_DATABASE = {"modified", "updated", "retrieved"}
_NOT_THE_ROWS_DATE = {"end", "to", "till", "bis", "fin", "utc", *_OF_THE_DATABASE}
_THE_ROWS_DATE = {"representative", "representativ", "representativt"}
_DAYS_IN = {"days": 1, "hours": 1 / 24, "seconds": 1 / 86_400}


@dataclass(frozen=True)
class Anchor:
    column: int
    notation: _Notation | None = None  # for dates written as bare numbers
    notices: tuple[Notice, ...] = ()
    is_signed: bool = False
    stated: DateFormat | None = None
    span: int = 1  # a stated format may cover several columns

    @property
    def columns(self) -> range:
        return range(self.column, self.column + self.span)

    def parse(self, grid: Grid, rows: Ints) -> DateParts:
        cells = grid.column(self.column, rows)
        if self.stated:
            for at in self.columns[1:]:
                cells = np.strings.add(np.strings.add(cells, " "), grid.column(at, rows))
            return parse_distinct(self.stated.parse, cells)
        if self.notation is None:
            parts = parse_dates(cells)
        else:
            is_year = self.notation is numeric_dates.years
            read = _signed if self.is_signed else partial(_numbers, is_year=is_year)
            parts = self.notation(parse_distinct(read, cells))
            # A spreadsheet may have turned only some of a column into numbers.
            others = np.flatnonzero(parts["form"] == Form.NONE)
            parts[others] = parse_dates(cells[others])
        # "2019-2020" among days heads a summary, and a day among years dates the printout.
        finer = parts["form"] > Form.SPLIT_YEAR
        yearly = (parts["form"] != Form.NONE) & ~finer
        parts["form"][yearly if finer.sum() > yearly.sum() else finer] = Form.NONE
        return parts


def find_anchor(grid: Grid, probe: Probe, options: ReadOptions) -> Anchor | None:
    if options.date_format is not None:
        return _stated_anchor(grid, probe, options.date_format)
    rows = np.array(probe.rows, np.int64)

    def variety(column: int) -> int:
        return len(set(grid.column(column, rows).tolist()))

    def roles(column: int) -> set[str | None]:
        return set(map(time_role, probe.headings(grid, column)))

    def says(column: int, words: set[str]) -> bool:
        return not words.isdisjoint(words_of(" ".join(probe.headings(grid, column))))

    dated = probe.columns_of(Kind.DATE)
    numeric = [at for at in range(probe.width) if probe.counts[at, Kind.NUMBER]]
    year = next((at for at in numeric if "year" in roles(at)), None)
    if year is not None:
        dated = [at for at in dated if not says(at, _OF_THE_DATABASE)]
    if dated:
        own = [at for at in dated if says(at, _THE_ROWS_DATE)]
        own = own or [at for at in dated if not says(at, _NOT_THE_ROWS_DATE)]
        most = max(map(variety, own or dated))
        best = next(at for at in own or dated if variety(at) >= 0.9 * most)
        # Beside a year, a date may be that of its peak, or of the download.
        if year is None or not (
            most <= 2 < variety(year) or (year < best and variety(year) >= most)
        ):
            return Anchor(best)
    named = [at for at in numeric if at == year or roles(at) & {"date", "time", "month", "day"}]
    named.sort(key=lambda at: ("date" not in roles(at), at != year))
    # The probe's width leaves out blanks at the end of a row, and most values may be blank.
    has_values = probe.counts[1, Kind.NUMBER] > 1 and bool((grid.widths[rows] > 1).all())
    unnamed = probe.columns_of(Kind.NUMBER)[:4] * (probe.width > 1 or has_values)
    found = None
    for at in named + unnamed:
        anchor = _numeric_anchor(grid, probe, at, options, is_named=at in named, is_year=at == year)
        # Gauges numbered 1001 or 10001 pass for years or spreadsheet dates, if nothing later does.
        if anchor and (
            at in named or (_is_modern(anchor.parse(grid, rows)) and not anchor.notices)
        ):
            return found if found and not _comes_round(grid, found.column) else anchor
        found = found or anchor
    return found


def _comes_round(grid: Grid, column: int) -> bool:
    cells = grid.column(column, grid.content[:200_000]).tolist()
    return len(set(cells)) < 0.9 * len(cells)


def _stated_anchor(grid: Grid, probe: Probe, date_format: str) -> Anchor:
    """The column, or the run of columns, in which most cells fit the caller's format."""
    stated, rows = DateFormat.of(date_format), np.array(list(grid.head)[-60:], np.int64)
    anchors = [
        Anchor(at, stated=stated, span=span)
        for span in range(1, _MOST_DATE_COLUMNS + 1)
        for at in range(min(int(grid.widths[rows].max(initial=0)) - span + 1, 40))
    ]

    def fit(anchor: Anchor) -> tuple[int, bool]:
        is_named = any(map(time_role, probe.headings(grid, anchor.column)))
        return int(on_form(anchor.parse(grid, rows)).sum()), is_named

    best = max(anchors, key=fit, default=None)
    if best is None or not fit(best)[0]:
        example = f", such as {quoted(grid.text_of(rows[-1:]), 60)}" if rows.size else ""
        raise PfarError(
            "unreadable-date",
            f"No date in the rows{example} is written {quoted(date_format)}. Correct "
            "`date_format`, or set `separator`.",
            "/date_format",
        )
    return best


def _is_modern(parts: DateParts) -> bool:
    years = parts["year"][parts["form"] != Form.NONE]
    return bool(parts["short"].any() or (years.size and 1600 <= np.median(years) <= 2200))


def _numeric_anchor(
    grid: Grid, probe: Probe, column: int, options: ReadOptions, *, is_named: bool, is_year: bool
) -> Anchor | None:
    cells = grid.column(column, np.array(probe.rows, np.int64))
    if len(grid.content) > len(grid.head) and len(set(cells[-100:].tolist())) == 1:
        # With hundreds of sites to each date, the first rows show no step.
        whole = grid.column(column, grid.content[grid.content >= probe.rows[-1]][:200_000])
        changes = whole[np.append(True, whole[1:] != whole[:-1])]
        cells = changes[: cells.size] if changes.size > 5 else cells
    if is_named and (anchor := _unix_anchor(_signed(cells), column)):
        return anchor
    numbers = _numbers(cells, is_year=is_year)
    numbers = numbers[~np.isnan(numbers) & (numbers != 9999)]  # which may number a summary
    if not numbers.size:
        return None
    headings = probe.headings(grid, column)
    if is_year and np.mean((numbers % 1 == 0) & (numbers < 10_000)) >= 0.9:
        two_digits = 12 < numbers[0] < 100 and np.median(numbers) < 100
        return Anchor(column, _short_years if two_digits else numeric_dates.years)
    if epoch := _stated_epoch(headings):
        return Anchor(column, epoch)
    fallback, is_likely = None, False
    for notation, longest_step in _notations(numbers):
        parts = notation(numbers)
        good = on_form(parts) & (parts["year"] >= _EARLIEST_UNNAMED_YEAR)
        good &= parts["year"] <= _LATEST_UNNAMED_YEAR
        if good.mean() < 0.8 or (good.sum() < 2 and not is_named):
            continue
        if np.unique(numbers[good]).size > 1:
            fits = _runs_evenly(parts[good], longest_step)
        else:
            # One year throughout: a short record, if the months follow.
            after = plain_numbers(grid.column(column + 1, np.array(probe.rows[-20:])))
            most = 31 if probe.width == 14 else 12  # a day, and then a column for each month
            fits = notation is numeric_dates.years and all(after <= most) and probe.width > 3
        if fits:
            return Anchor(column, notation)
        is_packed = notation in (numeric_dates.packed_days, numeric_dates.packed_months)
        if is_named and is_packed and not fallback:
            fallback = Anchor(column, notation)
            is_likely = _is_modern(parts) and all(good)
    if fallback and is_likely and not options.date_order:
        return fallback
    if _are_packed_in_some_order(numbers, options.date_order, is_named=is_named):
        return Anchor(column, numeric_dates.packed_in_any_order)
    return fallback or (
        _serial_anchor(numbers, column, headings) if is_named or not column else None
    )


def _runs_evenly(parts: DateParts, longest_step: int) -> bool:
    """In one direction and by short steps, but for each new site's return to the start."""
    days = days_of(parts).astype(np.int64) + parts["seconds"] / 86_400
    steps = np.diff(days)
    returns = (days[1:] == days[0]) & (
        np.unique(days).size > 2 or np.sum(steps == 0) > days.size / 2
    )
    moves = steps[(steps != 0) & ~returns]
    if not moves.size:
        return False
    one_way = max(np.mean(moves > 0), np.mean(moves < 0)) >= 0.8
    return bool(one_way and np.mean(np.abs(moves) <= longest_step) >= 0.7)


def _are_packed_in_some_order(numbers: Floats, stated: DateOrder | None, *, is_named: bool) -> bool:
    """311299 or 12311999. Without a heading, they must also follow one another as dates do."""
    written = numeric_dates.packed_in_any_order(numbers)
    is_serial = numbers.max() < 100_000 and np.median(np.abs(np.diff(numbers, append=0))) < 100
    if (numbers.size < 8 and not is_named) or (is_serial and not stated):
        return False
    for order in [stated] if stated else get_args(DateOrder):
        parts = in_order(written, order)
        good = on_form(parts) & (written["form"] != Form.NONE)
        parts["year"] += 2000 * parts["short"]
        if good.mean() >= 0.9 and (is_named or _runs_evenly(parts[good], 31)):
            return True
    return False


def _numbers(cells: Texts, *, is_year: bool) -> Floats:
    """A spreadsheet may give a year a thousands separator."""
    numbers = plain_numbers(cells)
    for row in np.flatnonzero(~(numbers >= 3)) if is_year else ():
        if match := re.fullmatch(r"([12])\W([0-9]{3})(?:[.,]0+)?", cells[row]):
            numbers[row] = int(match[1] + match[2])
    return numbers


def _signed(cells: Texts) -> Floats:
    signs = np.where(np.strings.startswith(cells, "-"), -1, 1)
    return signs * plain_numbers(np.strings.lstrip(cells, "-"))


def _unix_anchor(numbers: Floats, column: int) -> Anchor | None:
    """Seconds or milliseconds since 1970. Packed dates do not all fall on whole quarter-hours."""
    numbers = numbers[~np.isnan(numbers)]
    largest = np.abs(numbers).max(initial=0)
    name, in_second = ("milliseconds", 1000) if largest > 1e10 else ("seconds", 1)
    if np.unique(numbers).size < 3 or largest < 1e7 or (numbers % (900 * in_second)).any():
        return None
    unit = _DAYS_IN["seconds"] / in_second
    notation = partial(numeric_dates.unix_times, unit=unit)
    message = f"The numbers in column {column + 1} were read as {name} since 1970, in UTC."
    return Anchor(column, notation, (Notice("layout-assumed", message),), is_signed=True)


def _notations(numbers: Floats) -> Iterator[tuple[_Notation, int]]:
    """Each notation worth a try, and the days from row to row that make it believable."""
    if np.mean(numbers % 1 == 0) >= 0.9:
        yield numeric_dates.years, 366
        yield numeric_dates.packed_months, 92
        yield numeric_dates.packed_days, 366
        yield numeric_dates.month_then_year, 31
        return
    yield numeric_dates.month_point_year, 31
    yield numeric_dates.year_point_month, 31
    steps = np.abs(np.diff(numbers))
    if any(np.mean(np.abs(steps - step) < 0.012) >= 0.8 for step in (1 / 12, 1 / 4) if steps.size):
        yield numeric_dates.decimal_months, 92
    if (numbers % 1 == 0.5).all():
        yield numeric_dates.mid_years, 366


def _short_years(numbers: Floats) -> DateParts:
    short = numbers < 100
    parts = numeric_dates.years(np.where(short, numbers + 2000, numbers))
    parts["year"][short] -= 2000
    parts["short"] = short
    return parts


def _stated_epoch(headings: list[str]) -> _Notation | None:
    pattern = r"(days|hours|seconds) since ([0-9]{4})-([0-9]{1,2})-([0-9]{1,2})"
    if match := re.search(pattern, " ".join(headings).lower()):
        try:
            epoch = np.datetime64(date(*map(int, match.groups()[1:])))
        except ValueError:
            return None
        return partial(numeric_dates.days_since, epoch=epoch, unit=_DAYS_IN[match[1]])
    return None


def _serial_anchor(numbers: Floats, column: int, headings: list[str]) -> Anchor | None:
    """A spreadsheet's count of days, which shows where a cell has lost its date format."""
    steps = np.abs(np.diff(numbers))
    middle = float(np.median(numbers))
    by_month = steps.size > 1 and np.isin(steps, (28, 29, 30, 31, 365, 366)).mean() >= 0.8
    even = steps.size > 1 and np.mean(((steps > 0) & (steps <= 1)) | (steps == 7)) >= 0.8
    is_date = "date" in map(time_role, headings)
    believable = (
        by_month or (even and middle > 10_000) or (is_date and middle > _LATEST_UNNAMED_YEAR)
    )
    if not believable or middle > 110_000:
        return None
    notation = partial(numeric_dates.days_since, epoch=numeric_dates.SPREADSHEET_EPOCH)
    first = days_of(notation(numbers[:1]))[0]
    notice = Notice(
        "layout-assumed",
        f"The numbers in column {column + 1} were read as spreadsheet dates, so that "
        f"{numbers[0]:g} is {first}. If that is wrong, write the dates out.",
    )
    return Anchor(column, notation, (notice,))
