"""A model's parameters: by name, and as one flat vector."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

import numpy as np

from pfar_engine.model import Model
from pfar_engine.numerics.arrays import Floats

Item = TypeVar("Item")


@dataclass(frozen=True)
class Interval:
    lower: float
    upper: float


@dataclass(frozen=True)
class ByParameter(Generic[Item]):
    """One item for each parameter, shaped as in the model."""

    phi: list[list[Item]]
    hurst: Item
    sigma: list[Item]
    mean: list[Item]
    level_changes: Sequence[Item] = ()  # of their sizes

    def flat(self) -> list[Item]:
        """Every item but H's, in the order of `Layout`."""
        phi = [item for lags in self.phi for item in lags]
        return [*self.mean, *self.level_changes, *self.sigma, *phi]


def parameters_of(model: Model) -> ByParameter[float]:
    sizes = [change.size for change in model.level_changes]
    return ByParameter([*map(list, model.phi)], model.hurst, [*model.sigma], [*model.mean], sizes)


class Layout:
    """Where each parameter of models like this one lies in a flat vector, which leaves out H.

    The order is the means, the level changes' sizes, sigma, then phi season by season. Stored
    posteriors hold such vectors, so it must not change.
    """

    def __init__(self, like: Model) -> None:
        self.like, period, orders = like, like.period, [len(lags) for lags in like.phi]
        self.mean = slice(0, period)
        self.changes = slice(period, period + len(like.level_changes))
        self.linear = slice(0, self.changes.stop)  # Gaussian given the rest
        self.sigma = slice(self.changes.stop, self.changes.stop + period)
        self.size = self.sigma.stop + sum(orders)
        self.phi = slice(self.sigma.stop, self.size)
        self.in_phi_table = np.arange(like.order) < np.array(orders)[:, None]

    def split(self, hurst: Item, items: Iterable[Item]) -> ByParameter[Item]:
        """The inverse of `ByParameter.flat`."""
        like, rest = self.like, iter(items)
        rows = (like.mean, like.level_changes, like.sigma, *like.phi)
        mean, changes, sigma, *phi = [[next(rest) for _ in row] for row in rows]
        return ByParameter(phi, hurst, sigma, mean, changes or ())

    def intervals(self, hurst: Interval, lower: Floats, upper: Floats) -> ByParameter[Interval]:
        return self.split(hurst, map(Interval, lower.tolist(), upper.tolist()))

    def vector(self, model: Model) -> Floats:
        """The model's parameters, with log sigma in place of sigma."""
        vector = np.array(parameters_of(model).flat())
        vector[self.sigma] = np.log(vector[self.sigma])
        return vector

    def with_sigma(self, vectors: Floats) -> Floats:
        """A copy of these vectors, with sigma in place of its log."""
        values = vectors.copy()
        with np.errstate(over="ignore"):
            values[..., self.sigma] = np.exp(values[..., self.sigma])
        return values

    def fields(self, hurst: float, values: Sequence[float]) -> dict[str, object]:
        """The fields of the model that has these values, which hold sigma itself."""
        named = self.split(hurst, values)
        sizes = zip(self.like.level_changes, named.level_changes, strict=True)
        return {
            "hurst": hurst,
            "phi": tuple(map(tuple, named.phi)),
            "sigma": tuple(named.sigma),
            "mean": tuple(named.mean),
            "level_changes": tuple(replace(change, size=size) for change, size in sizes),
        }

    def model(self, hurst: float, values: Sequence[float], **others: object) -> Model:
        """The checked model with these `fields`."""
        return replace(self.like, **self.fields(hurst, values), **others)  # type: ignore[arg-type]
