"""The exact joint distribution of a series and its covariates, for any gaps and any known future.

It is `likelihood.kalman`'s filter, whose state (the noise's terms, then the lags) gains z. Values
that are wanted jointly stay on at the state's end, so that whatever is seen later still moves them.
"""

import math
from dataclasses import dataclass

import numpy as np

from pfar_engine.errors import PfarError
from pfar_engine.likelihood.censored import inverse_mills_ratio
from pfar_engine.likelihood.density import anomalies, ill_conditioned, system_of
from pfar_engine.likelihood.exogenous import ExogenousPart
from pfar_engine.model import Model
from pfar_engine.numerics.arrays import Bools, Floats, Ints, kernel
from pfar_engine.series import Series

MOST_JOINT_STEPS = 400


@dataclass(frozen=True)
class JointGaussian:
    """The joint normal of some steps' values, on the transformed scale.

    `root` is lower triangular.
    """

    mean: Floats
    root: Floats

    @property
    def deviation(self) -> Floats:
        deviation: Floats = np.linalg.norm(self.root, axis=1)
        return deviation

    def paths(self, normals: Floats) -> Floats:
        """The first steps' values, whose standardised one-step errors are `normals`."""
        n = normals.shape[1]
        paths: Floats = self.mean[:n] + normals @ self.root[:n, :n].T
        return paths


def require_joint_size(steps: int, pointer: str) -> None:
    if steps > MOST_JOINT_STEPS:
        raise PfarError(
            "limit-exceeded",
            f"{steps:,} steps would be forecast together. With covariates, or for a total over a "
            f"gap, the limit is {MOST_JOINT_STEPS}. Ask for fewer, or use a coarser step.",
            pointer,
        )


class JointFilter:
    """The Kalman filter of a series and its covariates together.

    It moves forwards through a record. `z` (steps, covariates) runs as far as will be looked.
    """

    def __init__(self, model: Model, series: Series, z: Floats) -> None:
        plain, n, calendar = model.without_covariates, len(z), series.calendar
        self._seasons, self._levels = calendar.seasons(n), model.levels(calendar, n)
        system = system_of(plain, n)
        self._parameters = (*system, *model.dynamics)
        self._data = np.column_stack([z, np.full(n, np.nan)])
        self._data[: len(series), -1] = anomalies(plain, series)[:n]
        # A model with no word on zeros was fitted with each at the transform's limit.
        self._dry = np.zeros(n, dtype=np.bool_)
        if model.zeros or not model.covariates:
            self._dry[: len(series)] = model.transform.dry_steps(series)[:n]
        terms, noisy = system.decay.size, system.stationary_covariance(self._seasons[0])
        size = len(noisy) + z.shape[1]
        # The state's covariance, with its mean as one more column.
        self._moments = np.zeros((size, size + 1))
        self._moments[: len(noisy), : len(noisy)] = noisy
        self._moments[terms:, terms:size] += ExogenousPart(model, self._seasons).start
        self._done = 0

    def advance(self, stop: int) -> tuple[Floats, Floats, float]:
        """Each value's mean and deviation given all earlier steps, and the steps' log-density."""
        result = self._run(self._moments, self._data[self._done : stop])
        self._done = stop
        return result

    def ahead(self, horizon: int) -> tuple[Floats, Floats]:
        """The next values' means and deviations, if nothing more is seen."""
        return self._run(self._moments.copy(), np.full((horizon, self._data.shape[1]), np.nan))[:2]

    def distribution(self, steps: Ints, known: int | None = None) -> JointGaussian:
        """The joint normal of later unobserved steps, given all data or all before step `known`."""
        data, size = self._data[self._done :].copy(), len(self._moments)
        if known is not None:
            data[known - self._done :] = np.nan
        seen = np.flatnonzero(~np.isnan(data).all(axis=1))
        data = data[: max(steps[-1] - self._done, seen.max(initial=0)) + 1]
        moments = np.zeros((size + steps.size, size + steps.size + 1))
        moments[:size, :size], moments[:size, -1] = self._moments[:, :-1], self._moments[:, -1]
        kept = np.zeros(len(data), dtype=np.bool_)
        kept[steps - self._done] = True
        self._run(moments, data, kept)
        try:
            root = np.linalg.cholesky(moments[size:, size:-1])
        except np.linalg.LinAlgError:
            raise ill_conditioned() from None
        return JointGaussian(moments[size:, -1] + self._levels[steps], root.astype(np.float64))

    def _run(
        self, moments: Floats, data: Floats, kept: Bools | None = None
    ) -> tuple[Floats, Floats, float]:
        steps = slice(self._done, self._done + len(data))
        kept = np.zeros(len(data), dtype=np.bool_) if kept is None else kept
        mean, variance, density = _filter(
            *self._parameters, self._seasons[steps], data, self._dry[steps], kept, moments
        )
        if not (np.isfinite(moments).all() and (variance > 0).all()):
            raise ill_conditioned()
        return mean + self._levels[steps], np.sqrt(variance), density


