"""Periodic autoregression driven by fractional Gaussian noise.

The names below are the public interface. The modules behind them may change.
"""

from pfar_engine.averaging.uncertainty import draw_models
from pfar_engine.errors import Notice, PfarError
from pfar_engine.estimators.options import FitOptions
from pfar_engine.fitting import Fit, fit
from pfar_engine.forecasting import Forecast, forecast
from pfar_engine.likelihood.density import log_likelihood
from pfar_engine.model import Model
from pfar_engine.multisite.fitting import MultisiteFit, fit_sites
from pfar_engine.multisite.model import MultisiteModel
from pfar_engine.multisite.simulation import simulate_sites
from pfar_engine.seasons import Calendar
from pfar_engine.series import Series
from pfar_engine.simulation import Ensemble, simulate
from pfar_engine.spectra import periodogram, spectral_density
from pfar_engine.studies.backtest import Backtest, backtest
from pfar_engine.studies.validation import Validation, validate
from pfar_engine.transforms import Transform
from pfar_engine.warming import warm_up

__all__ = [
    "Backtest",
    "Calendar",
    "Ensemble",
    "Fit",
    "FitOptions",
    "Forecast",
    "Model",
    "MultisiteFit",
    "MultisiteModel",
    "Notice",
    "PfarError",
    "Series",
    "Transform",
    "Validation",
    "backtest",
    "draw_models",
    "fit",
    "fit_sites",
    "forecast",
    "log_likelihood",
    "periodogram",
    "simulate",
    "simulate_sites",
    "spectral_density",
    "validate",
    "warm_up",
]
