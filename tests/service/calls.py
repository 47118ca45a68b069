"""Calls that many tests make, through any httpx client."""

from tests.service.processes import eventually


def submit(http, path, body, **options):
    """Start a job of the operation at `path`, and return the job's own path."""
    response = http.post(f"{path}/jobs", json=body, **options)
    assert response.status_code == 202, response.text
    return response.headers["Location"]


def ended(http, job):
    """The job at this path, once it is no longer live."""

    def poll():
        response = http.get(job, params={"wait": 10})
        assert response.status_code == 200, response.text
        return response.json()["finished"] and response.json()

    return eventually(poll, f"{job} to end")


def result_of(http, job, **options):
    """The reply that holds the result of a job that must succeed."""
    state = ended(http, job)
    assert state["status"] == "successful", state
    response = http.get(f"{job}/result", **options)
    assert response.status_code == 200, response.text
    return response


def problem(response, status, code):
    """The problem document in `response`, once it is known to be this one."""
    assert response.status_code == status, response.text
    assert response.headers["Content-Type"] == "application/problem+json"
    document = response.json()
    assert (document["status"], document["code"]) == (status, code), document
    assert document["type"] == f"urn:pfar:problem:{code}"
    return document


def metric(http, sample):
    """The value of the sample written exactly so in /metrics; 0 if there is none."""
    values = dict(line.rsplit(" ", 1) for line in http.get("/metrics").text.splitlines())
    return float(values.get(sample, 0))
