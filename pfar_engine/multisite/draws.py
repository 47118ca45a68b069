"""The uncertainty of a site's parameters, as a table of equally likely sets of them.

Row k of every site belongs to the same basin. Its H stands at the same quantile everywhere, and
its other errors are correlated as the sites are, since neighbours lived through the same years.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np

from pfar_engine.documents import fields_of, require_numbers
from pfar_engine.errors import PfarError
from pfar_engine.inference.estimators.selection import highest_order
from pfar_engine.inference.posteriors.posterior import Posterior
from pfar_engine.inference.posteriors.sample import Sample, table_size
from pfar_engine.model import Model
from pfar_engine.multisite.basin import Basin
from pfar_engine.multisite.correlation import make_definite
from pfar_engine.numerics.arrays import Floats
from pfar_engine.numerics.randomness import stream
from pfar_engine.numerics.stationarity import log_root

FIELDS = ("hurst", "phi", "sigma", "mean")


@dataclass(frozen=True, eq=False)
class Draws:
    hurst: Floats  # (draws,)
    phi: Floats  # (draws, period, order)
    sigma: Floats  # (draws, period)
    mean: Floats

    @classmethod
    def of(cls, models: Sequence[Model]) -> Self:
        names = ("hurst", "phi_table", "sigma", "mean")
        return cls(*(np.array([getattr(model, name) for model in models]) for name in names))

    @classmethod
    def from_flat(cls, like: Model, *fields: Any) -> Self:
        """The draws, from each of `FIELDS` as a flat list, draw after draw."""
        try:
            hurst, phi, sigma, mean = (np.array(field, dtype=np.float64) for field in fields)
            shape = (len(hurst), like.period)
            draws = cls(
                hurst, phi.reshape(*shape, like.order), sigma.reshape(shape), mean.reshape(shape)
            )
        except (TypeError, ValueError, OverflowError):
            raise PfarError(
                "invalid-model",
                f"For each `hurst` in `draws`, give {like.period} values of `sigma` and of `mean`, "
                f"and {like.period * like.order} of `phi`, in flat lists.",
            ) from None
        draws._check(like)
        return draws

    def _check(self, like: Model) -> None:
        """Refuse invalid draws. Only those that hold an extreme can be, so only they are built."""
        if not len(self):
            raise PfarError("invalid-model", "`draws` is empty. Leave it out.")
        tables = [self.hurst, self.phi, self.sigma, self.mean, np.array(self.log_roots())]
        rows = {
            int(np.unravel_index(extreme(table), table.shape)[0])
            for table in tables
            if table.size
            for extreme in (np.argmin, np.argmax)
        }
        for row in sorted(rows):
            try:
                self.model(like, row)
            except PfarError as error:
                raise PfarError(error.code, f"In draw {row + 1}: {error.message}") from None

    def __len__(self) -> int:
        return len(self.hurst)

    def log_roots(self) -> list[float]:
        return [log_root(phi) for phi in self.phi]

    def model(self, like: Model, row: int) -> Model:
        return replace(like, **{name: getattr(self, name)[row] for name in FIELDS})

    def sample(self, like: Model) -> Sample:
        models = [self.model(like, row) for row in range(len(self))]
        return Sample.of(models[0], models)

    def to_dict(self) -> dict[str, Any]:
        return {name: getattr(self, name).ravel().tolist() for name in FIELDS}

    @classmethod
    def from_dict(cls, like: Model, document: Any) -> Self:
        given = fields_of(document, "a site's draws", FIELDS)
        return cls.from_flat(like, *(require_numbers(name, given[name], 1) for name in FIELDS))


def draw_count(sites: int, period: int, order: int | Sequence[int] | str) -> int:
    return table_size(sites * period * (highest_order(order) + 2))


def coupled_draws(posterior: Posterior, count: int, loadings: Floats) -> Draws:
    """A site's posterior draws, coupled with the other sites'.

    `loadings` are its row of a root of the sites' errors' correlation.
    """
    if posterior.parameters is None:
        return Draws.of([posterior.model] * count)
    return Draws.of(
        posterior.parameters.coupled_sample(count, partial(error_normals, loadings, count))
    )


def error_loadings(basin: Basin) -> Floats:
    """(sites, sites), whose rows' products are the correlations of the sites' errors in the mean.

    That is the correlation of their years, lowered by the share of years that they do not share.
    """
    period, values = basin.calendar.period, basin.values.copy()
    for season in range(period):
        rows = basin.seasons == season
        # Ranks, with ties averaged, so that one flood does not decide.
        for column, ordered in zip(values.T, np.sort(values[rows], axis=0).T, strict=True):
            own, known = column[rows], ordered[~np.isnan(ordered)]
            ranks = np.searchsorted(known, own) + np.searchsorted(known, own, side="right")
            column[rows] = np.where(np.isnan(own), 0.0, ranks / max(2 * known.size, 1) - 0.5)
    years = np.add.reduceat(values, np.arange(0, basin.length, period), axis=0)
    years /= np.maximum(np.linalg.norm(years, axis=0), 1e-12)
    return np.linalg.cholesky(make_definite((years.T @ years)[None])[0])


def error_normals(loadings: Floats, count: int, width: int) -> Floats:
    """(count, width) for the site with this row of `error_loadings`, in mirrored pairs."""
    half = np.zeros((width, count // 2))
    for factor in np.flatnonzero(loadings):
        half += loadings[factor] * stream(0, int(factor)).standard_normal(half.shape)
    return np.stack([half.T, -half.T], axis=1).reshape(count, width)