def log_likelihood(model: Model, series: Series, z: Floats) -> float:
    """The log-density of the series given its covariates, in the data's units."""
    nothing = Series(np.full(len(series), np.nan), series.calendar)
    both, alone = (JointFilter(model, each, z).advance(len(z))[2] for each in (series, nothing))
    return both - alone + model.transform.log_jacobian(series)


@kernel
def _carry(
    phi: Floats,
    sigma: Floats,
    decay: Floats,
    beta: Floats,
    persistence: Floats,
    s: int,
    moments: Floats,
    width: int,
    fresh: Floats,
) -> None:
    """Multiply the first `width` columns by season s's transition, in place."""
    terms, lags, count = decay.size, phi.shape[1], beta.shape[1]
    first_z = terms + lags
    for k in range(count + 1):
        for c in range(width):
            fresh[k, c] = 0.0
    for j in range(terms):
        for c in range(width):
            fresh[count, c] += sigma[s] * moments[j, c]
            moments[j, c] *= decay[j]
    for k in range(lags - 1, -1, -1):
        for c in range(width):
            fresh[count, c] += phi[s, k] * moments[terms + k, c]
            if k + 1 < lags:
                moments[terms + k + 1, c] = moments[terms + k, c]
    for j in range(count):
        for k in range(count + 1):
            factor = persistence[s, k, j] if k < count else beta[s, j]
            for c in range(width):
                fresh[k, c] += factor * moments[first_z + j, c]
    for k in range(count + 1):
        row = first_z + k if k < count else terms
        for c in range(width):
            moments[row, c] = fresh[k, c]


@kernel
def _take_limit(moments: Floats, link: Floats, row: int, size: int) -> float:
    """Condition, in place, on entry `row` lying below a limit. Returns the log of that chance.

    `link` is its row of `moments`, with the limit taken from the mean.
    """
    deviation, last = math.sqrt(link[row]), link.size - 1
    z: float = -link[last] / deviation
    hazard = inverse_mills_ratio(z)
    for i in range(size):
        share = link[i] * hazard / deviation
        moments[i, last] -= share
        for c in range(last):
            moments[i, c] -= share * (hazard + z) / deviation * link[c]
    if z > 0:
        return math.log1p(-math.erfc(z / math.sqrt(2)) / 2)
    return -z * z / 2 - math.log(math.sqrt(2 * math.pi) * hazard)


@kernel
def _filter(
    phi: Floats,
    sigma: Floats,
    weight: Floats,
    decay: Floats,
    beta: Floats,
    gamma: Floats,
    persistence: Floats,
    noise: Floats,
    seasons: Ints,
    data: Floats,
    dry: Bools,
    kept: Bools,
    moments: Floats,
) -> tuple[Floats, Floats, float]:
    """The joint filter's pass: each step's mean and variance of x, and the log-density.

    `data` has z, then x. `moments` has a spare row and column for each step that is `kept`. Where a
    step is `dry`, x is only known to lie below its value, as in `likelihood.censored`.
    """
    newest, count, last = decay.size, beta.shape[1], moments.shape[0]
    first_z = newest + phi.shape[1]
    size = first_z + count
    mean, variance, density = np.empty(seasons.size), np.empty(seasons.size), 0.0
    fresh, link = np.empty((count + 1, last + 1)), np.empty(last + 1)
    for t in range(seasons.size):
        s = seasons[t]
        _carry(phi, sigma, decay, beta, persistence, s, moments, last + 1, fresh)
        for i in range(first_z + count):
            for j in range(i + 1, size):
                moments[i, j], moments[j, i] = moments[j, i], moments[i, j]
        _carry(phi, sigma, decay, beta, persistence, s, moments, size, fresh)
        moments[newest, newest] += sigma[s] ** 2
        for j in range(newest):
            moments[j, newest] += sigma[s] * weight[j]
            moments[newest, j] += sigma[s] * weight[j]
        for k in range(count):
            for j in range(count):
                shared = gamma[s, j] * noise[s, k, j]
                moments[first_z + k, first_z + j] += noise[s, k, j]
                moments[first_z + k, newest] += shared
                moments[newest, first_z + k] += shared
                moments[newest, newest] += gamma[s, k] * shared
        for i in range(first_z + count):
            for j in range(first_z + count, size):
                moments[i, j] = moments[j, i]
        mean[t], variance[t] = moments[newest, last], moments[newest, newest]

        for k in range(count + 1):
            if np.isnan(data[t, k]):
                continue
            row = first_z + k if k < count else newest
            for c in range(last + 1):
                link[c] = moments[row, c]
            link[last] -= data[t, k]
            if k == count and dry[t]:
                density += _take_limit(moments, link, row, size)
                continue
            density -= 0.5 * (np.log(2 * np.pi * link[row]) + link[last] ** 2 / link[row])
            for i in range(size):
                share = link[i] / link[row]
                if share != 0:
                    for c in range(last + 1):
                        moments[i, c] -= share * link[c]
            # What has been seen is known exactly.
            for i in range(size):
                moments[i, row] = moments[row, i] = 0.0
        if kept[t]:
            for i in range(size):
                moments[i, size] = moments[size, i] = moments[newest, i]
            moments[size, size], moments[size, last] = (
                moments[newest, newest],
                moments[newest, last],
            )
            size += 1
    return mean, variance, density
