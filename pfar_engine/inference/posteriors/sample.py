"""A posterior as a table of equally likely models, which a model document can hold."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from pfar_engine.inference.parameters import Layout
from pfar_engine.inference.posteriors.distribution import SHARING_HURST, Distribution, stored_array
from pfar_engine.model import Model
from pfar_engine.numerics.arrays import Floats, Ints
from pfar_engine.numerics.randomness import stream

MOST_MEMBERS = 50  # of a forecast, since each takes a pass over the record
_FEWEST_ROWS, _MOST_ROWS = 16, 200
_MOST_VALUES = 1_500_000  # so that the document can be sent back
_MOST_STORED_ROWS = 10_000
_OF_A_COVARIATE = ("beta", "gamma", "sigma", "persistence")


def table_size(values_in_row: int) -> int:
    """How many rows a stored table of draws gets."""
    room = _MOST_VALUES // values_in_row
    return min(max(room - room % SHARING_HURST, _FEWEST_ROWS), _MOST_ROWS)


def drawn_rows(count: int, seed: int, first_path: int, n_paths: int) -> Ints:
    """Each path's row of a table. Every row is used once before any is used again."""
    return stream(seed, 0, 0, 0).permutation(count)[(first_path + np.arange(n_paths)) % count]


def row_of(model: Model) -> Floats:
    """H, the `Layout`'s vector, then each covariate's beta, gamma, sigma and persistence."""
    terms = (np.ravel(getattr(t, name)) for t in model.covariates for name in _OF_A_COVARIATE)
    return np.hstack([model.hurst, Layout(model).vector(model), *terms])


@dataclass(frozen=True)
class Sample(Distribution):
    """A posterior stored as a table of draws.

    `draws` has a `row_of` each model, in mirrored pairs and in order of H.
    """

    layout: Layout
    draws: Floats

    @classmethod
    def of(cls, like: Model, models: Sequence[Model]) -> Self:
        return cls(Layout(like), np.array([row_of(model) for model in models]))

    def draw(self, count: int, seed: int, first: int = 0) -> list[Model]:
        rows = drawn_rows(len(self.draws), seed, first, count).tolist()
        models = {row: self._model(row) for row in set(rows)}
        return [models[row] for row in rows]

    def stratified_sample(self, n_observed: int) -> list[Model]:
        stride = -(-len(self.draws) // MOST_MEMBERS)
        return [self._model(row) for row in range(len(self.draws)) if row // 2 % stride == 0]

    def _model(self, row: int) -> Model:
        layout, like = self.layout, self.layout.like
        (hurst,), vector, rest = np.split(self.draws[row], [1, 1 + layout.size])
        terms = []
        for term, own in zip(
            like.covariates, rest.reshape(len(like.covariates), -1 if rest.size else 0), strict=True
        ):
            beta, gamma, sigma, persistence = np.split(own, like.period * np.arange(1, 4))
            arrays = (beta, gamma, sigma, persistence.reshape(like.period, -1))
            drawn: dict[str, Any] = dict(zip(_OF_A_COVARIATE, arrays, strict=True))
            terms.append(replace(term, **drawn))
        return layout.model(hurst, layout.with_sigma(vector).tolist(), covariates=terms)

    def to_dict(self) -> dict[str, Any]:
        return {"draws": self.draws.tolist()}

    @classmethod
    def from_dict(cls, layout: Layout, document: Any) -> Self:
        width = row_of(layout.like).size
        return cls(layout, stored_array(document, "draws", range(1, _MOST_STORED_ROWS), width))
