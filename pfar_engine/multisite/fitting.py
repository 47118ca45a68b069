"""Fit each site by itself, then the correlation of their whitened innovations."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from pfar_engine.errors import Notice, PfarError
from pfar_engine.estimators.options import FitOptions
from pfar_engine.fitting import Fit, fit
from pfar_engine.likelihood.density import anomalies, innovations
from pfar_engine.multisite.correlation import (
    FEWEST_PAIRS,
    calibrate,
    pairwise_correlation,
    season_groups,
    shrunk_correlation,
)
from pfar_engine.multisite.model import MultisiteModel
from pfar_engine.numerics.arrays import Floats
from pfar_engine.presentation import frames, text
from pfar_engine.series import Series

_NOTABLE_HURST_GAP = 0.2
_NOTABLE_MISFIT = 0.05


@dataclass(frozen=True, repr=False)
class MultisiteFit:
    """A fitted model of several sites. It serves wherever its model does.

    Attributes
    ----------
    model : MultisiteModel
    fits : dict of str to Fit
        Each site's own.
    correlation_error : float
        The mean gap between the model's and the records' cross-correlations.
    warnings : list of Notice

    Examples
    --------
    >>> from pfar_engine import Model, Series, fit_sites, simulate
    >>> a, b = simulate(Model([0.3], hurst=0.7), 200, n_paths=2, seed=1).paths
    >>> list(fit_sites({"upper": Series(a, 1), "lower": Series(a + b, 1)}, order=1).fits)
    ['upper', 'lower']
    """

    model: MultisiteModel
    fits: dict[str, Fit]
    correlation_error: float
    warnings: list[Notice]

    def __repr__(self) -> str:
        return f"<MultisiteFit: {len(self.fits)} sites{text.warned(self.warnings)}>"

    def to_pandas(self) -> Any:
        """Each site's estimates, indexed by site and parameter."""
        return frames.by_site({name: each.to_pandas() for name, each in self.fits.items()})


def fit_sites(sites: Mapping[str, Series], options: FitOptions | None = None) -> MultisiteFit:
    """Sites may differ in span and gaps. Undated series are taken to start in the same cycle."""
    offsets = align(sites)
    fits = {}
    for name, series in sites.items():
        try:
            fits[name] = fit(series, options, diagnostics=False)
        except PfarError as error:
            raise PfarError(error.code, f"Site {name!r}: {error.message}") from error
    length = max(offsets[name] + len(series) for name, series in sites.items())
    models = {name: result.model for name, result in fits.items()}
    residuals, centred = np.full((2, length, len(sites)), np.nan)
    for column, (name, series) in enumerate(sites.items()):
        steps = slice(offsets[name], offsets[name] + len(series))
        residuals[steps, column] = innovations(models[name], series).residuals
        centred[steps, column] = anomalies(models[name], series)
    calendar = sites[min(sites, key=offsets.__getitem__)].calendar
    seasons, groups = calendar.seasons(length), season_groups(calendar.period)
    start = shrunk_correlation(residuals, groups[seasons], int(groups[-1]) + 1)
    correlation, misfit = calibrate(start, list(models.values()), centred, seasons)
    warnings = list(_cautions(fits, pairwise_correlation(residuals)[1], misfit))
    return MultisiteFit(MultisiteModel(models, correlation[groups]), fits, misfit, warnings)


def align(sites: Mapping[str, Series]) -> dict[str, int]:
    """How many steps after the earliest site each one starts."""
    calendars = {name: series.calendar for name, series in sites.items()}
    if len({(c.period, c.frequency, c.start is None) for c in calendars.values()}) != 1:
        raise PfarError(
            "period-mismatch",
            "Give at least one site, all with the same time step, and with dates for all or none.",
        )
    positions = {name: calendar.position for name, calendar in calendars.items()}
    if len({phase for _, phase in positions.values()}) > 1:
        raise PfarError(
            "irregular-dates",
            "The sites' steps do not line up: their weeks start on different weekdays, or their "
            "years or quarters in different months. Aggregate them alike.",
        )
    earliest = min(step for step, _ in positions.values())
    return {name: step - earliest for name, (step, _) in positions.items()}


def _cautions(fits: dict[str, Fit], pairs: Floats, misfit: float) -> Iterable[Notice]:
    names = list(fits)
    for name, result in fits.items():
        for warning in result.warnings:
            yield Notice(warning.code, f"Site {name!r}: {warning.message}")
    apart = [(names[i], names[j]) for i, j in combinations(range(len(names)), 2) if not pairs[i, j]]
    if apart:
        yield Notice(
            "sites-do-not-overlap",
            f"{len(apart)} pairs of sites, such as {apart[0][0]!r} and {apart[0][1]!r}, share "
            f"fewer than {FEWEST_PAIRS} observed steps. They are treated as uncorrelated, which "
            "understates joint droughts. Send records that overlap.",
        )
    if misfit > _NOTABLE_MISFIT:
        yield Notice(
            "correlation-mismatch",
            f"The model's same-step correlations between sites differ from the record's by "
            f"{misfit:.2f} on average. The record may be short, or the sites' models too unlike: "
            "try a common hurst, and a transform.",
        )
    low, high = (pick(names, key=lambda name: fits[name].model.hurst) for pick in (min, max))
    if fits[high].model.hurst - fits[low].model.hurst > _NOTABLE_HURST_GAP:
        yield Notice(
            "sites-differ-in-hurst",
            f"H runs from {fits[low].model.hurst:.2f} at {low!r} to {fits[high].model.hurst:.2f} "
            f"at {high!r}. Sites whose H differs are less correlated over years than they should "
            "be, which understates joint droughts. Try a common hurst in the fit options.",
        )
