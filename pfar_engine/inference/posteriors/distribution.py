"""What every distribution over a model's parameters offers."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from pfar_engine.errors import PfarError
from pfar_engine.likelihood.density import stationary_deviations
from pfar_engine.model import Model
from pfar_engine.numerics.arrays import Floats

SHARING_HURST = 4  # models that have one H, in a stratified sample
LONG_RECORD = 5000  # values; such a record leaves little uncertainty, and makes each model dear
_LARGEST = 1e100
_LEAD_WEIGHT = 1e3


class Distribution(ABC):
    @abstractmethod
    def draw(self, count: int, seed: int, first: int = 0) -> list[Model]:
        """Random models. The i-th is the same whatever `first` and `count` are."""

    @abstractmethod
    def stratified_sample(self, n_observed: int) -> list[Model]:
        """Equally likely models in order of H, so chosen that a few stand for all."""

    def coupled_sample(self, count: int, normals: Callable[[int], Floats]) -> list[Model]:
        """Equally likely models, whose errors follow `normals(width)`, of shape (count, width).

        A column of normals moves the same parameter at every site. By default, as for a table that
        has no errors to move, the models are plain draws.
        """
        return self.draw(count, 0)

    def to_dict(self) -> dict[str, Any] | None:
        """Its fields in a model document. None if drawing needs the record's likelihood."""
        return None


def aligned(normals: Floats, root: Floats, lead: Floats | None = None) -> Floats:
    """The normals that give `root`'s errors as its symmetric counterpart would, from `normals`.

    Two sites' triangular roots do not line up, so like normals would give them unlike errors. Here
    column j + 1 of `normals` moves parameter j most, and column 0 alone moves their sum under the
    weights `lead`.
    """
    leading = np.zeros(len(root)) if lead is None else root @ lead
    columns = np.column_stack([leading, root])
    columns /= np.maximum(np.linalg.norm(columns, axis=0), np.finfo(float).tiny)
    columns[:, 0] *= _LEAD_WEIGHT
    left, _, right = np.linalg.svd(columns, full_matrices=False)
    turned: Floats = normals[:, : columns.shape[1]] @ right.T @ left.T
    return turned


def flow_slopes(model: Model) -> Floats:
    """How far each season's flow moves with its mean on the transformed scale, up to a factor."""
    reach = stationary_deviations(model)
    above, below = (model.transform.invert(model.mean + side * reach) for side in (1, -1))
    slopes: Floats = np.nan_to_num((above - below) / reach, posinf=1.0)
    return slopes


def stored_array(document: Any, name: str, *shape: int | range) -> Floats:
    """A field of a stored posterior. A range allows any of its sizes."""
    try:
        array = np.array(document.get(name), dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        raise damaged(name) from None
    if array.ndim == len(shape) - 1 and array.size == 0:  # no rows, whose width the list has lost
        array = array.reshape(*array.shape, np.max(shape[-1]))
    sizes = zip(array.shape, shape, strict=False)
    fits = all(
        size in wanted if isinstance(wanted, range) else size == wanted for size, wanted in sizes
    )
    if not (array.ndim == len(shape) and fits and (np.abs(array) <= _LARGEST).all()):
        raise damaged(name)
    return array


def damaged(name: str) -> PfarError:
    return PfarError(
        "invalid-model",
        f"In `posterior`, `{name}` is missing or does not suit the model. Send the model as the "
        "fit gave it, or remove `posterior` to take the parameters as exact.",
    )
