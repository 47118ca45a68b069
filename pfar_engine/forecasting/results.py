"""A forecast as a table, a summary and a fan chart."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from pfar_engine.errors import Notice
from pfar_engine.forecasting.totals import SeasonalRange, Total
from pfar_engine.inference.covariates.results import CovariateEffect
from pfar_engine.model import Model
from pfar_engine.numerics.arrays import Dates, Floats
from pfar_engine.presentation import figures, frames, text
from pfar_engine.presentation.text import percent
from pfar_engine.series import Series

PROBABILITIES = (0.05, 0.25, 0.5, 0.75, 0.95)
_NO_RECORD = Series([np.nan], 1)  # for a forecast that was made or pickled without its own


@dataclass(frozen=True, repr=False)
class Forecast:
    """The distribution of a record's next values, in the data's units.

    Attributes
    ----------
    mean, standard_deviation : ndarray, shape (horizon,)
    quantiles : ndarray, shape (len(probabilities), horizon)
    dry_probability : ndarray of shape (horizon,), or None
        The chance of exactly 0, under a Box-Cox transform with no shift.
    totals : list
        For each that was asked for: its `mean`, `quantiles`, `exceedance`, `percent_of_median`,
        `terciles` and `history`.
    dates : ndarray of shape (horizon,), or None
        Each lead's first day.
    paths : ndarray, shape (n_paths, horizon)
        Possible futures, which `seed` repeats.
    model : Model
        The given model, or the best of those that were averaged.
    series : Series
        The record that was forecast.
    history
        The `minimum`, `lower`, `median`, `upper` and `maximum` of each lead's season in it.
    covariates : tuple
        For each: its coefficients and their errors, its `effect` by lead and `total_effects`.
    warnings : list of Notice

    Examples
    --------
    >>> from pfar_engine import Model, Series, forecast
    >>> forecast(Series([0.5, 2.0], 1), 2, Model([0.5], hurst=0.5)).mean.round(3)
    array([1. , 0.5])
    """

    mean: Floats
    standard_deviation: Floats
    quantiles: Floats
    totals: list[Total]
    dates: Dates | None
    paths: Floats
    seed: int
    model: Model
    warnings: list[Notice]
    probabilities: tuple[float, ...] = PROBABILITIES
    series: Series = _NO_RECORD
    history: SeasonalRange | None = None
    covariates: tuple[CovariateEffect, ...] = ()
    dry_probability: Floats | None = None

    def __repr__(self) -> str:
        steps = self.series.calendar.after(len(self.series)).describe(len(self.mean))
        return f"<Forecast: {steps}{text.warned(self.warnings)}>"

    def summary(self) -> text.Summary:
        """The forecast's table and its warnings, as text to print."""
        return summary(self)

    def to_pandas(self) -> Any:
        """A DataFrame with a row a lead: the mean, the standard deviation and each quantile."""
        if self.dates is None:
            return frames.numbered(columns(self), "lead")
        return frames.by_step(columns(self), self.series.calendar.after(len(self.series)))

    def plot(self) -> Any:
        """A matplotlib Figure of the record's end and the fan of quantiles."""
        return figure(self)


def columns(forecast: Forecast) -> dict[str, Any]:
    quantiles = zip(map(percent, forecast.probabilities), forecast.quantiles, strict=True)
    moments = {"mean": forecast.mean, "standard_deviation": forecast.standard_deviation}
    dry = forecast.dry_probability
    is_ever_dry = dry is not None and (forecast.series.values == 0).any()
    return moments | dict(quantiles) | ({"dry_probability": dry} if is_ever_dry else {})


