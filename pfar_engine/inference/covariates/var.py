"""How the covariates behave by themselves: a periodic vector autoregression of order 1."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pfar_engine.covariates import Covariate, CovariateMatrix, outside_transform, transformed
from pfar_engine.inference.covariates.ridge import Ridge, lagged
from pfar_engine.inference.estimators.seasonal_moments import Seasonal
from pfar_engine.inference.estimators.transform_choice import by_symmetry
from pfar_engine.inference.options import FREE_SEASONS_UP_TO
from pfar_engine.numerics.arrays import Bools, Floats, Ints
from pfar_engine.seasons import Calendar
from pfar_engine.terms import CovariateTerm, cycle_radius

_FEWEST_IN_SEASON = 4
_LEAST_SCALE = 0.3  # of the typical season's spread, so that a trace of summer snow stays small
_OWN_PRIOR, _OTHERS_PRIOR = 3.0, 0.03
_MOST_KEPT = 0.97  # of a disturbance, after one cycle
_LEAST_EIGENVALUE = 0.02
_BLOCKS = 12  # where the seasons are too many to have coefficients of their own


class CovariateVar:
    """The covariates' periodic vector autoregression.

    It is fitted to the first `n` steps of the calendar. `terms` have no effect yet. `z` (n,
    covariates) is in the terms' own units, and `scores` in units of `scale` (period, covariates).
    Seasons of one of the `blocks` share their standardised coefficients.
    """

    def __init__(self, covariates: Sequence[Covariate], calendar: Calendar, n: int) -> None:
        seasons, self.blocks = calendar.seasons(n), _blocks(covariates, calendar)
        margins, known = zip(*(_marginal(c, calendar, seasons) for c in covariates), strict=True)
        self.z = CovariateMatrix(margins, covariates, calendar, n).z
        spread = np.array([term.sigma for term in margins]).T
        self._live = spread > 0
        typical = np.sqrt((spread**2).sum(axis=0) / np.maximum(self._live.sum(axis=0), 1))
        self.scale = np.where(self._live, np.maximum(spread, _LEAST_SCALE * typical), np.inf)

        self._held = self._hold(~np.array(known).T & [not c.accumulate_from for c in covariates])
        scores, blocks = self.z / self.scale[seasons], self.blocks[seasons]
        latest = np.maximum.accumulate(np.where(self._held[seasons], 0, np.arange(n)[:, None]))
        self.scores = np.take_along_axis(scores, latest, axis=0)
        before, count = lagged(self.scores), len(covariates)
        solutions, freedoms = [], []
        for k in range(count):
            # A missing value of its own would pass for a normal one, and weaken the persistence.
            lacks_own = np.isnan(before[:, k]) & np.isfinite(self.scale[seasons - 1, k])
            target = np.where(lacks_own, np.nan, scores[:, k])
            ridge = Ridge(target, before, blocks, self.blocks.max() + 1)
            priors = np.where(np.arange(count) == k, _OWN_PRIOR, _OTHERS_PRIOR)
            solutions.append(ridge.solve(ridge.chosen(priors, [*range(k), *range(k + 1, count)])))
            freedoms.append(ridge.freedom)
        self._freedom = np.array(freedoms).T
        self._slopes = np.stack([each.coefficients for each in solutions], axis=1)
        self._deviation = np.sqrt([each.variance for each in solutions]).T
        self._roots = np.linalg.cholesky(np.stack([each.covariance for each in solutions], axis=1))
        errors = scores - np.einsum("tkj,tj->tk", self._slopes[blocks], np.nan_to_num(before))
        correlation = np.array(
            [_correlation(errors[blocks == b]) for b in range(len(self._slopes))]
        )
        both = self._live[:, :, None] & self._live[:, None, :]
        correlation = np.where(both, correlation[self.blocks], np.eye(count))
        self.terms = [replace(t, correlation=_rows(correlation, k)) for k, t in enumerate(margins)]
        self.terms = self._terms(self._slopes, self._deviation)

    def _hold(self, unmeasured: Bools) -> Bools:
        """Where a covariate is never measured, as a snow course is not after April, its last value
        stands. Returns those seasons, and gives them that value's scale."""
        for season in np.tile(np.arange(len(unmeasured)), 2):
            own = unmeasured[season]
            self.scale[season, own] = self.scale[season - 1, own]
        held: Bools = unmeasured & np.isfinite(self.scale)
        return held

    def draws(self, rng: np.random.Generator, count: int) -> list[list[CovariateTerm]]:
        """Terms that the record would also support, in mirrored pairs."""
        freedom, drawn = np.maximum(self._freedom, _FEWEST_IN_SEASON), []
        for index in range(count):
            if index % 2 == 0:
                normals = rng.standard_normal((*self._slopes.shape, 1))
            normals = -normals
            deviation = self._deviation * np.sqrt(freedom / rng.chisquare(freedom))
            moves = deviation[..., None] * (self._roots @ normals)[..., 0]
            slopes = self._slopes + moves * (self._freedom > 0)[..., None]
            # The means are uncertain too, which acts as a little more noise.
            drawn.append(self._terms(slopes, deviation * np.sqrt(1 + 1 / freedom)))
        return drawn

    def _terms(self, slopes: Floats, deviation: Floats) -> list[CovariateTerm]:
        size = np.where(self._live, self.scale, 0.0)
        persistence = slopes[self.blocks] * size[:, :, None] / np.roll(self.scale, 1, 0)[:, None, :]
        season, k = np.nonzero(self._held)
        persistence[season, k, k] = 1.0
        if (kept := cycle_radius(persistence)) > _MOST_KEPT:
            persistence *= (_MOST_KEPT / kept) ** (1 / len(persistence))
        sigma = deviation[self.blocks] * size
        return [
            replace(term, persistence=_rows(persistence, k), sigma=tuple(sigma[:, k].tolist()))
            for k, term in enumerate(self.terms)
        ]


