"""The likelihood's maximum over phi and sigma at one H, within the stationary region."""

import math
from dataclasses import dataclass, replace

import numpy as np

from pfar_engine.errors import PfarError
from pfar_engine.inference.estimators.design import Design
from pfar_engine.inference.estimators.standardised import StandardisedSeries
from pfar_engine.likelihood.objective import Criterion, Evaluation
from pfar_engine.model import Model
from pfar_engine.numerics import progress
from pfar_engine.numerics.arrays import Floats, kernel
from pfar_engine.numerics.small_algebra import inverse_root
from pfar_engine.numerics.stationarity import log_root, log_root_above, pull_within, scale_roots

PRECISE = 1e-10  # log-likelihood that a last step may still gain
ROUGH = 1e-3
_MOST_ITERATIONS = 80
_ITERATIONS_ONCE_STALLED = 8  # so that a hopeless record is given up in bounded time
_STALLS_ALLOWED = 3
_LEAP = 0.1  # log-likelihood a value; after such a gain the old curvature is out of date
_LEAST_NOISE = 1e-5  # of a season's spread; a smaller sigma is chasing an exact fit


@dataclass(frozen=True)
class Point:
    hurst: float
    parameters: Floats
    at: Evaluation
    value: float  # in the data's units
    shortfall: float = 0.0  # what one more step would have gained; `value` includes it
    pressed: bool = False  # against the stationarity limit

    def valued(self, value: float) -> "Point":
        return Point(self.hurst, self.parameters, self.at, value, self.shortfall, self.pressed)


@dataclass(frozen=True)
class Effects:
    """The regression coefficients b and γ of `Regressors`.

    Given phi, sigma and H, each has the covariance root' root.
    """

    levels: Floats  # on the transformed scale
    level_root: Floats
    inputs: Floats  # in units of the season's sigma
    input_root: Floats


