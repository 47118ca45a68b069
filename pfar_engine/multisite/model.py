"""The joint model of several sites."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pfar_engine.errors import PfarError
from pfar_engine.model import Model
from pfar_engine.numerics.arrays import Floats


@dataclass(frozen=True, eq=False, init=False)
class MultisiteModel:
    """`correlation` has a (sites, sites) matrix for each season. One matrix serves all seasons."""

    sites: dict[str, Model]
    correlation: Floats

    def __init__(self, sites: Mapping[str, Model], correlation: ArrayLike) -> None:
        periods = {model.period for model in sites.values()}
        if len(periods) != 1:
            raise PfarError("period-mismatch", "Give at least one site, all with the same period.")
        shape = (periods.pop(), len(sites), len(sites))
        try:
            given = np.array(correlation, dtype=np.float64)
            matrices = np.broadcast_to(given, shape) if given.shape[-2:] == shape[1:] else None
        except ValueError:
            matrices = None
        if matrices is None:
            raise _invalid(f"a {len(sites)} × {len(sites)} matrix, or one for each season")
        symmetric = np.allclose(matrices, matrices.swapaxes(1, 2), rtol=0, atol=1e-9)
        if not (symmetric and np.allclose(matrices.diagonal(0, 1, 2), 1, rtol=0, atol=1e-9)):
            raise _invalid("symmetric, with ones on its diagonal")
        if not np.linalg.eigvalsh(matrices).min() > 1e-12:
            raise _invalid("positive definite; shrink its entries towards zero")
        vars(self).update(sites=dict(sites), correlation=matrices.copy())

    @property
    def period(self) -> int:
        return len(self.correlation)


def _invalid(wanted: str) -> PfarError:
    return PfarError("invalid-correlation", f"correlation must be {wanted}.")
