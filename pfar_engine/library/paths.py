"""A caller's synthetic records, checked to be in season with the record that judges them."""

from typing import Any

import numpy as np

from pfar_engine.errors import Notice, PfarError
from pfar_engine.generation.paths import Ensemble
from pfar_engine.intake import is_pandas
from pfar_engine.intake.dates import holds_dates
from pfar_engine.intake.values import as_floats
from pfar_engine.numerics.arrays import Floats
from pfar_engine.seasons import Calendar
from pfar_engine.series import Series

_CLEARLY_CLOSER = 0.25  # of the squared distance between the seasonal means


def as_paths(given: Any, record: Series) -> tuple[Floats, list[Notice]]:
    """The paths as (paths, n), with their own warnings and any about their first season."""
    calendar, warnings = None, []
    if isinstance(given, Ensemble):
        given, calendar, warnings = given.paths, given.calendar, given.warnings
    elif is_pandas(given, "DataFrame"):
        if holds_dates(given.index) or "season" in given.index.names:
            given = given.sort_index()
            calendar = Series(given.iloc[:, 0]).calendar
        given = given.T
    paths = as_floats(given)
    if calendar is not None:
        require_in_season(calendar, record.calendar)
    is_known = calendar is not None and not record.calendar.season_assumed
    if is_known or paths.shape[1:] != (len(record),):
        return paths, warnings
    return paths, [*warnings, *_season_warnings(paths, record)]


def require_in_season(paths: Calendar, record: Calendar) -> None:
    if paths.period != record.period:
        raise PfarError(
            "period-mismatch",
            f"The paths have period {paths.period}, and the record has period {record.period}. "
            "Draw them at the record's time step.",
        )
    if paths.first_season != record.first_season:
        remedy = (
            f'start="{record.start}"' if record.start else f"first_season={record.first_season}"
        )
        raise PfarError(
            "invalid-season",
            f"The paths start in {record.name_season(paths.first_season - 1)}, and the record in "
            f"{record.name_season(record.first_season - 1)}. Draw them with {remedy}.",
        )


def _season_warnings(paths: Floats, record: Series) -> list[Notice]:
    typical = paths.mean(axis=0)
    seen, period = record.observed & np.isfinite(typical), record.period
    seasons = record.seasons[seen]
    counts = np.bincount(seasons, minlength=period)
    if counts.min() < 2:
        return []
    own, theirs = (np.bincount(seasons, v[seen], period) / counts for v in (record.values, typical))
    gaps = np.array([np.mean((np.roll(theirs, shift) - own) ** 2) for shift in range(period)])
    noise = np.mean((record.values[seen] - own[seasons]) ** 2) / counts.min()
    if not max(gaps.min(), 2 * noise) < _CLEARLY_CLOSER * gaps[0]:
        return []
    message = (
        f"The paths' seasonal means match the record's far better {gaps.argmin()} steps later, so "
        "the two seem to start in different seasons. Draw the paths with the record's first date."
    )
    return [Notice("paths-out-of-season", message)]