class Problem:
    """The likelihood to maximise: one design on one record, under one criterion."""

    def __init__(
        self,
        record: StandardisedSeries,
        design: Design,
        *,
        restricted: bool = False,
        conditional: bool = False,
    ) -> None:
        self.record, self.design = record, design
        self.criterion = Criterion(restricted, design.sigma_pairs is not None, conditional)
        self.basis = design.basis(record.lags)
        self._phi_shape = (record.period, record.lags)
        self._phi_basis = self.basis[: record.period * record.lags]
        self._n_phi, self._stalls = design.n_phi, 0
        self._log_units = record.log_units(restricted)
        # Rounding in a log-likelihood grows with the record.
        self._noise = max(1.0, len(record.values) / 1000)

    def phi(self, parameters: Floats) -> Floats:
        return (self._phi_basis @ parameters).reshape(self._phi_shape)

    def is_stationary(self, parameters: Floats) -> bool:
        limit = self.record.root_limit * (1 - 1e-6)
        return log_root_above(self.phi(parameters), limit) <= limit

    def is_on_limit(self, parameters: Floats) -> bool:
        limit = 1.01 * self.record.root_limit
        return log_root_above(self.phi(parameters), limit) > limit

    def within_limit(self, parameters: Floats) -> Floats:
        phi = self.phi(parameters)
        pulled = pull_within(phi, self.record.root_limit)
        return (
            parameters if pulled is phi else parameters + (pulled - phi).ravel() @ self._phi_basis
        )

    def first_guess(self) -> Floats:
        """Starting parameters: no autoregression, and each season's own spread."""
        variances = self.record.spread**2
        varying = variances > _LEAST_NOISE**4 * variances.mean()  # the rest is rounding error
        variances = np.where(varying, variances, variances.mean())
        guess: Floats = 0.5 * np.log(variances) @ self.basis[len(self._phi_basis) :]
        return guess

    def adopt(self, other: "Problem", parameters: Floats) -> Floats:
        """The nearest parameters to those of another problem, which has no more lags."""
        phi = np.zeros(self._phi_shape)
        phi[:, : other.record.lags] = other.phi(parameters)
        log_sigma = other.basis[-self.record.period :] @ parameters
        return np.append(phi, log_sigma) @ self.basis

    def evaluate(self, hurst: float, parameters: Floats) -> Point:
        at = self.record.surface(hurst).evaluate(self.basis @ parameters, self.criterion)
        return Point(hurst, parameters, at, at.value + self._log_units)

    def gradient(self, point: Point) -> Floats:
        return point.at.gradient @ self.basis

    def curvature(self, point: Point) -> Floats:
        table = self.basis @ point.parameters
        return self.record.surface(point.hurst).curvature(table, point.at, self.basis)

    def seasonal_values(self, point: Point) -> tuple[Floats, Floats, Floats]:
        """The table of phi, and each season's sigma and mean on the transformed scale."""
        if not math.isfinite(point.value):
            raise deterministic_series()
        record, phi = self.record, self.phi(point.parameters)
        sigma = np.exp(self.basis[phi.size :] @ point.parameters) * (point.at.scale * record.unit)
        mean = record.centre + record.mean_basis @ point.at.mean[record.means] * record.unit
        return phi, sigma, mean

    def model(self, point: Point) -> Model:
        record, (phi, sigma, mean) = self.record, self.seasonal_values(point)
        return Model(
            [row[:order] for row, order in zip(phi, self.design.orders, strict=True)],
            point.hurst,
            sigma=sigma,
            mean=mean,
            transform=record.transform,
            frequency=record.series.calendar.frequency,
            nonnegative=record.series.nonnegative,
            level_changes=[
                replace(change, size=float(self.effects(point).levels[index]))
                for index, change in enumerate(record.changes)
            ],
            name=record.series.name,
            unit=record.series.unit,
            zeros="absent" if record.transform.censors else None,
        )

    @property
    def freedom(self) -> int:
        """The degrees of freedom of the scale."""
        record = self.record
        flat: int = record.mean_basis.shape[1] + record.regressors.levels.shape[1]
        return record.series.n_observed - self.criterion.restricted * flat

    def effects(self, point: Point) -> Effects:
        """The regressors' coefficients at this point, whose `at.mean` may be a draw."""
        record, at = self.record, point.at
        root = at.mean_root * at.scale
        return Effects(
            record.level_centre + at.mean[record.levels] * record.unit,
            root[:, record.levels] * record.unit,
            at.mean[record.inputs] / at.scale,
            at.mean_root[:, record.inputs],
        )

    def maximise(self, hurst: float, start: Floats, tolerance: float = PRECISE) -> Point:
        """BFGS from the Gauss–Newton curvature, sliding along the stationarity limit if need be."""
        progress.step()
        point = self.evaluate(hurst, self.within_limit(start))
        if not math.isfinite(point.value):
            point = self.evaluate(hurst, self.first_guess())
        if not math.isfinite(point.value):
            raise deterministic_series()
        if start.size == 0:
            return point
        inverse, gradient = _invert(self.curvature(point)), self.gradient(point)
        gain, pressure = np.inf, 0.0
        patient = self._stalls < _STALLS_ALLOWED
        for iteration in range(_MOST_ITERATIONS if patient else _ITERATIONS_ONCE_STALLED):
            if iteration % 10 == 9:
                self.require_noise(point)
                inverse = _invert(self.curvature(point)) if iteration % 30 == 29 else inverse
            step, pressure = self._keep_inside(point.parameters, inverse @ gradient, inverse)
            gain = float(gradient @ step) / 2
            if not gain > tolerance * self._noise:
                break
            better = self._search_line(point, step, gain, pressure)
            if better is None:
                break
            slope = self.gradient(better)
            fall = gradient - slope
            if pressure:  # the limit bends too
                fall -= pressure * (
                    self._normal(point.parameters) - self._normal(better.parameters)
                )
            if better.value - point.value > _LEAP * self.record.series.n_observed:
                inverse = _invert(self.curvature(better))
            else:
                _update_inverse(inverse, better.parameters - point.parameters, fall)
            point, gradient = better, slope
        if not math.isfinite(gain):
            raise deterministic_series()
        self._stalls += gain > 10 * ROUGH * self._noise
        bonus = gain if 0 < gain <= tolerance * self._noise else 0.0
        return Point(hurst, point.parameters, point.at, point.value + bonus, gain, pressure > 0)

    def require_noise(self, point: Point) -> None:
        sigma = np.exp(self.basis[-self.record.period :] @ point.parameters) * point.at.scale
        if self.criterion.free_scale and (sigma < _LEAST_NOISE * self.record.spread).any():
            raise deterministic_series()

    def _search_line(
        self, point: Point, step: Floats, gain: float, pressure: float
    ) -> Point | None:
        # A long step in log sigma would overflow before it could be judged.
        length: float = 2 / max([2.0, *map(abs, step[self._n_phi :].tolist())])
        for _ in range(14):
            parameters = point.parameters + length * step
            if pressure:  # a straight step leaves the limit, inside which the likelihood can plunge
                root, limit = log_root(self.phi(point.parameters)), self.record.root_limit
                parameters = self._with_root(parameters, root + length * (limit - root))
            trial = self.evaluate(point.hurst, self.within_limit(parameters))
            if trial.value - point.value > 1e-3 * length * gain:
                return trial
            if gain * length < 1e-8 * self._noise:
                break
            length *= 0.3
        return None

    def _keep_inside(
        self, parameters: Floats, step: Floats, inverse: Floats
    ) -> tuple[Floats, float]:
        """The best step that respects the limit, to first order, and its Lagrange multiplier."""
        if self.is_stationary(parameters + step):
            return step, 0.0
        root = log_root(self.phi(parameters))
        if root * self.record.period < -0.7:  # too far off for a linear view of the limit
            return step, 0.0
        normal = self._normal(parameters)
        bent = inverse @ normal
        excess = normal @ step - max(self.record.root_limit - root, 0.0)
        pressure = max(float(excess), 0.0) / (normal @ bent)
        return step - bent * pressure, float(pressure)

    def onto_limit(self, parameters: Floats) -> Floats:
        return self._with_root(parameters, self.record.root_limit)

    def _with_root(self, parameters: Floats, root: float) -> Floats:
        """The same parameters, unless a slight scaling of phi gives them this `log_root`."""
        phi = self.phi(parameters)
        change = root - log_root(phi)
        if not abs(change) < 0.05:
            return parameters
        return parameters + (scale_roots(phi, change) - phi).ravel() @ self._phi_basis

    def _normal(self, parameters: Floats) -> Floats:
        """The gradient of `log_root` by the parameters."""
        phi, slopes = self.phi(parameters), np.zeros(parameters.size)
        root = log_root(phi)
        for index, direction in enumerate(self._phi_basis.T[: self._n_phi]):
            slopes[index] = (log_root(phi + 1e-8 * direction.reshape(phi.shape)) - root) / 1e-8
        return slopes


