"""One series spread over many columns: a column for each month, or for each day of the month."""

import re
from collections import defaultdict
from dataclasses import dataclass
from typing import Literal

import numpy as np

from pfar_engine.errors import Notice, PfarError
from pfar_engine.files.cells.dates import DateParts, Form, exists
from pfar_engine.files.cells.shapes import Texts
from pfar_engine.files.cells.words import (
    RUNNING_SEASONS,
    month_number,
    names_code,
    time_role,
    words_of,
)
from pfar_engine.files.grid import Grid
from pfar_engine.files.options import ReadOptions
from pfar_engine.files.table.layout import Layout, Sample
from pfar_engine.files.table.timeline import MIDDLE_MONTHS
from pfar_engine.files.table.water_years import calendar_year_shifts
from pfar_engine.files.wording import quoted
from pfar_engine.numerics.arrays import Ints

_INITIALS = "jfmamjjasond"
_ROMAN = ("I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X", "XI", "XII")
_FILLER = re.compile(r"\D*|-?0+[.,]?0*|-9[9.,]*0*|-8888|9{3,}[.,]?[09]*")


@dataclass(frozen=True)
class Spread:
    name: str
    part: Literal["month", "quarter", "dekad", "day"]
    columns: list[int]
    numbers: list[int]  # of the month, dekad or day in each column; a quarter's first month
    notices: tuple[Notice, ...] = ()


def spreads_over_year(layout: Layout, anchor: int) -> list[Spread]:
    headings = layout.header.headings
    families: dict[str, dict[int, int]] = defaultdict(dict)  # "flow" of flow_jan: column, month
    for at, heading in enumerate(headings):
        words = [heading] if month_number(heading) else words_of(heading)
        months = [word for word in words if month_number(word)]
        if len(months) == 1 and at != anchor:
            rest = " ".join(word for word in words if word != months[0])
            families[rest][at] = month_number(months[0])
    families = {
        name: family
        for name, family in families.items()
        if len(set(family.values())) >= (6 if name else 3)
    }
    families = families or _initials(headings) or _labelled(headings, _ROMAN)
    if not families and (seasons := _labelled(headings, RUNNING_SEASONS).get("")):
        return [Spread("value", "month", list(seasons), list(seasons.values()), (MIDDLE_MONTHS,))]
    families = families or {
        name: family
        for name, family in _numbered(headings, 12).items()
        if name in ("", "m", "month", "mon", "mes", "monat", "mois", "value", "v", "x", "月", "월")
    }
    spreads = [
        Spread(name or "value", "month", list(family), list(family.values()))
        for name, family in families.items()
        if not names_code(name)
    ]
    if quarters := _numbered(headings, 4).get("q") or _numbered(headings, 4).get("qtr"):
        firsts = [3 * quarter - 2 for quarter in quarters.values()]
        spreads = spreads or [Spread("value", "quarter", list(quarters), firsts)]
    for name, dekads in _numbered(headings, 36).items():
        if not spreads and (name in ("d", "dek") or time_role(name) == "dekad"):
            spreads = [Spread("value", "dekad", list(dekads), list(dekads.values()))]
    return spreads or _unheaded_months(layout, anchor)


def _initials(headings: list[str]) -> dict[str, dict[int, int]]:
    letters = "".join(heading.lower() if len(heading) == 1 else " " for heading in headings)
    for first in range(12):
        start = letters.find(_INITIALS[first:] + _INITIALS[:first])
        if start >= 0:
            return {"": {start + step: (first + step) % 12 + 1 for step in range(12)}}
    return {}


def _labelled(headings: list[str], labels: tuple[str, ...]) -> dict[str, dict[int, int]]:
    found = {at: labels.index(text) + 1 for at, text in enumerate(headings) if text in labels}
    return {"": found} if len(found) == 12 else {}


def _numbered(headings: list[str], count: int) -> dict[str, dict[int, int]]:
    """Families of headings, like Vazao01 to Vazao31, that have each number up to `count`."""
    families: dict[str, dict[int, int]] = defaultdict(dict)
    for at, heading in enumerate(headings):
        if match := re.fullmatch(r"(\D*)([0-9]{1,3})(\D*)", heading):
            families[" ".join(words_of(f"{match[1]} {match[3]}"))][at] = int(match[2])
    wanted = list(range(1, count + 1))
    return {name: family for name, family in families.items() if sorted(family.values()) == wanted}


