"""Candidates fitted on the first part of a record, and scored on it and on the rest."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pfar_engine.covariates import Covariate
from pfar_engine.errors import Notice, PfarError
from pfar_engine.evaluation.scoring import OutOfSample, score
from pfar_engine.forecasting.predictive import Forecaster, within
from pfar_engine.inference.diagnostics.advice import naming_automatic
from pfar_engine.inference.estimation import estimate
from pfar_engine.inference.options import FitOptions
from pfar_engine.inference.specification import resolve
from pfar_engine.likelihood import marginals
from pfar_engine.likelihood.density import innovations
from pfar_engine.likelihood.joint import JointFilter
from pfar_engine.model import Model
from pfar_engine.numerics.arrays import Ints
from pfar_engine.presentation import frames, text
from pfar_engine.series import Series, with_warnings

MOST_ORIGINS = 600
_MOST_FORECASTS = 60_000  # origins × leads
_UNSTABLE_MEAN = Notice(
    "unstable-mean",
    "The RMSE is larger than the record's whole range, because the far upper tail rules the "
    "forecasts' mean. Judge by CRPS and MAE, or try a Box-Cox power above 0.",
)


@dataclass(frozen=True)
class InSample:
    """In-sample errors of the one-step forecast's mean, in the data's units."""

    rmse: float
    mae: float


@dataclass(frozen=True, repr=False)
class Backtest:
    """A forecaster's scores, in the data's units. Lower is better.

    Attributes
    ----------
    model, aic, bic, in_sample
        Of the training period, which is the first `n_train` steps.
    out_of_sample
        `rmse`, `mae`, `crps`, the 90% interval's `coverage` and `n_forecasts`, each of shape
        (horizon,). None if the whole record was fitted.
    warnings : list of Notice

    Examples
    --------
    >>> from pfar_engine import Model, Series, backtest, simulate
    >>> record = Series(simulate(Model([0.4], hurst=0.7), 300, seed=1).paths[0], 1)
    >>> backtest(record, horizon=2, order=1).out_of_sample.n_forecasts
    array([90, 89])
    """

    model: Model
    aic: float
    bic: float
    n_train: int
    in_sample: InSample
    out_of_sample: OutOfSample | None
    warnings: list[Notice]

    def __repr__(self) -> str:
        scores = self.out_of_sample
        crps = f", CRPS {text.number(float(scores.crps[0]))} at lead 1" if scores else ""
        return f"<Backtest: fitted on {self.n_train:,} steps{crps}{text.warned(self.warnings)}>"

    def to_pandas(self) -> Any:
        """A DataFrame of the out-of-sample scores, with a row a lead."""
        return frames.numbered(vars(self.out_of_sample) if self.out_of_sample else {}, "lead")


def backtest(
    series: Series,
    candidate: FitOptions | None = None,
    *,
    covariates: Sequence[Covariate] = (),
    horizon: int = 12,
    train_fraction: float = 0.7,
) -> Backtest:
    """Fit once, then forecast as `forecast` would from each later origin, without fitting again.

    A forecast sees the covariates only before its origin.
    """
    n_train = training_length(series, horizon, train_fraction)
    train = with_warnings(series.window(0, n_train), [])  # the whole series' are given below
    # A candidate's options are meant to replace the automatic rule, so that needs no warning.
    posterior = estimate(train, replace(resolve(candidate, "forecast", covariates), warnings=()))
    forecaster, out_of_sample = Forecaster.of(train, posterior), None
    result, readings = (
        replace(posterior, parameters=None).to_fit(),
        forecaster.readings(series, covariates, len(series)),
    )
    transform = result.model.transform
    warnings = list(dict.fromkeys([*series.warnings, *result.warnings, *readings.warnings(None)]))
    if n_train < len(series):
        origins = _origins(n_train, len(series), horizon, series.period)
        mean, deviation = forecaster.rolling(series, origins, horizon, covariates)
        out_of_sample = score(transform, mean, deviation, series.values, origins)
        if (out_of_sample.rmse > np.ptp(series.values[series.observed])).any():
            warnings.append(_UNSTABLE_MEAN)
    outside = series.n_observed - within(transform, series).n_observed
    if outside:
        warnings.append(
            Notice(
                "outside-transform",
                f"{outside:,} values of the test period lie outside the transform. They are "
                "scored, but later forecasts treat them as missing. Give the transform a shift.",
            )
        )
    if forecaster.uses_covariates:
        prediction, deviation, _ = JointFilter(result.model, train, readings.z).advance(n_train)
    else:
        prediction, deviation, _ = innovations(result.model.without_covariates, train)
    errors = marginals.moments(transform, prediction[None], deviation[None])[0] - train.values
    errors = errors[train.observed]
    in_sample = InSample(float(np.sqrt(np.mean(errors**2))), float(np.mean(np.abs(errors))))
    return Backtest(
        result.model,
        result.aic,
        result.bic,
        n_train,
        in_sample,
        out_of_sample,
        naming_automatic(warnings),
    )


def training_length(series: Series, horizon: int, train_fraction: float) -> int:
    n_train = int(len(series) * train_fraction + 1e-9)
    if horizon < 1 or not 1 <= n_train <= len(series):
        raise PfarError(
            "invalid-option",
            "horizon must be at least 1, and train_fraction at most 1 and large enough to leave "
            "values to fit.",
        )
    if 0 < len(series) - n_train < horizon:
        raise PfarError(
            "too-few-values",
            f"The test period has {len(series) - n_train} steps, and needs at least the horizon, "
            f"{horizon}. Lower train_fraction or the horizon.",
        )
    return n_train


def _origins(first: int, stop: int, horizon: int, period: int) -> Ints:
    """The forecast origins: every step, or an even sample whose stride visits every season."""
    stride = -(-(stop - first) // min(MOST_ORIGINS, max(_MOST_FORECASTS // horizon, 1)))
    while math.gcd(stride, period) > 1:
        stride += 1
    return np.arange(first, stop, stride)
