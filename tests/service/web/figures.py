"""Comparing the figures on the page with the API's."""

import re

import pytest

_FIGURE = re.compile(r"-?\d+(?:\.(\d+))?")


def assert_shows(cells, *values):
    """The figures in these cells are `values`, each rounded to the decimals that it shows."""
    text = " ".join(cells).replace(",", "").replace("−", "-")
    shown = [
        pytest.approx(float(match[0]), abs=0.50001 * 10 ** -len(match[1] or ""), rel=0)
        for match in _FIGURE.finditer(text)
    ]
    assert list(values) == shown, text
