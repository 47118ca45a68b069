"""The correlation of the sites' innovations, by season.

The innovations' own correlation is the start. Real sites also lead and lag each other, which the
model leaves out, so that start gives too little correlation between the values themselves. It is
therefore moved until the model's same-step correlations are near the record's.

Arrays are (groups, sites, sites), where a group is a season, or a twelfth of a longer cycle.
"""

from collections.abc import Sequence

import numpy as np

from pfar_engine.inference.options import FREE_SEASONS_UP_TO
from pfar_engine.likelihood.density import system_of
from pfar_engine.likelihood.prediction import colour
from pfar_engine.model import Model
from pfar_engine.multisite.cross_correlations import FEWEST_PAIRS
from pfar_engine.numerics import progress
from pfar_engine.numerics.arrays import Floats, Ints

_LEAST_EIGENVALUE = 1e-4
_RIDGE_PENALTY = 0.02  # the weight on staying near the innovations' own correlation
_ITERATIONS = 200
_LONGEST_RESPONSE = 3650
_RUN_IN_STEPS = 240


def run_in(period: int) -> int:
    """Whole cycles that are thrown away, in which the correlation between sites settles."""
    return -(-_RUN_IN_STEPS // period) * period


def season_groups(period: int) -> Ints:
    seasons = np.arange(period)
    return seasons if period <= FREE_SEASONS_UP_TO else seasons * 12 // period


def pairwise_correlation(values: Floats, *, centre: bool = False) -> tuple[Floats, Floats]:
    """Each pair of columns over the rows that both have, and those rows' count; 0 if too few."""
    seen, filled = 1.0 * ~np.isnan(values), np.nan_to_num(values)
    pairs, products, squares = seen.T @ seen, filled.T @ filled, (filled**2).T @ seen
    if centre:
        sums = filled.T @ seen / np.sqrt(np.maximum(pairs, 1))
        products, squares = products - sums * sums.T, squares - sums**2
    enough = (pairs >= FEWEST_PAIRS) & (squares > 0) & (squares.T > 0)
    correlation = np.where(enough, products, 0.0) / np.sqrt(
        np.where(enough, squares * squares.T, 1)
    )
    np.fill_diagonal(correlation, 1.0)
    return correlation, np.where(enough, pairs, 0.0)


def shrunk_correlation(residuals: Floats, groups: Ints, n_groups: int) -> Floats:
    """Each group's matrix, drawn towards the pooled one as far as its differences are noise."""
    pooled = pairwise_correlation(residuals)[0]
    own, counts = _by_group(residuals, groups, n_groups, centre=False)
    differences = np.where(counts > 0, own - pooled, 0.0)
    # Sampling noise scales with 1 − r², and true differences are taken to do the same.
    room = (counts > 0) * (1 - pooled**2) ** 2
    excess = float(np.sum(differences**2 - room / np.maximum(counts, 1)))
    signal = counts * max(excess, 0.0) / max(float(room.sum()), 1e-300)
    shrunk: Floats = pooled + differences * signal / (1 + signal)
    return shrunk


def calibrate(
    start: Floats, models: Sequence[Model], anomalies: Floats, seasons: Ints
) -> tuple[Floats, float]:
    """The positive definite matrices near `start` that best give the anomalies' correlations.

    Also returns the mean absolute difference that is left.
    """
    period = models[0].period
    groups, sites = season_groups(period), len(models)
    squares = np.array([np.bincount(seasons, x**2, period) for x in np.nan_to_num(anomalies.T)]).T
    counts = np.array([np.bincount(seasons, seen, period) for seen in ~np.isnan(anomalies.T)]).T
    spread = np.sqrt(np.where(squares > 0, squares / np.maximum(counts, 1), 1.0))
    target, pairs = _by_group(anomalies / spread[seasons], groups[seasons], len(start), centre=True)
    known = (pairs > 0) & ~np.eye(sites, dtype=np.bool_)
    # A sample correlation is blind to swings much slower than a third of the record.
    transfer = _transfer(models, groups, min(max(len(seasons) // 3, period), _LONGEST_RESPONSE))

    def misfit(correlation: Floats) -> Floats:
        return np.where(known, np.einsum("guij,uij->gij", transfer, correlation) - target, 0.0)

    size = np.abs(transfer)
    rate = 1 / (size.sum(axis=0).max() * size.sum(axis=1).max() + _RIDGE_PENALTY)
    correlation = make_definite(start)
    for _ in range(_ITERATIONS):
        progress.step()
        slope = np.einsum("guij,gij->uij", transfer, misfit(correlation))
        correlation = make_definite(
            correlation - rate * (slope + _RIDGE_PENALTY * (correlation - start))
        )
    return correlation, float(np.abs(misfit(correlation)).sum() / max(known.sum(), 1))


def make_definite(matrices: Floats) -> Floats:
    """Raise the low eigenvalues, and restore the unit diagonal."""
    values, vectors = np.linalg.eigh(matrices)
    raised = (vectors * np.maximum(values, _LEAST_EIGENVALUE)[:, None]) @ vectors.swapaxes(1, 2)
    scale = np.sqrt(raised.diagonal(0, 1, 2))
    result: Floats = (raised + raised.swapaxes(1, 2)) / (2 * (scale[:, None] * scale[:, :, None]))
    diagonal = np.arange(scale.shape[1])
    result[:, diagonal, diagonal] = 1.0
    return result


def _by_group(
    values: Floats, groups: Ints, n_groups: int, *, centre: bool
) -> tuple[Floats, Floats]:
    parts = [pairwise_correlation(values[groups == g], centre=centre) for g in range(n_groups)]
    return np.array([part[0] for part in parts]), np.array([part[1] for part in parts])


def impulse_responses(models: Sequence[Model], lags: int) -> Floats:
    """[site, source season, lag]: a value's response to an innovation, over its own spread."""
    period = models[0].period
    steps = np.arange(period)[:, None] + np.arange(lags)
    reached = steps % period
    unused = run_in(period)
    seasons = np.arange(unused + period + lags) % period
    impulses = np.eye(period, seasons.size, unused)
    responses = np.empty((len(models), period, lags))
    for response, model in zip(responses, models, strict=True):
        system = system_of(model, seasons.size)
        covariance = system.stationary_covariance(0)
        paths = colour(system, seasons, np.zeros(len(covariance)), covariance, impulses)
        response[:] = np.take_along_axis(paths, unused + steps, axis=1)
        response /= np.sqrt(np.bincount(reached.ravel(), response.ravel() ** 2))[reached]
    return responses


def _transfer(models: Sequence[Model], groups: Ints, lags: int) -> Floats:
    """[g, u, i, j]: how much of the values' correlation in group g is the innovations' in u."""
    period, n_groups = groups.size, int(groups[-1]) + 1
    reached = (np.arange(period)[:, None] + np.arange(lags)) % period
    responses = impulse_responses(models, lags)
    transfer = np.empty((n_groups, n_groups, len(models), len(models)))
    for source in range(n_groups):
        from_source, arrival = responses[:, groups == source], groups[reached[groups == source]]
        for group in range(n_groups):
            part = from_source[:, arrival == group]
            transfer[group, source] = part @ part.T / np.count_nonzero(groups == group)
    return transfer
