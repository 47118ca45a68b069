"""POST /spectral-density"""

from typing import Annotated

import numpy as np
from pydantic import Field

from pfar_engine import Notice, PfarError
from pfar_engine.inference.estimation import fit, is_modelled_by_month, posterior_for
from pfar_engine.inference.estimators.selection import highest_order
from pfar_engine.inference.specification import resolve
from pfar_engine.likelihood.spectra import Component, Formula, periodogram, spectral_density
from service.examples import example_model
from service.limits import Limits
from service.operations.costs import estimate_seconds
from service.operations.declaration import Operation, Part, Plan
from service.operations.schemas.base import Input, Output, Positive, Warnings, plain
from service.operations.schemas.model import ModelIn, ModelOut
from service.operations.schemas.options import FitOptionsIn, options_of
from service.operations.schemas.series import SeriesIn

_DEFAULT_FREQUENCIES = 256
_PRINTED = Notice(
    "printed-formula",
    "This is the paper's printed expression. It is not the density of the process: it halves the "
    'noise\'s density and ignores aliasing. Use formula "exact" for anything but a comparison.',
)
_INFINITE = Notice(
    "infinite-density",
    "The density is infinite at some frequencies, which are null. With H above ½ the series' "
    "density has a pole at each multiple of 2π / period.",
)


class SpectralDensityRequest(Input):
    """A model or a series to fit, and which of its densities."""

    model: ModelIn | None = None
    """The model. If left out, `series` is fitted as /fit does."""
    fit: FitOptionsIn | None = None
    """Instead of `model`: how to fit `series`."""
    of: Component = "aggregate"
    """`aggregate` is the sums over whole cycles, `season` one season's values, `noise` the
    unit-variance fGn, and `series` the whole series, averaged over the cycle."""
    season: Positive | None = None
    """With `of` = `season`: which one, from 1."""
    frequencies: Annotated[list[float], Field(min_length=1, fail_fast=True)] | None = None
    """In radians a step of that series, each in (0, π]."""
    n_frequencies: Positive | None = None
    """Instead of `frequencies`: this many, evenly spaced up to π. 256 if both are left out."""
    formula: Formula = "exact"
    """`printed` gives the paper's own expressions at order 1, errors included."""
    series: SeriesIn | None = None
    """A record whose periodogram is returned too."""


class Periodogram(Output):
    """Of the record's anomalies on the model's scale, so that it estimates the density."""

    frequencies: list[float]
    """The Fourier frequencies in (0, π]."""
    density: list[float | None]
    """At each frequency."""


class SpectralDensityResponse(Output):
    """A density on the transformed scale. It integrates over (−π, π) to the variance."""

    frequencies: list[float]
    """In radians a step."""
    density: list[float | None]
    """At each frequency; null where it is infinite."""
    periodogram: Periodogram | None
    """Null without a series."""
    model: ModelOut | None = None
    """The model that was fitted, as /fit gives it. Null if one was given."""
    warnings: Warnings


def _count(request: SpectralDensityRequest) -> int:
    return len(request.frequencies or ()) or request.n_frequencies or _DEFAULT_FREQUENCIES


def _plan(request: SpectralDensityRequest, limits: Limits) -> Plan:
    if request.fit if request.model else not request.series:
        message = "Give `model`, or else `series` with any `fit` options."
        raise PfarError("invalid-option", message, "/model")
    if request.frequencies and request.n_frequencies:
        raise PfarError("invalid-option", "Give `frequencies` or `n_frequencies`, not both.")
    limits.require("max_frequencies", _count(request), "The number of frequencies")
    series = request.series.checked(limits) if request.series else None
    if request.model:
        model = request.model.checked(limits)
        seconds, period, order = 0.0, model.period, model.order
    else:
        assert series is not None
        specification = resolve(options_of(request.fit), "fit")
        seconds, period = estimate_seconds(series, specification, limits, "/fit"), series.period
        order = highest_order(specification.options.order)
        period = 12 if is_modelled_by_month(series, specification) else period
    each = 1e-6 + period * (6e-8 + 3e-9 * (order + 1) ** 2) + 2e-8 * order**3
    aliases = 1 if request.of == "noise" else period
    return Plan(seconds + _count(request) * aliases * each + len(series or ()) * 1e-6)


def _compute(request: SpectralDensityRequest, prepared: Part, index: int) -> Part:
    series = request.series.build() if request.series else None
    count, of, season = _count(request), request.of, request.season
    if request.model:
        model = request.model.build()
        series = model.at_own_step(series) if series else None
        warnings = list(posterior_for(series, model, "fit").warnings)
    else:
        assert series is not None
        fitted = fit(series, options_of(request.fit), checks="warnings")
        model, warnings = fitted.model, fitted.warnings
        series = model.at_own_step(series)
    frequencies = request.frequencies or np.pi * (np.arange(1, count + 1) / count)
    density = spectral_density(model, frequencies, of=of, season=season, formula=request.formula)
    warnings += [_PRINTED] * (request.formula == "printed")
    warnings += [_INFINITE] * (not np.isfinite(density).all())
    observed = None
    if series:
        found = periodogram(series, of=of, season=season, model=model)
        observed = {"frequencies": found.frequencies, "density": found.values}
    document: Part = plain(
        {
            "frequencies": frequencies,
            "density": density,
            "periodogram": observed,
            "model": None if request.model else model.to_dict(),
            "warnings": warnings,
        }
    )
    return document


SPECTRAL_DENSITY = Operation(
    name="spectral_density",
    path="/spectral-density",
    summary="Get a model's spectral density",
    description="The exact density, correctly aliased, for any period and order; and the "
    "periodogram of a record, to set against it. A `series` with no `model` is fitted first.",
    request=SpectralDensityRequest,
    response=SpectralDensityResponse,
    example=lambda: {"model": example_model(), "of": "aggregate", "n_frequencies": 64},
    plan=_plan,
    compute=_compute,
    has_job_route=False,
)
