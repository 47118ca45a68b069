"""Forecasts: the distribution of the next values, given the whole record."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from pfar_engine.averaging.forecaster import automatic_fit
from pfar_engine.averaging.uncertainty import UncertainFit
from pfar_engine.data_units import marginals
from pfar_engine.data_units.bounds import apply_bound
from pfar_engine.errors import Notice, PfarError
from pfar_engine.estimators.options import FitOptions
from pfar_engine.likelihood.prediction import Outlook
from pfar_engine.model import Model
from pfar_engine.numerics.arrays import Dates, Floats
from pfar_engine.numerics.randomness import new_seed, path_normals
from pfar_engine.presentation import forecasts, frames, text
from pfar_engine.series import Series
from pfar_engine.transforms import Transform

PROBABILITIES = (0.05, 0.25, 0.5, 0.75, 0.95)
_TOTAL_DRAWS = 2**15
_TOTAL_BATCH = 2**8
_NO_RECORD = Series([np.nan], 1)  # for a forecast that was made or pickled without its own


@dataclass(frozen=True)
class Total:
    """The sum over leads `first_lead` to `last_lead`, both included and counted from 1."""

    first_lead: int
    last_lead: int
    mean: float
    standard_deviation: float
    quantiles: Floats


@dataclass(frozen=True, repr=False)
class Forecast:
    """The distribution of a record's next values, in the data's units.

    Attributes
    ----------
    mean, standard_deviation : ndarray, shape (horizon,)
    quantiles : ndarray, shape (len(probabilities), horizon)
    totals : list
        For each range of leads that was asked for, its sum's mean, deviation and quantiles.
    dates : ndarray of shape (horizon,), or None
        Each lead's first day.
    paths : ndarray, shape (n_paths, horizon)
        Possible futures, which `seed` repeats.
    model : Model
        The given model, or the best of those that were averaged.
    series : Series
        The record that was forecast.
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

    def __repr__(self) -> str:
        steps = self.series.calendar.after(len(self.series)).describe(len(self.mean))
        return f"<Forecast: {steps}{text.warned(self.warnings)}>"

    def summary(self) -> text.Summary:
        """The forecast's table and its warnings, as text to print."""
        return forecasts.summary(self)

    def to_pandas(self) -> Any:
        """A DataFrame with a row a lead: the mean, the standard deviation and each quantile."""
        if self.dates is None:
            return frames.numbered(forecasts.columns(self), "lead")
        return frames.by_step(forecasts.columns(self), self.series.calendar.after(len(self.series)))

    def plot(self) -> Any:
        """A matplotlib Figure of the record's end and the fan of quantiles."""
        return forecasts.figure(self)


def forecast(
    series: Series,
    horizon: int,
    model: Model | FitOptions | None = None,
    *,
    probabilities: Sequence[float] = PROBABILITIES,
    totals: Sequence[tuple[int, int]] = (),
    n_paths: int = 0,
    seed: int | None = None,
) -> Forecast:
    """Under a given model, exactly. Under fit options or the automatic choice (None), averaged
    over the parameters' uncertainty. Lead 1 follows the series' last step, observed or not.
    """
    check_request(horizon, probabilities, totals)
    if isinstance(model, Model):
        best, models, warnings = model, [model], model.doubts_about(series)
    else:
        fitted = automatic_fit(series) if model is None else UncertainFit.of(series, model)
        best, models, warnings = fitted.fit.model, fitted.spread_evenly(), fitted.fit.warnings
    outlooks = [Outlook(each, series, np.array([len(series)]), horizon) for each in models]
    centres = np.array([outlook.mean[0] for outlook in outlooks])
    deviations = np.array([outlook.deviation[0] for outlook in outlooks])
    transform, levels = best.transform, np.array(probabilities, dtype=np.float64)
    mean, deviation = marginals.moments(transform, centres, deviations)
    quantiles = transform.invert_finite(marginals.quantiles(centres, deviations, levels))
    seed = new_seed() if seed is None else seed
    paths = transform.invert_finite(_draw_paths(outlooks, horizon, n_paths, seed))
    high = transform.invert(marginals.quantiles(centres, deviations, np.array([0.95])))
    cautions = _cautions(best, deviation, quantiles, paths, ruled_by_tail=(mean > high).any())
    return Forecast(
        mean,
        deviation,
        quantiles,
        _totals(outlooks, transform, totals, levels, mean, deviation),
        series.calendar.dates(horizon, skip=len(series)),
        paths,
        seed,
        best,
        [*warnings, *cautions],
        tuple(levels.tolist()),
        series,
    )


