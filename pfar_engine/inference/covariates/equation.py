"""The series' own equation, with the covariates as inputs of the one likelihood."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pfar_engine.inference.covariates.ridge import Ridge, lagged
from pfar_engine.inference.covariates.var import CovariateVar
from pfar_engine.inference.estimators.seasonal_moments import Seasonal
from pfar_engine.likelihood.exogenous import ExogenousPart
from pfar_engine.likelihood.regressors import Regressors
from pfar_engine.model import Model
from pfar_engine.numerics.arrays import Floats
from pfar_engine.numerics.randomness import stream
from pfar_engine.series import Series
from pfar_engine.terms import CovariateTerm

_LAG_PRIORS = (1.0, 0.3)
_START_PRIOR = 0.3
_LEAST_GAIN = 3.0  # in log-evidence; noise reaches it in well under 1 record in 20
_IMPUTATIONS = 16
_LEAST_OWN_VARIANCE = 0.25


class Equation:
    """Chooses the steps to fit and the regression's inputs.

    `values` are the series', transformed.
    """

    def __init__(self, series: Series, values: Floats, var: CovariateVar) -> None:
        self._series, self._var = series, var
        moments = Seasonal.of(values, series.seasons, series.period)
        self._scores = moments.scores(values, series.seasons)
        self._blocks = var.blocks[series.seasons]
        self.window = self._best_window()

    def _ridge(self, columns: Floats, steps: slice) -> tuple[Ridge, Floats]:
        """A quick stand-in for the equation, without long memory, and its starting priors."""
        lags = [lagged(self._scores, lag + 1) for lag in range(len(_LAG_PRIORS))]
        table, count = np.column_stack([columns, *lags]), self._var.blocks.max() + 1
        ridge = Ridge(self._scores[steps], table[steps], self._blocks[steps], count)
        return ridge, np.append(np.full(columns.shape[1], _START_PRIOR), _LAG_PRIORS)

    def _best_window(self) -> slice | None:
        """The span of the covariate that tells most, or the whole record if none is worth the
        steps that would be lost. None if no covariate tells anything."""
        series, var = self._series, self._var
        best, window, whole = _LEAST_GAIN, None, None
        for scores in var.scores.T:
            seen = np.flatnonzero(~np.isnan(scores))
            if seen.size == 0:
                continue
            # It reaches a cycle further, so that a snowless summer at either end loses nothing.
            first = seen[0] if seen[0] >= series.period else 0
            inside = np.flatnonzero(series.observed[first : seen[-1] + series.period]) + first
            if inside.size == 0:
                continue
            steps = slice(int(inside[0]), int(inside[-1]) + 1)
            ridge, priors = self._ridge(np.column_stack([lagged(scores), scores]), steps)
            # Half a unit is lost for each season's mean that is fitted to fewer values.
            loss = 0.5 * (var.blocks.max() + 1) * (1 - inside.size / series.n_observed)
            if (gain := ridge.gain(priors, [0, 1])) > _LEAST_GAIN:
                whole = slice(*(np.flatnonzero(series.observed)[[0, -1]] + [0, 1]).tolist())
            if gain - loss > best:
                best, window = gain - loss, steps
        return window or whole

    def inputs(self, window: slice) -> "Inputs":
        var, seasons = self._var, self._series.seasons
        period, count = var.scale.shape
        alone = Model([[]] * period, 0.5, covariates=var.terms)
        complete = ExogenousPart(alone, seasons).sampler(var.z)
        sigma = np.array([term.sigma for term in var.terms]).T
        scale = np.hstack([np.roll(var.scale, 1, 0), np.where(sigma > 0, sigma, np.inf)])

        def columns(rng: np.random.Generator | None) -> Floats:
            states, innovations = complete(rng)
            return np.hstack([states[:-1, -count:], innovations])

        expected = columns(None)
        standard = expected / scale[seasons]
        ridge, priors = self._ridge(standard, window)
        priors = ridge.chosen(priors, range(2 * count))[: 2 * count]

        # A season that never varies, such as one that is always dry, says nothing of an effect.
        fitted = np.flatnonzero(~np.isnan(self._scores[window])) + window.start
        errors = np.array([(columns(stream(0, i)) - expected)[fitted] for i in range(_IMPUTATIONS)])
        gap_covariance = np.zeros((period, 2 * count, 2 * count))
        np.add.at(
            gap_covariance,
            seasons[fitted],
            np.einsum("dti,dtj->tij", errors, errors) / _IMPUTATIONS,
        )
        gap_covariance /= np.maximum(np.bincount(seasons[fitted], minlength=period), 1)[
            :, None, None
        ]

        # An input for each block and column, but for those that no fitted step has.
        sizes = np.zeros((var.blocks.max() + 1, 2 * count))
        np.add.at(sizes, self._blocks[fitted], np.abs(standard[fitted]))
        block, column = np.nonzero(sizes > 1e-3)
        table = standard[window][:, column] * (self._blocks[window, None] == block)
        member = (var.blocks[:, None] == block)[:, None, :]
        weights = member * (np.arange(2 * count)[:, None] == column) / scale[:, :, None]
        regressors = Regressors.of(len(table), inputs=table, ridge=1 / priors[column])
        return Inputs(regressors, weights, gap_covariance)


@dataclass(frozen=True)
class Inputs:
    """The covariates' regressors, and the map from their coefficients to the model's terms.

    In season s, the terms' [beta, gamma] are sigma(s) times `weights[s]` @ the coefficients. A
    missing covariate enters at its expected value. `gap_covariance[s]` is the mean covariance of
    the errors that this makes in [z(t−1), u(t)].
    """

    regressors: Regressors
    weights: Floats
    gap_covariance: Floats

    def attach(self, plain: Model, coefficients: Floats, terms: Sequence[CovariateTerm]) -> Model:
        sigma, relative = np.array(plain.sigma), self.weights @ coefficients
        # Those errors passed for noise in the fit, and a forecast will count them by itself.
        own = 1 - np.einsum("si,sij,sj->s", relative, self.gap_covariance, relative)
        beta, gamma = np.split((relative * sigma[:, None]).T, 2)
        return replace(
            plain,
            sigma=sigma * np.sqrt(np.maximum(own, _LEAST_OWN_VARIANCE)),
            covariates=tuple(
                replace(term, beta=tuple(beta[k]), gamma=tuple(gamma[k]))
                for k, term in enumerate(terms)
            ),
        )
