import os
from pathlib import Path

import pytest
import scipy.linalg  # noqa: F401  (loads its BLAS, so that the limit below reaches it)
from threadpoolctl import threadpool_limits


@pytest.fixture(scope="session")
def data_dir():
    """Agencies' records, which the repository does not hold."""
    folder = os.environ.get("PFAR_TEST_DATA")
    if not folder:
        pytest.skip("PFAR_TEST_DATA does not name a folder of agencies' records")
    return Path(folder)


@pytest.fixture(scope="session", autouse=True)
def one_blas_thread():
    """As in the service. Tests run side by side, and idle BLAS threads spin."""
    threadpool_limits(1)
