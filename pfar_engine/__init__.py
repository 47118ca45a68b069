"""Periodic autoregression driven by fractional Gaussian noise."""

from pfar_engine.errors import Notice, PfarError
from pfar_engine.seasons import Calendar
from pfar_engine.series import Series

__all__ = ["Calendar", "Notice", "PfarError", "Series", "warm_up"]


def warm_up() -> None:
    """Compile or load every kernel, so that no later call waits for the compiler."""
