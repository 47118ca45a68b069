"""A caller's own values and dates as plain arrays. It knows pandas' types without importing it."""

import sys


def is_pandas(thing: object, *kinds: str) -> bool:
    """Whether `thing` is one of these pandas classes. If it is, pandas is loaded already."""
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(thing, tuple(getattr(pandas, k) for k in kinds))
