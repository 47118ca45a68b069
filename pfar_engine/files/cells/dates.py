"""Dates as people write them, parsed into parts that are checked and put together later."""

import re
from enum import IntEnum
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pfar_engine.files.cells.numbers import LONGEST_CELL
from pfar_engine.files.cells.shapes import Texts, group_by_shape
from pfar_engine.files.cells.words import month_number
from pfar_engine.numerics.arrays import Bools, Dates, Ints

DateParts = NDArray[np.void]


class Form(IntEnum):
    """How much of a date was written."""

    NONE = 0
    YEAR = 1
    SPLIT_YEAR = 2  # 1950/51, held as 1950
    QUARTER = 3
    MONTH = 4
    DAY = 5
    UNORDERED = 6  # 01/02/1950, held as if the day came first


_PARTS = np.dtype(
    [
        ("form", np.int8),
        ("year", np.int32),
        ("month", np.int32),
        ("day", np.int32),
        ("seconds", np.int32),  # on the clock, as written
        ("offset", np.int32),  # of that clock from UTC
        ("utc", np.bool_),  # the stamp says that it is in UTC
        ("short", np.bool_),  # the year has no century
    ]
)
_CLOCK = (
    r"(?P<hour>00?)(?:[:h]|(?=00))(?P<minute>00)(?::?(?P<second>00)(?:\.0+)?)? ?(?P<half>[ap]m)?"
    r" ?(?P<zone>z|[a-z]{3,4})?"
    r"(?:(?P<sign>[+-])(?P<zone_hour>00?)(?::?(?P<zone_minute>00))?)?"
)
_AT = rf"(?:t|,? +|[_:]){_CLOCK}"
_NAME = r"(?P<name>[^\W\d_]{3,12})\.?"
_WEEKDAY = r"(?:[^\W\d_]{2,10}\.?,? )?"
_YEAR = r"(?P<year>0000|00)"
_NOTATIONS = [
    (form, re.compile(pattern))
    for form, pattern in (
        (Form.DAY, rf"(?P<year>0000?)([-/._])(?P<month>00?)\2(?P<day>00?)(?:{_AT}|z)?"),
        (Form.DAY, rf"(?P<year>0000)[年년] ?(?P<month>00?)[月월] ?(?P<day>00?)[日일](?:{_AT})?"),
        (Form.DAY, rf"(?P<year>0000)(?P<month>00)(?P<day>00)(?:t|,? +|[_:/]){_CLOCK}"),
        # A span stands for its start.
        (Form.DAY, rf"(?P<year>0000)\.(?P<month>00)\.(?P<day>00){_AT}-0000\.00\.00 00:00"),
        (Form.UNORDERED, rf"(?=00?:){_CLOCK} (?P<day>00?)[/.](?P<month>00?)[/.]{_YEAR}"),
        (Form.UNORDERED, rf"(?P<day>00?)([-/.]) ?(?P<month>00?)\2 ?{_YEAR}(?:{_AT})?"),
        (
            Form.DAY,
            rf"{_WEEKDAY}(?P<day>00?)(?:st|nd|rd|th)?[-/. ]*(?:de )?{_NAME}[-/, ]*(?:de )?{_YEAR}"
            rf"(?:{_AT})?",
        ),
        (
            Form.DAY,
            rf"{_WEEKDAY}{_NAME}[-/ ](?P<day>00?)(?:st|nd|rd|th)?[-/, ]+{_YEAR}(?:{_AT})?",
        ),
        (Form.DAY, rf"(?P<year>0000)[-/ ]{_NAME}[-/ ](?P<day>00?)(?:{_AT})?"),
        (Form.DAY, r"(?P<year>0000)-?w(?P<week>00?)"),
        (Form.MONTH, r"(?P<year>0000)(?:[-/_年]| ?m|-m)(?P<month>00?)月?"),
        (Form.MONTH, r"(?P<month>00?)(?:--?|/)(?P<year>0000)"),
        (Form.MONTH, rf"{_NAME}[-/_,' ]*{_YEAR}"),
        (Form.MONTH, rf"(?P<year>0000)[-/_ ]?{_NAME}"),
        (Form.QUARTER, r"(?P<year>0000)[-/:_ ]?q(?P<quarter>0)"),
        (Form.QUARTER, r"q(?P<quarter>0)[-/_ ]?(?P<year>0000)"),
        (Form.SPLIT_YEAR, r"(?P<year>0000) ?[-/] ?(?P<next_year>0000)"),
        (Form.YEAR, r"(?:wy|cy) ?(?P<year>0000)"),
    )
]
_CLOCK_ALONE = re.compile(_CLOCK)
_DAY = 86_400


