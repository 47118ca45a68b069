"""A river's few negative flows, which come of working flows out by subtraction.

A shift in the transform would admit them, but it moves the floor of every month below zero, and so
makes negative flows common. They are then better taken as dry steps.
"""

from dataclasses import replace

import numpy as np
from scipy.special import ndtr, pdtr

from pfar_engine.inference.estimators.shrinkage import shrunk_design
from pfar_engine.inference.estimators.transform_choice import by_seasonal_normals
from pfar_engine.inference.options import FitOptions
from pfar_engine.series import Series

_MOST_SHARE = 0.02  # of the values, and of the flow
_BY_CHANCE = 0.05


def censors_negatives(series: Series, options: FitOptions) -> bool:
    """Whether the automatic rule takes the series' negative values as dry steps.

    It does if they are few, and a shifted transform would give more of them than chance explains.
    A quantity with no floor, such as a temperature, passes that test and keeps its shift.
    """
    is_open = options.automatic and options.transform == "auto" and options.censor_zeros is None
    values = series.values[series.observed]
    negatives = values[values < 0]
    is_few = 0 < negatives.size <= _MOST_SHARE * values.size
    if not (is_open and is_few and -negatives.sum() <= _MOST_SHARE * values.sum()):
        return False
    shifted = by_seasonal_normals(series, shrunk_design(series, options))
    zero = shifted.transform.apply(Series([0.0], 1))
    chances = ndtr((zero - shifted.mean) / shifted.deviation)[series.seasons[series.observed]]
    return bool(pdtr(np.count_nonzero(values <= 0), chances.sum()) < _BY_CHANCE)


def floored(series: Series) -> Series:
    """The series with its negative values raised to zero."""
    return replace(series, values=np.maximum(series.values, 0.0))
