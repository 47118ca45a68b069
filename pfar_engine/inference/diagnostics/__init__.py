"""Checks of a fitted model against its own record."""
