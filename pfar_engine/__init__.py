"""Seasonal time series with long memory: periodic autoregression on fractional Gaussian noise.

`read` opens a gauge file. `fit`, `forecast`, `simulate` and `validate` take its result or a pandas
Series, and each result has `to_pandas()`. The names below are the public interface; the modules
behind them may change.
"""

from importlib.metadata import version

from pfar_engine.errors import Notice, PfarError, PfarWarning
from pfar_engine.evaluation.backtest import Backtest
from pfar_engine.evaluation.basin_results import MultisiteValidation
from pfar_engine.evaluation.hindcast_results import Hindcast
from pfar_engine.evaluation.validation_results import Validation
from pfar_engine.files import Reading
from pfar_engine.forecasting.results import Forecast
from pfar_engine.generation.paths import Ensemble
from pfar_engine.inference.options import FitOptions
from pfar_engine.inference.prior import HurstPrior
from pfar_engine.inference.results import Fit
from pfar_engine.library.fitting import fit, log_likelihood, periodogram, spectral_density
from pfar_engine.library.forecasting import backtest, forecast, hindcast
from pfar_engine.library.reading import read
from pfar_engine.library.simulation import draw_models, simulate, validate
from pfar_engine.library.sites import fit_sites, forecast_sites, simulate_sites, validate_sites
from pfar_engine.library.warming import warm_up
from pfar_engine.model import Model
from pfar_engine.multisite.fitting import MultisiteFit
from pfar_engine.multisite.forecast_results import MultisiteForecast
from pfar_engine.multisite.model import MultisiteModel
from pfar_engine.seasons import Calendar
from pfar_engine.series import Series
from pfar_engine.transforms import Transform

__version__ = version("pfar")
__all__ = [
    "Backtest",
    "Calendar",
    "Ensemble",
    "Fit",
    "FitOptions",
    "Forecast",
    "Hindcast",
    "HurstPrior",
    "Model",
    "MultisiteFit",
    "MultisiteForecast",
    "MultisiteModel",
    "MultisiteValidation",
    "Notice",
    "PfarError",
    "PfarWarning",
    "Reading",
    "Series",
    "Transform",
    "Validation",
    "backtest",
    "draw_models",
    "fit",
    "fit_sites",
    "forecast",
    "forecast_sites",
    "hindcast",
    "log_likelihood",
    "periodogram",
    "read",
    "simulate",
    "simulate_sites",
    "spectral_density",
    "validate",
    "validate_sites",
    "warm_up",
]
