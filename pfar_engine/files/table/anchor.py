"""Find the column that says when each row is: whole dates, or at least the year."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date
from functools import partial

import numpy as np

from pfar_engine.errors import Notice
from pfar_engine.files.cells.dates import DateParts, Form, days_of, exists, parse_dates
from pfar_engine.files.cells.kinds import Kind
from pfar_engine.files.cells.numbers import plain_numbers
from pfar_engine.files.cells.shapes import Texts, parse_distinct
from pfar_engine.files.cells.words import time_role, words_of
from pfar_engine.files.grid import Grid
from pfar_engine.files.table import numeric_dates
from pfar_engine.files.table.probe import Probe
from pfar_engine.numerics.arrays import Floats

_Notation = Callable[[Floats], DateParts]
_EARLIEST_UNNAMED_YEAR = 600  # the Nile was gauged from 622
_LATEST_UNNAMED_YEAR = 2500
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

    def parse(self, cells: Texts) -> DateParts:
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


def find_anchor(grid: Grid, probe: Probe) -> Anchor | None:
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
    for at in named + probe.columns_of(Kind.NUMBER)[:4] * (probe.width > 1):
        if anchor := _numeric_anchor(grid, probe, at, is_named=at in named, is_year=at == year):
            return anchor
    return None


def _numeric_anchor(
    grid: Grid, probe: Probe, column: int, *, is_named: bool, is_year: bool
) -> Anchor | None:
    cells = grid.column(column, np.array(probe.rows, np.int64))
    if is_named and (anchor := _unix_anchor(_signed(cells), column)):
        return anchor
    numbers = _numbers(cells, is_year=is_year)
    numbers = numbers[~np.isnan(numbers)]
    if not numbers.size:
        return None
    headings = probe.headings(grid, column)
    if is_year and np.mean((numbers % 1 == 0) & (numbers < 10_000)) >= 0.9:
        two_digits = 12 < numbers[0] < 100 and np.median(numbers) < 100
        return Anchor(column, _short_years if two_digits else numeric_dates.years)
    if epoch := _stated_epoch(headings):
        return Anchor(column, epoch)
    for notation, longest_step in _notations(numbers):
        parts = notation(numbers)
        good = exists(parts) & (parts["year"] >= _EARLIEST_UNNAMED_YEAR)
        good &= parts["year"] <= _LATEST_UNNAMED_YEAR
        if good.mean() < 0.8 or (good.sum() < 2 and not is_named):
            continue
        steps = np.diff(days_of(parts[good]).astype(np.int64) + parts["seconds"][good] / 86_400)
        moves = steps[steps != 0]
        if not moves.size:
            # One year throughout: a short record, if the months follow.
            after = plain_numbers(grid.column(column + 1, np.array(probe.rows[-20:])))
            most = 31 if probe.width == 14 else 12  # a day, and then a column for each month
            fits = notation is numeric_dates.years and (after <= most).all() and probe.width > 3
        else:
            one_way = max(np.mean(moves > 0), np.mean(moves < 0)) >= 0.8
            fits = one_way and np.mean(np.abs(moves) <= longest_step) >= 0.7
        if fits or (
            is_named and notation in (numeric_dates.packed_days, numeric_dates.packed_months)
        ):
            return Anchor(column, notation)
    return _serial_anchor(numbers, column, headings) if is_named or column == 0 else None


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
