"""The bundled record: monthly flows of the Delaware at Trenton. Its file carries the credit."""

from importlib.resources import files
from typing import Any

EXAMPLE_FILE = files(__name__) / "delaware.csv"


def example_series(years: int = 40) -> dict[str, Any]:
    """The record's last years, as a request holds a series."""
    rows = [line.split(",") for line in EXAMPLE_FILE.read_text().splitlines()[-12 * years :]]
    values = [float(value) for _, value in rows]
    return {"values": values, "start": f"{rows[0][0]}-01", "frequency": "monthly"}


def example_model() -> dict[str, Any]:
    """The first setting of the paper's study."""
    return {"phi": [0.6, 0.8], "hurst": 0.3}
