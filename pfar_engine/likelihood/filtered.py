"""The likelihood of any record, by the Kalman filter, with its gradient from one backward pass."""

import numpy as np

from pfar_engine.likelihood import kalman
from pfar_engine.likelihood.blocks import retreat_block
from pfar_engine.likelihood.objective import Criterion, Evaluation, concentrate, split_table
from pfar_engine.likelihood.start import add_start_gradient, stationary_lags
from pfar_engine.likelihood.stepwise import StepwiseSurface
from pfar_engine.numerics.arrays import Bools, Floats, Ints, kernel
from pfar_engine.numerics.vectors import LANES, aligned_zeros


class FilteredSurface(StepwiseSurface):
    """The likelihood by the Kalman filter, never conditional. `values` is NaN where missing."""

    def evaluate(self, table: Floats, criterion: Criterion) -> Evaluation:
        period = self._mean_basis.shape[0]
        phi, sigma = split_table(table, period)
        system = kalman.System.of(phi, sigma, self._mixture)
        seasons, observed = self._seasons, self._observed
        regressors, lags = self._regressors, system.phi.shape[1]
        responses = _responses(system.phi, sigma, seasons, regressors.inputs)
        columns = np.column_stack(
            [self._values, responses[lags:], regressors.levels, self._mean_basis[seasons]]
        )
        covariance = system.stationary_covariance(seasons[0])
        lag_means = np.empty((seasons.size, lags, columns.shape[1]))
        states = np.zeros((columns.shape[1], len(covariance)))
        trace = kalman.run(
            system, seasons, observed, columns, states, covariance,
            keep_links=True, lag_means=lag_means,
        )  # fmt: skip
        gram, log_determinant, n = _standardise(columns, trace.prediction, trace.variance, observed)
        value, scale, mean, mean_root, mix = concentrate(
            gram, log_determinant, n, regressors.ridge, criterion.restricted, criterion.free_scale
        )
        # A response moves with phi and sigma, so the gradient must see it as part of the state.
        exogenous = slice(1, 1 + responses.shape[1])
        trace.prediction[:, exogenous] -= responses[lags:]
        for k in range(lags):
            lag_means[:, k, exogenous] -= responses[lags - 1 - k : -1 - k]
        lag_means = (lag_means.reshape(-1, len(gram)) @ mix.T).reshape(seasons.size, -1, len(mix))
        by_phi, by_log_sigma = _gradient(
            *system, seasons, observed, columns @ mix.T, trace.prediction @ mix.T,
            trace.variance, trace.link, trace.lag_links, lag_means,
        )  # fmt: skip
        gradient = np.concatenate([by_phi[:, : phi.shape[1]].ravel(), by_log_sigma])
        return Evaluation.of(0, value, gradient, scale, mean, mean_root)


@kernel
def _responses(phi: Floats, sigma: Floats, seasons: Ints, inputs: Floats) -> Floats:
    """What each input adds to x, after one row of zeros for each lag."""
    lags = phi.shape[1]
    responses = np.zeros((lags + seasons.size, inputs.shape[1]))
    for t in range(seasons.size):
        for c in range(inputs.shape[1]):
            total = sigma[seasons[t]] * inputs[t, c]
            for k in range(lags):
                total += phi[seasons[t], k] * responses[lags + t - 1 - k, c]
            responses[lags + t, c] = total
    return responses


@kernel
def _standardise(
    columns: Floats, prediction: Floats, variance: Floats, observed: Bools
) -> tuple[Floats, float, int]:
    """Turn `columns` into standardised errors. Returns their Gram matrix, log det Σ and count."""
    log_determinant, n = 0.0, 0
    for t in range(variance.size):
        precision = 1 / np.sqrt(variance[t])
        for c in range(columns.shape[1]):
            columns[t, c] = (columns[t, c] - prediction[t, c]) * precision if observed[t] else 0.0
        if observed[t]:
            log_determinant += np.log(variance[t])
            n += 1
    return np.dot(columns.T, columns), log_determinant, n


@kernel
def _spread(
    block: Floats, width: int, across: Floats, pulls: Floats, lag: int, result: Floats
) -> None:
    """One lag's row of Σ r r' − N."""
    terms = result.size - len(pulls)
    for j in range(result.size):
        total, start = -across[lag, j], np.uint64(j * width + terms)
        if j < terms:
            for c in range(pulls.shape[1]):
                total += pulls[lag, c] * block[start + np.uint64(c)]
        else:
            for c in range(pulls.shape[1]):
                total += pulls[lag, c] * pulls[j - terms, c]
        result[j] = total


