"""Dates written as bare numbers. Each function takes numbers and gives their date parts."""

import numpy as np

from pfar_engine.files.cells.dates import DateParts, Form, new_parts, parts_of_days
from pfar_engine.numerics.arrays import Bools, Floats, Ints

SPREADSHEET_EPOCH = np.datetime64("1899-12-30")
_LAST_DAY = 3_000_000


def _only(parts: DateParts, wanted: Bools) -> DateParts:
    parts["form"][~wanted] = Form.NONE
    return parts


def _whole(numbers: Floats) -> Ints:
    return np.nan_to_num(numbers).astype(np.int64)


def _months(years: Ints, months: Ints, form: Form = Form.MONTH) -> DateParts:
    parts = new_parts(years.size)
    parts["form"], parts["year"], parts["month"] = form, np.clip(years, 0, 10_000), months
    return _only(parts, (years >= 1) & (years <= 9999))


def years(numbers: Floats) -> DateParts:
    whole = _whole(numbers)
    return _only(_months(whole, np.ones_like(whole), Form.YEAR), whole == numbers)


def mid_years(numbers: Floats) -> DateParts:
    """1950.5"""
    return years(numbers - 0.5)


def packed_months(numbers: Floats) -> DateParts:
    """195001"""
    return _only(_months(*np.divmod(_whole(numbers), 100)), (numbers >= 1e4) & (numbers % 1 == 0))


def packed_days(numbers: Floats) -> DateParts:
    """19500131, with or without hours, minutes and seconds after it."""
    whole = _whole(numbers)
    for digits in (8, 10, 12):
        whole = np.where(whole < 10**digits, whole * 100, whole)
    day, clock = np.divmod(whole, 10**6)
    parts = _months(day // 10_000, day // 100 % 100, Form.DAY)
    parts["day"] = day % 100
    seconds = clock // 10_000 * 3600 + clock // 100 % 100 * 60 + clock % 100
    parts["seconds"] = seconds - (seconds == 86_400)
    return _only(parts, (numbers >= 1e6) & (numbers % 1 == 0))


def packed_in_any_order(numbers: Floats) -> DateParts:
    """311299, 123199 or 991231, and 31121999 or 12311999. A leading zero may be lost."""
    is_short = numbers < 1e6
    rest, year = np.divmod(_whole(numbers), np.where(is_short, 100, 10_000))
    parts = new_parts(numbers.size)
    parts["form"], parts["year"], parts["short"] = Form.UNORDERED, year, is_short
    parts["day"], parts["month"] = np.divmod(np.minimum(rest, 10**6), 100)
    is_modern = is_short | ((year >= 1600) & (year <= 2200))
    return _only(parts, (numbers > 100) & (numbers < 1e8) & (numbers % 1 == 0) & is_modern)


def month_then_year(numbers: Floats) -> DateParts:
    """011950"""
    parts = month_point_year(numbers / 10_000)
    return _only(parts, (parts["year"] >= 1600) & (parts["year"] <= 2200))


def year_point_month(numbers: Floats) -> DateParts:
    """1950.01"""
    return packed_months(np.round(numbers * 100, 6))


def month_point_year(numbers: Floats) -> DateParts:
    """01.1950"""
    months, year = np.divmod(_whole(np.round(numbers * 10_000)), 10_000)
    return _only(_months(year, np.minimum(months, 13)), months > 0)


def decimal_months(numbers: Floats) -> DateParts:
    """1950.083 is February, and so is 1950.125, its middle. Two decimals are enough."""
    year, month = np.divmod(_whole(numbers * 12 + 0.1), 12)
    return _months(year, month + 1)


def days_since(numbers: Floats, epoch: np.datetime64, unit: float = 1) -> DateParts:
    """`unit` is the length of what is counted, in days."""
    in_range = np.abs(numbers) * unit < _LAST_DAY
    elapsed = np.round(np.where(in_range, numbers, 0) * unit * 86_400)
    days, seconds = np.divmod(_whole(elapsed), 86_400)
    parts = parts_of_days(epoch + days)
    parts["seconds"] = seconds
    return _only(parts, in_range)


def unix_times(numbers: Floats, unit: float) -> DateParts:
    parts = days_since(numbers, np.datetime64("1970-01-01"), unit)
    parts["utc"] = True
    return parts
