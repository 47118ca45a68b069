"""What a time stamp stands for, where that is not simply the step in which it lies."""

from dataclasses import replace

import numpy as np

from pfar_engine.errors import Notice
from pfar_engine.files.cells.dates import DateParts, Form, days_of, parts_of_days
from pfar_engine.files.steps import DAY, Readings, Step, day_of_month, step_starts
from pfar_engine.numerics.arrays import Bools, Dates
from pfar_engine.seasons import DAYS_IN_STEP, MONTHS_IN_STEP

_HOUR = 3600


def restore_local_days(parts: DateParts) -> tuple[DateParts, list[Notice]]:
    """East of Greenwich, a local midnight written in UTC falls on the day before."""
    seconds = parts["seconds"]
    before = (DAY - seconds) % DAY  # how long before the next midnight
    times = np.unique(before)
    if not times.any() or (times % 900).any() or np.ptp(times) > _HOUR or parts["offset"].any():
        return parts, []
    gaps = np.diff(np.unique(days_of(parts).astype(np.int64) * DAY + seconds))
    # A stamp that moves by an hour twice a year follows daylight saving somewhere.
    has_summer_time = np.ptp(times) == _HOUR
    if parts["utc"].all():
        is_midnight = times[-1] < 12 * _HOUR + 2 * _HOUR * has_summer_time
    else:
        is_midnight = has_summer_time and times[-1] <= 3 * _HOUR
    if not is_midnight or not gaps.size or gaps.min() < 22 * _HOUR:
        return parts, []
    moved = parts_of_days(days_of(parts) + (before > 0))
    if (moved["year"] > 9999).any():
        return parts, []
    first = int(np.argmax(before > 0))
    stamp = (days_of(parts)[first] + np.timedelta64(int(seconds[first]), "s")).astype("M8[m]")
    message = (
        f"The dates were taken for local midnights written in UTC, so {stamp} was read as "
        f"{days_of(moved)[first]}. To keep each date as it is written, set stamp=start."
    )
    moved["form"] = Form.DAY
    return moved, [Notice("time-zone-assumed", message)]


def are_on_edges(readings: Readings, step: Step) -> bool:
    """Whether every stamp lies where one step gives way to the next."""
    if step in DAYS_IN_STEP:
        return not (readings.clock % DAY).any()
    return step not in ("sub-daily", "irregular") and bool(_is_edge(readings.days, step).all())


def from_ends(readings: Readings, step: Step) -> Readings:
    """Each stamp closes its step: 1 February and 31 January both stand for January."""
    if step == "sub-daily" or step == "irregular":
        return replace(readings, clock=readings.clock - 1, instants=readings.instants - 1)
    days = readings.days
    if step in DAYS_IN_STEP:
        starts = days - DAYS_IN_STEP[step]
    elif step == "dekadal":
        starts = step_starts(days - _is_edge(days, step), step)
    else:
        last_months = (days - _is_edge(days, step)).astype("datetime64[M]")
        starts = (last_months - (MONTHS_IN_STEP[step] - 1)).astype("datetime64[D]")
    clock = starts.astype(np.int64) * DAY
    return replace(readings, clock=clock, instants=clock)


def _is_edge(days: Dates, step: Step) -> Bools:
    return np.isin(day_of_month(days), (1, 11, 21) if step == "dekadal" else (1,))
