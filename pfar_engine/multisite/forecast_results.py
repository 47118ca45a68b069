"""The forecasts of several sites, a small fan chart each."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from pfar_engine.errors import Notice
from pfar_engine.forecasting.results import Forecast
from pfar_engine.forecasting.totals import Total
from pfar_engine.presentation import figures, frames, text
from pfar_engine.presentation.text import percent
from pfar_engine.seasons import Calendar

_MOST_SITES = 12


@dataclass(frozen=True)
class SitesTotal(Total):
    sites: tuple[str, ...] = ()


@dataclass(frozen=True, repr=False)
class MultisiteForecast:
    """The joint distribution of several records' next values, in the data's units.

    Attributes
    ----------
    sites : dict of str to Forecast
        Each site's own. Row i of every site's `paths` is the same future.
    totals : list
        As in a `Forecast`, but summed over each one's `sites` too.
    seed : int
        Repeats the paths. Nothing else depends on it.
    warnings : list of Notice

    Examples
    --------
    >>> from pfar_engine import Model, MultisiteModel, Series, forecast_sites
    >>> site = Model([0.5], hurst=0.5)
    >>> basin = MultisiteModel({"a": site, "b": site}, [[1, 0.8], [0.8, 1]])
    >>> records = {"a": Series([0.5, 2.0], 1), "b": Series([0.0, 1.0], 1)}
    >>> round(forecast_sites(records, 1, basin, totals=[(1, 1)]).totals[0].mean, 3)
    1.5
    """

    sites: dict[str, Forecast]
    totals: list[SitesTotal]
    seed: int
    warnings: list[Notice]

    def __repr__(self) -> str:
        return f"<MultisiteForecast: {len(self.sites)} sites{text.warned(self.warnings)}>"

    def summary(self) -> text.Summary:
        """The totals, each site's first lead, and the warnings, as text to print."""
        return forecast_summary(self)

    def to_pandas(self) -> Any:
        """A DataFrame with a row for each site and lead: the moments and each quantile."""
        return frames.by_site({name: each.to_pandas() for name, each in self.sites.items()})


def figure(sites: Mapping[str, Forecast], calendar: Calendar) -> Any:
    """A panel a site, of the forecast's mean and band. `calendar` begins at the first lead."""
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


def forecast_summary(forecast: MultisiteForecast) -> text.Summary:
    names = ["mean", *map(text.percent, next(iter(forecast.sites.values())).probabilities)]
    leads = (
        [name[:24], float(own.mean[0]), *own.quantiles[:, 0].tolist()]
        for name, own in forecast.sites.items()
    )
    totals = []
    for total in forecast.totals:
        label = total.name or f"leads {total.first_lead} to {total.last_lead}"
        totals.append([f"{label} ({len(total.sites)})", total.mean, *total.quantiles.tolist()])
    sections = [text.table(["total (sites)", *names], totals) if totals else ""]
    sections.append(text.table(["lead 1", *names], leads))
    return text.report(f"Forecast of {len(forecast.sites)} sites", sections, forecast.warnings)
