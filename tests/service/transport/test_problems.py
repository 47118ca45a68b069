"""Bad requests get a problem document that names the cause and the remedy."""

import pytest

from service.operations.catalogue import OPERATIONS
from tests.service.calls import problem
from tests.service.processes import TOYS

JSON = {"Content-Type": "application/json"}


@pytest.mark.parametrize("number", ["NaN", "Infinity", "-Infinity", "1e999", "1" + "0" * 400])
def test_a_number_that_is_not_finite_is_pointed_at(toys, number):
    response = toys.post("/toy", content=f'{{"phi": [[0.5], [0.1, {number}]]}}', headers=JSON)
    assert problem(response, 422, "not-finite")["errors"][0]["pointer"] == "/phi/1/1"


@pytest.mark.parametrize("operation", OPERATIONS, ids=lambda operation: operation.name)
def test_no_model_in_a_request_takes_nan_or_unknown_fields(operation):
    def configurations(node):
        if isinstance(node, dict) and node.get("type") == "model":
            yield node["cls"].model_config
        if isinstance(node, dict | list | tuple):
            for child in node.values() if isinstance(node, dict) else node:
                yield from configurations(child)

    found = configurations(operation.request.__pydantic_core_schema__)
    assert {(each.get("allow_inf_nan"), each.get("extra")) for each in found} == {(False, "forbid")}


@pytest.mark.parametrize("body", [b"", b"{", b'{"seed": 1,}', b"\xff\xfe{}", b'{"a": "\\ud800"}'])
def test_a_body_that_is_not_json(toys, body):
    response = toys.post("/toy", content=body, headers=JSON)
    assert "line 1" in problem(response, 400, "invalid-json")["detail"]


def test_a_byte_order_mark_is_allowed(toys):
    assert toys.post("/toy", content=b'\xef\xbb\xbf{"seed": 4}', headers=JSON).json()["seed"] == 4


@pytest.mark.parametrize(
    ("body", "pointer", "detail"),
    [
        ({"chunsk": 1}, "/chunsk", "Unknown field 'chunsk'. Did you mean 'chunks'?"),
        ({"SEED": 1}, "/SEED", "Unknown field 'SEED'. Did you mean 'seed'?"),
        ({"scales": {"knd": 1}}, "/scales/knd", "Unknown field 'knd'. Did you mean 'kind'?"),
        (
            {"scales": [{}, {"shfit": 1}]},
            "/scales/1/shfit",
            "Unknown field 'shfit'. Did you mean 'shift'?",
        ),
        (
            {"scales": {"a/~b": 1}},
            "/scales/a~1~0b",
            "Unknown field 'a/~b'. The fields here are kind, shift.",
        ),
        (
            {"order": "best"},
            "/order",
            "Input should be a valid integer, or a valid array, or 'auto'.",
        ),
        ({"order": -1}, "/order", "Input should be greater than or equal to 0."),
        ({"order": [1, "x"]}, "/order/1", "Input should be a valid integer."),
        ({"phi": [[0.5], ["x"]]}, "/phi/1/0", "Input should be a valid number."),
        ({"phi": [0.5, 0.1, None]}, "/phi/2", "Input should be a valid number."),
        ([], "", "Input should be an object."),
    ],
)
def test_one_mistake_gives_one_readable_error(toys, body, pointer, detail):
    document = problem(toys.post("/toy", json=body), 422, "invalid-request")
    assert document["errors"] == [{"pointer": pointer, "detail": detail}]
    assert detail in document["detail"]


def test_many_mistakes_give_a_short_reply(toys):
    response = toys.post("/toy", json={f"{'x' * 500}{n}"[::-1]: 0 for n in range(5_000)})
    assert len(problem(response, 422, "invalid-request")["errors"]) == 20
    assert len(response.content) < 10_000


def test_a_refusal_from_the_engine_keeps_its_code_message_and_pointer(toys):
    document = problem(toys.post("/toy", json={"trouble": "refuse"}), 422, "toy-refusal")
    assert document["detail"] == "The toy refuses. Ask nicely."
    assert document["errors"] == [{"pointer": "/trouble", "detail": document["detail"]}]


def test_a_refusal_from_a_validator_is_given_its_place(toys):
    response = toys.post("/toy", json={"scales": [{"shift": -1}]})
    assert problem(response, 422, "negative-shift")["errors"][0]["pointer"] == "/scales/0/shift"


def test_a_defect_gives_a_reference_and_no_details(toys):
    response = toys.post("/toy", json={"trouble": "defect"})
    assert response.headers["X-Request-ID"] in problem(response, 500, "internal-error")["detail"]
    assert "private" not in response.text


def test_routing_errors(toys):
    problem(toys.get("/nowhere"), 404, "not-found")
    problem(toys.post("/quick/jobs", json={}), 404, "not-found")
    problem(toys.get("/jobs/%00"), 404, "job-not-found")
    wrong_method = toys.put("/jobs/1")
    problem(wrong_method, 405, "method-not-allowed")
    assert wrong_method.headers["Allow"] == "DELETE, GET"
    problem(toys.post("/toy", data={"seed": 1}), 415, "unsupported-media-type")


@pytest.mark.parametrize("query", ["wait=-1", "wait=soon"])
def test_a_bad_parameter_is_named(toys, query):
    document = problem(toys.get(f"/jobs/1?{query}"), 422, "invalid-request")
    assert document["errors"][0]["pointer"] == "/wait"


def test_a_large_body_is_refused_whether_or_not_its_length_is_declared(make_client):
    client = make_client(catalogue=TOYS, limits={"max_body_bytes": 100})
    assert client.post("/toy", content=b"{}".ljust(100), headers=JSON).status_code == 200
    for content in (b"{}".ljust(101), iter([b"{}", b" " * 99])):
        response = client.post("/toy", content=content, headers=JSON)
        assert "PFAR_MAX_BODY_BYTES" in problem(response, 413, "body-too-large")["detail"]


@pytest.mark.parametrize(
    ("body", "setting"),
    [
        (b"[" * 17 + b"]" * 17, "PFAR_MAX_JSON_DEPTH"),
        (b"[" * 3_000_000, "PFAR_MAX_JSON_DEPTH"),
        (b"[" + b"0," * 2**21 + b"0]", "PFAR_MAX_SERIES_LENGTH"),
        (b"[" + (b"[" + b"0," * 999 + b"0],") * 4_501 + b"0]", "PFAR_MAX_JSON_VALUES"),
        (b"[" + b"{}," * 100_000 + b"0]", "PFAR_MAX_JSON_STRUCTURES"),
    ],
    ids=["deep", "very deep", "long", "many values", "many objects"],
)
def test_the_shape_of_a_body_is_limited(toys, body, setting):
    response = toys.post("/toy", content=body, headers=JSON)
    assert setting in problem(response, 422, "limit-exceeded")["detail"]


def test_a_list_as_long_as_the_limit_is_parsed(toys):
    body = b'{"x": [' + b"0," * (2**21 - 1) + b'0], "y": [0, 0]}'
    problem(toys.post("/toy", content=body, headers=JSON), 422, "invalid-request")


def test_punctuation_inside_strings_is_not_structure(toys):
    text = '\\"[{:,' * 400_000 + "\\"  # spans the scanner's blocks
    response = toys.post("/toy", json={"order": text, "trouble": "[" * 50})
    pointers = {error["pointer"] for error in problem(response, 422, "invalid-request")["errors"]}
    assert pointers == {"/order", "/trouble"}