def _unheaded_months(layout: Layout, anchor: int) -> list[Spread]:
    after = layout.samples[anchor + 1 :]
    columns = [anchor + 1 + step for step, sample in enumerate(after) if sample.numbers]
    if len(columns) in (13, 14) and _is_station_number(layout.samples[columns[0]]):
        columns = columns[1:]
    if layout.header.width or len(columns) not in (12, 13) or after[0].counts_within(1, 12):
        return []
    years = layout.samples[anchor].cells
    if len(columns) == 13 and after[0].counts_within(1, 31) and len(set(years[:31])) == 1:
        columns = columns[1:]  # a row for each day of the month
    notice = Notice(
        "layout-assumed",
        f"The twelve columns from column {columns[0] + 1} were read as January to December. "
        "If they are not, give them headings.",
    )
    return [Spread("value", "month", columns[:12], list(range(1, 13)), (notice,))]


def _is_station_number(sample: Sample) -> bool:
    is_code = all(cell.isdigit() and len(cell) >= 4 for cell in sample.cells)
    return is_code and len(set(sample.cells)) <= len(sample.cells) / 2


def spreads_over_month(layout: Layout, parts: DateParts, last_of_date: int) -> list[Spread]:
    """Columns 1 to 31 are days if each row is a month, and short months leave the last unused."""
    families = _numbered(layout.header.headings, 31)
    notices: tuple[Notice, ...] = ()
    after = range(last_of_date + 1, len(layout.samples))
    if not layout.header.width and len(after) == 31:
        families = {"": {at: day for day, at in enumerate(after, 1)}}
        message = "The last 31 columns were read as days. If they are not, give them headings."
        notices = (Notice("layout-assumed", message),)
    if not families or ((parts["day"] != 1).any() and (parts["form"] != Form.MONTH).any()):
        return []
    short = np.flatnonzero(np.isin(parts["month"], (2, 4, 6, 9, 11)))[:200]
    spreads = []
    for name, family in families.items():
        last = layout.body.column(max(family, key=family.__getitem__), short).tolist()
        unused = sum(bool(_FILLER.fullmatch(cell)) for cell in last) >= len(last) / 2
        if unused and not names_code(name):
            days = list(family.values())
            spreads.append(Spread(name or "value", "day", list(family), days, notices))
    return spreads


def gather(
    spread: Spread, body: Grid, parts: DateParts, options: ReadOptions
) -> tuple[Texts, DateParts, Ints, list[Notice]]:
    """Each cell of these rows, with its date and its line."""
    _check_short_rows(spread, body)
    count = len(spread.columns)
    cells = np.stack([body.column(at) for at in spread.columns], axis=1).ravel()
    dates, lines = np.repeat(parts, count), np.repeat(body.lines, count)
    numbers = np.tile(spread.numbers, len(body))
    notices = list(spread.notices)
    if spread.part == "day":
        dates["day"], dates["form"] = numbers, Form.DAY
    elif spread.part == "dekad":
        months, dekads = np.divmod(numbers - 1, 3)
        dates["month"], dates["day"], dates["form"] = months + 1, 10 * dekads + 1, Form.DAY
    else:
        is_split = bool((parts["form"] == Form.SPLIT_YEAR).all())
        first = _first_month(spread.numbers)
        shifts, on_years = calendar_year_shifts(numbers, first, is_split, options)
        notices += on_years
        dates["year"] += shifts
        dates["month"] = numbers
        has_day = dates["form"] == Form.DAY
        dates["form"][~has_day] = Form.MONTH if spread.part == "month" else Form.QUARTER
    real = exists(dates)
    for at in np.flatnonzero(~real).tolist():
        if not _FILLER.fullmatch(cells[at]):
            raise PfarError(
                "unreadable-date",
                f"{quoted(cells[at])} on {body.place} {lines[at]} falls on day {dates['day'][at]} "
                f"of month {dates['month'][at]} of {dates['year'][at]}, which does not exist. "
                "Check that the row has not slipped.",
            )
    return cells[real], dates[real], lines[real], notices


def _first_month(months: list[int]) -> int:
    """October, for columns from October to September or the other way round."""
    steps = np.diff(months)
    if np.sum(steps < 0) == 1 and months[-1] < months[0] and len(months) > 3:
        return months[0]
    if np.sum(steps > 0) == 1 and months[-1] > months[0] and len(months) > 3:
        return months[-1]
    return 1


def _check_short_rows(spread: Spread, body: Grid) -> None:
    """With only spaces between them, nothing shows which of a short row's values are absent."""
    if body.separator != " " or spread.part == "day":
        return
    short = np.flatnonzero(body.widths[:-1] <= max(spread.columns))
    if short.size:
        raise PfarError(
            "uneven-row",
            f"The row on {body.where(int(short[0]))} is short, and nothing shows which months it "
            "lacks. Write NA for each.",
        )
