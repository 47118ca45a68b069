"""The stationary distribution of the last p values, jointly with the noise that follows them.

After a step of `season`, the lags x(t), …, x(t−p+1) have covariance `variance`, and
Cov(x(t−k), ε(t+h)) = Σ_j reach[k, j] · weight[j] · decay[j]^(h−1). Both are fixed points of one
cycle of the model's recursion.
"""

import numpy as np

from pfar_engine.numerics.arrays import Floats, compact, kernel
from pfar_engine.numerics.small_algebra import add_to, multiply, transposed
from pfar_engine.numerics.stationarity import shift_in


@kernel
@compact
def stationary_lags(
    phi: Floats, sigma: Floats, weight: Floats, decay: Floats, season: int
) -> tuple[Floats, Floats]:
    """The lags' stationary covariances: `reach` (p, terms) with the noise and `variance` (p, p)."""
    period, order = phi.shape
    reach, variance = np.zeros((order, decay.size)), np.zeros((order, order))
    if order == 0:
        return reach, variance
    cycle = _cycle_matrix(phi, season)
    for step in range(period):
        s = (season + 1 + step) % period
        advance_lags(phi[s], sigma[s], weight, decay, reach, variance)
    reach = _sum_reach(cycle, decay, period, reach)
    variance = np.zeros((order, order))
    for step in range(period):
        s = (season + 1 + step) % period
        advance_lags(phi[s], sigma[s], weight, decay, reach, variance)
    return reach, _sum_variance(cycle, variance)


def seasonal_variances(phi: Floats, sigma: Floats, weight: Floats, decay: Floats) -> Floats:
    """The stationary variance of x in each season. `phi` has at least one lag."""
    reach, variance = stationary_lags(phi, sigma, weight, decay, sigma.size - 1)
    return _variances_over_cycle(phi, sigma, weight, decay, reach, variance)


@kernel
@compact
def _variances_over_cycle(
    phi: Floats, sigma: Floats, weight: Floats, decay: Floats, reach: Floats, variance: Floats
) -> Floats:
    variances = np.empty(sigma.size)
    for s in range(sigma.size):
        advance_lags(phi[s], sigma[s], weight, decay, reach, variance)
        variances[s] = variance[0, 0]
    return variances


@kernel
@compact
def advance_lags(
    phi: Floats, sigma: float, weight: Floats, decay: Floats, reach: Floats, variance: Floats
) -> None:
    """One step of one season, in place."""
    order = phi.size
    newest = sigma * sigma
    with_lags = np.empty(order)
    for k in range(order):
        with_noise = 0.0
        for j in range(decay.size):
            with_noise += sigma * weight[j] * reach[k, j]
        with_lags[k] = with_noise
        for i in range(order):
            with_lags[k] += phi[i] * variance[i, k]
        newest += phi[k] * (with_lags[k] + with_noise)
    for i in range(order - 1, 0, -1):
        for k in range(order - 1, 0, -1):
            variance[i, k] = variance[i - 1, k - 1]
    for k in range(1, order):
        variance[0, k] = variance[k, 0] = with_lags[k - 1]
    variance[0, 0] = newest
    shift_in(phi, reach)
    for k in range(order):
        for j in range(decay.size):
            reach[k, j] = reach[k, j] * decay[j] + (sigma if k == 0 else 0.0)


@kernel
@compact
def add_start_gradient(
    phi: Floats,
    sigma: Floats,
    weight: Floats,
    decay: Floats,
    season: int,
    start: tuple[Floats, Floats],
    by_start: tuple[Floats, Floats],
    by_phi: Floats,
    by_log_sigma: Floats,
) -> None:
    """Carry a gradient by (reach, variance) back to phi and log sigma, and add it to theirs."""
    period, order = phi.shape
    if order == 0:
        return
    reach, variance = start[0].copy(), start[1].copy()
    reaches, variances = np.empty((period, order, decay.size)), np.empty((period, order, order))
    for step in range(period):
        s = (season + 1 + step) % period
        for k in range(order):
            for j in range(decay.size):
                reaches[s, k, j] = reach[k, j]
            for i in range(order):
                variances[s, k, i] = variance[k, i]
        advance_lags(phi[s], sigma[s], weight, decay, reach, variance)
    # The gradients are fixed points too. The first sweep back only finds the one by reach.
    backwards = transposed(_cycle_matrix(phi, season))
    settled = _sum_variance(backwards, by_start[1])
    by_reach = np.zeros((order, decay.size))
    for sweep in range(2):
        by_variance = settled.copy()
        for step in range(period):
            s = (season - step) % period
            if sweep == 1:
                by_log_sigma[s] += _add_step_gradient(
                    phi[s], sigma[s], weight, decay, (reaches[s], variances[s]),
                    (by_reach, by_variance), by_phi[s],
                )  # fmt: skip
            _retreat_lags(phi[s], sigma[s], weight, decay, by_reach, by_variance)
        if sweep == 0:
            add_to(by_reach, 1.0, by_start[0])
            by_reach = _sum_reach(backwards, decay, period, by_reach)


