"""Simulated values that a planner would not expect: negative ones, and those held at a bound."""

from dataclasses import dataclass

import numpy as np

from pfar_engine.errors import Notice
from pfar_engine.model import Model
from pfar_engine.numerics.arrays import Floats
from pfar_engine.series import Series

_NOTABLE_DRY_SHARE = 1e-3


@dataclass(frozen=True)
class BoundCounts:
    """Counts of values. They add up over batches of paths."""

    values: int = 0
    raised: int = 0  # to the lower bound
    negative: int = 0  # though the model's record never was
    floored: int = 0  # by a Box-Cox transform's own limit
    dry: int = 0  # the same, where that limit is the zero of a quantity that is never negative

    def __add__(self, other: "BoundCounts") -> "BoundCounts":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return BoundCounts(*(mine + theirs for mine, theirs in pairs))

    def warnings(self, *, never_dry: bool = False) -> list[Notice]:
        """Warnings about the values that were raised, negative or at the transform's floor.

        `never_dry` says that the record has no zeros, so that dry steps are unexpected.
        """
        unexpected = self.dry * (never_dry and self.dry > _NOTABLE_DRY_SHARE * self.values)
        messages = {
            "lower-bound-applied": (
                self.raised,
                "were raised to lower_bound. That raises the mean a little.",
            ),
            "negative-values": (
                self.negative,
                "are negative, though the record never is. Give lower_bound 0, or fit with an "
                "unshifted log transform if the record has no zeros.",
            ),
            "transform-floor": (
                self.floored + unexpected,
                "fell below the Box-Cox transform's range and stand at its limit, minus the shift.",
            ),
        }
        return [
            Notice(code, f"{count:,} of {self.values:,} values {text}")
            for code, (count, text) in messages.items()
            if count
        ]


def is_never_dry(model: Model, series: Series | None) -> bool:
    """Whether the record is always above zero: this one, or else the model's own."""
    return not (series.values <= 0).any() if series else model.zeros == "absent"


def apply_bound(model: Model, values: Floats, lower_bound: float | None) -> BoundCounts:
    """Raise `values`, which are in the data's units, to the bound in place."""
    raised = negative = floored = 0
    floor = model.transform.floor
    if lower_bound is not None:
        raised = int(np.count_nonzero(values < lower_bound))
        np.maximum(values, lower_bound, out=values)
    if model.nonnegative and floor < 0:
        negative = int(np.count_nonzero(values < 0))
    if model.transform.power:
        floored = int(np.count_nonzero(values == floor))
    if model.nonnegative and model.transform.censors:
        return BoundCounts(values.size, raised, negative, dry=floored)
    return BoundCounts(values.size, raised, negative, floored)
