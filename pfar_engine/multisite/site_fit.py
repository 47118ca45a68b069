"""One site's part of a basin's fit. Sites can be fitted in any order, or at the same time."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pfar_engine.errors import Notice
from pfar_engine.inference.estimators.result import ByParameter, Interval, Item
from pfar_engine.inference.fitting import fit
from pfar_engine.inference.options import FitOptions
from pfar_engine.inference.posteriors.forecaster import as_fit
from pfar_engine.inference.posteriors.generator import (
    automatic_generator,
    is_short,
    shrunk_generator,
)
from pfar_engine.inference.posteriors.uncertainty import UncertainFit
from pfar_engine.inference.results import Fit
from pfar_engine.likelihood.density import anomalies, innovations
from pfar_engine.model import Model
from pfar_engine.multisite import draws
from pfar_engine.multisite.basin import Basin, at_site
from pfar_engine.multisite.draws import Draws
from pfar_engine.numerics.arrays import Floats
from pfar_engine.series import Series


@dataclass(frozen=True)
class SiteFit:
    """`anomalies` and `residuals` are on the site's own steps."""

    model: Model
    draws: Draws | None
    anomalies: Floats
    residuals: Floats
    warnings: list[Notice]


def fit_site(
    basin: Basin, name: str, options: FitOptions | None, errors: Floats | None
) -> tuple[SiteFit, Fit | None]:
    """With no `options` the choices are automatic. `errors` is `error_loadings`, to get draws."""
    series, result, generator = basin.sites[name], None, None
    with at_site(name):
        if options is None:
            generator = automatic_generator(series)
        else:
            result = fit(series, options, diagnostics=False)
            if errors is not None and is_short(result):
                generator = shrunk_generator(series, options, result)
        source = generator or result
        assert source is not None
        model, table = source.model, None
        if errors is not None:
            count, loadings = draws.draw_count(basin, options), errors[basin.names.index(name)]
            if generator:
                normals = draws.error_normals(loadings, count, generator.family.n_normals)
                table = Draws.of(generator.family.models_at(draws.hurst_positions(count), normals))
            else:
                # The same streams at every site, which errs towards too much shared uncertainty.
                table = Draws.of(UncertainFit.of(series, options or FitOptions()).draw(count, 0))
        residuals = innovations(model, series).residuals
        return SiteFit(model, table, anomalies(model, series), residuals, source.warnings), result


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

    count = 1 + sum(len(lags) + 2 for lags in model.phi)
    errors = by_parameter(lambda values: float(values.std()))
    intervals = by_parameter(lambda v: Interval(*np.quantile(v, [0.025, 0.975]).tolist()))
    return as_fit(series, model, count, errors, site.warnings, intervals)
