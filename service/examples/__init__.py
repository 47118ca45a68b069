"""The bundled records: the Delaware at Trenton, whose file carries the credit, and a synthetic
snow-fed basin."""

import json
from importlib.resources import files
from typing import Any

EXAMPLE_FILE = files(__name__) / "delaware.csv"
BASIN_FILE = files(__name__) / "snow_basin.csv"


def example_series(years: int = 40) -> dict[str, Any]:
    """The record's last years, as a request holds a series."""
    rows = [line.split(",") for line in EXAMPLE_FILE.read_text().splitlines()[-12 * years :]]
    values = [float(value) for _, value in rows]
    return {"values": values, "start": f"{rows[0][0]}-01", "frequency": "monthly"}


def example_basin(years: int = 40) -> dict[str, Any]:
    """The synthetic basin's last years, up to March 2025, as `series` and `covariates`."""
    rows = [line.split(",") for line in BASIN_FILE.read_text().splitlines()[-12 * years - 6 :]]
    flow, snow, rain, index = (
        {"values": [float(row[k]) for row in rows], "start": rows[0][0], "frequency": "monthly"}
        for k in range(1, 5)
    )
    covariates = [
        {"name": "snow", "series": snow},
        {"name": "rain", "series": rain, "accumulate_from": 10},
        {"name": "index", "series": index},
    ]
    return {"series": flow, "covariates": covariates}


def example_generator() -> dict[str, Any]:
    """What /fit with `automatic` gives for the Delaware's annual means, rounded to be read."""
    document: dict[str, Any] = json.loads((files(__name__) / "generator.json").read_text())
    return document


def example_model() -> dict[str, Any]:
    """The first setting of the paper's study."""
    return {"phi": [0.6, 0.8], "hurst": 0.3}
