"""The joint model of several sites."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from pfar_engine.documents import Storable, fields_of, require_numbers
from pfar_engine.errors import PfarError
from pfar_engine.model import Model
from pfar_engine.numerics.arrays import Floats
from pfar_engine.presentation import frames


@dataclass(frozen=True, eq=False, init=False, repr=False)
class MultisiteModel(Storable):
    """A model for each site, joined by the correlation of their innovations.

    Parameters
    ----------
    sites : mapping of str to Model
        All with the same period.
    correlation : array_like, shape (sites, sites) or (period, sites, sites)
        Positive definite: one matrix for all seasons, or one for each.

    Examples
    --------
    >>> from pfar_engine import Model, MultisiteModel
    >>> site = Model([0.5], hurst=0.7)
    >>> basin = MultisiteModel({"upper": site, "lower": site}, [[1, 0.8], [0.8, 1]])
    >>> MultisiteModel.from_json(basin.to_json())
    <MultisiteModel: 2 sites, period 1>
    """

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

    def __repr__(self) -> str:
        return f"<MultisiteModel: {len(self.sites)} sites, period {self.period}>"

    def to_dict(self) -> dict[str, Any]:
        """The model document, as the service returns it and takes it."""
        sites = [{"name": name, "model": model.to_dict()} for name, model in self.sites.items()]
        return {"sites": sites, "correlation": self.correlation.tolist()}

    @classmethod
    def from_dict(cls, document: Any) -> Self:
        """The model of a model document, or of a reply of the service that holds one."""
        given = fields_of(document, "a multisite model", ("sites", "correlation"))
        if not isinstance(given["sites"], list):
            raise PfarError("invalid-model", "`sites` must be a list, with an entry for each site.")
        entries = [fields_of(site, "a site", ("name", "model")) for site in given["sites"]]
        sites = {str(site["name"]): Model.from_dict(site["model"]) for site in entries}
        if len(sites) < len(entries):
            raise PfarError("invalid-option", "Two sites have the same name. Rename one.")
        return cls(sites, require_numbers("correlation", given["correlation"], 3))

    def to_pandas(self) -> Any:
        """Each site's parameters, indexed by site and season."""
        return frames.by_site({name: model.to_pandas() for name, model in self.sites.items()})


def _invalid(wanted: str) -> PfarError:
    return PfarError("invalid-correlation", f"correlation must be {wanted}.")
