"""Arrays as pandas objects."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from pfar_engine.numerics.arrays import Floats
from pfar_engine.seasons import Calendar

UNDATED_LEVELS = ("step", "season")


def _pandas() -> Any:
    import pandas

    return pandas


def time_index(calendar: Calendar, n: int) -> Any:
    """Each step's first day; without dates, its number and its season, both counted from 1."""
    dates = calendar.dates(n)
    if dates is None:
        levels = [np.arange(1, n + 1), calendar.seasons(n) + 1]
        return _pandas().MultiIndex.from_arrays(levels, names=UNDATED_LEVELS)
    # Seconds, because nanoseconds reach only from 1677 to 2262.
    return _pandas().DatetimeIndex(dates.astype("datetime64[s]"), name="date")


def column(values: Floats, calendar: Calendar, name: str | None, unit: str | None) -> Any:
    result = _pandas().Series(values.copy(), time_index(calendar, len(values)), name=name)
    result.attrs.update({"period": calendar.period} | ({"unit": unit} if unit else {}))
    return result


def by_step(columns: Mapping[str, Any], calendar: Calendar) -> Any:
    frame = _pandas().DataFrame(dict(columns))
    frame.index, frame.attrs["period"] = time_index(calendar, len(frame)), calendar.period
    return frame


def paths(values: Floats, calendar: Calendar) -> Any:
    """From (paths, n): a row a step, and a column a path."""
    names = [f"path_{path + 1}" for path in range(len(values))]
    frame = _pandas().DataFrame(values.T, time_index(calendar, values.shape[1]), names, copy=True)
    frame.attrs["period"] = calendar.period
    return frame


def numbered(columns: Mapping[str, Any], name: str) -> Any:
    """Rows counted from 1, in an index called `name`."""
    frame = _pandas().DataFrame(dict(columns))
    frame.index = _pandas().RangeIndex(1, len(frame) + 1, name=name)
    return frame


def indexed(values: Floats, index: Floats, name: str) -> Any:
    return _pandas().Series(values, _pandas().Index(index, name=name), copy=True)


def records(rows: Iterable[Mapping[str, Any]], index: str) -> Any:
    frame = _pandas().DataFrame(list(rows))
    return frame.set_index(index) if len(frame) else frame


def by_site(tables: Mapping[str, Any], axis: int = 0) -> Any:
    return _pandas().concat(dict(tables), axis=axis, names=["site"])
