"""Which values phi, sigma and the mean may take: each lies in the span of an orthonormal basis."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from pfar_engine.errors import PfarError
from pfar_engine.inference.options import FREE_SEASONS_UP_TO, FitOptions
from pfar_engine.levels import When
from pfar_engine.numerics.arrays import Floats

# Of harmonics in the level changes' sizes: over all the changes, and in a long period.
_CHANGE_PAIRS, _CHANGE_PAIRS_OF_LONG_PERIOD = 24, 4


@dataclass(frozen=True)
class Design:
    """The form of a model to fit: its orders, harmonics and level changes.

    The `pairs` count Fourier pairs: 0 is constant, and period // 2 frees every season. A mean of
    None is zero. A sigma of None is known.
    """

    orders: tuple[int, ...]
    phi_pairs: int
    sigma_pairs: int | None
    mean_pairs: int | None
    level_shifts: tuple[When, ...] = ()
    trend: bool = False

    @classmethod
    def of(cls, options: FitOptions, period: int) -> "Design":
        """The options' design. Where they leave the choice open, order 1 and free seasons."""
        order = 1 if isinstance(options.order, str) else options.order
        orders = tuple(order) if isinstance(order, Sequence) else (order,) * period
        if len(orders) != period:
            raise PfarError(
                "invalid-option",
                f"order lists {len(orders)} seasons, but the period is {period}. Give one "
                "number, or one a season.",
            )
        seasonal = period // 2 if options.harmonics is None else min(options.harmonics, period // 2)
        pairs: dict[object, int] = {"seasonal": seasonal, "constant": 0}
        return cls(
            orders,
            pairs[options.coefficients],
            pairs.get(options.sigma),
            pairs.get(options.mean),
            options.shifts,
            options.trend,
        )

    @property
    def period(self) -> int:
        return len(self.orders)

    @property
    def order(self) -> int:
        return max(self.orders)

    @property
    def n_phi(self) -> int:
        by_lag = (sum(p > lag for p in self.orders) for lag in range(self.order))
        return sum(min(seasons, self._size(self.phi_pairs)) for seasons in by_lag)

    @property
    def n_means(self) -> int:
        return self._size(self.mean_pairs)

    @property
    def n_changes(self) -> int:
        return len(self.level_shifts) + self.trend

    @property
    def change_pairs(self) -> int:
        """The Fourier pairs by which a level change's size may differ between seasons."""
        most = (
            self.period // 2 if self.period <= FREE_SEASONS_UP_TO else _CHANGE_PAIRS_OF_LONG_PERIOD
        )
        return min(most, _CHANGE_PAIRS // max(self.n_changes, 1))

    @property
    def n_levels(self) -> int:
        """The most coefficients that the level changes take."""
        return self.n_changes * self._size(self.change_pairs)

    @property
    def n_parameters(self) -> int:
        """The number of parameters, without H."""
        return self.n_phi + self._size(self.sigma_pairs) + self.n_means + self.n_changes

    def is_free(self, pairs: int | None) -> bool:
        """Whether this many pairs leave every season its own value."""
        return self._size(pairs) == self.period

    def with_order(self, order: int) -> "Design":
        return replace(self, orders=(order,) * self.period)

    def mean_basis(self) -> Floats:
        """(period, means)."""
        if self.mean_pairs is None:
            return np.empty((self.period, 0))
        return fourier_basis(self.period, self.mean_pairs)

    def basis(self, lags: int) -> Floats:
        """From parameters to a table with `lags` lags: phi row by row, then log sigma.

        The factor common to every sigma is no parameter here: the likelihood solves for it.
        """
        period = self.period
        contrasts = fourier_basis(period, self.sigma_pairs or 0)[:, 1:]
        basis = np.zeros((period * (lags + 1), self.n_phi + contrasts.shape[1]))
        basis[period * lags :, self.n_phi :] = contrasts
        column = 0
        for lag in range(self.order):
            seasons = np.flatnonzero(np.array(self.orders) > lag)
            block = fourier_basis(period, self.phi_pairs)[seasons]
            if seasons.size <= block.shape[1]:
                block = np.eye(seasons.size)
            elif seasons.size < period:
                block = np.linalg.qr(block)[0]
            basis[seasons * lags + lag, column : column + block.shape[1]] = block
            column += block.shape[1]
        return basis

    def _size(self, pairs: int | None) -> int:
        return 0 if pairs is None else min(2 * pairs + 1, self.period)


@lru_cache(maxsize=64)
def fourier_basis(period: int, pairs: int) -> Floats:
    """Orthonormal columns: the constant, then a cosine and a sine for each pair."""
    column = np.arange(min(2 * pairs + 1, period))
    angles = 2 * np.pi * np.outer(np.arange(period), (column + 1) // 2) / period
    waves = np.where((column % 2 == 0) & (column > 0), np.sin(angles), np.cos(angles))
    basis: Floats = waves / np.linalg.norm(waves, axis=0)
    return basis
