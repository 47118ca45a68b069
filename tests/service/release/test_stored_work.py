"""Jobs, model documents and pickles from release 1.0.0 open whole."""

import pickle

import pytest

from pfar_engine import Model, Transform, simulate
from tests.service.calls import result_of
from tests.service.processes import Node
from tests.service.release.record import KEY, client_of
from tests.service.release.recorded import FOLDER, assert_holds, content, document

JOBS = document("jobs.json")
# Two searches for one maximum agree this well; another default would be far outside it.
REFITTED = 2e-3
ESTIMATES = {
    "/fit": ["model"],
    "/simulate": ["model", "paths"],
    "/validate": ["model"],
    "/forecast": ["model"],
    "/multisite/fit": ["model"],
    "/multisite/simulate": ["sites"],
    "/monte-carlo": ["replications", "seed"],
    "/compare": [],
}


@pytest.fixture(scope="module")
def upgraded(tmp_path_factory):
    folder = tmp_path_factory.mktemp("upgraded")
    (folder / "data").mkdir()
    (folder / "data/jobs.sqlite").write_bytes(content("jobs.sqlite"))
    with Node(folder, api_keys=KEY) as node:
        yield client_of(node)


@pytest.mark.parametrize("job", JOBS["jobs"], ids=lambda job: job["path"])
def test_a_finished_job_gives_its_result(upgraded, job):
    assert_holds(result_of(upgraded, job["finished"]).json(), job["result"])


@pytest.mark.parametrize("job", JOBS["jobs"], ids=lambda job: job["path"])
def test_a_waiting_job_runs_under_the_defaults_it_was_accepted_with(upgraded, job):
    result, recorded = result_of(upgraded, job["waiting"]).json(), job["result"]
    assert recorded.keys() <= result.keys()
    assert_holds(result, {name: recorded[name] for name in ESTIMATES[job["path"]]}, REFITTED)
    if job["path"] == "/compare":
        models = [{"model": each["model"]} for each in recorded["candidates"]]
        assert_holds(result["candidates"], models, REFITTED)


def test_a_stopped_job_finishes_under_the_defaults_it_was_accepted_with(upgraded):
    stopped = JOBS["stopped"]
    paths = result_of(upgraded, stopped["job"]).json()["paths"]
    assert len(paths) == stopped["request"]["n_paths"]
    assert paths[-16:-8] == stopped["last_paths"][:8]  # stored
    assert_holds(paths[-8:], stopped["last_paths"][8:], 10 * REFITTED)  # drawn from a new fit


@pytest.mark.parametrize("call", document("models.json"), ids=lambda call: call["path"])
def test_a_stored_model_with_a_seed_gives_the_same_numbers(client, call):
    result = client.post(call["path"], json=call["request"]).json()
    recorded = {name: value for name, value in call["result"].items() if name != "warnings"}
    assert_holds(result, recorded, 1e-9)


def test_a_pickled_model_opens():
    loaded = pickle.loads((FOLDER / "model.pickle").read_bytes())
    made = Model([[0.5, 0.1], [0.3]], 0.7, sigma=[1, 2], mean=3, transform=Transform("log", 1.0))
    assert (loaded, hash(loaded), repr(loaded)) == (made, hash(made), repr(made))
    assert (simulate(loaded, 9, seed=1).paths == simulate(made, 9, seed=1).paths).all()
