import pytest

from pfar_engine import fit_sites
from tests.basins import invented_basin


@pytest.fixture(scope="session")
def records():
    return invented_basin(5, 60, dry=[3])


@pytest.fixture(scope="session")
def fitted(records):
    return fit_sites(records)
