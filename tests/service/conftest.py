from contextlib import ExitStack

import pytest
from fastapi.testclient import TestClient

from service.app import create_app
from service.limits import Limits
from service.operations.loading import CATALOGUE
from service.settings import Settings
from tests.service.processes import SHARED_NODES, TOYS, Node
from tests.service.toy_operations import Trace


def in_process(folder, *, catalogue=CATALOGUE, limits=None, **settings):
    """It accepts jobs but runs none, since a process can hold only one DBOS."""
    own = {"data_dir": folder, "database_url": None, "api_keys": (), "workers": 0, "threads": 2}
    app = create_app(Settings(**own | settings), Limits(**limits or {}), catalogue=catalogue)
    return TestClient(app, base_url="http://127.0.0.1")


@pytest.fixture(scope="session")
def client(tmp_path_factory):
    """The service in this process, with default settings. For jobs that run, use `server`."""
    with in_process(tmp_path_factory.mktemp("client")) as client:
        yield client


@pytest.fixture
def make_client(tmp_path):
    """Like `client`, to order: `make_client(api_keys="a,b", limits={"max_order": 2})`."""
    with ExitStack() as clients:
        yield lambda **options: clients.enter_context(in_process(tmp_path / "data", **options))


@pytest.fixture(scope="module")
def server(request, tmp_path_factory):
    """A shared `pfar serve` process with two workers. It has `url`, and a client, `http`."""
    return shared_node(request, tmp_path_factory, workers=2)


@pytest.fixture(scope="module")
def toy_node(request, tmp_path_factory):
    """Like `server`, with the toy operations. A test that harms it leaves it whole again."""
    return shared_node(request, tmp_path_factory, catalogue=TOYS, workers=2, node_timeout_seconds=2)


def shared_node(request, tmp_path_factory, **settings):
    nodes, name = SHARED_NODES, request.fixturename
    if name not in nodes:
        nodes[name] = Node(tmp_path_factory.mktemp(name), **settings)
    return nodes[name].ready()


@pytest.fixture
def start_node(tmp_path):
    """A process to order: `start_node(api_keys="a").ready()`. One test's nodes share their data."""
    with ExitStack() as nodes:
        yield lambda role="serve", **options: nodes.enter_context(Node(tmp_path, role, **options))


@pytest.fixture(scope="session")
def toys(tmp_path_factory):
    """Like `client`, with the toy operations."""
    with in_process(tmp_path_factory.mktemp("toys"), catalogue=TOYS) as client:
        yield client


@pytest.fixture
def trace(tmp_path):
    return Trace(tmp_path / "trace")
