"""A series made ready for fitting: transformed and standardised, with its likelihood at any H."""

import numpy as np

from pfar_engine.estimators.design import Design
from pfar_engine.estimators.options import FREE_SEASONS_UP_TO
from pfar_engine.likelihood.direct import DirectSurface
from pfar_engine.likelihood.filtered import FilteredSurface
from pfar_engine.likelihood.gram import GramSurface
from pfar_engine.likelihood.head import has_plain_head
from pfar_engine.likelihood.objective import Surface
from pfar_engine.noise.mixture import Mixture
from pfar_engine.numerics.arrays import Floats
from pfar_engine.series import Series
from pfar_engine.transforms import Transform

MOST_GRAM_COLUMNS = 160
_MOST_KEPT_SURFACES = 200


class Record:
    """Serves every design that has this one's means and no greater order.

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
    ) -> None:
        """With `sample_means`, the means are held at their ordinary least-squares values."""
        self.series, self.transform, self.lags = series, transform, design.order
        self.period, self.seasons = series.period, series.seasons
        values, basis = transform.apply(series), design.mean_basis()
        seasons, seen = self.seasons[series.observed], values[series.observed]
        self.counts = np.bincount(seasons, minlength=self.period)
        totals = np.bincount(seasons, seen, self.period)
        normal = (basis.T * self.counts) @ basis
        self.centre: Floats = basis @ np.linalg.solve(normal, basis.T @ totals)
        values -= self.centre[self.seasons]
        self.unit = known_sigma or float(np.sqrt(np.mean(values[series.observed] ** 2)))
        self.values = values / self.unit
        squares = np.bincount(seasons, self.values[series.observed] ** 2, self.period)
        self.spread: Floats = np.sqrt(squares / np.maximum(self.counts, 1))
        self.mean_basis = basis[:, :0].copy() if sample_means else basis
        self._log_units = transform.log_jacobian(series) - series.n_observed * np.log(self.unit)
        # With this, the restricted likelihood is the density of orthonormal error contrasts.
        self._log_contrasts = np.linalg.slogdet(normal)[1] / 2 + len(normal) * np.log(self.unit)

        # A record cannot tell a memory much longer than itself from a unit root.
        longest_memory = max(10 * len(series), 1000)
        self.root_limit = -1 / longest_memory
        self._longest_lag = longest_memory / 4 if self.lags else len(series)
        self._plain = has_plain_head(series, self.lags)
        # The period's cap also keeps out weeks and days, which may repeat a season.
        self.has_gram = self._plain and (
            self.period <= FREE_SEASONS_UP_TO and self.period * (self.lags + 2) <= MOST_GRAM_COLUMNS
        )
        self._surfaces: dict[float, Surface] = {}

    def log_units(self, restricted: bool) -> float:
        """What turns a log-likelihood in standard units into one in the data's units."""
        return float(self._log_units + (self._log_contrasts if restricted else 0.0))

    def mixture(self, hurst: float) -> Mixture:
        return Mixture.of(hurst, self._longest_lag)

    def surface(self, hurst: float) -> Surface:
        if hurst not in self._surfaces:
            # A Gram matrix is small and dear to make; the other surfaces are large and cheap.
            if len(self._surfaces) >= (_MOST_KEPT_SURFACES if self.has_gram else 1):
                self._surfaces.clear()
            self._surfaces[hurst] = self._make_surface(self.mixture(hurst))
        return self._surfaces[hurst]

    def _make_surface(self, mixture: Mixture) -> Surface:
        values, basis = self.values, self.mean_basis
        if self.has_gram:
            return GramSurface(values, int(self.seasons[0]), self.lags, basis, mixture)
        if self._plain:
            return DirectSurface(values, self.seasons, self.lags, basis, mixture)
        return FilteredSurface(values, self.seasons, basis, mixture)
