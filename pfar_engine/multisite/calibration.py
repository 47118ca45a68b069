"""Fit the dependence over a year, so that synthetic basins are as correlated as the record.

The start is the covariance of the sites' innovations across the year. It gives flows that are too
little correlated, since it knows nothing of the transforms, dry steps or the years before. So the
loadings are moved until they give the record's correlation for each pair of sites: in each season,
over years and over five years. A linear model of those correlations steers the search, and
simulation measures how far that model is off.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from pfar_engine.model import Model
from pfar_engine.multisite import cross_correlations as cross
from pfar_engine.multisite.basin import Basin
from pfar_engine.multisite.model import MultisiteModel
from pfar_engine.multisite.search import Search
from pfar_engine.multisite.simulation import latent_paths
from pfar_engine.multisite.year import YearDependence, contracted
from pfar_engine.numerics import progress
from pfar_engine.numerics.arrays import Floats

LONGEST_PERIOD = 36  # of a year that is joined step by step
_FACTORS = 96
_SAME_STEP_FACTORS = 12  # of each season, in the start
_DECIMALS = 6
_ROUNDS = 3
_VALUES_IN_BATCH = 2**21


def fit_year(
    basin: Basin, model: MultisiteModel, anomalies: Floats, residuals: Floats
) -> tuple[YearDependence, Floats]:
    """`model` has everything but `year`. `anomalies` and `residuals` are tables of its sites'.

    Also returns simulated less observed correlations, (period + 2, pairs), NaN where unknown.
    """
    spreads = _seasonal_spreads(basin)
    # The year begins where flows vary least, so that its end cuts the fewest links.
    first = int(np.argmin(spreads.sum(axis=1) + np.roll(spreads.sum(axis=1), 1)))
    start = np.array([_first_loadings(basin, residuals, model.correlation, first)] * 2)
    measure = _Measure(basin, list(model.sites.values()), anomalies, first)
    search = Search(list(model.sites.values()), spreads, first, start, measure.observed)
    loadings, offsets = start, []
    for index in range(_ROUNDS if search.has_targets else 0):
        with progress.stage(1 / (_ROUNDS + 0.5 - index)):
            trial = model.with_year(YearDependence(first + 1, *contracted(loadings)))
            offsets.append(measure.simulated(trial, seed=index) - search.implied(loadings)[0])
            # Each simulation is noisy, but the first was far from the end.
            offset = cross.mean_of_known(np.array(offsets[-1:] if index < 2 else offsets[1:]))
            loadings = search.towards(measure.observed - offset, loadings)
    # Rounding halves the document. The margin keeps it from passing the limit.
    margin = math.sqrt(loadings[0, 0].size) * 10.0**-_DECIMALS
    year = YearDependence(first + 1, *contracted(loadings, 1 - margin).round(_DECIMALS))
    errors = measure.observed
    if search.has_targets:
        errors = measure.simulated(model.with_year(year), seed=_ROUNDS) - errors
    return year, errors[:, *np.triu_indices(len(basin.names), 1)]


def simulated_paths(basin: Basin) -> int:
    """In each round. Few sites need more years, since their errors average over fewer pairs."""
    years = math.ceil(basin.length / basin.calendar.period)
    return min(math.ceil(max(6000, 360_000 / len(basin.names)) / years), 200)


def _seasonal_spreads(basin: Basin) -> Floats:
    """(period, sites): each season's share of the sum of a site's standard deviations."""
    tables = (basin.values[basin.seasons == season] for season in range(basin.calendar.period))
    spreads = np.sqrt([cross.mean_of_known((t - cross.mean_of_known(t)) ** 2) for t in tables])
    shares: Floats = np.nan_to_num(spreads / np.maximum(np.nansum(spreads, axis=0), 1e-300))
    return shares


def _first_loadings(basin: Basin, residuals: Floats, same_step: Floats, first: int) -> Floats:
    """The record's years of innovations, shrunk towards the same-step matrices as years are few."""
    period, sites = same_step.shape[:2]
    before = (int(basin.seasons[0]) - first) % period
    padded = np.pad(
        residuals, ((before, -(before + basin.length) % period), (0, 0)), constant_values=np.nan
    )
    by_year = padded.reshape(-1, period, sites)
    years = np.nan_to_num(by_year - cross.mean_of_known(by_year)).transpose(2, 1, 0)
    values, vectors = np.linalg.eigh(np.roll(same_step, -first, axis=0))
    leading = (vectors * np.sqrt(values)[:, None])[:, :, -_SAME_STEP_FACTORS:]
    # The same-step matrices count for as many years as there are seasons.
    usual = np.einsum("uik,uv->iuvk", leading, np.eye(period)).reshape(sites, period, -1)
    rows = np.concatenate([years, math.sqrt(period) * usual], axis=2)
    values, vectors = np.linalg.eigh(rows @ rows.swapaxes(1, 2))
    whitening = vectors / np.sqrt(np.maximum(values, 1.0))[:, None] @ vectors.swapaxes(1, 2)
    left, sizes, _ = np.linalg.svd((whitening @ rows).reshape(sites * period, -1), False)
    factors = (left * sizes)[:, :_FACTORS]
    # An SVD's signs are arbitrary, and may differ between machines.
    factors *= np.where(np.cos(np.arange(len(factors))) @ factors < 0, -1, 1)
    return contracted(factors.reshape(sites, period, -1))


