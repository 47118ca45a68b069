"""`subseries`: the paper's Remark 3, one weighted regression for each season. It is biased."""

from dataclasses import replace
from functools import partial

import numpy as np

from pfar_engine.errors import Notice, PfarError
from pfar_engine.inference.estimators.ascent import Problem, deterministic_series
from pfar_engine.inference.estimators.paper.initial import regress, with_best_means
from pfar_engine.inference.estimators.result import Estimate
from pfar_engine.inference.estimators.standard_errors import invert
from pfar_engine.inference.options import FitOptions
from pfar_engine.inference.parameters import ByParameter
from pfar_engine.likelihood.noise.filters import padded_width, whitened_gram
from pfar_engine.numerics.arrays import Floats
from pfar_engine.numerics.mixture import Mixture

_WARNING = Notice(
    "biased-estimator",
    "The subseries estimator is biased, with the sign of H − ½, and its intervals leave that "
    "bias out. It is here for study; use reml for decisions.",
)


def subseries(exact: Problem, options: FitOptions) -> Estimate:
    design = exact.design
    if options.coefficients == "constant" or not design.is_free(design.phi_pairs):
        raise PfarError(
            "invalid-option",
            "subseries fits each season by itself, so it cannot share coefficients between "
            "seasons. Use another method, or seasonal coefficients with period / 2 harmonics.",
        )
    regression = regress(exact, options)
    problem, hurst = regression.problem, regression.hurst
    table, variances = _regress_seasons(problem, hurst.value)
    if hurst.variance:
        step = min(1e-3, hurst.value / 100, (1 - hurst.value) / 100)
        drift = (_regress_seasons(problem, hurst.value + step)[0] - table) / step
        variances += drift**2 * hurst.variance
    period, lags = design.period, design.order
    parameters = problem.within_limit(table @ problem.basis)
    at = regression.point.at._replace(scale=float(np.exp(table[period * lags :].mean())))
    point = replace(regression.point, parameters=parameters, at=at)
    model = problem.model(point)
    phi = np.sqrt(variances[: period * lags]).reshape(period, lags).tolist()
    errors = ByParameter(
        [row[:order] for row, order in zip(phi, design.orders, strict=True)],
        float(np.sqrt(hurst.variance)),
        (np.sqrt(variances[period * lags :]) * model.sigma).tolist(),
        [0.0] * period,
    )
    return with_best_means(
        exact,
        point,
        Estimate(model, errors, None, regression.summary(), (*hurst.warnings, _WARNING)),
    )


def _rows_between(rows: Floats, first: int, stop: int) -> Floats:
    return rows[first:stop]


def _regress_seasons(problem: Problem, hurst: float) -> tuple[Floats, Floats]:
    """The table of phi and log sigma, and each entry's variance at a known H."""
    record, design = problem.record, problem.design
    period, values = record.period, record.values
    mixture = Mixture.of(hurst, values.size).every(period)
    phi, unit_variances = np.zeros((period, record.lags)), np.zeros((period, record.lags))
    squares, freedom = np.empty(period), np.empty(period)
    for season, order in enumerate(design.orders):
        steps = np.flatnonzero(record.seasons[order:] == season) + order
        rows = np.zeros((steps.size, padded_width(order + 1)))
        rows[:, : order + 1] = values[steps[:, None] - np.arange(order + 1)]
        gram = whitened_gram(mixture, steps.size, order + 1, partial(_rows_between, rows)).gram
        inverse = invert(gram[1:, 1:])
        phi[season, :order] = inverse @ gram[0, 1:]
        unit_variances[season, :order] = np.diag(inverse)
        squares[season] = gram[0, 0] - phi[season, :order] @ gram[0, 1:]
        freedom[season] = steps.size - order
    if design.sigma_pairs == 0:
        squares[:], freedom[:] = squares.sum(), freedom.sum()
    if not ((squares > 0) & (freedom > 0)).all():
        raise deterministic_series()
    noise = squares / freedom
    known = design.sigma_pairs is None
    log_sigma = np.zeros(period) if known else np.log(noise) / 2
    log_sigma_variances = np.zeros(period) if known else 1 / (2 * freedom)
    return (
        np.append(phi, log_sigma),
        np.append(unit_variances * noise[:, None], log_sigma_variances),
    )
