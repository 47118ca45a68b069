"""The likelihood of any record, by the Kalman filter, with its gradient from one backward pass."""

import numpy as np

from pfar_engine.likelihood import kalman
from pfar_engine.likelihood.objective import Criterion, Evaluation, concentrate, split_table
from pfar_engine.likelihood.start import add_start_gradient, stationary_lags
from pfar_engine.likelihood.stepwise import StepwiseSurface
from pfar_engine.numerics.arrays import Bools, Floats, Ints, kernel


class FilteredSurface(StepwiseSurface):
    """`values` holds NaN where one is missing. The likelihood is never conditional."""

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
        driven = slice(1, 1 + responses.shape[1])
        trace.prediction[:, driven] -= responses[lags:]
        for k in range(lags):
            lag_means[:, k, driven] -= responses[lags - 1 - k : -1 - k]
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
def _retreat(phi: Floats, sigma: float, decay: Floats, vector: Floats) -> None:
    """The transpose of `kalman.transition`, in place."""
    terms = decay.size
    newest = vector[terms]
    for j in range(terms):
        vector[j] = decay[j] * vector[j] + sigma * newest
    for k in range(phi.size):
        vector[terms + k] = phi[k] * newest + (vector[terms + k + 1] if k + 1 < phi.size else 0.0)


@kernel
def _dot(left: Floats, right: Floats) -> float:
    total = 0.0
    for j in range(left.size):
        total += left[j] * right[j]
    return total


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
    """The smoother's recursions for r (`pulls`) and N give the score (Koopman and Shephard).

    The gradient by a predicted state is r, and by its covariance ½(Σ r r' − N).
    """
    terms, lags = decay.size, phi.shape[1]
    size, width = terms + lags, errors.shape[1]
    by_phi, by_log_sigma = np.zeros(phi.shape), np.zeros(sigma.size)
    pulls = np.zeros((width, size))
    among, across = np.zeros((terms, terms)), np.zeros((lags, size))  # N, split as in the filter
    newest, half = np.empty(size), np.empty(terms)
    # The terms' shares of N·link and r·link, summed while the step before is being undone.
    pushed, pulled = np.zeros(size), np.zeros(width)
    stored = 0
    for t in range(seasons.size):
        for k in range(lags):
            stored += t <= k or not observed[t - 1 - k]
    for t in range(seasons.size - 1, -1, -1):
        s, link = seasons[t], links[t]
        if observed[t]:
            # Undo the update. It changes only the newest value's row and column of N.
            for k in range(lags):
                pushed[terms + k] = _dot(across[k], link)
                for j in range(terms):
                    pushed[j] += across[k, j] * link[terms + k]
            precision = 1 / variance[t]
            for j in range(size):
                across[0, j] -= pushed[j] * precision
            across[0, terms] += precision * (1 + _dot(pushed, link) * precision - pushed[terms])
            for k in range(1, lags):
                across[k, terms] = across[0, terms + k]
        # Scaling sigma and phi together scales the newest value, which gives sigma's share.
        by_scaling, deviation = -_dot(across[0], link), np.sqrt(variance[t])
        for c in range(width):
            smoothed = pulled[c]
            for k in range(terms, size):
                smoothed += pulls[c, k] * link[k]
            if observed[t]:
                error = errors[t, c] * deviation
                pulls[c, terms] += (error - smoothed) / variance[t]
                smoothed = error
            by_scaling += pulls[c, terms] * (prediction[t, c] + smoothed)
        for k in range(lags - 1, -1, -1):
            by_lag = 0.0
            for c in range(width):
                by_lag += pulls[c, terms] * lag_means[t, k, c]
            if t <= k or not observed[t - 1 - k]:
                stored -= 1
                by_lag -= _dot(across[0], lag_links[stored])
                for c in range(width):
                    by_lag += pulls[c, terms] * _dot(pulls[c], lag_links[stored])
            by_phi[s, k] += by_lag
            by_scaling -= phi[s, k] * by_lag
        by_log_sigma[s] += by_scaling

        # Undo the transition: r ← T'r and N ← T'NT.
        earlier = links[max(t - 1, 0)]
        for c in range(width):
            first, total = pulls[c, terms], 0.0
            share = sigma[s] * first
            for j in range(terms):
                entry = decay[j] * pulls[c, j] + share
                pulls[c, j] = entry
                total += entry * earlier[j]
            pulled[c] = total
            for k in range(lags):
                older = pulls[c, terms + k + 1] if k + 1 < lags else 0.0
                pulls[c, terms + k] = phi[s, k] * first + older
        for j in range(terms):
            half[j] = sigma[s] * (decay[j] * across[0, j] + 0.5 * sigma[s] * across[0, terms])
        for i in range(terms):
            kept, share, total = decay[i], half[i], 0.0
            for j in range(terms):
                entry = kept * decay[j] * among[i, j] + (share + half[j])
                among[i, j] = entry
                total += entry * earlier[j]
            pushed[i] = total
        for k in range(lags):
            _retreat(phi[s], sigma[s], decay, across[k])
        for j in range(size):
            newest[j] = across[0, j]
        for k in range(lags):
            for j in range(size):
                across[k, j] = phi[s, k] * newest[j] + (across[k + 1, j] if k + 1 < lags else 0.0)

    by_reach, by_variance = np.empty((lags, terms)), np.empty((lags, lags))
    for k in range(lags):
        for j in range(size):
            entry = -across[k, j]
            for c in range(width):
                entry += pulls[c, terms + k] * pulls[c, j]
            if j < terms:
                by_reach[k, j] = entry * weight[j]
            else:
                by_variance[k, j - terms] = 0.5 * entry
    before = (seasons[0] - 1) % sigma.size
    start = stationary_lags(phi, sigma, weight, decay, before)
    add_start_gradient(
        phi, sigma, weight, decay, before, start, (by_reach, by_variance), by_phi, by_log_sigma
    )
    return by_phi, by_log_sigma
