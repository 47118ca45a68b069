"""Dated values to a regular series: find the step, and settle repeated dates."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from pfar_engine.errors import Notice, PfarError
from pfar_engine.files.cells.dates import DateParts, Form, days_of, exists
from pfar_engine.files.wording import counted
from pfar_engine.numerics.arrays import Dates, Floats, Ints
from pfar_engine.seasons import DAYS_IN_STEP, MONTHS_IN_STEP, Frequency

Step = Frequency | Literal["sub-daily", "irregular"]
DAY = 86_400


@dataclass(frozen=True)
class Readings:
    """Values in time order."""

    clock: Ints  # seconds since 1970 on the file's own clock, which decides the day
    instants: Ints  # the same in UTC, which tells apart the hour that autumn repeats
    values: Floats
    rows: Ints  # of the record, for messages
    month_lengths: tuple[int, ...] | None = None  # of a climate model's calendar

    @classmethod
    def of(
        cls, parts: DateParts, values: Floats, month_lengths: tuple[int, ...] | None = None
    ) -> "Readings":
        """A model's 30 February lies on the last day of February, and keeps its own instant."""
        days = days_of(parts)
        instants = days.astype(np.int64) * DAY + parts["seconds"] - parts["offset"]
        if month_lengths:
            days = days - np.where(exists(parts), 0, day_of_month(days))
            months = days.astype("datetime64[M]").astype("datetime64[D]")
            counts = day_numbers(months, month_lengths) + parts["day"] - 1
            instants = counts * DAY + parts["seconds"]
        clock = days.astype(np.int64) * DAY + parts["seconds"]
        unsorted = cls(clock, instants, values, np.arange(values.size), month_lengths)
        return unsorted.take(np.argsort(instants, kind="stable"))

    def take(self, rows: Ints) -> "Readings":
        arrays = (self.clock[rows], self.instants[rows], self.values[rows], self.rows[rows])
        return Readings(*arrays, self.month_lengths)

    @property
    def days(self) -> Dates:
        return (self.clock // DAY).astype("datetime64[D]")


def day_of_month(days: Dates) -> Ints:
    numbers: Ints = (days - days.astype("datetime64[M]")).astype(np.int64) + 1
    return numbers


def day_numbers(days: Dates, month_lengths: tuple[int, ...] | None) -> Ints:
    """Days since 1970, on a climate model's calendar if there is one."""
    if month_lengths is None:
        return days.astype(np.int64)
    years, months = np.divmod(days.astype("datetime64[M]").astype(np.int64), 12)
    before = np.cumsum([0, *month_lengths])
    numbers: Ints = years * before[12] + before[months] + day_of_month(days) - 1
    return numbers


def step_starts(days: Dates, step: Frequency) -> Dates:
    """The first day of the step that holds each day. Weeks start on Monday."""
    if step in DAYS_IN_STEP:
        starts: Dates = days - (days.astype(np.int64) + 3) % DAYS_IN_STEP[step]  # from a Thursday
        return starts
    months = days.astype("datetime64[M]")
    if step == "dekadal":
        starts = months.astype("datetime64[D]") + np.minimum((day_of_month(days) - 1) // 10, 2) * 10
    else:
        starts = months - months.astype(np.int64) % MONTHS_IN_STEP[step]
    return np.asarray(starts, "datetime64[D]")


def _distinct(sorted_numbers: Ints) -> Ints:
    return np.delete(sorted_numbers, np.flatnonzero(np.diff(sorted_numbers) == 0))


def find_step(readings: Readings, forms: Ints) -> Step:
    if np.isin(forms, (Form.YEAR, Form.SPLIT_YEAR)).all():
        return "annual"
    if (forms == Form.QUARTER).all():
        return "quarterly"
    days = _distinct(np.sort(readings.clock // DAY))
    # A few days with two readings are faults in a daily record, and not a finer step.
    instants = _distinct(readings.instants)
    if instants.size > 1.1 * days.size or (instants[3:] - instants[:-3] < DAY).any():
        return "sub-daily"
    gaps = np.diff(days)
    if not gaps.size:
        return "monthly" if forms[0] == Form.MONTH else "irregular"
    months = _distinct(days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64))
    if months.size >= 0.98 * days.size - (days.size > 6) and np.median(gaps) > 28 - (gaps.size < 3):
        for frequency, size in MONTHS_IN_STEP.items():
            apart = np.diff(months)
            if apart.size and not (apart % size).any() and np.mean(apart == size) >= 0.25:
                return frequency
        return "monthly" if (forms == Form.MONTH).all() else "irregular"
    if not (gaps % 7).any() and np.median(gaps) == 7:
        return "weekly"
    if _are_dekads(days.astype("datetime64[D]")):
        return "dekadal"
    return "daily" if np.mean(gaps == 1) >= 0.25 else "irregular"


def _are_dekads(days: Dates) -> bool:
    """Dated by their first days, their middles or their last days."""
    day, gaps = day_of_month(days), np.diff(days).astype(np.int64)
    is_last = np.isin(day, (10, 20)) | (day >= 28)
    customs = (np.isin(day, (1, 11, 21)), np.isin(day % 10, (5, 6)), is_last)
    is_regular = gaps.size > 1 and gaps.min() >= 8 and np.mean(gaps <= 11) >= 0.25
    return bool(is_regular) and any(custom.all() for custom in customs)


def doubt_about_step(readings: Readings, step: Step) -> list[Notice]:
    """Warn of stamps that may not stand for the day or the month in which they lie."""
    seconds = readings.clock % DAY
    is_late = (seconds > DAY / 2) & (seconds % 1800 == 0) & (readings.clock == readings.instants)
    if step == "daily" and is_late.all():
        message = (
            "Each value is stamped late in a day, and was read as that day's. If these are local "
            "midnights written in UTC, export the record in local time."
        )
        return [Notice("frequency-assumed", message)]
    if step not in MONTHS_IN_STEP:
        return []
    days = readings.days
    day = day_of_month(days)
    is_last_day = (days + 1).astype("datetime64[M]") != days.astype("datetime64[M]")
    if (is_last_day & (seconds >= DAY / 2) & (seconds % 1800 == 0)).all():
        message = (
            "Each value is stamped late on the last day of a month, and was read as that month's. "
            "If these are local midnights written in UTC, export the record in local time."
        )
        return [Notice("frequency-assumed", message)]
    customary = (day == 1) | ((day >= 14) & (day <= 17)) | (day >= 28)
    if np.ptp(day) == 0 or (customary.all() and not ((day == 1).any() and (day >= 28).any())):
        return []
    return [
        Notice(
            "frequency-assumed",
            f"The dates fall on different days of the month. Each was taken to stand for the "
            f"{step} step that it lies in.",
        )
    ]


def merge_repeats(
    readings: Readings, step: Step, where: Callable[[int], str]
) -> tuple[Readings, list[Notice]]:
    """One reading a step. Repeats that agree are merged, and repeats that differ are refused."""
    if step in MONTHS_IN_STEP:
        keys = readings.days.astype("datetime64[M]").astype(np.int64)
    elif step == "dekadal":
        keys = step_starts(readings.days, step).astype(np.int64)
    elif step in DAYS_IN_STEP and not readings.month_lengths:
        keys = readings.clock // DAY
    else:
        keys = readings.instants
    if (np.diff(keys) > 0).all():
        return readings, []
    order = np.lexsort((readings.rows, np.isnan(readings.values), keys))
    readings, keys = readings.take(order), keys[order]
    repeats = np.flatnonzero(np.diff(keys) == 0) + 1
    later, earlier = readings.values[repeats], readings.values[repeats - 1]
    clashes = repeats[(later != earlier) & ~np.isnan(later)]
    if clashes.size:
        at = int(clashes[np.argmin(readings.rows[clashes])])
        stamp = str(readings.clock[at].astype("datetime64[s]")).removesuffix("T00:00:00")
        differ = readings.clock[at] != readings.clock[at - 1]
        raise PfarError(
            "duplicate-date",
            f"{stamp} has the value {readings.values[at]:.12g} on {where(int(readings.rows[at]))}, "
            f"but {where(int(readings.rows[at - 1]))} gives {readings.values[at - 1]:.12g} for the "
            f"same {f'{step} step' if differ else 'date'}. Keep one of the two.",
        )
    if not repeats.size:
        return readings, []
    notice = Notice(
        "repeated-rows",
        f"{counted(repeats.size, 'row')} repeated a date with the same value or with none, and "
        f"counted once. The first is on {where(int(readings.rows[repeats].min()))}.",
    )
    return readings.take(np.delete(np.arange(keys.size), repeats)), [notice]
