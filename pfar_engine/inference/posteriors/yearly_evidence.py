"""What a record's yearly means say about H, where month-to-month detail cannot be trusted."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import scipy

from pfar_engine.inference.diagnostics.yearly import Blocks
from pfar_engine.likelihood.cycle_sums import sum_autocovariance
from pfar_engine.likelihood.density import anomalies
from pfar_engine.model import Model
from pfar_engine.numerics.arrays import Floats
from pfar_engine.series import Series

_FEWEST_BLOCKS, _MOST_BLOCKS = 4, 300


def yearly_log_likelihoods(series: Series, models: Sequence[Model]) -> Floats:
    """The restricted log-likelihood of the yearly means under each model, at its best scale.

    The correlations are the model's own, so a slow aquifer does not pass for long memory. Years
    begin in the lowest season. A long record is averaged over several, to keep dense algebra cheap.
    """
    middle, period = models[len(models) // 2], series.period
    first = int(np.argmin(middle.mean))
    early = np.full((int(series.seasons[0]) - first) % period, np.nan)
    years = -(-len(series) // (period * _MOST_BLOCKS))
    blocks = Blocks.of(np.append(early, anomalies(middle, series)), years * period)
    if blocks.means.size < _FEWEST_BLOCKS or not np.ptp(blocks.means) > 0:
        return np.zeros(len(models))
    lags = np.abs(np.subtract.outer(blocks.numbers, blocks.numbers))
    columns = np.column_stack([np.ones(len(lags)), blocks.means / np.ptp(blocks.means)])
    values = []
    for model in models:
        covariances = _block_autocovariance(model, first, years, int(lags.max()) + 1)
        root = np.linalg.cholesky(covariances[lags] / covariances[0])
        white = scipy.linalg.solve_triangular(root, columns, lower=True)
        of_mean, left = np.abs(np.diag(np.linalg.qr(white, "r")))
        values.append(
            -np.log(np.diag(root)).sum() - np.log(of_mean) - (len(lags) - 1) * np.log(left)
        )
    return np.array(values)


def _block_autocovariance(model: Model, first_season: int, years: int, blocks: int) -> Floats:
    """The autocovariance of the sums over so many `years`, each of which begins in this season."""
    phi = model.phi[first_season:] + model.phi[:first_season]
    sigma = model.sigma[first_season:] + model.sigma[:first_season]
    yearly = sum_autocovariance(replace(model, phi=phi, sigma=sigma), years * blocks)
    both_ways = np.append(yearly[years - 1 : 0 : -1], yearly)
    return np.convolve(both_ways, np.convolve(np.ones(years), np.ones(years)), "valid")[::years]
