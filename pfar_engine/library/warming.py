"""Compile every kernel ahead of its first use."""

from dataclasses import replace

import numpy as np

from pfar_engine.covariates import Covariate
from pfar_engine.evaluation.validation import Validator
from pfar_engine.forecasting.forecast import forecast
from pfar_engine.generation.paths import simulate
from pfar_engine.generation.scenarios import simulate_with_covariates
from pfar_engine.inference.estimation import fit
from pfar_engine.inference.options import FitOptions
from pfar_engine.likelihood.spectra import spectral_density
from pfar_engine.model import Model
from pfar_engine.multisite.draws import Draws
from pfar_engine.multisite.model import MultisiteModel
from pfar_engine.multisite.simulation import simulate_sites
from pfar_engine.series import Series
from pfar_engine.terms import CovariateTerm


def warm_up() -> None:
    """Compile or load every kernel, so that no later call waits for the compiler.

    It takes no parameters. The compiled code is kept on disk for later processes.

    Examples
    --------
    >>> from pfar_engine import warm_up
    >>> warm_up()
    """
    model = Model([0.5], 0.7)
    paths = simulate(model, 120, seed=0).paths
    simulate([model], 2, seed=0)
    whole, walk = Series(paths[0], 1), Series(np.cumsum(np.cumsum(paths[0])), 1)
    fit(whole, FitOptions(method="one_step", likelihood="aggregate"))
    fit(walk)  # meets the stationarity limit
    fit(Series(paths[0], 25), FitOptions(harmonics=0, hurst=0.7))
    broken = Series(np.where(np.arange(120) % 10 == 5, np.nan, paths[0]), 1)
    fit(Series(broken.values, 25), FitOptions(harmonics=0, hurst=0.7))
    sparse = Series(np.where(np.arange(120) % 4 == 1, np.nan, paths[0]), 1)
    fit(sparse, FitOptions(hurst=0.7), checks="warnings")  # many pulses
    forecast(broken, 2, model, totals=[(1, 2)])
    fit(Series(np.maximum(paths[0], 0), 1), FitOptions(automatic=True))  # a dry river
    with_covariate = replace(model, covariates=(CovariateTerm("z", (0.5,)),))
    forecast(broken, 2, with_covariate, covariates=[Covariate("z", whole)])
    simulate_with_covariates(with_covariate, 2, None, n_paths=1, seed=0, calendar=whole.calendar)
    spectral_density(model, [1.0])
    simulate_sites(
        MultisiteModel({"site": model}, [[1.0]], draws={"site": Draws.of([model])}), 2, seed=0
    )
    Validator(whole).measure(paths)