def _blocks(covariates: Sequence[Covariate], calendar: Calendar) -> Ints:
    """Each season's block, within which coefficients are shared.

    The season in which a sum starts afresh is unlike its neighbours, so it stands alone.
    """
    period = calendar.period
    if period <= FREE_SEASONS_UP_TO:
        return np.arange(period)
    blocks = np.arange(period) * _BLOCKS // period
    for season in {each.first_season(calendar) for each in covariates if each.accumulate_from}:
        blocks[season] = blocks.max() + 1
    return blocks


def _marginal(
    covariate: Covariate, calendar: Calendar, seasons: Ints
) -> tuple[CovariateTerm, Bools]:
    """The covariate as if its steps were independent, and the seasons that have enough values."""
    period, n, typical = calendar.period, seasons.size, np.empty(0)
    if covariate.accumulate_from:
        steps = replace(covariate, accumulate_from=None).aligned(calendar, n)
        typical = Seasonal.of(steps, seasons, period).mean
    values = covariate.aligned(calendar, n, typical.tolist())
    transform = covariate.transform or by_symmetry(values, seasons, period)
    scaled = transformed(transform, values)
    if np.isinf(scaled).any() or (values < transform.floor).any():
        raise outside_transform(covariate)
    distribution, seen = Seasonal.of(scaled, seasons, period), ~np.isnan(values)
    if period > FREE_SEASONS_UP_TO and not covariate.accumulate_from:  # a sum is smooth already
        distribution = distribution.smoothed(period // (2 * _BLOCKS))
    known = distribution.count >= _FEWEST_IN_SEASON
    ranges = np.full((2, period), np.nan)
    np.fmin.at(ranges[0], seasons, values)
    np.fmax.at(ranges[1], seasons, values)
    if seen.any():
        ranges[:, ~known] = [[values[seen].min()], [values[seen].max()]]
    lowest, highest = (tuple(row.tolist()) if seen.any() else () for row in ranges)
    term = CovariateTerm(
        covariate.name,
        beta=(0.0,) * period,
        mean=tuple(distribution.mean.tolist()),
        sigma=tuple((distribution.spread * known).tolist()),
        transform=transform,
        accumulate_from=covariate.accumulate_from,
        lowest=lowest,
        highest=highest,
        typical=tuple(typical.tolist()),
    )
    return term, known


def _correlation(errors: Floats) -> Floats:
    """The errors' correlation matrix, from the rows each pair shares, made positive definite."""
    seen, values = ~np.isnan(errors) * 1.0, np.nan_to_num(errors)
    squares = (values**2).T @ seen
    matrix = values.T @ values / np.maximum(np.sqrt(squares * squares.T), 1e-300)
    matrix *= seen.T @ seen >= _FEWEST_IN_SEASON
    np.fill_diagonal(matrix, 1.0)
    lift = max(_LEAST_EIGENVALUE - float(np.linalg.eigvalsh(matrix)[0]), 0.0)
    lifted: Floats = (matrix + lift * np.eye(len(matrix))) / (1 + lift)
    return lifted


def _rows(table: Floats, k: int) -> tuple[tuple[float, ...], ...]:
    return tuple(map(tuple, table[:, k].tolist()))
