"""Synthetic records as a summary and a figure."""

from typing import Any

import numpy as np

from pfar_engine.numerics.arrays import Floats, Ints
from pfar_engine.presentation import figures, text
from pfar_engine.seasons import Calendar
from pfar_engine.series import Series

_LEVELS = (0.05, 0.5, 0.95)
_MOST_SEASONS_LISTED = 36
_PATHS_DRAWN = 3
STATISTICS = ("mean", "std dev", "5%", "50%", "95%")


def statistics(values: Floats) -> list[float]:
    return [float(values.mean()), float(values.std()), *np.quantile(values, _LEVELS).tolist()]


def by_season(paths: Floats, calendar: Calendar) -> str:
    """A table of the values in each season, over all of these (paths, n)."""
    seasons = calendar.seasons(paths.shape[1])
    every = 1 if calendar.period <= _MOST_SEASONS_LISTED else -(-calendar.period // 12)
    rows = [
        [calendar.name_season(season), *statistics(paths[:, seasons == season])]
        for season in np.unique(seasons)[::every].tolist()
    ]
    return text.table(["", *STATISTICS], [*rows, ["all", *statistics(paths)]])


def figure(paths: Floats, calendar: Calendar, title: str, unit: str, record: Series | None) -> Any:
    """A few paths year by year, and the spread of all by season, beside the record's."""
    drawing = figures.new_figure(10, 4.5)
    over_time, over_seasons = drawing.subplots(1, 2, width_ratios=[2, 1])
    period, n = calendar.period, paths.shape[1]
    size = period if n >= 5 * period else 1
    means = paths[:, : n - n % size].reshape(len(paths), -1, size).mean(axis=2)
    times = np.arange(1, means.shape[1] + 1)
    low, _, high = np.quantile(means, _LEVELS, axis=0)
    band = {"color": figures.BLUE, "alpha": 0.15, "linewidth": 0}
    over_time.fill_between(times, low, high, label="5% to 95% of the paths", **band)
    for index, path in enumerate(means[:_PATHS_DRAWN]):
        label = None if index else "The first paths"
        style = {"color": figures.BLUE, "linewidth": 0.9, "alpha": 1 - 0.3 * index}
        over_time.plot(times, path, label=label, **style)
    across = "Step" if size < period else "Year" if calendar.frequency else "Cycle"
    heading = f"{title}, mean of each {across.lower()}" if size > 1 else title
    figures.tidy(over_time, heading, across, unit)

    seasons, (low, middle, high) = _spread(paths, calendar.seasons(n))
    over_seasons.fill_between(seasons, low, high, **band)
    over_seasons.plot(seasons, middle, ".-", color=figures.BLUE)
    if record is not None:
        seasons, lines = _spread(
            record.values[None, record.observed], record.seasons[record.observed]
        )
        drawn = over_seasons.plot(seasons, lines.T, ".--", color=figures.ORANGE, linewidth=1, ms=3)
        drawn[0].set_label("The record's 5%, median and 95%")
    over_seasons.locator_params(axis="x", integer=True, min_n_ticks=1)
    figures.tidy(over_seasons, "By season", "Season")
    drawing.legend(loc="outside lower center", ncols=3, frameon=False)
    return drawing


def _spread(paths: Floats, seasons: Ints) -> tuple[Ints, Floats]:
    present = np.unique(seasons)
    quantiles = [np.quantile(paths[:, seasons == season], _LEVELS) for season in present]
    return present + 1, np.array(quantiles).T
