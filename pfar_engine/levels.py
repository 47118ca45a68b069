"""Changes in a record's level: shifts and a trend, on the transformed scale.

A model's means are those of the latest level. Its changes say how far from that the record lay
earlier, so that the whole record can still be conditioned on.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Literal

import numpy as np

from pfar_engine.errors import PfarError
from pfar_engine.numerics.arrays import Floats
from pfar_engine.seasons import Calendar
from pfar_engine.series import Series
from pfar_engine.transforms import Transform

# A date or, in a series without dates, a step's index from 0.
When = date | int
ChangeKind = Literal["shift", "trend"]

MOST_SHIFTS = 20
_FEWEST_AT_A_LEVEL = 2
_LARGEST_SIZE = 1e100


@dataclass(frozen=True)
class LevelChange:
    """The level rose by `size`: evenly from `start` to `end`, or at once where they are equal.

    `end` is the first step at the new level.
    """

    kind: ChangeKind
    start: When
    end: When
    size: float = 0.0

    def __post_init__(self) -> None:
        length = _position(self.end) - _position(self.start)
        alike = isinstance(self.start, date) == isinstance(self.end, date)
        if not alike or not (length == 0 if self.kind == "shift" else length > 0):
            raise PfarError(
                "invalid-model",
                f"A {self.kind} runs from {self.start} to {self.end}. Give two dates or two "
                "indices: the same for a shift, and in order for a trend.",
            )
        if not abs(self.size) <= _LARGEST_SIZE:
            raise PfarError("invalid-model", "A level change's size must be at most 1e100.")

    def fits(self, calendar: Calendar) -> bool:
        """Whether it can be placed on this calendar: dates on dates, and indices on indices."""
        return isinstance(self.start, date) == (calendar.start is not None)


def when(calendar: Calendar, step: int) -> When:
    return calendar.after(step).start or step


def planned_changes(series: Series, shifts: Sequence[When], trend: bool) -> tuple[LevelChange, ...]:
    """The changes that a fit of this series is to measure. Their sizes are left at 0."""
    if not shifts and not trend:
        return ()
    calendar, seen = series.calendar, np.flatnonzero(series.observed)
    steps = sorted(_step_holding(series, shift) for shift in shifts)
    counts = np.diff([0, *np.searchsorted(seen, steps), seen.size])
    if counts.min() < _FEWEST_AT_A_LEVEL:
        span = f"{when(calendar, 0)} to {when(calendar, len(series) - 1)}"
        raise PfarError(
            "invalid-option" if shifts else "too-few-values",
            f"Every level needs at least {_FEWEST_AT_A_LEVEL} observed values, and level "
            f"{counts.argmin() + 1} of {counts.size} has {counts.min()}. Give level_shifts that "
            f"are apart, and inside the fitted record, which runs from {span}.",
        )
    changes = [LevelChange("shift", when(calendar, step), when(calendar, step)) for step in steps]
    if trend:
        first, last = when(calendar, int(seen[0])), when(calendar, int(seen[-1]))
        changes.append(LevelChange("trend", first, last))
    return tuple(changes)


def measurable(shifts: Sequence[When], part: Series, whole: Series) -> list[When]:
    """The shifts that `part` can measure. It is `whole` with some values hidden or cut off."""
    planned_changes(whole, shifts, trend=False)  # refuses those that no part could
    seen, kept, used = np.flatnonzero(part.observed), [], 0
    for shift in sorted(shifts, key=_position):
        before = int(np.searchsorted(seen, _step_holding(whole, shift)))
        if min(before - used, seen.size - before) >= _FEWEST_AT_A_LEVEL:
            kept.append(shift)
            used = before
    return kept


def regressors(changes: Sequence[LevelChange], calendar: Calendar, n: int) -> Floats:
    """A column for each change: −1 before it and 0 after, so that its coefficient is its size.

    A change that does not fit the calendar is taken as past; `diagnostics.mismatch` warns of that.
    """
    columns = np.zeros((n, len(changes)))
    positions = _positions(calendar, n) if changes else np.empty(0)
    for column, change in zip(columns.T, changes, strict=True):
        if change.fits(calendar):
            start, end = _position(change.start), _position(change.end)
            column[:] = np.clip((positions - end) / max(end - start, 1), -1, 0)
    return columns


def offsets(changes: Sequence[LevelChange], calendar: Calendar, n: int) -> Floats:
    """The level of each of `n` steps, less the latest level."""
    levels: Floats = regressors(changes, calendar, n) @ [change.size for change in changes]
    return levels


def at_latest_level(series: Series, transform: Transform, changes: Sequence[LevelChange]) -> Series:
    """The record as it would have been had the changes all come before it."""
    if not changes:
        return series
    moved = transform.apply(series, allow_dry=True) - offsets(changes, series.calendar, len(series))
    values = transform.invert_finite(np.nan_to_num(moved))
    values[transform.dry_steps(series)] = 0.0  # how far it lay below the floor is not known
    return replace(series, values=np.where(series.observed, values, np.nan))


def _position(moment: When) -> int:
    """Days from 1970, or the index."""
    return (moment - date(1970, 1, 1)).days if isinstance(moment, date) else moment


def _positions(calendar: Calendar, n: int) -> Floats:
    dates = calendar.dates(n)
    return np.arange(float(n)) if dates is None else dates.astype(np.int64).astype(np.float64)


def _step_holding(series: Series, moment: When) -> int:
    if isinstance(moment, date) != (series.calendar.start is not None):
        remedy = (
            "dates, such as 1995-01-01, since the series has dates"
            if series.calendar.start
            else "indices of steps, counted from 0, since the series has no dates"
        )
        raise PfarError("invalid-option", f"level_shifts holds {moment}. Give {remedy}.")
    starts = _positions(series.calendar, len(series) + 1)
    return int(np.searchsorted(starts, _position(moment), side="right")) - 1
