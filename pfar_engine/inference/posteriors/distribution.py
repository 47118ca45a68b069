"""What every distribution over a model's parameters offers."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from pfar_engine.errors import PfarError
from pfar_engine.model import Model
from pfar_engine.numerics.arrays import Floats

SHARING_HURST = 4  # models that have one H, in a stratified sample
LONG_RECORD = 5000  # values; such a record leaves little uncertainty, and makes each model dear
_LARGEST = 1e100


class Distribution(ABC):
    @abstractmethod
    def draw(self, count: int, seed: int, first: int = 0) -> list[Model]:
        """Random models. The i-th is the same whatever `first` and `count` are."""

    @abstractmethod
    def stratified_sample(self, n_observed: int) -> list[Model]:
        """Equally likely models in order of H, so chosen that a few stand for all."""

    def coupled_sample(self, count: int, normals: Callable[[int], Floats]) -> list[Model]:
        """Equally likely models, whose errors follow `normals(width)`, of shape (count, width).

        By default they follow the same streams at every site, which overstates what sites share.
        """
        return self.draw(count, 0)

    def to_dict(self) -> dict[str, Any] | None:
        """Its fields in a model document. None if drawing needs the record's likelihood."""
        return None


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