def new_parts(size: int) -> DateParts:
    parts = np.zeros(size, _PARTS)
    parts["month"] = parts["day"] = 1
    return parts


def parts_of_days(days: Dates) -> DateParts:
    parts = new_parts(days.size)
    months = days.astype("datetime64[M]")
    parts["form"] = Form.DAY
    parts["year"] = months.astype(np.int64) // 12 + 1970
    parts["month"] = months.astype(np.int64) % 12 + 1
    parts["day"] = (days - months).astype(np.int64) + 1
    return parts


def with_day_of_year(years: DateParts, counts: Ints) -> DateParts:
    """Day 366 of a common year becomes 32 December, which is `on_form` but does not exist."""
    full = years.copy()
    full["year"] = _year_for_leap_days(years)
    parts = parts_of_days(days_of(full) + (counts - 1))
    beyond = parts["year"] != full["year"]
    parts["year"], parts["short"], parts["month"][beyond] = years["year"], years["short"], 12
    parts["day"][beyond] = np.where(counts[beyond] == 366, 32, 0)
    return parts


def days_of(parts: DateParts) -> Dates:
    months = (parts["year"].astype(np.int64) - 1970) * 12 + parts["month"] - 1
    days: Dates = months.astype("datetime64[M]").astype("datetime64[D]") + (parts["day"] - 1)
    return days


def exists(parts: DateParts) -> Bools:
    """Which of these are on the calendar."""
    year, month, day = _year_for_leap_days(parts), parts["month"], parts["day"]
    is_leap = (year % 4 == 0) & ((year % 100 != 0) | (year % 400 == 0))
    lengths = np.array([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31, 0])
    last = lengths[np.clip(month, 0, 13)] + (is_leap & (month == 2))
    in_day = (parts["seconds"] >= 0) & (parts["seconds"] < _DAY)
    in_month = (year >= 1) & (year <= 9999) & (day >= 1) & (day <= last)
    valid: Bools = in_month & in_day & (parts["form"] != Form.NONE)
    return valid


def on_form(parts: DateParts) -> Bools:
    """Which of these a printed form could have: it gives each month 31 days and each year 366."""
    firsts = parts.copy()
    firsts["day"] = 1
    fits: Bools = (parts["day"] >= 1) & (parts["day"] <= 31 + (parts["month"] == 12))
    return exists(firsts) & fits


def _year_for_leap_days(parts: DateParts) -> Ints:
    return np.where(parts["short"], parts["year"] + 2000, parts["year"])


def iso_week_parts(years: ArrayLike, weeks: ArrayLike) -> DateParts:
    """The Monday of each ISO week. A week that its year lacks is not on the calendar."""
    new_year = (np.asarray(years, np.int64) - 1970).astype("datetime64[Y]")
    fourth = new_year.astype("datetime64[D]") + 3
    mondays = fourth - (fourth.astype(np.int64) + 3) % 7 + 7 * (np.asarray(weeks, np.int64) - 1)
    parts = parts_of_days(mondays)
    parts["day"][(mondays + 3).astype("datetime64[Y]") != new_year] = 0
    return parts


def is_date(shape: str) -> bool:
    return _notation(shape) is not None


def is_clock(shape: str) -> bool:
    return ":" in shape and _CLOCK_ALONE.fullmatch(shape) is not None