class _Measure:
    """Correlations as (period + 2, sites, sites): by season, over years, over five years.

    A season's blends that in the data's units, which floods rule, with that on the models' scales,
    where low flows count too. A Gaussian dependence cannot always give both. Likewise the
    five-year one blends moving totals with totals taken end to end.
    """

    def __init__(
        self, basin: Basin, models: Sequence[Model], anomalies: Floats, first: int
    ) -> None:
        self._basin, self._transforms = basin, [model.transform for model in models]
        powers = (transform.power or 0 for transform in self._transforms)
        self._floors = np.array([-1 / power if power > 0 else -np.inf for power in powers])
        self._years = np.flatnonzero(basin.calendar.seasons(basin.length + 1) == first)
        self._gaps = 0 * anomalies
        # From the anomalies, so that shifts of level which the models remove do not count.
        means = np.array([model.mean for model in models])[:, basin.seasons]
        self.observed = next(self._of((anomalies.T + means)[:, None]))

    def simulated(self, model: MultisiteModel, seed: int) -> Floats:
        """The mean over paths like the record, with its gaps."""
        basin, n_paths = self._basin, simulated_paths(self._basin)
        totals, counts = np.zeros((2, *self.observed.shape))
        size = max(1, _VALUES_IN_BATCH // self._gaps.size)
        for first in range(0, n_paths, size):
            count = min(size, n_paths - first)
            for measured in self._of(
                latent_paths(model, basin.calendar, basin.length, seed, first, count)
            ):
                known = np.isfinite(measured)
                np.add(totals, measured, out=totals, where=known)
                counts += known
        mean: Floats = totals / np.where(counts > 0, counts, np.nan)
        return mean

    def _of(self, latent: Floats) -> Iterator[Floats]:
        """For each path of (sites, paths, steps)."""
        seasons, period = self._basin.seasons, self._basin.calendar.period
        flows = np.array([t.invert(x) for t, x in zip(self._transforms, latent, strict=True)])
        for own, scaled in zip(flows.swapaxes(0, 1), latent.swapaxes(0, 1), strict=True):
            own, scaled = self._gaps + own.T, self._gaps + np.maximum(scaled.T, self._floors)
            steps = _blend(*(cross.by_season(table, seasons, period) for table in (own, scaled)))
            annual, moving = cross.of_totals(own, self._years)
            blocks = cross.totals(own, np.arange(0, len(own) + 1, cross.SPAN * period))
            yield np.concatenate([steps, [annual, _blend(moving, cross.correlations(blocks))]])


def _blend(main: Floats, other: Floats) -> Floats:
    return np.where(np.isnan(other), main, (2 * main + other) / 3)