def summary(forecast: Forecast) -> text.Summary:
    names = ["mean", "std dev", *map(percent, forecast.probabilities)]
    leads = range(1, len(forecast.mean) + 1) if forecast.dates is None else forecast.dates
    values = np.vstack([forecast.mean, forecast.standard_deviation, forecast.quantiles]).T.tolist()
    rows = ([str(lead), *row] for lead, row in zip(leads, values, strict=True))
    sections = [text.table(["lead" if forecast.dates is None else "date", *names], rows)]
    if forecast.totals:
        totals = (
            [_label(t), t.mean, t.standard_deviation, *t.quantiles.tolist()]
            for t in forecast.totals
        )
        sections.append(text.table(["total", *names], totals))
    sections += ["\n".join(_outlook(forecast, i)) for i in range(len(forecast.totals))]
    unit = forecast.series.unit
    unit = f" ({unit})" if unit and unit not in (forecast.series.name or "") else ""
    return text.report(_title(forecast) + unit, sections, forecast.warnings)


def _label(total: Total) -> str:
    if total.start and total.end:
        return total.name or f"{total.start} to {total.end}"
    return total.name or f"leads {total.first_lead} to {total.last_lead}"


def _outlook(forecast: Forecast, index: int) -> Iterator[str]:
    total = forecast.totals[index]
    if not total.exceedance:
        return
    rows: list[list[object]] = [[_label(total), *(each.value for each in total.exceedance)]]
    if total.percent_of_median is not None:
        rows.append(["% of median", *(f"{e.percent_of_median:.0f}" for e in total.exceedance)])
    chances = [percent(each.probability) for each in total.exceedance]
    yield text.table(["chance of more", *chances], rows)
    if total.observed:
        yield f"Already observed: {text.number(total.observed)}."
    if total.history and (thirds := total.terciles):
        yield (
            f"Median of {total.history.n_years} years: {text.number(total.history.median)}. Lower, "
            f"middle and upper third: {thirds.lower:.0%}, {thirds.middle:.0%}, {thirds.upper:.0%}."
        )
    if forecast.covariates:
        moves = (f"{c.name} {c.total_effects[index]:+.4g}" for c in forecast.covariates)
        yield f"Moved from normal by: {', '.join(moves)}."


def figure(forecast: Forecast) -> Any:
    drawing = figures.new_figure(9, 4.5)
    axes, series, horizon = drawing.subplots(), forecast.series, len(forecast.mean)
    times = figures.times(series.calendar, len(series) + horizon)
    shown = slice(max(len(series) - max(3 * horizon, min(2 * series.period, 120), 20), 0), None)
    past, future = times[: len(series)], times[len(series) :]
    axes.plot(past[shown], series.values[shown], color=figures.GREY, label="Observed")
    if forecast.history and horizon > 1 and series.period > 1:
        for edge, name in (
            (forecast.history.lower, "Past years, 10% to 90%"),
            (forecast.history.upper, None),
        ):
            axes.plot(future, edge, ":", color=figures.ORANGE, label=name)
    order = np.argsort(forecast.probabilities)
    for depth in range(len(order) // 2):
        low, high = order[depth], order[-1 - depth]
        label = " to ".join(percent(forecast.probabilities[i]) for i in (low, high))
        band = axes.fill_between if horizon > 1 else axes.vlines
        style = {"color": figures.BLUE, "linewidth": 0 if horizon > 1 else 8}
        shade = 0.15 + 0.3 * depth / max(len(order) // 2, 2)
        ends = forecast.quantiles[low], forecast.quantiles[high]
        band(future, *ends, alpha=shade, label=label if depth < 3 else None, **style)
    has_median = 0.5 in forecast.probabilities
    centre = forecast.quantiles[forecast.probabilities.index(0.5)] if has_median else forecast.mean
    axes.plot(future, centre, ".-", color=figures.BLUE, label="Median" if has_median else "Mean")
    figures.tidy(
        axes, _title(forecast), "Step" if forecast.dates is None else "", series.unit or ""
    )
    drawing.legend(loc="outside lower center", ncols=5, frameon=False)
    return drawing


def _title(forecast: Forecast) -> str:
    return f"Forecast of {forecast.series.name}" if forecast.series.name else "Forecast"
