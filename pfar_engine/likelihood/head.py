"""The first p values' part in the likelihood of a record whose gaps, if any, are pulses.

The rest of the record gives the noise, which is whitened backwards in time, as fGn's symmetry
allows. The filter's last state is then exactly what that noise says about the first p values.
"""

import numpy as np

from pfar_engine.likelihood.objective import concentrate
from pfar_engine.likelihood.start import add_start_gradient, stationary_lags
from pfar_engine.numerics.arrays import Floats, compact, kernel
from pfar_engine.numerics.small_algebra import add_to, inverse_root, product, transposed
from pfar_engine.series import Series


def has_plain_head(series: Series, order: int) -> bool:
    """Whether there are more than `order` values, with no season repeated among the first."""
    head = series.seasons[:order]
    cyclic = (head - np.arange(head.size)) % series.period == series.seasons[0]
    return len(series) > order and bool(cyclic.all())


@kernel
@compact
def join_head(
    phi: Floats,
    sigma: Floats,
    weight: Floats,
    decay: Floats,
    head: Floats,
    head_season: int,
    gram: Floats,
    log_determinant: float,
    n: int,
    priors: Floats,
    state: Floats,
    state_covariance: Floats,
    restricted: bool,
    free_scale: bool,
    gradient: Floats,
) -> tuple[float, float, Floats, Floats, Floats, Floats, Floats]:
    """Complete a likelihood whose last n values gave `gram`, `log_determinant` and `state`.

    `head` has the first values of every column, the latest first; with none, the likelihood is
    conditional. Returns what `concentrate` does, then `reach` and `pull`: the gradient by
    state · mix' is reach' · pull. The stationary distribution's own part is added to `gradient`.
    """
    period, order = phi.shape
    lags = head.shape[0]
    start_phi = phi if lags else np.empty((period, 0))
    reach, variance = stationary_lags(start_phi, sigma, weight, decay, head_season)
    reach_covariance = product(reach, state_covariance)
    unexplained = variance.copy()
    add_to(unexplained, -1.0, product(reach_covariance, transposed(reach)))
    root, head_log_determinant = inverse_root(unexplained)
    precision = product(transposed(root), root)
    innovation = head.copy()
    add_to(innovation, -1.0, product(reach, state))
    solved = product(precision, innovation)
    add_to(gram, 1.0, product(transposed(innovation), solved))
    value, scale, mean, mean_root, mix = concentrate(
        gram, log_determinant + head_log_determinant, n + lags, priors, restricted, free_scale
    )

    pull = product(solved, transposed(mix))
    by_variance = np.zeros((lags, lags))
    add_to(by_variance, 0.5, product(pull, transposed(pull)))
    add_to(by_variance, -0.5, precision)
    by_reach = product(product(pull, mix), transposed(state))
    add_to(by_reach, -2.0, product(by_variance, reach_covariance))
    add_start_gradient(
        start_phi, sigma, weight, decay, head_season, (reach, variance), (by_reach, by_variance),
        gradient[: period * order].reshape(phi.shape), gradient[period * order :],
    )  # fmt: skip
    return value, scale, mean, mean_root, mix, reach, pull
