"""The forecasts of several sites, a small fan chart each."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from pfar_engine.presentation import figures
from pfar_engine.presentation.forecasts import percent
from pfar_engine.seasons import Calendar

if TYPE_CHECKING:
    from pfar_engine.forecasting import Forecast

_MOST_SITES = 12


def figure(sites: Mapping[str, "Forecast"], calendar: Calendar) -> Any:
    """`calendar` begins at the first lead."""
    shown = list(sites.items())[:_MOST_SITES]
    columns = min(len(shown), 3)
    rows = -(-len(shown) // columns)
    drawing = figures.new_figure(max(4 * columns, 6), 0.8 + 2.8 * rows)
    title = "Forecast mean"
    for place, (name, forecast) in enumerate(shown, 1):
        axes, times = (
            drawing.add_subplot(rows, columns, place),
            figures.times(calendar, len(forecast.mean)),
        )
        if len(levels := forecast.probabilities) > 1:
            band = np.min(forecast.quantiles, axis=0), np.max(forecast.quantiles, axis=0)
            axes.fill_between(times, *band, color=figures.BLUE, alpha=0.2)
            title = f"Forecast mean, and {percent(min(levels))} to {percent(max(levels))}"
        axes.plot(times, forecast.mean, ".-", color=figures.BLUE)
        axes.tick_params(axis="x", labelrotation=30, labelsize=8)
        figures.tidy(axes, name[:40])
    some = f" (the first {len(shown)} of {len(sites)} sites)" if len(sites) > len(shown) else ""
    drawing.suptitle(title + some)
    return drawing
