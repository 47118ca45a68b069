"""Fit the dependence over a year, so that synthetic basins are as correlated as the record.

The start is the covariance of the sites' innovations across the year. It gives flows that are too
little correlated, since it knows nothing of the transforms, dry steps or the years before. So the
loadings are moved until they give the record's correlation for each pair of sites: in each season,
over years and over five years. A linear model of those correlations steers the search, and
simulation measures how far that model is off.
"""

import math
from collections.abc import Sequence

import numpy as np

from pfar_engine.model import Model
from pfar_engine.multisite import cross_correlations as cross
from pfar_engine.multisite.basin import Basin
from pfar_engine.multisite.model import MultisiteModel
from pfar_engine.multisite.search import Search
from pfar_engine.multisite.simulation import latent_paths
from pfar_engine.multisite.year import YearDependence, contracted
from pfar_engine.numerics import progress
from pfar_engine.numerics.arrays import Floats, Ints

LONGEST_PERIOD = 36  # of a year that is joined step by step
_FACTORS = 96
_MOST_LOADINGS = 700_000  # so that the document can be sent back
_SAME_STEP_FACTORS = 12  # of each season, in the start
_DECIMALS = 6
_ROUNDS = 3
_MOST_MISSING = 1 / 3  # of a year whose total counts


def fit_year(
    basin: Basin, model: MultisiteModel, anomalies: Floats, residuals: Floats
) -> tuple[YearDependence, Floats]:
    """Calibrate the sites' dependence across a year to their observed correlations.

    `model` has everything but `year`. `anomalies` and `residuals` are tables of its sites'. Also
    returns simulated less observed correlations, (period + 2, pairs), NaN where unknown.
    """
    spreads = _seasonal_spreads(basin)
    # The year begins where flows vary least, so that its end cuts the fewest links.
    first = int(np.argmin(spreads.sum(axis=1) + np.roll(spreads.sum(axis=1), 1)))
    start = np.array([_first_loadings(basin, residuals, model.correlation, first)] * 2)
    measure = _Measure(basin, list(model.sites.values()), anomalies, first)
    search = Search(list(model.sites.values()), spreads, first, start, measure.observed)
    loadings, offsets = start, []
    for index in range(_ROUNDS if search.has_targets else 0):
        with progress.stage(1 / (_ROUNDS + 0.8 - index)):
            trial = model.with_year(YearDependence(first + 1, *contracted(loadings)))
            with progress.stage(0.8):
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


def factor_count(sites: int, period: int) -> int:
    return min(sites * period, _FACTORS, _MOST_LOADINGS // (2 * sites * period))


def simulated_paths(basin: Basin) -> int:
    """The number of paths simulated in each round.

    Few sites need more years, since their errors average over fewer pairs.
    """
    years, sites = math.ceil(basin.length / basin.calendar.period), len(basin.names)
    return min(math.ceil(max(6000, 360_000 / sites) / years), 200, max(10_000 // sites, 64))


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
    factors = (left * sizes)[:, : factor_count(sites, period)]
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
        self._gaps = 0 * anomalies.T
        self._stand_ins = _stand_ins(basin, self._years)
        # From the anomalies, so that shifts of level which the models remove do not count.
        means = np.array([model.mean for model in models])[:, basin.seasons]
        self.observed = self._of((anomalies.T + means)[:, None])[:, 0]

    def simulated(self, model: MultisiteModel, seed: int) -> Floats:
        """The mean correlations over simulated paths like the record, with its gaps."""
        basin, n_paths = self._basin, simulated_paths(self._basin)
        totals, counts = np.zeros((2, *self.observed.shape))
        size = cross.paths_in_batch(len(basin.names), basin.length, model.period)
        for first in range(0, n_paths, size):
            count = min(size, n_paths - first)
            with progress.stage(count / (n_paths - first)):
                latent = latent_paths(model, basin.calendar, basin.length, seed, first, count)
                measured = self._of(latent)
            known = np.isfinite(measured)
            totals += measured.sum(axis=1, where=known)
            counts += known.sum(axis=1)
        mean: Floats = totals / np.where(counts > 0, counts, np.nan)
        return mean

    def _of(self, latent: Floats) -> Floats:
        """The correlations (period + 2, paths, sites, sites) of `latent` (sites, paths, steps)."""
        seasons, period = self._basin.seasons, self._basin.calendar.period
        pairs = zip(self._transforms, latent, strict=True)
        flows = self._gaps + np.stack([transform.invert(x) for transform, x in pairs], axis=1)
        scaled = self._gaps + np.maximum(latent.swapaxes(0, 1), self._floors[:, None])
        steps = _blend(*(cross.by_season(table, seasons, period) for table in (flows, scaled)))
        flows = np.where(np.isnan(self._gaps), self._stand_ins, flows)
        annual, moving = cross.of_totals(flows, self._years)
        blocks = cross.totals(flows, np.arange(0, seasons.size + 1, cross.SPAN * period))
        return np.concatenate([steps, [annual, _blend(moving, cross.correlations(blocks))]])


def _stand_ins(basin: Basin, year_starts: Ints) -> Floats:
    """(sites, steps): each season's mean, in years that are mostly observed. The rest is NaN.

    Otherwise one missing month would void a year and five long totals.
    """
    seasons = range(basin.calendar.period)
    means = np.nan_to_num([cross.mean_of_known(basin.values[basin.seasons == s]) for s in seasons])
    starts = np.union1d(0, year_starts[year_starts < basin.length])
    lengths = np.diff(starts, append=basin.length)
    missing = np.add.reduceat(1.0 * np.isnan(basin.values), starts) / lengths[:, None]
    usable = np.repeat(missing <= _MOST_MISSING, lengths, axis=0)
    return np.where(usable, means[basin.seasons], np.nan).T


def _blend(main: Floats, other: Floats) -> Floats:
    return np.where(np.isnan(other), main, (2 * main + other) / 3)
