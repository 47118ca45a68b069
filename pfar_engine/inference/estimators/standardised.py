"""A series made ready for fitting: transformed and standardised, with its likelihood at any H."""

from functools import cached_property
from typing import Literal

import numpy as np

from pfar_engine.errors import PfarError
from pfar_engine.inference.estimators.design import Design, fourier_basis
from pfar_engine.inference.estimators.seasonal_moments import Seasonal
from pfar_engine.inference.options import FREE_SEASONS_UP_TO
from pfar_engine.levels import planned_changes
from pfar_engine.levels import regressors as change_columns
from pfar_engine.likelihood.direct import DirectSurface
from pfar_engine.likelihood.filtered import FilteredSurface
from pfar_engine.likelihood.gram import GramSurface
from pfar_engine.likelihood.gram_layout import GramLayout
from pfar_engine.likelihood.head import has_plain_head
from pfar_engine.likelihood.objective import Surface
from pfar_engine.likelihood.regressors import Regressors
from pfar_engine.numerics.arrays import Floats, Ints
from pfar_engine.numerics.mixture import Mixture
from pfar_engine.series import Series
from pfar_engine.transforms import Transform

_MOST_GRAM_COLUMNS = 160
# Past these, the Kalman filter is quicker than a pulse for each missing value.
_MOST_GRAM_PULSES = 200
_PULSES_CUBED_A_STEP = 4000
_MOST_DIRECT_PULSES = 8
_VALUES_A_COEFFICIENT = 4  # with fewer, a level change is taken to be alike in every season
_LEAST_CONTRAST = 0.5  # in values that measure it
_MOST_KEPT_NUMBERS = 2**22  # in Gram matrices


Route = Literal["gram", "direct", "kalman"]


def route(n: int, period: int, lags: int, missing: int, levels: int) -> Route:
    """The quickest way to the likelihood of a record of these sizes."""
    # The period's cap also keeps out weeks and days, which may repeat a season.
    is_narrow = (
        period <= FREE_SEASONS_UP_TO
        and period * (lags + 2) <= _MOST_GRAM_COLUMNS
        and period * (lags + 1) * levels <= 2 * _MOST_GRAM_COLUMNS
    )
    if is_narrow and missing <= _MOST_GRAM_PULSES and missing**3 <= _PULSES_CUBED_A_STEP * n:
        return "gram"
    return "direct" if missing <= _MOST_DIRECT_PULSES else "kalman"


