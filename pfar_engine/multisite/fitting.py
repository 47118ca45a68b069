"""Fit each site by itself, then the dependence between their innovations."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, get_args

import numpy as np

from pfar_engine.errors import Notice, PfarError
from pfar_engine.inference.diagnostics.advice import naming_automatic
from pfar_engine.inference.results import Fit
from pfar_engine.inference.specification import Specification
from pfar_engine.multisite.basin import Basin, about_site
from pfar_engine.multisite.calibration import LONGEST_PERIOD, fit_year
from pfar_engine.multisite.correlation import (
    calibrate,
    pairwise_correlation,
    season_groups,
    shrunk_correlation,
)
from pfar_engine.multisite.cross_correlations import (
    FEWEST_PAIRS,
    NOTABLE_BIAS,
    mean_of_known,
    mismatch,
)
from pfar_engine.multisite.model import MultisiteModel
from pfar_engine.multisite.site_fit import SiteFit, SiteFitter
from pfar_engine.numerics import progress
from pfar_engine.numerics.arrays import Floats
from pfar_engine.presentation import frames, text

Dependence = Literal["year", "step"]

_NOTABLE_HURST_GAP = 0.2
_NOTABLE_MISFIT = 0.05


@dataclass(frozen=True, repr=False)
class MultisiteFit:
    """A fitted model of several sites. It serves wherever its model does.

    Attributes
    ----------
    model : MultisiteModel
    fits : dict of str to Fit
        Each site's own. An automatic fit's errors and intervals are its posterior's.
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


def fit_sites(
    basin: Basin, specification: Specification, dependence: Dependence = "year"
) -> MultisiteFit:
    """Every site's posterior under the specification, and the dependence between them."""
    if dependence not in get_args(Dependence):
        raise PfarError("invalid-option", f"dependence is {dependence!r}; give year or step.")
    fitter, parts, fits = SiteFitter(basin, specification), [], {}
    with progress.stage(0.3):
        for name, (part, posterior) in zip(basin.names, fitter.fit_each(basin.names), strict=True):
            fits[name] = replace(posterior, parameters=None).to_fit()
            parts.append(part)
    return replace(join_sites(fitter, parts, dependence), fits=fits)


def join_sites(
    fitter: SiteFitter, parts: Sequence[SiteFit], dependence: Dependence
) -> MultisiteFit:
    """The basin's fit from its sites', but for `fits`."""
    basin = fitter.modelled
    named = dict(zip(basin.names, parts, strict=True))
    models = {name: part.model for name, part in named.items()}
    residuals = basin.table(part.residuals for part in parts)
    groups = season_groups(basin.calendar.period)
    with progress.stage(0.25, steps=100):
        start = shrunk_correlation(residuals, groups[basin.seasons], int(groups[-1]) + 1)
        centred = basin.table(part.anomalies for part in parts)
        correlation, misfit = calibrate(start, list(models.values()), centred, basin.seasons)
    draws = {name: part.draws for name, part in named.items() if part.draws}
    model = MultisiteModel(models, correlation[groups], draws=draws)
    warnings = list(overlap_warnings(basin.names, pairwise_correlation(residuals)[1]))
    if dependence == "step" or len(parts) == 1:
        warnings += _step_warnings(model, misfit)
    elif model.period > LONGEST_PERIOD:
        warnings += [*_step_warnings(model, misfit), _too_many_seasons(model.period)]
    else:
        year, errors = fit_year(basin, model, centred, residuals)
        model = model.with_year(year)
        if np.isfinite(errors[:-2]).any():
            misfit = float(np.nanmean(np.abs(mean_of_known(errors[:-2]))))
        warnings += _year_warnings(errors)
    if basin is not fitter.basin:
        model = model.with_records(fitter.basin)
    model = model.holding(warnings=tuple(naming_automatic(warnings)))
    of_sites = [each for name, part in named.items() for each in about_site(name, part.warnings)]
    return MultisiteFit(
        model, {}, misfit, [*fitter.specification.warnings, *of_sites, *model.warnings]
    )


def overlap_warnings(names: Sequence[str], shared_steps: Floats) -> Iterator[Notice]:
    apart = np.argwhere(np.triu(shared_steps < FEWEST_PAIRS, 1))
    if apart.size:
        first, second = (names[index] for index in apart[0])
        yield Notice(
            "sites-do-not-overlap",
            f"{len(apart)} pairs of sites, such as {first!r} and {second!r}, share fewer than "
            f"{FEWEST_PAIRS} observed steps. Nothing shows that they move together, so joint "
            "droughts may be understated. Send records that overlap.",
        )


def _year_warnings(errors: Floats) -> Iterator[Notice]:
    if np.isnan(errors[-2]).all():
        yield Notice(
            "few-shared-years",
            f"No two sites share {FEWEST_PAIRS} whole years, so the correlation of their annual "
            "totals could not be matched, and joint droughts may be understated. Send longer "
            "records, or fill their short gaps.",
        )
    biases = (mean_of_known(each.ravel()) for each in (errors[:-2], errors[-2], errors[-1]))
    for (scale, notable), bias in zip(NOTABLE_BIAS.items(), biases, strict=True):
        if abs(bias) > notable:
            yield mismatch(scale, float(bias))


def _too_many_seasons(period: int) -> Notice:
    return Notice(
        "joined-by-step",
        f"With {period} seasons the sites are joined only within each step, so their annual "
        "totals are less correlated than they should be, which understates joint droughts. Give "
        "dated records, with no fit options or with automatic: true, or aggregate to months.",
    )


def _step_warnings(model: MultisiteModel, misfit: float) -> Iterator[Notice]:
    if misfit > _NOTABLE_MISFIT:
        yield Notice(
            "correlation-mismatch",
            f"The model's same-step correlations between sites differ from the record's by "
            f"{misfit:.2f} on average. The record may be short, or the sites' models too unlike: "
            "try a common hurst, and a transform.",
        )
    hursts = {name: site.hurst for name, site in model.sites.items()}
    low, high = (pick(hursts, key=hursts.__getitem__) for pick in (min, max))
    if hursts[high] - hursts[low] > _NOTABLE_HURST_GAP:
        yield Notice(
            "sites-differ-in-hurst",
            f"H runs from {hursts[low]:.2f} at {low!r} to {hursts[high]:.2f} at {high!r}. Sites "
            "whose H differs are less correlated over years than they should be, which "
            "understates joint droughts. Try a common hurst in the fit options.",
        )
