"""Jobs, model documents and pickles from every release open whole."""

import io
import pickle
from contextlib import ExitStack
from functools import cache

import h5netcdf
import pytest

from pfar_engine import Model, MultisiteModel, Transform, simulate
from service.operations.declaration import CSV, NETCDF
from tests.service.calls import result_of
from tests.service.processes import Node
from tests.service.release.record import KEY, answer, client_of
from tests.service.release.recorded import assert_holds, by_release, content, document, folder

JOBS = by_release(lambda release: document(release, "jobs.json")["jobs"])
STORED_MODELS = by_release(lambda release: document(release, "models.json"))
# Two searches for one maximum agree this well; another default would be far outside it.
REFITTED = 2e-3
ESTIMATES = {
    "/fit": ["model"],
    "/simulate": ["model", "paths"],
    "/validate": ["model"],
    "/forecast": ["model"],
    "/hindcast": ["forecasts"],
    "/multisite/fit": ["model"],
    "/multisite/simulate": ["sites"],
    "/multisite/validate": ["seed"],
    "/multisite/forecast": ["dates"],
    "/monte-carlo": ["replications", "seed"],
    "/compare": [],
}
# The waiting jobs whose rule today's options cannot express, by their place in the recording.
RESTARTED = {
    "1.0.0": {},
    "1.1.0": {
        1: "/fit",  # with covariates
        2: "/simulate",  # automatic
        4: "/simulate",  # automatic, and daily
        5: "/simulate",  # with covariates
        6: "/validate",  # automatic
        7: "/validate",  # with level changes
        8: "/forecast",  # automatic
        10: "/hindcast",  # with covariates
        15: "/multisite/validate",  # with level changes
        16: "/multisite/forecast",  # automatic
    },
}


def assert_restarted(http, job, path, request, release):
    """Its result is the immediate route's, but for the warning."""
    result = result_of(http, job).json()
    warning = result["warnings"].pop(0)
    assert warning["code"] == "job-restarted"
    assert f"PFAR {release} accepted" in warning["message"]
    assert result == answer(http, path, request)


@pytest.fixture(scope="module")
def upgraded(tmp_path_factory):
    """A client of today's service, started on one of a release's databases."""
    with ExitStack() as nodes:

        @cache
        def start(release, database="jobs"):
            own = tmp_path_factory.mktemp("upgraded")
            (own / "data").mkdir()
            (own / "data/jobs.sqlite").write_bytes(content(release, f"{database}.sqlite"))
            return client_of(nodes.enter_context(Node(own, api_keys=KEY)))

        yield start


@pytest.mark.parametrize(("release", "job"), JOBS)
def test_a_finished_job_gives_its_result(upgraded, release, job):
    assert_holds(result_of(upgraded(release), job["finished"]).json(), job["result"])


@pytest.mark.parametrize(("release", "job"), JOBS)
def test_a_waiting_job_runs_under_the_defaults_it_was_accepted_with(upgraded, release, job):
    place = document(release, "jobs.json")["jobs"].index(job)
    if path := RESTARTED[release].get(place):
        assert_restarted(upgraded(release), job["waiting"], path, job["request"], release)
        return
    result, recorded = result_of(upgraded(release), job["waiting"]).json(), job["result"]
    assert "job-restarted" not in [warning["code"] for warning in result["warnings"]]
    assert recorded.keys() <= result.keys()
    assert_holds(result, {name: recorded[name] for name in ESTIMATES[job["path"]]}, REFITTED)
    if job["path"] == "/compare":
        models = [{"model": each["model"]} for each in recorded["candidates"]]
        assert_holds(result["candidates"], models, REFITTED)


@pytest.mark.parametrize(
    ("release", "database", "stopped"),
    [
        ("1.0.0", "jobs", document("1.0.0", "jobs.json")["stopped"]),
        ("1.1.0", "stopped-options", document("1.1.0", "stopped-options.json")),
    ],
)
def test_a_stopped_job_finishes_under_the_defaults_it_was_accepted_with(
    upgraded, release, database, stopped
):
    paths = result_of(upgraded(release, database), stopped["job"]).json()["paths"]
    assert len(paths) == stopped["request"]["n_paths"]
    assert paths[-16:-8] == stopped["last_paths"][:8]  # stored
    assert_holds(paths[-8:], stopped["last_paths"][8:], 10 * REFITTED)  # drawn from a new fit


@pytest.mark.parametrize(
    ("release", "database"),
    [
        ("1.0.0", "stopped-short"),  # 96 months, with parameter_uncertainty
        ("1.1.0", "stopped-automatic"),
    ],
)
def test_a_stopped_job_whose_rule_is_gone_is_computed_whole(upgraded, release, database):
    http, stopped = upgraded(release, database), document(release, f"{database}.json")
    job, request = stopped["job"], stopped["request"]
    assert_restarted(http, job, "/simulate", request, release)

    table = result_of(http, job, headers={"Accept": CSV})
    assert table.headers["PFAR-Warnings"].split(",")[0] == "job-restarted"
    netcdf = result_of(http, job, headers={"Accept": NETCDF})
    with h5netcdf.File(io.BytesIO(netcdf.content)) as file:
        assert file.attrs["warnings"].startswith(f"job-restarted: PFAR {release} accepted")


@pytest.mark.parametrize(("release", "call"), STORED_MODELS)
def test_a_stored_model_with_a_seed_gives_the_same_numbers(client, release, call):
    result = client.post(call["path"], json=call["request"]).json()
    recorded = {name: value for name, value in call["result"].items() if name != "warnings"}
    assert_holds(result, recorded, 1e-9)


@pytest.mark.parametrize(("release", "call"), STORED_MODELS)
def test_the_library_opens_a_stored_model_whole(release, call):
    stored = call["request"]["model"]
    kind = MultisiteModel if "sites" in stored else Model
    assert_holds(kind.from_dict(stored).to_dict(), stored)


def test_a_pickled_model_opens():
    loaded = pickle.loads((folder("1.0.0") / "model.pickle").read_bytes())
    made = Model([[0.5, 0.1], [0.3]], 0.7, sigma=[1, 2], mean=3, transform=Transform("log", 1.0))
    assert (loaded, hash(loaded), repr(loaded)) == (made, hash(made), repr(made))
    assert (simulate(loaded, 9, seed=1).paths == simulate(made, 9, seed=1).paths).all()


def test_a_pickled_model_with_covariates_and_a_shift_opens():
    loaded = pickle.loads((folder("1.1.0") / "model.pickle").read_bytes())
    recorded = document("1.1.0", "pickled.json")
    assert loaded.covariates
    assert loaded.level_changes
    assert loaded == Model.from_dict(recorded["model"])
    assert_holds(simulate(loaded, 30, seed=7).paths.tolist(), recorded["paths"], 1e-9)
