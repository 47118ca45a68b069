"""Fisher's information in the limit of a long record, by quadrature over frequency."""

import numpy as np

from pfar_engine.likelihood.noise import fgn
from pfar_engine.model import Model
from pfar_engine.numerics.arrays import Floats

_BATCH = 2**19  # complex numbers in one matrix stack


def frequency_rule(model: Model) -> tuple[Floats, Floats]:
    """Nodes and weights on (0, π), crowded at both ends, where long memory and unit roots act."""
    # Complex roots can put a peak anywhere, as narrow as the memory is long.
    cycles = model.memory / model.period if model.order > 1 else 0.0
    step = 1 / np.clip(8 * cycles + 2 * np.log1p(model.memory / model.period), 8, 500)
    t = np.arange(-2.9, 2.9 + step, step)
    share = 1 / (1 + np.exp(-np.pi * np.sinh(t)))
    return np.pi * share, step * np.pi**2 * np.cosh(t) * share * (1 - share)


def expected_information(model: Model) -> Floats:
    """The information in one value about [phi row by row, log sigma, H].

    A cycle's values X and noise E are vectors with E = W X at each frequency. A change of one
    entry of the table changes E by K E, with K of rank one, which keeps every trace cheap.
    """
    period, order = model.phi_table.shape
    sigma, seasons = np.array(model.sigma), np.arange(period)
    owner = np.concatenate([np.repeat(seasons, order), seasons])
    information = np.zeros((owner.size + 1,) * 2)
    nodes, weights = frequency_rule(model)
    size = max(1, _BATCH // owner.size**2)
    for first in range(0, nodes.size, size):
        omega, weight = nodes[first : first + size, None], weights[first : first + size]
        aliases = (omega + 2 * np.pi * seasons) / period
        waves = np.exp(1j * seasons[:, None] * aliases[:, None, :]) / np.sqrt(period)
        density = fgn.density(model.hurst, aliases)
        slope = _log_density_slope(model.hurst, aliases)

        lagged = np.zeros((len(omega), period, order, period), dtype=np.complex128)
        for lag in range(1, order + 1):
            cycles_back, source = np.divmod(seasons - lag, period)
            lagged[:, seasons, lag - 1, source] = np.exp(1j * omega * cycles_back)
        operator = np.eye(period) - (model.phi_table[:, :, None] * lagged).sum(axis=2)
        response = np.linalg.inv(operator) * sigma
        scaled = (lagged / sigma[:, None, None]).reshape(len(omega), period * order, period)
        own = np.broadcast_to(np.eye(period), response.shape)
        rows = -np.concatenate([scaled @ response, own], axis=1)

        in_waves = rows @ waves
        covariance = (in_waves * density[:, None]) @ in_waves.conj().swapaxes(1, 2)
        precision = (waves / density[:, None]) @ waves.conj().swapaxes(1, 2)
        crossed = rows[:, :, owner]
        traces = (
            crossed * crossed.swapaxes(1, 2) + covariance * precision[:, owner][:, :, owner].conj()
        )
        information[:-1, :-1] += np.tensordot(weight, traces.real, 1)
        with_hurst = -(in_waves * slope[:, None] * waves[:, owner].conj()).sum(axis=2).real
        information[-1, :-1] += weight @ with_hurst
        information[-1, -1] += weight @ (slope**2).sum(axis=1) / 2
    information[:-1, -1] = information[-1, :-1]
    information /= np.pi * period
    return information


def _log_density_slope(hurst: float, frequencies: Floats) -> Floats:
    step = 1e-4 * min(hurst, 1 - hurst)
    ratio = fgn.density(hurst + step, frequencies) / fgn.density(hurst - step, frequencies)
    slope: Floats = np.log(ratio) / (2 * step)
    return slope
