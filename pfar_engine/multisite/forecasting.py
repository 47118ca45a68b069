"""Forecast each site by itself, then join their errors for paths and for totals over sites."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pfar_engine.covariates import Covariate
from pfar_engine.errors import Notice, PfarError
from pfar_engine.forecasting.forecast import checked_horizon, forecast_from
from pfar_engine.forecasting.predictive import Forecaster, Predictive
from pfar_engine.forecasting.results import PROBABILITIES, Forecast
from pfar_engine.forecasting.totals import PlacedSpan, Span, place, summarise
from pfar_engine.inference.estimation import posterior_for
from pfar_engine.inference.options import FitOptions
from pfar_engine.likelihood.joint import require_joint_size
from pfar_engine.multisite import forecast_errors
from pfar_engine.multisite.basin import Basin, about_site, at_site
from pfar_engine.multisite.fitting import overlap_warnings
from pfar_engine.multisite.forecast_results import MultisiteForecast, SitesTotal
from pfar_engine.multisite.joint_paths import (
    BasinPredictive,
    SitePredictive,
    errors_by_year,
    errors_of_model,
)
from pfar_engine.multisite.model import MultisiteModel
from pfar_engine.numerics import progress
from pfar_engine.numerics.arrays import Floats
from pfar_engine.numerics.randomness import new_seed
from pfar_engine.series import Series


@dataclass(frozen=True)
class SiteInputs:
    """A site's covariates and fit options. With no `options`, the choices are automatic."""

    covariates: Sequence[Covariate] = ()
    options: FitOptions | None = None


@dataclass(frozen=True)
class SitePart:
    """What the join needs of a site. `errors` are past ones, of which a stored model needs none."""

    predictive: SitePredictive
    moments: Floats  # (2, horizon): the mean and the standard deviation
    errors: Floats


@dataclass(frozen=True)
class Joined:
    totals: list[SitesTotal]
    paths: Floats  # (sites, paths, horizon)
    warnings: list[Notice]