class StandardisedSeries:
    """A record in standard units, with its likelihood surface at each H.

    It serves every design that has this one's means and level changes, and no greater order.
    Working in standard units makes a fit independent of the data's origin and scale.
    """

    def __init__(
        self,
        series: Series,
        transform: Transform,
        design: Design,
        known_sigma: float | None,
        *,
        sample_means: bool = False,
        regressors: Regressors | None = None,
    ) -> None:
        """With `sample_means`, the means are held at their ordinary least-squares values.

        The design's level changes become the first levels. Their seasonal contrasts follow, and
        then any in `regressors`.
        """
        self.series, self.transform, self.lags = series, transform, design.order
        self.period, self.seasons = series.period, series.seasons
        values, basis = transform.apply(series), design.mean_basis()
        seasons, seen = self.seasons[series.observed], values[series.observed]
        self.counts = np.bincount(seasons, minlength=self.period)
        self.changes = planned_changes(series, design.level_shifts, design.trend)
        given = (regressors or Regressors.of(len(series))).after_head(self.lags)
        planned = change_columns(self.changes, series.calendar, len(series))
        levels = np.hstack((planned, _seasonal_contrasts(series, design, planned), given.levels))
        self.regressors = Regressors(levels, given.inputs, given.ridge)
        coefficients, log_volume = _least_squares(seen, seasons, basis, levels[series.observed])
        self.centre: Floats = basis @ coefficients[: basis.shape[1]]
        self.level_centre: Floats = coefficients[basis.shape[1] :]
        values -= self.centre[self.seasons] + levels @ self.level_centre
        self.unit = known_sigma or float(np.sqrt(np.mean(values[series.observed] ** 2)))
        self.values = values / self.unit
        squares = np.bincount(seasons, self.values[series.observed] ** 2, self.period)
        self.spread: Floats = np.sqrt(squares / np.maximum(self.counts, 1))
        self.mean_basis = basis[:, :0].copy() if sample_means else basis
        # Where each kind of coefficient lies in an evaluation's `mean`.
        self.inputs = slice(0, self.regressors.ridge.size)
        self.levels = slice(self.inputs.stop, self.inputs.stop + levels.shape[1])
        self.means = slice(self.levels.stop, None)
        self._log_units = transform.log_jacobian(series) - series.n_observed * np.log(self.unit)
        # With this, the restricted likelihood is the density of orthonormal error contrasts.
        self._log_contrasts = log_volume + coefficients.size * np.log(self.unit)

        # A record cannot tell a memory much longer than itself from a unit root.
        longest_memory = max(10 * len(series), 1000)
        self.root_limit = -1 / longest_memory
        self._longest_lag = longest_memory / 4 if self.lags else len(series)
        self._route: Route = "kalman"
        if has_plain_head(series, self.lags):
            missing = len(series) - series.n_observed
            self._route = route(len(series), self.period, self.lags, missing, levels.shape[1])
        self.has_gram = self._route == "gram"
        self._surfaces: dict[float, Surface] = {}

    def log_units(self, restricted: bool) -> float:
        """What turns a log-likelihood in standard units into one in the data's units."""
        return float(self._log_units + (self._log_contrasts if restricted else 0.0))

    def mixture(self, hurst: float) -> Mixture:
        return Mixture.of(hurst, self._longest_lag)

    def surface(self, hurst: float) -> Surface:
        if hurst not in self._surfaces:
            # A Gram matrix is small and dear to make; the other surfaces are large and cheap.
            most = min(200, _MOST_KEPT_NUMBERS // self._layout.columns**2) if self.has_gram else 1
            if len(self._surfaces) >= most:
                self._surfaces.clear()
            self._surfaces[hurst] = self._make_surface(self.mixture(hurst))
        return self._surfaces[hurst]

    @cached_property
    def _layout(self) -> GramLayout:
        first_season = int(self.seasons[0])
        return GramLayout(self.values, first_season, self.lags, self.mean_basis, self.regressors)

    def _make_surface(self, mixture: Mixture) -> Surface:
        if self.has_gram:
            return GramSurface(self._layout, mixture)
        values, basis, regressors = self.values, self.mean_basis, self.regressors
        if self._route == "direct":
            return DirectSurface(values, self.seasons, self.lags, basis, mixture, regressors)
        return FilteredSurface(values, self.seasons, basis, mixture, regressors)


def _seasonal_contrasts(series: Series, design: Design, changes: Floats) -> Floats:
    """Columns that let each level change's size differ by season, and leave it as their mean.

    They are nuisance, and no part of the model. Without them, a size would be read mostly from
    contrasts between seasons, where long memory has little power, and could have the wrong sign.
    """
    seen, seasons, period = series.observed, series.seasons, series.period
    is_ample = series.n_observed >= _VALUES_A_COEFFICIENT * (period + design.n_levels)
    if design.n_levels == design.n_changes or not is_ample:
        return changes[:, :0]
    waves = fourier_basis(period, design.change_pairs)[seasons, 1:] * np.sqrt(period)

    def centred(columns: Floats) -> Floats:
        means = [Seasonal.of(each, seasons[seen], period).mean for each in columns[seen].T]
        departures: Floats = columns - np.transpose(means)[seasons]
        return departures

    common = centred(changes)
    columns = centred((common[:, :, None] * waves[:, None]).reshape(len(series), -1))
    columns -= common @ np.linalg.lstsq(common[seen], columns[seen])[0]
    # A level with few values, or a season with none, leaves some contrasts unmeasured.
    squares, directions = np.linalg.eigh(columns[seen].T @ columns[seen])
    contrasts: Floats = columns @ directions[:, squares > _LEAST_CONTRAST]
    return contrasts


def _least_squares(
    values: Floats, seasons: Ints, basis: Floats, levels: Floats
) -> tuple[Floats, float]:
    """The coefficients of [basis, levels], and half the log-determinant of their normal matrix."""
    period, means = basis.shape
    normal = np.empty((means + levels.shape[1],) * 2)
    normal[:means, :means] = (basis.T * np.bincount(seasons, minlength=period)) @ basis
    normal[means:, means:] = levels.T @ levels
    for index, level in enumerate(levels.T, means):
        normal[index, :means] = normal[:means, index] = np.bincount(seasons, level, period) @ basis
    if levels.size:
        sizes = np.sqrt(np.diag(normal)) + np.finfo(float).tiny
        if np.linalg.eigvalsh(normal / sizes / sizes[:, None])[0] < 1e-10:
            raise PfarError(
                "singular-information",
                "The record cannot tell the level shifts or the trend from each other, or from the "
                "seasonal means. Each level needs observed values of its own: remove a shift.",
            )
    totals = np.concatenate((np.bincount(seasons, values, period) @ basis, values @ levels))
    coefficients = np.linalg.solve(normal, totals).astype(np.float64)
    return coefficients, float(np.linalg.slogdet(normal)[1]) / 2
