"""Numbers in any container, with every way of marking a missing one."""

import sys
from typing import Any

import numpy as np

from pfar_engine.errors import PfarError
from pfar_engine.intake import is_pandas
from pfar_engine.numerics.arrays import Floats


def as_floats(values: Any) -> Floats:
    """A copy, with NaN for None, `pd.NA` and masked entries."""
    if is_pandas(values, "Series", "Index", "DataFrame"):
        values = values.to_numpy()
    try:
        given = values if isinstance(values, np.ndarray) else _from_sequence(values)
        if given.dtype.kind in "cmMV":
            raise TypeError(f"they are of type {given.dtype}")
        missing = np.ma.getmaskarray(given)
        data = np.asarray(given)
        if data.dtype.kind == "O" and (pandas := sys.modules.get("pandas")):
            missing = missing | pandas.isna(data)
        floats = np.full(data.shape, np.nan)
        floats[~missing] = data[~missing]
    except (TypeError, ValueError, OverflowError) as error:
        raise PfarError(
            "invalid-series",
            f"The values are not all numbers ({error}). Give numbers, with NaN or None where one "
            "is missing.",
        ) from None
    return floats


def _from_sequence(values: Any) -> Any:
    has_mask = isinstance(values, list | tuple) and any(map(np.ma.isMaskedArray, values))
    return np.ma.stack([as_floats(each) for each in values]) if has_mask else np.asarray(values)
