"""Dates of any type as days. Each is the day as it is written, whatever its time and zone."""

import re
from datetime import date
from typing import Any

import numpy as np

from pfar_engine.errors import PfarError
from pfar_engine.intake import is_pandas
from pfar_engine.numerics.arrays import Dates
from pfar_engine.seasons import Frequency

_ISO_DATE = re.compile(r"(\d{1,4}(?:-\d\d(?:-\d\d)?)?)(?:(?<=-\d\d-\d\d)[T ].*)?")
_LIKELY_YEARS = (1600, 2200)
_PERIOD_FREQUENCIES: dict[str, Frequency] = {
    "Y": "annual",
    "Q": "quarterly",
    "M": "monthly",
    "W": "weekly",
    "D": "daily",
}


def as_days(dates: Any) -> tuple[Dates, Frequency | None]:
    """The days, and the frequency if the dates' type states one. Whole numbers are years."""
    if is_pandas(dates, "Series"):
        dates = dates.array
    frequency = None
    if is_pandas(getattr(dates, "dtype", None), "PeriodDtype"):
        frequency = _PERIOD_FREQUENCIES.get(dates.freqstr.split("-")[0])
        days = dates.asfreq("D", "start").asi8.astype("datetime64[D]")
    elif is_pandas(dates, "MultiIndex") and _is_year_and_month(dates):
        years, months = (np.asarray(dates.get_level_values(level)) for level in (0, 1))
        days, frequency = _years(years).astype("datetime64[M]") + (months - 1), "monthly"
    else:
        if getattr(dates, "tz", None) is not None:
            dates = dates.tz_localize(None)
        if np.ma.is_masked(dates):
            raise _invalid("A date is masked")
        given = np.asarray(dates)
        if given.dtype.kind == "O" and all(isinstance(d, int | float) for d in given.flat):
            given = given.astype(np.float64)
        if given.dtype.kind in "iuf":
            days, frequency = _years(given), "annual"
        elif given.dtype.kind == "M":
            days = given
        else:
            days = np.array([_day(each) for each in given.flat], "datetime64[D]")
            days = days.reshape(given.shape)
    days = days.astype("datetime64[D]")
    if np.isnat(days).any():
        raise _invalid(f"The date at index {np.argmax(np.isnat(days))} is missing")
    if ((days < np.datetime64(date.min)) | (days > np.datetime64(date.max))).any():
        raise _invalid("A date lies outside the years 1 to 9999")
    return days, frequency


def holds_dates(index: Any) -> bool:
    """Whether a pandas index dates its rows. Numbers are left to `holds_years`."""
    if is_pandas(index, "DatetimeIndex", "PeriodIndex"):
        return True
    if is_pandas(index, "MultiIndex"):
        return _is_year_and_month(index)
    first = index[0] if len(index) else None
    if isinstance(first, str):
        return bool(re.match(r"\d{4}$|\d{1,4}[-/.]\d", first.strip())) or _names_years(index)
    return hasattr(first, "month") or isinstance(first, np.datetime64)


def holds_years(index: Any, *, surely: bool) -> bool:
    """Row numbers start at 0 or 1. A slice of them does not, so only some years are sure."""
    if index.dtype.kind not in "iuf" or not len(index) or index.hasnans:
        return False
    if _names_years(index):
        return True
    first, last = _LIKELY_YEARS if surely else (2, date.max.year)
    return bool(first <= index.min() and index.max() <= last)


def _names_years(index: Any) -> bool:
    return "year" in str(index.name).lower()


def _is_year_and_month(index: Any) -> bool:
    if index.nlevels != 2 or any(level.dtype.kind not in "iu" for level in index.levels):
        return False
    years, months = (index.get_level_values(level) for level in (0, 1))
    # A water year's October lies in another calendar year, and a quarter is no month.
    is_water_year = re.search("water|^wy", str(years.name).lower())
    is_monthly = months.min() >= 1 and 4 < months.max() <= 12
    return bool(is_monthly and holds_years(years, surely=True) and not is_water_year)


def _years(numbers: Any) -> Dates:
    wrong = ~((numbers >= 1) & (numbers <= date.max.year) & (numbers == np.round(numbers)))
    if wrong.any():
        raise _invalid(f"{numbers[wrong][0]:.12g} is not a whole year from 1 to 9999")
    years: Dates = (numbers.astype(np.int64) - 1970).astype("datetime64[Y]")
    return years


def _day(value: Any) -> np.datetime64:
    text = value.decode(errors="replace") if isinstance(value, bytes) else value
    try:
        if isinstance(value, np.datetime64):
            return value
        if isinstance(text, str) and (match := _ISO_DATE.fullmatch(text.strip())):
            return np.datetime64(match[1])
        if is_pandas(value, "Period"):
            value = value.asfreq("D", "start")
        return np.datetime64(date(value.year, value.month, value.day))
    except (AttributeError, TypeError, ValueError):
        raise _invalid(f"{str(value)[:40]!r} is not a date") from None


def _invalid(cause: str) -> PfarError:
    return PfarError(
        "invalid-date",
        f"{cause}. Give each value a date, text such as 1905-10-31, or a year. For other forms, "
        "convert them first, as with pandas.to_datetime.",
    )