def deterministic_series() -> PfarError:
    return PfarError(
        "deterministic-series",
        "The series, or one of its seasons, follows from its past with no noise (a line, a "
        "repeated pattern, or a value copied forward), so the likelihood has no maximum. Fit the "
        "measured values, with filled-in ones marked as missing. If the record is short or "
        "badly broken, fit fewer parameters.",
    )


def _invert(curvature: Floats) -> Floats:
    ridged = curvature.copy()
    ridged.ravel()[:: len(ridged) + 1] *= 1 + 1e-10
    root = inverse_root(ridged)[0]
    return root.T @ root


@kernel
def _update_inverse(inverse: Floats, moved: Floats, fall: Floats) -> None:
    """The BFGS update of `inverse`, in place. `fall` is the gradient's decrease over the move."""
    bent, along, across = np.zeros(moved.size), 0.0, 0.0
    for i in range(moved.size):
        for j in range(moved.size):
            bent[i] += inverse[i, j] * fall[j]
        along += moved[i] * fall[i]
        across += bent[i] * fall[i]
    if along > 0:
        stretch = (1 + across / along) / along
        for i in range(moved.size):
            for j in range(moved.size):
                mixed = bent[i] * moved[j] + moved[i] * bent[j]
                inverse[i, j] += stretch * moved[i] * moved[j] - mixed / along