@kernel
def _gradient(
    phi: Floats,
    sigma: Floats,
    weight: Floats,
    decay: Floats,
    seasons: Ints,
    observed: Bools,
    errors: Floats,
    prediction: Floats,
    variance: Floats,
    links: Floats,
    lag_links: Floats,
    lag_means: Floats,
) -> tuple[Floats, Floats]:
    """The score by phi and log sigma, from the smoother's recursions (Koopman and Shephard).

    The recursions are for r (`pulls`) and N. The gradient by a predicted state is r, and by its
    covariance ½(Σ r r' − N).
    """
    terms, lags, count = decay.size, phi.shape[1], errors.shape[1]
    size, width = terms + lags, (terms + count + LANES - 1) // LANES * LANES
    by_phi, by_log_sigma = np.zeros(phi.shape), np.zeros(sigma.size)
    # The terms' rows of N and r go in one block, and the lags' rows in `across` and `pulls`.
    block, across, pulls = (
        aligned_zeros(terms * width),
        np.zeros((lags, size)),
        np.zeros((lags, count)),
    )
    kept, of_terms, added = aligned_zeros(width), aligned_zeros(width), aligned_zeros(width)
    for j in range(terms + count):
        kept[j], of_terms[j] = (decay[j], 1.0) if j < terms else (1.0, 0.0)
    # The terms' shares of N·link and r·link, summed while the step after is being undone.
    sums, pushed, newest = aligned_zeros(width), np.empty(size), np.empty(size)
    stored = 0
    for t in range(seasons.size):
        for k in range(lags):
            stored += t <= k or not observed[t - 1 - k]
    for t in range(seasons.size - 1, -1, -1):
        s, link, precision = seasons[t], links[t], 1 / variance[t]
        if observed[t]:
            # Undo the update. It changes only the newest value's row and column of N.
            for j in range(terms):
                pushed[j] = sums[j]
            for k in range(lags):
                total, own = 0.0, link[terms + k]
                for j in range(terms):
                    pushed[j] += across[k, j] * own
                for j in range(size):
                    total += across[k, j] * link[j]
                pushed[terms + k] = total
            total = 0.0
            for j in range(size):
                across[0, j] -= pushed[j] * precision
                total += pushed[j] * link[j]
            across[0, terms] += precision * (1 + total * precision - pushed[terms])
            for k in range(1, lags):
                across[k, terms] = across[0, terms + k]
        # Scaling sigma and phi together scales the newest value, which gives sigma's share.
        by_scaling, deviation = 0.0, np.sqrt(variance[t])
        for j in range(size):
            by_scaling -= across[0, j] * link[j]
        for c in range(count):
            smoothed = sums[terms + c]
            for k in range(lags):
                smoothed += pulls[k, c] * link[terms + k]
            if observed[t]:
                error = errors[t, c] * deviation
                pulls[0, c] += (error - smoothed) * precision
                smoothed = error
            by_scaling += pulls[0, c] * (prediction[t, c] + smoothed)
            added[terms + c] = sigma[s] * pulls[0, c]
        for k in range(lags - 1, -1, -1):
            by_lag = 0.0
            for c in range(count):
                by_lag += pulls[0, c] * lag_means[t, k, c]
            if t <= k or not observed[t - 1 - k]:
                stored -= 1
                _spread(block, width, across, pulls, 0, pushed)
                for j in range(size):
                    by_lag += pushed[j] * lag_links[stored, j]
            by_phi[s, k] += by_lag
            by_scaling -= phi[s, k] * by_lag
        by_log_sigma[s] += by_scaling

        # Undo the transition: r ← T'r and N ← T'NT.
        for j in range(terms):
            added[j] = sigma[s] * (decay[j] * across[0, j] + 0.5 * sigma[s] * across[0, terms])
        retreat_block(block, terms, kept, added, of_terms, sums, added, links[t - 1 if t else 0])
        for c in range(count):
            first = pulls[0, c]
            for k in range(lags):
                pulls[k, c] = phi[s, k] * first + (pulls[k + 1, c] if k + 1 < lags else 0.0)
        for k in range(lags):
            first = across[k, terms]
            for j in range(terms):
                across[k, j] = decay[j] * across[k, j] + sigma[s] * first
            for i in range(lags):
                older = across[k, terms + i + 1] if i + 1 < lags else 0.0
                across[k, terms + i] = phi[s, i] * first + older
        for j in range(size):
            newest[j] = across[0, j]
        for k in range(lags - 1):
            for j in range(size):
                across[k, j] = phi[s, k] * newest[j] + across[k + 1, j]
        for j in range(size):
            across[lags - 1, j] = phi[s, lags - 1] * newest[j]

    by_reach, by_variance = np.empty((lags, terms)), np.empty((lags, lags))
    for k in range(lags):
        _spread(block, width, across, pulls, k, pushed)
        for j in range(terms):
            by_reach[k, j] = pushed[j] * weight[j]
        for i in range(lags):
            by_variance[k, i] = 0.5 * pushed[terms + i]
    before = (seasons[0] - 1) % sigma.size
    start = stationary_lags(phi, sigma, weight, decay, before)
    add_start_gradient(
        phi, sigma, weight, decay, before, start, (by_reach, by_variance), by_phi, by_log_sigma
    )
    return by_phi, by_log_sigma
