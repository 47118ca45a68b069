"""Lengthens a dry river's spells towards the record's.

The likelihood reads persistence mostly from the months that flow, which storms make erratic. A dry
bed is more persistent, so the fitted model would break long spells into many short ones.
"""

from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from pfar_engine.errors import Notice
from pfar_engine.inference.posteriors.laplace import Laplace
from pfar_engine.likelihood.density import stationary_correlations, stationary_deviations
from pfar_engine.model import Model
from pfar_engine.numerics.arrays import Floats
from pfar_engine.series import Series

SPELLS_LENGTHENED = Notice(
    "dry-spells-lengthened",
    "The seasons that dry were made more persistent than the likelihood has them, so that dry "
    "spells are about as long as the record's. Their flows then change too little from step to "
    "step, and this model's forecasts are too narrow: to forecast, give the series alone.",
)
_FEWEST_SPELLS, _LEAST_DRY_SHARE = 5, 0.02
_CARRY_OVERS = (0.0, 0.2, 0.4, 0.6, 0.8, 0.9)  # those that are tried
_ROUNDS = 10  # in which sigma restores each season's spread
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)


def with_spells_of(series: Series, laplace: Laplace) -> Laplace:
    """The posterior with more persistence in the seasons that dry, if its spells are too short.

    Each such step carries over more of the one before. Every season keeps its distribution.
    """
    centre, seen = laplace.centre, series.observed
    dry, pairs = centre.transform.dry_steps(series), seen[1:] & seen[:-1]
    onsets = np.count_nonzero(dry[1:] & ~dry[:-1] & pairs)
    is_intermittent = onsets >= _FEWEST_SPELLS and dry.sum() > _LEAST_DRY_SHARE * series.n_observed
    if not is_intermittent or not all(centre.phi):
        return laplace
    counts = np.bincount(series.seasons[1:][pairs], minlength=series.period)
    limits = (centre.transform.limit - np.array(centre.mean)) / stationary_deviations(centre)
    # A season counts as far as its values lie near the limit. Wet ones keep their fit.
    weights = np.exp((np.min(limits**2) - limits**2) / 2)
    # A standard error is left to chance, since longer spells overstate the flows' correlation.
    wanted = onsets + np.sqrt(onsets)
    expected = [
        _onset_chances(limits, stationary_correlations(_carrying(centre, share * weights))) @ counts
        for share in _CARRY_OVERS
    ]
    shares = weights * np.interp(-wanted, np.negative(expected), _CARRY_OVERS)
    if not shares.any():
        return laplace
    layout = laplace.layout
    models = map(layout.model, laplace.knots.tolist(), layout.with_sigma(laplace.centres).tolist())
    centres = np.array([layout.vector(_carrying(model, shares)) for model in models])
    root = laplace.root.copy()
    root[:, layout.phi] *= np.repeat(1 - shares, [len(lags) for lags in centre.phi])
    return replace(laplace, centres=centres, root=root)


def _carrying(model: Model, shares: Floats) -> Model:
    """The model whose prediction moves by these shares towards the last standardised value."""
    if not shares.any():
        return model
    deviations = stationary_deviations(model)
    phi = model.phi_table * (1 - shares[:, None])
    phi[:, 0] += shares * deviations / np.roll(deviations, 1)
    rows = tuple(tuple(row[: len(lags)]) for row, lags in zip(phi, model.phi, strict=True))
    model = replace(model, phi=rows, sigma=tuple(model.sigma * np.sqrt(1 - shares)))
    for _ in range(_ROUNDS):
        model = replace(model, sigma=tuple(model.sigma * deviations / stationary_deviations(model)))
    return model


def _onset_chances(limits: Floats, correlations: Floats) -> Floats:
    """By season, the chance that a standard normal is below its limit, and the last one was not."""
    before, reach = np.roll(limits, 1), np.arcsin(np.clip(correlations, -1, 1))
    angles = np.outer(_NODES + 1, reach / 2)
    # Sheppard's integral for the bivariate normal.
    squares = (limits**2 + before**2 - 2 * limits * before * np.sin(angles)) / np.cos(angles) ** 2
    dependence = _WEIGHTS @ np.exp(-squares / 2) * reach / (4 * np.pi)
    chances: Floats = ndtr(limits) * ndtr(-before) - dependence
    return chances
