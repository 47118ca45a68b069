"""The product's own operations, as jobs on a real node."""

import numpy as np
import orjson
import psutil
import pytest

from benchmarks.samples import sample_body
from service.limits import Limits
from service.operations.catalogue import OPERATIONS
from service.operations.fit import FIT
from service.operations.running import run_whole
from tests.service.calls import ended, result_of, submit

WITH_JOBS = [operation for operation in OPERATIONS if operation.has_job_route]


@pytest.mark.parametrize("operation", WITH_JOBS, ids=lambda operation: operation.name)
def test_both_routes_give_the_same_bytes(server, operation):
    body = sample_body(operation)
    job = submit(server.http, operation.path, body)
    for accept in operation.renderers:
        at_once = server.http.post(operation.path, json=body, headers={"Accept": accept})
        assert at_once.status_code == 200, at_once.text
        assert result_of(server.http, job, headers={"Accept": accept}).content == at_once.content


def test_a_fit_reports_its_progress_along_the_way():
    request = FIT.request.model_validate_json(orjson.dumps(FIT.example()))
    shares = []
    run_whole(FIT, request, FIT.plan(request, Limits()), shares.append)
    assert shares == sorted(shares)
    assert {int(5 * share) for share in shares} == {0, 1, 2, 3, 4, 5}


@pytest.mark.parametrize("operation", WITH_JOBS, ids=lambda operation: operation.name)
def test_a_request_is_unchanged_by_storage(operation):
    body = {name: value for name, value in operation.example().items() if name != "seed"}
    request = operation.request.model_validate_json(orjson.dumps(body))
    stored = request.model_dump_json(by_alias=True, round_trip=True)
    assert operation.request.model_validate_json(stored).model_dump() == request.model_dump()


FLOW = {"phi": [0.5], "hurst": 0.6, "nonnegative": True}  # half of its values are negative
RECORD = {"values": [1.0 + (7 * step) % 11 for step in range(60)], "period": 1}
BASIN = {
    "sites": [{"name": name, "model": FLOW} for name in "ab"],
    "correlation": np.eye(2).tolist(),
}
WITH_CSV = {
    "/simulate": {"model": FLOW, "n": 2, "n_paths": 9_000},  # two chunks
    "/multisite/simulate": {"model": BASIN, "n": 50},
    "/validate": {"model": FLOW, "series": RECORD, "n_paths": 50},
}


def test_every_table_has_its_notes():
    assert [each.path for each in OPERATIONS if len(each.renderers) > 1 and not each.notes] == []


@pytest.mark.parametrize("path", WITH_CSV)
@pytest.mark.parametrize(("bound", "code"), [(None, "negative-values"), (0, "lower-bound-applied")])
def test_a_table_keeps_its_seed_and_warnings_in_headers(server, path, bound, code):
    body, csv = WITH_CSV[path] | {"lower_bound": bound}, {"Accept": "text/csv"}
    job = submit(server.http, path, body)
    result = result_of(server.http, job).json()
    codes = {warning["code"] for warning in result["warnings"]}
    bounded = sum(site["n_bounded"] for site in result.get("sites", [result]))
    assert code in codes
    at_once = server.http.post(path, json=body | {"seed": result["seed"]}, headers=csv)
    for reply in (at_once, result_of(server.http, job, headers=csv)):
        assert reply.headers["PFAR-Seed"] == str(result["seed"])
        assert reply.headers["PFAR-Bounded"] == str(bounded)
        assert sorted(reply.headers["PFAR-Warnings"].split(",")) == sorted(codes)


def test_a_table_with_no_warnings_has_no_such_header(client):
    body = {"model": FLOW | {"nonnegative": False}, "n": 2}
    reply = client.post("/simulate", json=body, headers={"Accept": "text/csv"})
    assert [name for name in reply.headers if "pfar" in name] == ["pfar-seed", "pfar-bounded"]


def test_a_large_ensemble_is_downloaded_without_being_held_in_memory(server):
    body = {"model": {"phi": [0.6, 0.8], "hurst": 0.7}, "n": 1_200, "n_paths": 10_000, "seed": 2}
    job = submit(server.http, "/simulate", body)
    assert ended(server.http, job)["status"] == "successful"
    process = psutil.Process(server.process.pid)

    def download(accept):
        content, before, growth = bytearray(), process.memory_info().rss, 0
        with server.http.stream("GET", f"{job}/result", headers={"Accept": accept}) as reply:
            assert reply.status_code == 200
            for piece in reply.iter_raw(2**20):
                content += piece
                growth = max(growth, process.memory_info().rss - before)
        assert growth < len(content) / 2
        return content

    paths = np.array(orjson.loads(download("application/json"))["paths"])
    assert paths.shape == (10_000, 1_200)
    few = server.http.post("/simulate", json=body | {"n_paths": 3}).json()["paths"]
    assert paths[:3].tolist() == few

    header, *rows = download("text/csv").splitlines()
    assert (header.count(b",path_"), len(rows)) == (10_000, 1_200)
    for step, row in enumerate(rows):  # after the step and the season
        assert orjson.loads(b"[%s]" % row)[2:] == paths[:, step].tolist()
    server.http.delete(job)
