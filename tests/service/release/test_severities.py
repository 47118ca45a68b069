"""Warnings that a release stored without a severity have one today."""

import pytest

from pfar_engine.warning_codes import WARNING_CODES
from service.jobs.part_format import decode_part, encode_part
from tests.service.calls import result_of
from tests.service.processes import Node
from tests.service.release.record import KEY, client_of
from tests.service.release.recorded import RELEASES, content, document


def warnings_in(node):
    if isinstance(node, dict):
        yield from node.get("warnings", ())
        node = list(node.values())
    if isinstance(node, list):
        for item in node:
            yield from warnings_in(item)


@pytest.mark.parametrize("release", RELEASES)
def test_a_finished_jobs_warnings_have_their_severity(tmp_path, release):
    jobs = document(release, "jobs.json")["jobs"]
    (tmp_path / "data").mkdir()
    (tmp_path / "data/jobs.sqlite").write_bytes(content(release, "jobs.sqlite"))
    with Node(tmp_path, api_keys=KEY) as node:
        client = client_of(node)
        results = [result_of(client, job["finished"]).json() for job in jobs]
    recorded = list(warnings_in([job["result"] for job in jobs]))
    assert recorded
    assert list(warnings_in(results)) == [
        each | {"severity": WARNING_CODES[each["code"]].severity} for each in recorded
    ]


def test_stored_warnings_gain_it_at_any_depth_and_nothing_else_does():
    def part(**severity):
        old = {"code": "aggregated", "message": "Months."}
        return {
            "sites": [{"reply": {"warnings": [old | severity, old | {"severity": "warning"}]}}],
            "warnings 12": [old | severity],
            "mle.failures": [{"code": "outside-transform", "message": "A zero."}],
        }

    assert decode_part(encode_part(part())) == part(severity="note")
