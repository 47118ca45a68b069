"""/simulate with covariates. A request without any goes to `Generator` unchanged."""

import numpy as np

from pfar_engine import Calendar, FitOptions, Model
from pfar_engine.covariates import CovariateMatrix
from pfar_engine.generation.scenarios import cautions, scenario, simulate_driven
from pfar_engine.inference.covariates.fitting import fit_with
from pfar_engine.numerics.arrays import Floats
from service.limits import Limits
from service.operations.declaration import Part
from service.operations.driven import driven_fit_seconds, fit_options
from service.operations.ensembles import Chunks, Generator, PathLength
from service.operations.schemas.base import plain
from service.operations.schemas.covariates import Covariates, build_covariates, checked_covariates
from service.operations.schemas.series import SeriesIn

_SECONDS_A_PATH, _SECONDS_A_MODEL, _SECONDS_A_TERM = 2e-4, 1e-2, 3e-7


class DrivenGenerator(Generator, PathLength):
    covariates: Covariates

    def options(self) -> FitOptions | None:
        return fit_options(self.fit, driven=bool(self.covariates))

    def _is_driven(self) -> bool:
        return bool(self.covariates or (self.model and self.model.covariates))

    def _is_uncertain(self) -> bool:
        by_default = not (self.model or self.fit)
        return by_default if self.parameter_uncertainty is None else self.parameter_uncertainty

    def _scenario(self, model: Model) -> CovariateMatrix | None:
        calendar = self.calendar(model.period, model.frequency)
        covariates = build_covariates(self.covariates)
        return scenario(model, covariates, calendar, self.n, fitted=self.model is None)

    def source_seconds(self, series: SeriesIn | None, chunks: Chunks, limits: Limits) -> float:
        is_clear = not (self.fit or self.parameter_uncertainty) if self.model else bool(series)
        if not (self._is_driven() and is_clear):
            return super().source_seconds(series, chunks, limits)
        covariates, seconds = checked_covariates(self.covariates, limits), 0.0
        count = len(covariates)
        if self.model:
            model = self.model.checked(limits, driven=True)
            self._scenario(model)
            count = len(model.covariates)
        elif series:
            record = series.checked(limits)
            seconds = driven_fit_seconds(record, covariates, self.options(), limits, "/fit")
        if self._is_uncertain():
            seconds = seconds * (1 + chunks.count) + self.n_paths * _SECONDS_A_MODEL
        return seconds + self.n_paths * (_SECONDS_A_PATH + self.n * count * _SECONDS_A_TERM)

    def source(self, series: SeriesIn | None) -> Part:
        if not self._is_driven():
            return super().source(series)
        if self.model:
            model, warnings, prior = self.model.build(), [], None
        else:
            assert series is not None
            fitted = fit_with(series.build(), build_covariates(self.covariates), self.options())
            model, warnings, prior = fitted.fit.model, fitted.fit.warnings, fitted.prior
        return {
            "model": model.to_dict(),
            "warnings": plain([*warnings, *cautions(model, self._scenario(model))]),
            "prior": plain(prior),
            "uncertain": self._is_uncertain(),
        }

    def draw(
        self, series: SeriesIn | None, source: Part, calendar: Calendar, n: int, index: int
    ) -> tuple[Floats, Part]:
        if not self._is_driven():
            return super().draw(series, source, calendar, n, index)
        first, count = Chunks(self.n_paths, n).span(index)
        model, models = Model.from_dict(source["model"]), []
        if self._is_uncertain() and series:
            fitted = fit_with(series.build(), build_covariates(self.covariates), self.options())
            models = fitted.draw(count, self.seed or 0, first)
        ensemble = simulate_driven(
            models or model,
            n,
            self._scenario(model),
            n_paths=count,
            seed=self.seed,
            calendar=calendar,
            first_path=first,
            lower_bound=self.lower_bound,
        )
        hursts = np.array([each.hurst for each in models], dtype=np.float64)
        return ensemble.paths, {"counts": vars(ensemble.counts), "hursts": hursts}
