"""Spectral densities. Each integrates over (−π, π) to its series' variance."""

from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pfar_engine.errors import PfarError
from pfar_engine.likelihood.density import anomalies, implied_noise
from pfar_engine.likelihood.noise import fgn
from pfar_engine.model import Model
from pfar_engine.numerics.arrays import Floats, kernel
from pfar_engine.presentation import frames
from pfar_engine.series import Series

Component = Literal["aggregate", "season", "noise", "series"]
Formula = Literal["exact", "printed"]
Complexes = NDArray[np.complex128]

_BATCH = 2**19  # complex numbers held at once


class Periodogram(NamedTuple):
    frequencies: Floats
    values: Floats

    def __repr__(self) -> str:
        return f"<Periodogram: {self.values.size:,} frequencies>"

    def to_pandas(self) -> Any:
        """A pandas Series, indexed by frequency."""
        return frames.indexed(self.values, self.frequencies, "frequency")


def spectral_density(
    model: Model,
    frequencies: ArrayLike,
    *,
    of: Component = "aggregate",
    season: int | None = None,
    formula: Formula = "exact",
) -> Floats:
    """The density, on the transformed scale, at `frequencies` in (0, π] radians a step of `of`.

    `aggregate` is the cycle sums, `season` one season's values, `noise` the unit-variance fGn, and
    `series` the whole series' density averaged over the cycle. `printed` is the paper's formula.
    """
    model.require_no_covariates()
    omega = np.array(frequencies, dtype=np.float64, ndmin=1)
    if not ((omega > 0) & (omega <= np.pi * (1 + 1e-9))).all():
        raise PfarError(
            "invalid-frequency", "Frequencies are in radians a step: give each in (0, π]."
        )
    weights = _season_weights(model.period, of, season)
    if formula == "printed":
        return _printed_density(model, omega, of, weights)
    if of == "noise":
        return fgn.density(model.hurst, omega)
    period = model.period
    density = np.zeros(omega.size)
    size = max(1, _BATCH // period**2)
    for first in range(0, omega.size, size):
        batch = omega[first : first + size, None]
        aliases = 2 * np.pi * np.arange(period)
        if of == "series":
            # Noise at λ − 2πk/T reaches λ through the k-th Fourier term of the seasonal response.
            source = batch - aliases / period
            phases = np.exp(-1j * np.outer(aliases / period, np.arange(period))) / period
            # At a seasonal frequency the noise's pole at 0 arrives, up to rounding.
            source[np.abs(source) < 4 * np.finfo(float).eps * batch] = 0.0
            gain = np.abs((_responses(model, source) * phases).sum(axis=-1)) ** 2
            absent = gain <= 1e-26 * gain.max(axis=1, keepdims=True)
            with np.errstate(divide="ignore"):
                power = gain * np.where(absent, 0.0, fgn.density(model.hurst, source))
        else:
            source = (batch + aliases) / period
            gain = np.abs(_filter_of_sum(model, source, weights)) ** 2
            power = gain * fgn.density(model.hurst, source) / period
        density[first : first + size] = power.sum(axis=1)
    return density


def periodogram(
    series: Series,
    *,
    of: Component = "aggregate",
    season: int | None = None,
    model: Model | None = None,
) -> Periodogram:
    """|DFT|² / 2πn at the Fourier frequencies in (0, π], with each season's own mean removed.

    With a model it is on that model's transformed scale; `noise` is then the noise that the model
    implies. Missing values count as their season's mean, and n is the number that are not missing.
    """
    _season_weights(series.period, of, season)
    if model:
        model.require_no_covariates()
        x = implied_noise(model, series) if of == "noise" else anomalies(model, series)
        series = Series(x, series.calendar)
    seen = series.observed
    counts = np.bincount(series.seasons[seen], minlength=series.period)
    totals = np.bincount(series.seasons[seen], series.values[seen], series.period)
    centred = series.values - (totals / np.maximum(counts, 1))[series.seasons]
    if of == "aggregate":
        centred = cycle_sums(centred, series)
    elif of == "season":
        once = np.diff(series.seasons, prepend=-1) != 0 if series.period > 1 else True
        centred = centred[(series.seasons + 1 == season) & once]
    n = int(np.count_nonzero(~np.isnan(centred)))
    if n < 2:
        raise PfarError(
            "too-few-values",
            f"A periodogram of the {of} needs at least 2 values (whole cycles, for the aggregate), "
            f"and the series gives {n}. Send a longer record.",
        )
    transform = np.fft.rfft(np.nan_to_num(centred - np.nanmean(centred)))[1:]
    frequencies = np.pi * (2 * np.arange(1, transform.size + 1) / centred.size)
    return Periodogram(frequencies, np.abs(transform) ** 2 / (2 * np.pi * n))


def cycle_sums(values: Floats, series: Series) -> Floats:
    """The paper's Z: sums of `values` over the series' whole cycles, from season 1."""
    seasons = series.seasons
    cycle = np.cumsum(seasons == 0)
    sums = np.bincount(cycle, values)[1:].astype(np.float64)
    return sums if seasons[-1] == series.period - 1 else sums[:-1]


def _season_weights(period: int, of: Component, season: int | None) -> Floats:
    if of == "season" and season is not None and 1 <= season <= period:
        weights = np.zeros(period)
        weights[season - 1] = 1.0
        return weights
    if of == "season" or season is not None:
        raise PfarError(
            "invalid-season",
            f'`season` goes with of = "season", and runs from 1 to {period}. Give both or neither.',
        )
    return np.ones(period)


def _filter_of_sum(model: Model, frequencies: Floats, weights: Floats) -> Complexes:
    phases = np.exp(1j * frequencies[..., None] * np.arange(model.period))
    total: Complexes = (_responses(model, frequencies) * phases) @ weights
    return total


def _responses(model: Model, frequencies: Floats) -> Complexes:
    """g_s(λ), which solves g_s − Σ_k phi_k(s) e^{−ikλ} g_{s−k} = sigma(s) around the cycle."""
    period, order = model.phi_table.shape
    turn = np.exp(-1j * frequencies.ravel())
    sigma = np.array(model.sigma)
    # One cycle is an affine map of the lags. Its fixed point starts the true pass.
    lags = np.zeros((turn.size, order + 1, order), dtype=np.complex128)
    lags[:, 1:] = np.eye(order)
    _run_cycle(model.phi_table, sigma, turn, lags)
    closed = np.eye(order) - lags[:, 1:].swapaxes(1, 2)
    start = np.linalg.solve(closed, lags[:, 0, :, None]).reshape(turn.size, 1, order)
    responses = _run_cycle(model.phi_table, sigma, turn, np.ascontiguousarray(start))
    return responses.reshape(*frequencies.shape, period)


@kernel
def _run_cycle(phi: Floats, sigma: Floats, turn: Complexes, lags: Complexes) -> Complexes:
    """Advance lags (frequency, case, lag) a cycle. Only case 0 gets the noise, and is returned."""
    period, order = phi.shape
    responses = np.empty((turn.size, period), dtype=np.complex128)
    for f in range(turn.size):
        for case in range(lags.shape[1]):
            for s in range(period):
                newest = complex(sigma[s] if case == 0 else 0.0)
                for k in range(order - 1, -1, -1):
                    older = lags[f, case, k] * turn[f]
                    newest += phi[s, k] * older
                    if k + 1 < order:
                        lags[f, case, k + 1] = older
                if order:
                    lags[f, case, 0] = newest
                if case == 0:
                    responses[f, s] = newest
    return responses


def _printed_density(model: Model, omega: Floats, of: Component, weights: Floats) -> Floats:
    """The paper's expressions as they stand, errors included."""
    noise = fgn.density(model.hurst, omega) / 2
    if of == "noise":
        return noise
    printed = of == "season" or (of == "aggregate" and model.period == 2)
    if not printed or model.order != 1 or len(set(model.sigma)) > 1:
        raise PfarError(
            "no-printed-formula",
            "The paper prints densities only at order 1 with one sigma: of the noise, of a season, "
            'and of the aggregate at period 2. Use formula "exact".',
        )
    phi, turn = model.phi_table[:, 0], np.exp(-1j * omega)
    loop = 1 - phi.prod() * turn**model.period
    if of == "season":
        backwards = phi[int(np.argmax(weights)) - np.arange(model.period - 1)]
        response = (1 + np.cumprod(backwards).sum()) / loop
    else:
        response = 1 + (1 + phi[0]) * (phi[1] * turn**2 + turn) / loop
    density: Floats = np.abs(response * model.sigma[0]) ** 2 * noise
    return density
