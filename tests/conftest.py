import gc
import inspect
import os
from collections import defaultdict
from pathlib import Path

import pytest
import scipy.linalg  # noqa: F401  (loads its BLAS, so that the limit below reaches it)
from hypothesis.internal.conjecture import providers
from threadpoolctl import threadpool_limits

from tests.service.processes import SHARED_NODES

SERVER_FIXTURES = {"server", "toy_node", "start_node"}
GENERATES_A_CLIENT = "test_a_client_generated_from"
# Begun first, or one of them would run on alone after the rest.
LONG_FILES = {
    "test_disk_faults.py",
    "test_plain_numba.py",
    "test_postgresql.py",
    "test_restarts.py",
    "test_schemathesis.py",
    "test_stored_work.py",
    "test_upgrades.py",
}
FIXTURES_BY_FILE = defaultdict(set)


@pytest.hookimpl(tryfirst=True)  # before `-m` selects
def pytest_collection_modifyitems(items):
    for item in items:
        if needs_a_server(item):
            item.add_marker("server")
        if "browser" in item.fixturenames:
            item.add_marker("browser")
        FIXTURES_BY_FILE[item.path].update(item.fixturenames)
    items.sort(key=turn, reverse=True)


def turn(item):
    """Files that share a node follow one another. Short ones, with no node, fill in at the end."""
    used = FIXTURES_BY_FILE[item.path]
    kinds = ("toy_node", "browser", "server", "start_node")
    return item.path.name in LONG_FILES, *(kind in used for kind in kinds)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_teardown(nextitem):
    """An idle node polls its queue, so a shared one lives only while the next file uses it."""
    try:
        return (yield)
    finally:
        end_shared_nodes(but=FIXTURES_BY_FILE[nextitem.path] if nextitem else ())


def pytest_sessionfinish():
    end_shared_nodes()


def end_shared_nodes(but=()):
    for name in SHARED_NODES.keys() - but:
        SHARED_NODES.pop(name).__exit__()


def needs_a_server(item):
    """By a shared fixture, or because it or one of its module's fixtures makes a `Node`."""
    if SERVER_FIXTURES & set(item.fixturenames) or item.name.startswith(GENERATES_A_CLIENT):
        return True
    own = vars(item.module)
    used = [item.function, *(own[name] for name in item.fixturenames if callable(own.get(name)))]
    return "Node" in own and any("Node(" in inspect.getsource(each) for each in used)


@pytest.hookimpl(wrapper=True)
def pytest_collection():
    """Collecting imports every library. Their objects stay, so no garbage is sought among them."""
    gc.disable()
    try:
        return (yield)
    finally:
        gc.freeze()
        gc.set_threshold(20_000)
        gc.enable()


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


@pytest.fixture(scope="session", autouse=True)
def same_examples_in_every_run():
    """Hypothesis also draws constants from whichever of our modules happen to be loaded.

    It has no setting for that. If it renames the function, this fails.
    """
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(providers, "_get_local_constants", providers.Constants)
        yield
