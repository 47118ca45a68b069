"""CF time, "days since 1900-01-01" on one of several calendars, to dates."""

import re
import warnings

import numpy as np

from pfar_engine.errors import PfarError
from pfar_engine.files.cells.dates import DateParts, Form, new_parts
from pfar_engine.files.netcdf.dataset import Variable
from pfar_engine.files.wording import quoted
from pfar_engine.numerics.arrays import Floats

# A time zone after the origin is passed over: a date counts as it is written.
_UNITS = re.compile(
    r"([a-z_]+?)s? +(?:since|after|from) +(\d{1,4})(?:-(\d\d?))?(?:-(\d\d?))?"
    r"(?:[ t]+(\d\d?)(?::(\d\d?))?(?::(\d\d?))?)?"
)
_SECONDS = {
    **{"nanosecond": 1e-9, "microsecond": 1e-6, "millisecond": 1e-3, "second": 1, "sec": 1, "s": 1},
    **{"minute": 60, "min": 60, "hour": 3600, "hr": 3600, "h": 3600},
    **{"day": 86_400, "d": 86_400, "week": 7 * 86_400},
}
_MONTHS = {"month": 1, "calendar_month": 1, "year": 12, "common_year": 12, "calendar_year": 12}
_NO_LEAP = (31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)
_ALL_LEAP = (31, 29, *_NO_LEAP[2:])
_MONTH_LENGTHS = {
    **{"noleap": _NO_LEAP, "365_day": _NO_LEAP, "all_leap": _ALL_LEAP, "366_day": _ALL_LEAP},
    "360_day": (30,) * 12,
}


def is_time(variable: Variable) -> bool:
    return variable.is_numeric and bool(_UNITS.match(variable.text("units").lower()))


def month_lengths(time: Variable) -> tuple[int, ...] | None:
    """For a climate model's calendar, in which all years are alike."""
    return _MONTH_LENGTHS.get(_calendar(time))


def dates_of(counts: Floats, time: Variable) -> DateParts:
    match = _UNITS.match(time.text("units").lower())
    assert match
    unit = match[1]
    year, month, day = (int(part or 1) for part in match.groups()[1:4])
    hour, minute, second = (int(part or 0) for part in match.groups()[4:])
    parts = new_parts(counts.size)
    if np.abs(counts).max(initial=0) * _SECONDS.get(unit, 1e6) > 1e12:
        raise _unreadable(time)
    if unit in _MONTHS:
        # Calendar months, as everyone who writes this means. 0.5 is the middle of the first.
        months = np.floor(counts * _MONTHS[unit] + 0.01).astype(np.int64)
        if _MONTHS[unit] == 12 and (counts % 1 == 0.5).all():
            months -= 6
        parts["year"], parts["month"] = np.divmod(12 * year + month - 1 + months, 12)
        parts["month"] += 1
        parts["form"] = Form.MONTH
    else:
        import cftime

        origin = f"seconds since {year:04}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}"
        try:
            with warnings.catch_warnings(action="ignore"):  # of a year 0, which is refused below
                seconds = np.round(counts * _SECONDS[unit]).astype(np.int64)
                moments = cftime.num2date(seconds, origin, _calendar(time))
        except (KeyError, ValueError, OverflowError):
            raise _unreadable(time) from None
        for name in ("year", "month", "day"):
            parts[name] = [getattr(moment, name) for moment in moments]
        parts["seconds"] = [3600 * each.hour + 60 * each.minute + each.second for each in moments]
        parts["form"] = Form.DAY
    if ((parts["year"] < 1) | (parts["year"] > 9999)).any():
        raise _unreadable(time)
    return parts


def _calendar(time: Variable) -> str:
    name = (time.text("calendar") or "standard").lower()
    return {"no_leap": "noleap", "365": "noleap", "360": "360_day"}.get(name, name)


def _unreadable(time: Variable) -> PfarError:
    return PfarError(
        "unreadable-date",
        f"The times in {quoted(time.name)}, {quoted(time.text('units'))} on the calendar "
        f"{quoted(_calendar(time))}, give no dates from the year 1 to 9999. Correct its `units` "
        "or its `calendar`.",
    )
