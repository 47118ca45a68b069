"""Forecasts: the distribution of the next values, given the whole record."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from pfar_engine.covariates import Covariate
from pfar_engine.errors import Notice, PfarError
from pfar_engine.forecasting.predictive import Predictive, predictive
from pfar_engine.forecasting.results import PROBABILITIES, Forecast
from pfar_engine.forecasting.totals import (
    PlacedSpan,
    SeasonalRange,
    Span,
    Total,
    place,
    summarise,
    summarise_normal,
)
from pfar_engine.generation.bounds import apply_bound
from pfar_engine.inference.diagnostics.advice import naming_automatic
from pfar_engine.inference.options import FitOptions
from pfar_engine.likelihood import marginals
from pfar_engine.likelihood.joint import require_joint_size
from pfar_engine.model import Model
from pfar_engine.numerics.arrays import Floats
from pfar_engine.numerics.randomness import new_seed, path_normals
from pfar_engine.series import Series

_TOTAL_DRAWS = 2**15


def forecast(
    series: Series,
    horizon: int | None,
    model: Model | FitOptions | None = None,
    *,
    covariates: Sequence[Covariate] = (),
    probabilities: Sequence[float] = PROBABILITIES,
    totals: Sequence[object] = (),
    n_paths: int = 0,
    seed: int | None = None,
) -> Forecast:
    """The distribution of the next values, averaged over the posterior of the parameters.

    Lead 1 follows the series' last step, observed or not.
    """
    spans = [place(Span.of(total), series) for total in totals]
    horizon = checked_horizon(horizon, probabilities, spans)
    if covariates:
        require_joint_size(horizon, "/horizon")
    distribution = predictive(series, horizon, model, covariates)
    result = forecast_from(distribution, probabilities, spans, n_paths, seed)
    return replace(result, model=model) if isinstance(model, Model) else result


def forecast_from(
    predictive: Predictive,
    probabilities: Sequence[float],
    spans: Sequence[PlacedSpan] = (),
    n_paths: int = 0,
    seed: int | None = None,
) -> Forecast:
    series, horizon = predictive.series, predictive.horizon
    (centres, deviations), transform = predictive.moments, predictive.model.transform
    levels = np.array(probabilities, dtype=np.float64)
    mean, deviation = marginals.moments(transform, centres, deviations)
    quantiles = transform.invert_finite(marginals.quantiles(centres, deviations, levels))
    seed = new_seed() if seed is None else seed
    normals = path_normals(seed, 0, n_paths, horizon + 1)
    paths = predictive.paths(normals[:, :-1], ndtr(normals[:, -1]))
    high = transform.invert(marginals.quantiles(centres, deviations, np.array([0.95])))
    dry = marginals.dry_probability(transform, centres, deviations)
    # Where a step is mostly dry, any flood lifts the mean past the quantile.
    ruled = (mean > high) & (True if dry is None else dry <= 0.5)
    warnings = _warnings(predictive.model, deviation, quantiles, paths, ruled_by_tail=ruled.any())
    return Forecast(
        mean,
        deviation,
        quantiles,
        _totals(predictive, spans, probabilities, mean, deviation),
        series.calendar.dates(horizon, skip=len(series)),
        paths,
        seed,
        predictive.model,
        [
            *predictive.warnings,
            *(notice for span in spans for notice in span.warnings),
            *naming_automatic(warnings),
        ],
        tuple(levels.tolist()),
        series,
        SeasonalRange.of(series, horizon),
        predictive.effects(spans),
        dry,
    )


def checked_horizon(
    horizon: int | None, probabilities: Sequence[float], spans: Sequence[PlacedSpan]
) -> int:
    """The horizon, checked. If it is left out, it is as far as the totals reach."""
    if horizon is None and not spans:
        raise PfarError("invalid-request", "Give a horizon, or a total that sets it.", "/horizon")
    if horizon is None:
        horizon = max(1, *(span.last_lead for span in spans))
    if horizon < 1 or not all(0 < probability < 1 for probability in probabilities):
        raise PfarError(
            "invalid-option", "horizon must be at least 1, and each probability between 0 and 1."
        )
    for span in spans:
        if span.last_lead > horizon:
            raise PfarError(
                "invalid-option",
                f"A total runs to lead {span.last_lead}, past the horizon, {horizon}. Raise the "
                "horizon, or leave it out.",
                "/totals",
            )
    return horizon


def _totals(
    predictive: Predictive,
    spans: Sequence[PlacedSpan],
    probabilities: Sequence[float],
    means: Floats,
    deviations: Floats,
) -> list[Total]:
    """The predictive distribution of each span's total.

    Exact where the total is Gaussian; otherwise from a fixed set of quasi-random paths.
    """
    is_normal = predictive.model.transform.kind == "none" and len(predictive.members) == 1
    if spans and is_normal and not any(span.has_gaps for span in spans):
        reach = max(1, *(span.last_lead for span in spans))
        responses = predictive.members[0].paths(np.eye(reach + 1, reach, -1))
        return [summarise_normal(span, span.sums(responses), probabilities) for span in spans]
    totals = []
    for span, sums in zip(spans, predictive.sums(spans, _TOTAL_DRAWS), strict=True):
        total = summarise(span, sums, probabilities)
        mean = total.mean if span.has_gaps else float(span.sums(means[None])[0])
        if not np.isfinite(deviations[max(span.first_lead - 1, 0) : max(span.last_lead, 0)]).all():
            total = replace(total, standard_deviation=np.nan)
        totals.append(replace(total, mean=mean))
    return totals


def _warnings(
    model: Model, deviation: Floats, quantiles: Floats, paths: Floats, *, ruled_by_tail: np.bool_
) -> Iterator[Notice]:
    if ruled_by_tail:
        yield Notice(
            "unstable-mean",
            "At some leads the mean is above the 95% quantile: the far upper tail rules it and the "
            "standard deviation. Use the quantiles, or fit with a Box-Cox power above 0.",
        )
    if np.isnan(deviation).any():
        yield Notice(
            "no-finite-mean",
            "Under this transform the forecast has no finite mean or standard deviation at some "
            "leads, so they are left out. Use the quantiles, or a Box-Cox power of 0 or more.",
        )
    if apply_bound(model, np.append(quantiles, paths), None).negative:
        yield Notice(
            "negative-values",
            "Some quantiles or paths are negative, though the record never is. Read them as zero, "
            "or fit with an unshifted log transform if the record has no zeros.",
        )
