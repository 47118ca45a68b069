"""The predictive distribution: an equal mixture of Gaussians on the transformed scale."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from pfar_engine.covariates import Covariate, CovariateMatrix, check, matched
from pfar_engine.errors import Notice
from pfar_engine.forecasting.totals import PlacedSpan
from pfar_engine.inference.covariates.results import CovariateEffect, CovariateEstimate
from pfar_engine.inference.estimation import posterior_for
from pfar_engine.inference.options import FitOptions
from pfar_engine.inference.posteriors.posterior import Posterior
from pfar_engine.likelihood.joint import JointFilter, JointGaussian, require_joint_size
from pfar_engine.likelihood.prediction import Outlook
from pfar_engine.model import Model
from pfar_engine.numerics.arrays import Floats, Ints
from pfar_engine.series import Series
from pfar_engine.transforms import Transform

Member = Outlook | JointGaussian
_BATCHES = 128  # of quasi-random paths; the members take them in turn
_VALUES_AT_ONCE = 2**19
_NOTABLE_ERROR_RATIO, _FEWEST_ERRORS = 2.0, 24


@dataclass(frozen=True)
class Forecaster:
    """A posterior, and the equally likely `models` that stand for it in forecasts."""

    posterior: Posterior
    models: list[Model]

    @classmethod
    def of(
        cls,
        series: Series,
        source: Model | FitOptions | Posterior | None,
        covariates: Sequence[Covariate] = (),
    ) -> "Forecaster":
        """The forecaster from a stored model, from fit options, or by the automatic rule."""
        if not isinstance(source, Posterior):
            source = posterior_for(series, source, "forecast", covariates)
        return cls(source, source.stratified_sample(series.n_observed))

    @property
    def best(self) -> Model:
        return self.posterior.model

    @property
    def uses_covariates(self) -> bool:
        return self.best.uses_covariates

    def readings(self, series: Series, covariates: Sequence[Covariate], n: int) -> CovariateMatrix:
        """The covariates at the first `n` steps of the series' calendar."""
        ordered = matched(self.best, covariates)
        check(ordered, series.calendar, n)
        return CovariateMatrix(self.best.covariates, ordered, series.calendar, n)

    def filters(self, series: Series, z: Floats) -> list[JointFilter]:
        if self.uses_covariates:
            return [JointFilter(model, series, z) for model in self.models]
        return [JointFilter(model.without_covariates, series, z[:, :0]) for model in self.models]

    def rolling(
        self, series: Series, origins: Ints, horizon: int, covariates: Sequence[Covariate] = ()
    ) -> tuple[Floats, Floats]:
        """Means and deviations (models, origins, horizon), each from what lies before its origin.

        The origins ascend. A later value may lie outside the transform, and counts as missing.
        """
        series = within(self.best.transform, series)
        if not self.uses_covariates:
            outlooks = [
                Outlook(each.without_covariates, series, origins, horizon) for each in self.models
            ]
            return np.array([o.mean for o in outlooks]), np.array([o.deviation for o in outlooks])
        z = self.readings(series, covariates, len(series) + horizon).z
        moments = np.empty((2, len(self.models), origins.size, horizon))
        for i, running in enumerate(self.filters(series, z)):
            for j, origin in enumerate(origins.tolist()):
                running.advance(origin)
                moments[:, i, j] = running.ahead(horizon)
        return moments[0], moments[1]


