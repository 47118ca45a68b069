"""A fit together with the other models that its record would also support."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pfar_engine.inference.estimators.ascent import ROUGH, Problem
from pfar_engine.inference.estimators.censored_fit import Imputed, censors, pooled
from pfar_engine.inference.estimators.imputation import in_data_units
from pfar_engine.inference.estimators.profile import Profile
from pfar_engine.inference.fitting import build_problem, fit_problem
from pfar_engine.inference.options import FitOptions
from pfar_engine.inference.posteriors.first_forecaster import FirstRule, first_rule
from pfar_engine.inference.posteriors.posterior import Posterior
from pfar_engine.inference.results import Fit
from pfar_engine.model import Model
from pfar_engine.numerics.randomness import stream
from pfar_engine.series import Series

_SHARING_HURST = 4


@dataclass(frozen=True)
class UncertainFit:
    """`fit` is the one best model. The posteriors, in proportion to `weights`, are all of them."""

    fit: Fit
    posteriors: Sequence[Posterior]
    weights: Sequence[float]

    @classmethod
    def of(cls, series: Series, options: FitOptions) -> "UncertainFit":
        if isinstance(options, FirstRule):
            return cls(*first_rule(series, options))
        if censors(series, options):
            return cls._of_dry(series, options)
        problem = build_problem(series, options)
        result, profile = fit_problem(series, problem, options, diagnostics=False)
        if profile is None or not problem.criterion.restricted:
            restricted = Problem(problem.record, problem.design, restricted=True)
            profile = Profile(restricted, options, tolerance=ROUGH, guide=profile)
        hurst = (result.model.hurst, result.standard_errors.hurst) if result.initial else None
        return cls(result, [Posterior(profile, hurst, options)], [1.0])

    @classmethod
    def _of_dry(cls, series: Series, options: FitOptions) -> "UncertainFit":
        """An equal mixture over the imputations of the record."""
        completed = Imputed.of(series, options)
        each = [cls.of(completed.records[0], completed.options)]
        each += [cls.of(record, completed.like(each[0].fit)) for record in completed.records[1:]]
        result = pooled(series, options, completed.transform, [one.fit for one in each])
        return cls(result, [one.posteriors[0] for one in each], [1.0] * len(each))

    def stratified_sample(self) -> list[Model]:
        """Equally likely models, stratified so that a few stand for all. No seed enters."""
        # A long record leaves little uncertainty, and makes each model dear.
        strata = 32 if self.fit.n_observed <= 5000 else 8
        models = []
        for stratum in range(strata):
            posterior, position = self._locate((stratum + 0.5) / strata)
            models += posterior.draw(position, stream(0, stratum), _SHARING_HURST)
        return self._in_data_units(models)

    def draw(self, count: int, seed: int, first: int = 0) -> list[Model]:
        """Independent models. The i-th is the same whatever `first` and `count` are."""
        models = []
        for index in range(first, first + count):
            rng = stream(seed, index)
            posterior, position = self._locate(rng.random())
            models += posterior.draw(position, rng, 1)
        return self._in_data_units(models)

    def _in_data_units(self, models: list[Model]) -> list[Model]:
        transform = self.fit.model.transform
        return [m if m.transform == transform else in_data_units(m, transform) for m in models]

    def _locate(self, position: float) -> tuple[Posterior, float]:
        edges = np.append(0.0, np.cumsum(self.weights)) / sum(self.weights)
        index = min(int(np.searchsorted(edges, position, side="right")), len(self.weights)) - 1
        return self.posteriors[index], (position - edges[index]) / (edges[index + 1] - edges[index])
