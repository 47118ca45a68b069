"""One site's part of a basin's fit. Sites can be fitted in any order, or at the same time."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from pfar_engine.averaging.generator import automatic_generator
from pfar_engine.averaging.uncertainty import UncertainFit
from pfar_engine.errors import Notice
from pfar_engine.estimators.options import FitOptions
from pfar_engine.estimators.result import ByParameter, Interval, Item
from pfar_engine.fitting import Fit, fit
from pfar_engine.likelihood.density import anomalies, innovations, log_likelihood
from pfar_engine.model import Model
from pfar_engine.multisite import draws
from pfar_engine.multisite.basin import Basin, at_site
from pfar_engine.multisite.draws import SHARING_HURST, Draws
from pfar_engine.numerics.arrays import Floats
from pfar_engine.numerics.randomness import stream
from pfar_engine.series import Series
from pfar_engine.transforms import Transform


@dataclass(frozen=True)
class SiteFit:
    """`anomalies` and `residuals` are on the site's own steps, with dry steps completed."""

    model: Model
    draws: Draws | None
    anomalies: Floats
    residuals: Floats
    warnings: list[Notice]


def fit_site(
    basin: Basin, name: str, options: FitOptions | None, errors: Floats | None
) -> tuple[SiteFit, Fit | None]:
    """With no `options` the choices are automatic. `errors` is `error_loadings`, to get draws."""
    series, result, models = basin.sites[name], None, []
    count = draws.draw_count(basin, options)
    positions = draws.hurst_positions(count)
    with at_site(name):
        if options is None:
            generator = automatic_generator(series)
            model, latent, warnings = generator.model, generator.latent, generator.warnings
            if errors is not None:
                family, loadings = generator.family, errors[basin.names.index(name)]
                normals = draws.error_normals(loadings, count, family.n_normals)
                models = family.models_at(positions, normals)
            centred = latent - np.array(model.mean)[series.seasons]
            completed = Series(latent, series.calendar)
            residuals = innovations(replace(model, transform=Transform()), completed).residuals
        else:
            if errors is None:
                result = fit(series, options, diagnostics=False)
            else:
                uncertain = UncertainFit.of(series, options)
                result = uncertain.fit
                # The same stream at every site, which errs towards too much shared uncertainty.
                for index, position in enumerate(positions[::SHARING_HURST]):
                    models += uncertain.posteriors[0].draw(
                        position, stream(0, index), SHARING_HURST
                    )
            model, warnings = result.model, result.warnings
            centred, residuals = anomalies(model, series), innovations(model, series).residuals
    table = Draws.of(models) if models else None
    return SiteFit(model, table, centred, residuals, list(warnings)), result


def summarised(series: Series, site: SiteFit) -> Fit:
    """An automatic fit as a `Fit`, whose errors and 95% intervals are those of its draws."""
    model, table = site.model, site.draws
    assert table is not None

    def by_parameter(summary: Callable[[Floats], Item]) -> ByParameter[Item]:
        phi = [
            [summary(table.phi[:, season, lag]) for lag in range(len(lags))]
            for season, lags in enumerate(model.phi)
        ]
        sigma, mean = ([summary(each) for each in rows.T] for rows in (table.sigma, table.mean))
        return ByParameter(phi, summary(table.hurst), sigma, mean)

    value, count = log_likelihood(model, series), 1 + sum(len(lags) + 2 for lags in model.phi)
    return Fit(
        model=model,
        method="reml",
        n_observed=series.n_observed,
        n_parameters=count,
        harmonics=None,
        log_likelihood=value,
        aic=2 * count - 2 * value,
        bic=math.log(series.n_observed) * count - 2 * value,
        standard_errors=by_parameter(lambda values: float(values.std())),
        intervals=by_parameter(lambda v: Interval(*np.quantile(v, [0.025, 0.975]).tolist())),
        initial=None,
        hurst_profile=None,
        diagnostics=None,
        warnings=site.warnings,
    )
