"""Agencies' records, which the repository does not hold. docs/records.md lists them."""

import os
import sys
from pathlib import Path

from pfar_engine import Series
from tests.records import read_table

RIVERS = {
    "Lees Ferry": "colorado_lees_ferry_natural_monthly",
    "Trenton": "delaware_trenton_monthly",
    "Blitzen": "donner_und_blitzen_monthly",
    "Fraser": "fraser_hope_monthly",
    "Saugeen": "saugeen_walkerton_monthly",
}
# The automatic forecaster's constants were chosen on the rivers of Brazil and Texas.
TUNED_ON = ("br_", "tx_")


def folder() -> Path:
    given = os.environ.get("PFAR_TEST_DATA")
    if not given:
        sys.exit("Set PFAR_TEST_DATA to the folder of records that docs/records.md describes.")
    return Path(given)


def columns(name: str) -> dict[str, Series]:
    return read_table(folder() / "series" / f"{name}.csv")


def record(name: str) -> Series:
    return columns(name)["value"]


def rivers() -> dict[str, Series]:
    """Every monthly record in `rivers/`."""
    files = sorted((folder() / "rivers").glob("*.csv"))
    return {file.stem: read_table(file)["value"] for file in files}


def regions() -> dict[str, list[Series]]:
    """The monthly records in each file of `regions/`."""
    files = sorted((folder() / "regions").glob("*.csv"))
    return {file.stem: [each.trimmed() for each in read_table(file).values()] for file in files}
