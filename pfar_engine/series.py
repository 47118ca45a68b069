"""A record: values on a calendar."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from pfar_engine.errors import PfarError
from pfar_engine.numerics.arrays import Bools, Floats, Ints
from pfar_engine.seasons import Calendar, Frequency, infer_frequency, place_dates


@dataclass(frozen=True, eq=False, init=False)
class Series:
    """One value a step; NaN or None is a missing value. `calendar` may be a bare period."""

    values: Floats
    calendar: Calendar

    def __init__(self, values: ArrayLike, calendar: Calendar | int) -> None:
        array = np.array(values, dtype=np.float64)
        calendar = calendar if isinstance(calendar, Calendar) else Calendar(calendar)
        if array.ndim != 1 or array.size == 0:
            raise PfarError("invalid-series", "values must be a flat list of at least one number.")
        if np.isinf(array).any():
            where = calendar.name_step(int(np.argmax(np.isinf(array))))
            raise PfarError(
                "invalid-series", f"The value at {where} is infinite. Mark it as missing."
            )
        array.flags.writeable = False
        object.__setattr__(self, "values", array)
        object.__setattr__(self, "calendar", calendar)

    @classmethod
    def from_dates(
        cls,
        dates: ArrayLike,
        values: ArrayLike,
        frequency: Frequency | None = None,
        *,
        max_length: int | None = None,
    ) -> "Series":
        """Lay dated values, in any order, on a full calendar. An absent date is a missing value."""
        days = np.asarray(dates, dtype="datetime64[D]")
        given = np.asarray(values, dtype=np.float64)
        if days.shape != given.shape or days.size == 0:
            raise PfarError(
                "invalid-series",
                f"There are {days.size} dates and {given.size} values. Give one date a value.",
            )
        order = np.argsort(days, kind="stable")
        days = days[order]
        repeated = days[1:][days[1:] == days[:-1]]
        if repeated.size:
            raise PfarError("duplicate-date", f"{repeated[0]} appears twice. Keep one of the two.")
        calendar, steps = place_dates(days, frequency or infer_frequency(days))
        length = int(steps[-1]) + 1
        if max_length is not None and length > max_length:
            raise PfarError(
                "limit-exceeded",
                f"The dates span {length:,} steps, and the limit is {max_length:,}. "
                "Look for a mistyped year, or send a shorter record.",
            )
        full = np.full(length, np.nan)
        full[steps] = given[order]
        return cls(full, calendar)

    def __len__(self) -> int:
        return self.values.size

    @property
    def period(self) -> int:
        return self.calendar.period

    @cached_property
    def seasons(self) -> Ints:
        """The season of each value, counted from 0."""
        return self.calendar.seasons(len(self))

    @cached_property
    def observed(self) -> Bools:
        return ~np.isnan(self.values)

    @cached_property
    def n_observed(self) -> int:
        return int(np.count_nonzero(self.observed))

    @cached_property
    def nonnegative(self) -> bool:
        return not (self.values < 0).any()

    def window(self, start: int, stop: int) -> "Series":
        """The steps from `start` up to `stop`, with their own seasons and dates."""
        return Series(self.values[start:stop], self.calendar.after(start))

    def trimmed(self) -> "Series":
        """Without the missing values at either end, which say nothing."""
        if self.observed[0] and self.observed[-1]:
            return self
        steps = np.flatnonzero(self.observed)
        if steps.size == 0:
            raise PfarError("too-few-values", "Every value is missing. Send observed values.")
        return self.window(int(steps[0]), int(steps[-1]) + 1)