@kernel
@compact
def _add_step_gradient(
    phi: Floats,
    sigma: float,
    weight: Floats,
    decay: Floats,
    before: tuple[Floats, Floats],
    by_after: tuple[Floats, Floats],
    by_phi: Floats,
) -> float:
    """Add one step's share to `by_phi`, and return its share of the gradient by log sigma."""
    (reach, variance), (by_reach, by_variance) = before, by_after
    order = phi.size
    by_sigma = 2 * sigma * by_variance[0, 0]
    for j in range(decay.size):
        by_sigma += by_reach[0, j]
    for k in range(order):
        with_noise = 0.0
        for j in range(decay.size):
            with_noise += weight[j] * reach[k, j]
            by_phi[k] += by_reach[0, j] * decay[j] * reach[k, j]
        by_phi[k] += 2 * sigma * by_variance[0, 0] * with_noise
        pulled = by_variance[0, 0] * phi[k] + (by_variance[0, k + 1] if k + 1 < order else 0.0)
        by_sigma += 2 * pulled * with_noise
        for i in range(order):
            by_phi[i] += 2 * pulled * variance[k, i]
    return float(sigma * by_sigma)


@kernel
@compact
def _retreat_lags(
    phi: Floats, sigma: float, weight: Floats, decay: Floats, by_reach: Floats, by_variance: Floats
) -> None:
    """The transpose of `advance_lags`, in place."""
    order = phi.size
    shift_out(phi, by_reach)
    shift_out(phi, by_variance)
    for k in range(order):
        for j in range(decay.size):
            by_reach[k, j] = by_reach[k, j] * decay[j] + 2 * sigma * by_variance[k, 0] * weight[j]
    for k in range(order):
        first = by_variance[k, 0]
        for i in range(order):
            by_variance[k, i] = phi[i] * first + (by_variance[k, i + 1] if i + 1 < order else 0.0)


@kernel
@compact
def shift_out(phi: Floats, rows: Floats) -> None:
    """Multiply `rows` by the transpose of one season's companion matrix, in place."""
    for j in range(rows.shape[1]):
        first = rows[0, j]
        for k in range(phi.size):
            rows[k, j] = phi[k] * first + (rows[k + 1, j] if k + 1 < phi.size else 0.0)


@kernel
@compact
def _cycle_matrix(phi: Floats, season: int) -> Floats:
    cycle = np.zeros((phi.shape[1], phi.shape[1]))
    for k in range(len(cycle)):
        cycle[k, k] = 1.0
    for step in range(phi.shape[0]):
        shift_in(phi[(season + 1 + step) % phi.shape[0]], cycle)
    return cycle


@kernel
@compact
def _square_dies_out(power: Floats, spare: Floats) -> bool:
    """Square `power` in place, and say whether nothing is left of it."""
    multiply(power, power, spare)
    total = 0.0
    for i in range(len(power)):
        for j in range(len(power)):
            power[i, j] = spare[i, j]
            total += abs(spare[i, j])
    return not total > 1e-18


@kernel
@compact
def _sum_reach(cycle: Floats, decay: Floats, period: int, source: Floats) -> Floats:
    """Σ_k cycle^k · source · decay^(k·period), by doubling."""
    total, carried, kept = source.copy(), np.empty(source.shape), np.empty(decay.size)
    power, spare = cycle.copy(), np.empty(cycle.shape)
    for j in range(decay.size):
        kept[j] = decay[j] ** period
    for _ in range(64):
        multiply(power, total, carried)
        for k in range(total.shape[0]):
            for j in range(decay.size):
                total[k, j] += carried[k, j] * kept[j]
        for j in range(decay.size):
            kept[j] = kept[j] * kept[j] if kept[j] > 1e-100 else 0.0
        if _square_dies_out(power, spare):
            break
    return total


@kernel
@compact
def _sum_variance(cycle: Floats, source: Floats) -> Floats:
    """Σ_k cycle^k · source · cycle'^k, by doubling."""
    total, power, spare = source.copy(), cycle.copy(), np.empty(cycle.shape)
    for _ in range(64):
        multiply(power, total, spare)
        for i in range(len(total)):
            for j in range(len(total)):
                for k in range(len(total)):
                    total[i, j] += power[i, k] * spare[j, k]
        if _square_dies_out(power, spare):
            break
    return total