def _notation(shape: str) -> tuple[Form, re.Match[str]] | None:
    return _short_notation(shape) if len(shape) <= LONGEST_CELL and "00" in shape else None


@lru_cache(maxsize=4096)
def _short_notation(shape: str) -> tuple[Form, re.Match[str]] | None:
    for form, pattern in _NOTATIONS:
        match = pattern.fullmatch(shape)
        if match and ("name" not in pattern.groupindex or month_number(match["name"])):
            return form, match
    return None


def parse_dates(cells: Texts) -> DateParts:
    """A cell that is not written as a date gets `Form.NONE`. A bare number is not a date here."""
    parts = new_parts(cells.size)
    for shape, rows in group_by_shape(cells).items():
        if notation := _notation(shape):
            parts[rows] = _parse_alike(cells[rows], *notation)
    _find_split_years(parts)
    return parts


def parse_clocks(cells: Texts) -> Ints:
    """Seconds into the day for 09:30, 0930 or a bare hour; 0 where there is no time."""
    seconds = np.zeros(cells.size, np.int64)
    for shape, rows in group_by_shape(cells).items():
        if shape in ("0", "00"):
            seconds[rows] = _within_day(cells[rows].astype(np.int64) * 3600)
        elif match := _CLOCK_ALONE.fullmatch(shape):
            seconds[rows] = _seconds(_fields(cells[rows], match), match)
    return seconds


def _fields(cells: Texts, match: re.Match[str]) -> dict[str, Any]:
    """The number in each named group. Cells of one shape have their digits in the same places."""
    width = len(match.string)
    letters = cells.astype(f"U{width}").view(np.int32).reshape(-1, width)
    fields = {}
    for name, text in match.groupdict().items():
        if text and text[0] == "0":
            places = range(*match.span(name))
            fields[name] = sum((letters[:, at] - 48) * 10 ** (places[-1] - at) for at in places)
    return fields


def _seconds(fields: dict[str, Any], match: re.Match[str]) -> Ints:
    hour = fields["hour"]
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"] == "pm")
    return _within_day(hour * 3600 + fields["minute"] * 60 + fields.get("second", 0))


def _within_day(seconds: Ints) -> Ints:
    """24:00 closes the day that it is written on."""
    return np.where(seconds == _DAY, _DAY - 1, seconds)


def _parse_alike(cells: Texts, form: Form, match: re.Match[str]) -> DateParts:
    fields = _fields(cells, match)
    if "week" in fields:
        return iso_week_parts(fields["year"], fields["week"])
    parts = new_parts(cells.size)
    parts["form"] = form
    parts["short"] = len(match["year"]) == 2
    for name in fields.keys() & {"year", "month", "day"}:
        parts[name] = fields[name]
    if "name" in match.re.groupindex:
        parts["month"] = month_number(match["name"])
    if "quarter" in fields:
        parts["month"] = 3 * fields["quarter"] - 2
    if "next_year" in fields:
        parts["form"][fields["next_year"] != fields["year"] + 1] = Form.NONE  # a span of years
    if "hour" in fields:
        parts["seconds"] = _seconds(fields, match)
        parts["utc"] = match["zone"] in ("z", "utc", "gmt") or bool(match["sign"])
    if "zone_hour" in fields:
        offset = fields["zone_hour"] * 3600 + fields.get("zone_minute", 0) * 60
        parts["offset"] = -offset if match["sign"] == "-" else offset
        parts["utc"] &= offset == 0
    return parts


def _find_split_years(parts: DateParts) -> None:
    """1950-51 is a water year, and so is 2003-04 if every date beside it is alike."""
    monthly = (parts["form"] == Form.MONTH) & ~parts["short"]
    split = monthly & (parts["month"] == (parts["year"] + 1) % 100)
    if split.sum() > max(1, 0.9 * monthly.sum()):
        parts["form"][split] = Form.SPLIT_YEAR
        parts["month"][split] = 1