class BasinForecaster:
    """Forecasts several sites jointly.

    A total is what `Span.of` takes; a mapping may also name its `sites`.
    """

    def __init__(
        self,
        basin: Basin,
        horizon: int | None,
        model: MultisiteModel | None = None,
        *,
        inputs: Mapping[str, SiteInputs] | None = None,
        probabilities: Sequence[float] = PROBABILITIES,
        totals: Sequence[object] = (),
        n_paths: int = 0,
    ) -> None:
        self.basin, self.model, self.n_paths = basin, model, n_paths
        self.inputs = {name: (inputs or {}).get(name, SiteInputs()) for name in basin.names}
        self.probabilities = probabilities
        self.spans: list[PlacedSpan] = []
        self._columns: list[list[int]] = []
        if n_paths < 0:
            raise PfarError("invalid-option", f"n_paths is {n_paths}; give a whole number from 0.")
        for total in totals:
            self._add_total(total)
        self.horizon = checked_horizon(horizon, probabilities, self.spans)
        # The leads that are wanted jointly.
        reaches = (max(span.last_lead, 1) for span in self.spans)
        self.reach = self.horizon if n_paths else max(reaches, default=0)
        if any(each.covariates for each in self.inputs.values()):
            require_joint_size(self.horizon, "/horizon")
        if model:
            model.require_records(basin)
            if any(each.covariates or each.options for each in self.inputs.values()):
                raise PfarError(
                    "invalid-option",
                    "A stored model of several sites takes neither fit options nor covariates. "
                    "Leave them out, or leave the model out.",
                )

    def _add_total(self, total: object) -> None:
        names = None
        if isinstance(total, Mapping):
            names, total = total.get("sites"), {k: v for k, v in total.items() if k != "sites"}
        columns = self.basin.columns(names, "/totals")
        span = place(Span.of(total), self.basin.total(columns))
        # Not `span.has_gaps`, which lists every lead before any limit on them was checked.
        first, stop = (self.basin.length + lead for lead in (span.first_lead - 1, span.last_lead))
        if (gaps := np.flatnonzero(~span.series.observed[first:stop])).size:
            step = first + int(gaps[0])
            site = next(c for c in columns if np.isnan(self.basin.values[step, c]))
            raise PfarError(
                "invalid-option",
                f"A total includes {self.basin.calendar.name_step(step)}, which site "
                f"{self.basin.names[site]!r} lacks. Send that value, or start the total after it.",
                "/totals",
            )
        self.spans.append(span)
        self._columns.append(columns)

    def record(self, name: str) -> Series:
        """A site's record, padded with missing values up to the basin's last step."""
        series, lacking = self.basin.sites[name], self.basin.length - self.basin.steps(name).stop
        if not lacking:
            return series
        return replace(series, values=np.append(series.values, np.full(lacking, np.nan)))

    def site(self, name: str) -> tuple[Forecast, SitePart]:
        series, covariates = self.record(name), self.inputs[name].covariates
        with at_site(name):
            forecaster = self._forecaster(name, series)
            predictive = Predictive(forecaster, series, self.horizon, covariates)
            result = forecast_from(predictive, self.probabilities, seed=0)
            own = SitePredictive.of(predictive, self.reach)
            errors = np.empty((0, 0))
            if self.reach and not self.model:
                leads = forecast_errors.block_length(self.basin, self.reach)
                origins = np.concatenate(forecast_errors.past_origins(self.basin))
                errors = forecast_errors.past_errors(
                    forecaster, series, covariates, origins - self.basin.offsets[name],
                    own.responses[:, :leads, :leads].mean(axis=0),
                )  # fmt: skip
        return result, SitePart(own, np.array([result.mean, result.standard_deviation]), errors)

    def _forecaster(self, name: str, series: Series) -> Forecaster:
        if not self.model:
            return Forecaster.of(series, self.inputs[name].options, self.inputs[name].covariates)
        site, draws = self.model.sites[name], self.model.draws
        posterior = posterior_for(series, site, "forecast")
        return Forecaster.of(
            series, replace(posterior, parameters=draws[name].sample(site)) if draws else posterior
        )

    def join(self, parts: Sequence[SitePart], seed: int) -> Joined:
        """The joint totals and paths, from `parts` in the order of the basin's sites."""
        warnings = [*self._early_ends(), *(each for span in self.spans for each in span.warnings)]
        warnings += self.model.warnings if self.model else ()
        if not self.reach:
            return Joined([], np.empty((len(parts), 0, self.horizon)), warnings)
        if self.model:
            seasons = self.basin.calendar.after(self.basin.length).seasons(self.reach)
            errors = errors_of_model(self.model, self.basin.names, seasons)
        else:
            years = forecast_errors.past_origins(self.basin)[0].size
            past = np.array([part.errors for part in parts])
            dependence, shared = forecast_errors.error_dependence(past[:, :years], past[:, years:])
            errors = errors_by_year(dependence, 0, self.reach)
            warnings += overlap_warnings(self.basin.names, shared)
        predictive, totals = BasinPredictive([part.predictive for part in parts], errors), []
        every = predictive.sums(self.spans, self._columns)
        for span, columns, sums in zip(self.spans, self._columns, every, strict=True):
            mean, deviation = np.sum([parts[c].moments for c in columns], axis=0)[:, None]
            total = vars(summarise(span, sums, self.probabilities))
            total |= {"mean": float(span.sums(mean)[0])}
            if not np.isfinite(span.sums(deviation)[0]):
                total |= {"standard_deviation": np.nan}
            totals.append(SitesTotal(**total, sites=tuple(self.basin.names[c] for c in columns)))
        paths = predictive.paths(self.n_paths, seed).reshape(len(parts), self.n_paths, self.horizon)
        return Joined(totals, paths, warnings)

    def _early_ends(self) -> Iterator[Notice]:
        latest = self.basin.values[-1]
        if np.isnan(latest).any() and not np.isnan(latest).all():
            early = [self.basin.names[column] for column in np.flatnonzero(np.isnan(latest))]
            yield Notice(
                "site-ends-early",
                f"{len(early)} of the sites, such as {early[0]!r}, lack the latest step, "
                f"{self.basin.calendar.name_step(self.basin.length - 1)}. Each is forecast from "
                "its own earlier values, which widens its range. Send the rest when you can.",
            )

    def run(self, seed: int | None) -> MultisiteForecast:
        """Forecast every site, then join the forecasts."""
        seed, names = new_seed() if seed is None else seed, self.basin.names
        sites, parts = {}, []
        for index, name in enumerate(names):
            with progress.stage(1 / (len(names) + 1 - index)):
                sites[name], part = self.site(name)
            parts.append(part)
        joined = self.join(parts, seed)
        warnings = [each for name in names for each in about_site(name, sites[name].warnings)]
        for name, paths in zip(names, joined.paths, strict=True):
            sites[name] = replace(sites[name], paths=paths, seed=seed)
        return MultisiteForecast(sites, joined.totals, seed, [*warnings, *joined.warnings])