class Predictive:
    """The next `horizon` values of a record. Its `members` have `paths(normals)`, which is linear
    and causal in the standardised one-step errors."""

    def __init__(
        self,
        forecaster: Forecaster,
        series: Series,
        horizon: int,
        covariates: Sequence[Covariate] = (),
    ) -> None:
        self.forecaster, self.model = forecaster, forecaster.best
        self.series, self.horizon, n = series, horizon, len(series)
        # A covariate that is known a little beyond the horizon still bears on the steps before.
        beyond = series.period if self.model.covariates else 0
        readings = forecaster.readings(series, covariates, n + horizon + beyond)
        self._readings, self._z, self._leads = readings, readings.z, np.arange(n, n + horizon)
        self.members: Sequence[Member]
        if forecaster.uses_covariates:
            require_joint_size(horizon, "/horizon")
            self.members = self._distributions(self._leads)
        else:
            origin = np.array([n])
            self.members = [
                Outlook(m.without_covariates, series, origin, horizon) for m in forecaster.models
            ]

    @cached_property
    def warnings(self) -> list[Notice]:
        own = [*self.forecaster.posterior.warnings, *self._mismatch_warnings()]
        return [*own, *self._readings.warnings(len(self.series))]

    def _mismatch_warnings(self) -> Iterator[Notice]:
        """A warning if a stored model does not suit the record and its covariates together."""
        model, series, is_stored = self.model, self.series, not self.forecaster.posterior.report
        flows = series.observed & ~model.transform.dry_steps(series)
        if is_stored and model.uses_covariates and flows.sum() >= _FEWEST_ERRORS:
            mean, deviation, _ = JointFilter(model, series, self._z).advance(len(series))
            errors = (model.transform.apply(series, allow_dry=True) - mean) / deviation
            ratio = np.sqrt(np.mean(errors[flows] ** 2))
            if not 1 / _NOTABLE_ERROR_RATIO < ratio < _NOTABLE_ERROR_RATIO:
                yield Notice(
                    "model-mismatch",
                    f"The model does not match these series: its one-step errors are {ratio:.2g} "
                    "times as large as it expects. The result is unreliable. Check the site, and "
                    "the units of the series and of each covariate.",
                )

    @cached_property
    def moments(self) -> tuple[Floats, Floats]:
        """The members' means and deviations, each (members, horizon)."""
        means = np.array([member.mean.ravel() for member in self.members])
        return means, np.array([member.deviation.ravel() for member in self.members])

    def paths(self, normals: Floats, picks: Floats) -> Floats:
        """In the data's units. `picks`, from 0 to 1, choose each path's member."""
        count = len(self.members)
        chosen, paths = (
            np.minimum(picks * count, count - 1).astype(np.int64),
            np.empty(normals.shape),
        )
        for index in np.unique(chosen):
            paths[chosen == index] = self.members[index].paths(normals[chosen == index])
        return self.model.transform.invert_finite(paths)

    def sums(self, spans: Sequence[PlacedSpan], draws: int) -> Floats:
        """(spans, draws): equally likely totals, from a fixed set of quasi-random paths."""
        transform, sums = self.model.transform, np.empty((len(spans), draws))
        whole = [i for i, span in enumerate(spans) if not span.has_gaps]
        if whole:
            reach = max(1, *(spans[i].last_lead for i in whole))
            sums[whole] = sample_sums(
                self.members, transform, reach, draws, [spans[i].sums for i in whole]
            )
        for i in set(range(len(spans))) - set(whole):
            steps = spans[i].unknown
            require_joint_size(steps.size, "/totals")
            distributions = self._distributions(steps)
            sums[i] = sample_sums(
                distributions, transform, steps.size, draws, [spans[i].completed]
            )[0]
        return sums

    def effects(self, spans: Sequence[PlacedSpan]) -> tuple[CovariateEffect, ...]:
        """How far each covariate moves the central model's median."""
        model, report, n = self.model, self.forecaster.posterior.report, len(self.series)
        if not model.covariates:
            return ()
        steps = np.unique(np.concatenate([self._leads, *(span.unknown for span in spans)]))

        def medians(z: Floats) -> Floats:
            if not self.forecaster.uses_covariates:
                return np.zeros(steps.size)
            return model.transform.invert_finite(
                _distribution(JointFilter(model, self.series, z), steps).mean
            )

        actual, effects = medians(self._z), []
        estimates = CovariateEstimate.all_of(model)
        if report and model.uses_covariates:
            estimates = report().covariates
        for k, estimate in enumerate(estimates):
            normal = self._z.copy()
            normal[:, k] *= 0.0
            moved = actual - medians(normal)
            totals = [moved[np.isin(steps, s.unknown)] @ s.weights(s.unknown) for s in spans]
            effects.append(
                CovariateEffect(
                    **vars(estimate),
                    effect=moved[steps >= n],
                    total_effects=[float(total) for total in totals],
                    known_leads=int(np.isfinite(self._z[self._leads, k]).sum()),
                )
            )
        return tuple(effects)

    def _distributions(self, steps: Ints) -> list[JointGaussian]:
        return [
            _distribution(each, steps) for each in self.forecaster.filters(self.series, self._z)
        ]


def _distribution(running: JointFilter, steps: Ints) -> JointGaussian:
    running.advance(int(steps[0]))
    return running.distribution(steps)


def predictive(
    series: Series,
    horizon: int,
    source: Model | FitOptions | None = None,
    covariates: Sequence[Covariate] = (),
) -> Predictive:
    return Predictive(Forecaster.of(series, source, covariates), series, horizon, covariates)


def sample_sums(
    members: Sequence[Member],
    transform: Transform,
    steps: int,
    draws: int,
    adders: Sequence[Callable[[Floats], Floats]],
) -> Floats:
    """(adders, draws): what each adder makes of quasi-random paths of the members' first steps."""
    # scipy.stats takes half a second to import, and only this needs it.
    from scipy.stats import qmc

    points, size = qmc.Sobol(steps, rng=0), draws // _BATCHES
    group = max(1, min(_BATCHES, _VALUES_AT_ONCE // (size * steps)))
    sums = []
    for first in range(0, _BATCHES, group):
        batches = [
            members[index % len(members)].paths(ndtri(points.random(size) + 2.0**-31))
            for index in range(first, min(first + group, _BATCHES))
        ]
        values = transform.invert(np.vstack(batches))
        with np.errstate(invalid="ignore"):
            sums.append([add(values) for add in adders])
    return np.hstack(sums)


def within(transform: Transform, series: Series) -> Series:
    """The series with the values that the transform cannot take marked as missing."""
    usable = (series.values > transform.floor) | transform.dry_steps(series)
    return Series(np.where(usable, series.values, np.nan), series.calendar)