def check_request(
    horizon: int, probabilities: Sequence[float], totals: Sequence[tuple[int, int]]
) -> None:
    if horizon < 1 or not all(0 < probability < 1 for probability in probabilities):
        raise PfarError(
            "invalid-option", "horizon must be at least 1, and each probability between 0 and 1."
        )
    for first, last in totals:
        if not 1 <= first <= last <= horizon:
            raise PfarError(
                "invalid-option",
                f"A total runs from lead {first} to lead {last}. Give leads in order, from 1 to "
                f"the horizon, {horizon}.",
                "/totals",
            )


def _draw_paths(outlooks: list[Outlook], horizon: int, n_paths: int, seed: int) -> Floats:
    normals = path_normals(seed, 0, n_paths, horizon + 1)
    chosen = np.minimum(ndtr(normals[:, -1]) * len(outlooks), len(outlooks) - 1).astype(np.int64)
    paths = np.empty((n_paths, horizon))
    for index in np.unique(chosen):
        paths[chosen == index] = outlooks[index].paths(normals[chosen == index, :-1])
    return paths


def _totals(
    outlooks: list[Outlook],
    transform: Transform,
    ranges: Sequence[tuple[int, int]],
    levels: Floats,
    means: Floats,
    deviations: Floats,
) -> list[Total]:
    """Exact where the total is Gaussian; otherwise from a fixed set of quasi-random paths."""
    if not ranges:
        return []
    reach = max(last for _, last in ranges)
    leads = np.arange(1, reach + 1)[:, None]
    members = np.hstack([(first <= leads) & (leads <= last) for first, last in ranges]) * 1.0
    centres = [float(means[first - 1 : last].sum()) for first, last in ranges]
    if transform.kind == "none" and len(outlooks) == 1:
        responses = outlooks[0].paths(np.eye(reach)) - outlooks[0].paths(np.zeros((1, reach)))
        spreads = np.linalg.norm(responses @ members, axis=0)
        quantiles = np.outer(ndtri(levels), spreads) + centres
    else:
        # scipy.stats takes half a second to import, and only this needs it.
        from scipy.stats import qmc

        points = qmc.Sobol(reach, rng=0)
        sums = np.empty((_TOTAL_DRAWS, len(ranges)))
        for index, batch in enumerate(sums.reshape(-1, _TOTAL_BATCH, len(ranges))):
            normals = ndtri(points.random(_TOTAL_BATCH) + 2.0**-31)
            values = transform.invert(outlooks[index % len(outlooks)].paths(normals))
            batch[:] = np.column_stack([values[:, a - 1 : b].sum(axis=1) for a, b in ranges])
        with np.errstate(invalid="ignore"):
            spreads, quantiles = sums.std(axis=0), np.quantile(sums, levels, axis=0)
        Transform().invert_finite(quantiles)
    return [
        Total(
            first,
            last,
            centres[i],
            float(spreads[i]) if np.isfinite(deviations[first - 1 : last]).all() else np.nan,
            quantiles[:, i].copy(),
        )
        for i, (first, last) in enumerate(ranges)
    ]


def _cautions(
    model: Model, deviation: Floats, quantiles: Floats, paths: Floats, *, ruled_by_tail: np.bool_
) -> Iterator[Notice]:
    if ruled_by_tail:
        yield Notice(
            "unstable-mean",
            "At some leads the mean is above the 95% quantile: the far upper tail rules it and the "
            "standard deviation. Use the quantiles, or fit with a Box-Cox power above 0.",
        )
    if np.isnan(deviation).any():
        yield Notice(
            "no-finite-mean",
            "Under this transform the forecast has no finite mean or standard deviation at some "
            "leads, so they are left out. Use the quantiles, or a Box-Cox power of 0 or more.",
        )
    if apply_bound(model, np.append(quantiles, paths), None).negative:
        yield Notice(
            "negative-values",
            "Some quantiles or paths are negative, though the record never is. Read them as zero, "
            "or fit with an unshifted log transform if the record has no zeros.",
        )
