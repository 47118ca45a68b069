"""Checks of a fitted model against its own record."""

# A pickled fit names these two by this path.
from pfar_engine.diagnostics.residuals import ChiSquareTest, Diagnostics

__all__ = ["ChiSquareTest", "Diagnostics"]
