import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def data_dir():
    """Agencies' records, which the repository does not hold."""
    folder = os.environ.get("PFAR_TEST_DATA")
    if not folder:
        pytest.skip("PFAR_TEST_DATA does not name a folder of agencies' records")
    return Path(folder)
