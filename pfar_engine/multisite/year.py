"""The sites' innovations, joined across a whole year.

A site's innovations in one year are z = L g + (I − L L')^½ e. All sites share the factors g, and e
is the site's own. So z is standard normal whatever L is, and the site keeps its own marginal,
while L_i L_j' holds every lead and lag between two sites. Swings slower than eight years have
loadings of their own, since sites may share their decades more or less than their years.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from pfar_engine.documents import fields_of, require_numbers
from pfar_engine.errors import PfarError
from pfar_engine.numerics.arrays import Floats

SLOW = 1 / 8  # cycles a year
_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False, init=False)
class YearDependence:
    """A factor model of the sites' innovations over a year.

    `loadings` is (2, sites, period, factors): fast, then slow, by step from `first_season`.
    """

    first_season: int  # counted from 1
    loadings: Floats

    def __init__(self, first_season: int, fast: ArrayLike, slow: ArrayLike) -> None:
        try:
            loadings = np.array([fast, slow], dtype=np.float64)
        except (ValueError, OverflowError):
            loadings = np.empty(0)
        if loadings.ndim != 4 or loadings.size == 0:
            raise _invalid("`fast` and `slow` must have one shape: sites × seasons × factors")
        if first_season not in range(1, loadings.shape[2] + 1):
            raise _invalid(f"`first_season` must be from 1 to {loadings.shape[2]}")
        vars(self).update(first_season=int(first_season), loadings=loadings)
        if not ((np.abs(loadings) <= 1 + _ROUNDING).all() and self._own[0].min() > -_ROUNDING):
            raise _invalid("no singular value of a site's loadings may be above 1")

    @cached_property
    def _own(self) -> tuple[Floats, Floats]:
        """The eigenvalues and vectors of the covariance that the factors leave to each site."""
        shared = self.loadings @ self.loadings.swapaxes(2, 3)
        return np.linalg.eigh(np.eye(shared.shape[2]) - shared)

    @cached_property
    def _own_roots(self) -> Floats:
        """The symmetric root, which unlike the eigenvectors is the same on every machine."""
        values, vectors = self._own
        roots: Floats = (
            vectors * np.sqrt(np.maximum(values, 0))[:, :, None] @ vectors.swapaxes(2, 3)
        )
        return roots

    @property
    def period(self) -> int:
        return int(self.loadings.shape[2])

    @property
    def width(self) -> int:
        """The normals that one year takes."""
        _, sites, period, factors = self.loadings.shape
        return int(factors + sites * period)

    def innovations(self, normals: Floats) -> Floats:
        """One history, (sites, years × period), from independent normals (width, years)."""
        _, sites, period, factors = self.loadings.shape
        years = normals.shape[1]
        shared, own = normals[:factors], normals[factors:].reshape(sites, period, years)
        # The normals stand for Hartley coefficients, and that transform keeps white noise white.
        slow = np.abs(np.fft.fftfreq(years)) < SLOW
        coefficients = np.empty(own.shape)
        for band, chosen in enumerate((~slow, slow)):
            common = self.loadings[band].reshape(-1, factors) @ shared[:, chosen]
            apart = self._own_roots[band] @ own[:, :, chosen]
            coefficients[:, :, chosen] = common.reshape(apart.shape) + apart
        spectrum = np.fft.fft(coefficients, norm="ortho")
        return (spectrum.real - spectrum.imag).swapaxes(1, 2).reshape(sites, -1)

    def to_dict(self) -> dict[str, Any]:
        fast, slow = self.loadings.tolist()
        return {"first_season": self.first_season, "fast": fast, "slow": slow}

    @classmethod
    def from_dict(cls, document: Any) -> Self:
        depths = {"first_season": 0, "fast": 3, "slow": 3}
        given = fields_of(document, "the dependence over a year", tuple(depths))
        return cls(*(require_numbers(name, given[name], depth) for name, depth in depths.items()))


def contracted(loadings: Floats, limit: float = 1.0) -> Floats:
    """The nearest loadings in which no site's singular value is above `limit`."""
    squares, vectors = np.linalg.eigh(loadings @ loadings.swapaxes(-1, -2))
    shrinking = limit / np.sqrt(np.maximum(squares, limit**2))
    result: Floats = vectors * shrinking[..., None, :] @ vectors.swapaxes(-1, -2) @ loadings
    return result


def _invalid(wanted: str) -> PfarError:
    return PfarError("invalid-correlation", f"In `year`, {wanted}. Send it as the fit gave it.")
