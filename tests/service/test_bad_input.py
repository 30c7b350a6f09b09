import json
import socket
from contextlib import ExitStack
from urllib.parse import urlsplit

import pytest

from ecglocate.api import limits
from ecglocate.api.admission.guard import BoundedRequest
from ecglocate.api.routes.umbridge import BridgeGradient, BridgeJacobian
from ecglocate.api.schemas import ForwardRequest, InvertRequest
from servers import wait_until


def refused(response, status, code, *words):
    problem = response.json()
    assert (response.status_code, problem["status"], problem["code"]) == (status, status, code), problem
    assert response.headers["Content-Type"] == "application/problem+json"
    assert problem["request_id"] == response.headers["X-Request-ID"]
    assert all(word in problem["detail"] for word in words), problem
    assert len(problem["detail"]) < 1000


def with_sample(value):
    return lambda ecg: {"samples": [[value, *lead[1:]] for lead in ecg["samples"]]}


@pytest.mark.parametrize(
    ("change", "code", "words"),
    [
        (lambda ecg: {"samples": [ecg["samples"][0][:-1], *ecg["samples"][1:]]}, "ragged_samples", ["400"]),
        (with_sample(float("nan")), "non_finite_samples", ["samples[0]"]),
        (with_sample(float("inf")), "non_finite_samples", ["samples[0]"]),
        (with_sample(1e300), "amplitude_out_of_range", ["10 V"]),
        (with_sample("1"), "invalid_request", ["ecg.samples[0][0]", "'1'", "number"]),
        (with_sample(True), "invalid_request", ["ecg.samples[0][0]", "true"]),
        (lambda ecg: {"samples": ecg["samples"][0]}, "invalid_request", ["ecg.samples[0]", "list"]),
        (lambda ecg: {"samples": [], "leads": []}, "no_samples", []),
        (lambda ecg: {"leads": ecg["leads"][1:]}, "lead_count_mismatch", ["7", "8"]),
        (lambda ecg: {"unit": "mA" * 999}, "invalid_request", ["ecg.unit", "'mV'"]),
        (lambda ecg: {"sample_rate_hz": 0}, "invalid_sample_rate", ["sample_rate_hz"]),
        (lambda ecg: {"sample_rate_hz": float("nan")}, "invalid_request", ["ecg.sample_rate_hz", "finite"]),
    ],
)
def test_a_bad_ecg_is_refused_with_its_cause(client, body, change, code, words):
    body["ecg"] |= change(body["ecg"])
    refused(client.post("/invert", content=json.dumps(body)), 422, code, *words)


def test_wrong_leads_are_named(client, body):
    body["ecg"]["leads"] = [f"probe{number}" for number in range(8)]
    response = client.post("/invert", json=body)
    refused(response, 422, response.json()["code"], "leads", "E1")


def test_a_misspelt_option_is_not_ignored(client, body):
    response = client.post("/invert", json=body | {"options": {"calibrate": True}})
    refused(response, 422, "invalid_request", "options.calibrate", "no such field")


def test_unknown_things_are_not_found(client, body):
    refused(
        client.post("/invert", json=body | {"model": "torso"}), 404, "unknown_model", "torso", "stimulus-2d"
    )
    refused(client.get("/models/torso/example"), 404, "unknown_model", "torso")
    refused(client.get("/jobs/%00%ff*"), 404, "unknown_job")
    refused(client.delete("/jobs/0"), 404, "unknown_job")
    refused(client.get("/nowhere"), 404, "not_found", "/nowhere")
    refused(client.get("/invert"), 405, "method_not_allowed", "expected POST")
    assert client.put("/jobs/0").headers["Allow"] == "DELETE, GET"


@pytest.mark.parametrize(
    ("parameters", "code", "word"),
    [
        ('{"x": 9, "y": 0.3}', "outside_domain", "parameters.x: got 9"),
        ('{"x": 1e308, "y": 0.3}', "outside_domain", "parameters.x"),
        ('{"x": 1}', "wrong_parameters", "'y'"),
        ('{"x": NaN, "y": 0.3}', "invalid_request", "parameters.x"),
        ('{"x": 1%s, "y": 0.3}' % ("0" * 400), "invalid_request", "parameters.x"),
        ("[1, 0.3]", "invalid_request", "a list of 2"),
    ],
    ids=range(6),
)
def test_bad_parameters_are_refused(client, parameters, code, word):
    content = f'{{"model": "stimulus-2d", "parameters": {parameters}}}'
    refused(client.post("/forward", content=content), 422, code, word)


@pytest.mark.parametrize("wait", ["-1", "301", "nan", "inf", "soon"])
def test_wait_is_bounded(client, body, wait):
    refused(client.post("/invert", params={"wait": wait}, json=body), 422, "invalid_request", "wait")


@pytest.mark.parametrize(
    "content", [b"{", b"\xff\xfe{\x00", b'{"model": "\\ud800"}', b"{} {}", b"1" * 5000], ids=range(5)
)
def test_broken_json_is_refused(client, content):
    refused(client.post("/invert", content=content), 400, "malformed_json")


def test_a_body_that_is_no_object_is_refused(client):
    refused(client.post("/invert"), 422, "invalid_request", "body")
    refused(client.post("/invert", content="[1]"), 422, "invalid_request", "expected an object")


def test_nesting_is_limited(client):
    def nested(depth):
        return client.post("/invert", content="[" * depth + "]" * depth)

    refused(nested(limits.MAX_JSON_DEPTH), 422, "invalid_request")
    refused(nested(limits.MAX_JSON_DEPTH + 2), 400, "json_too_deep", str(limits.MAX_JSON_DEPTH))
    refused(nested(500_000), 400, "json_too_deep")


@pytest.mark.parametrize(
    ("content", "status", "code", "words"),
    [
        (lambda: json.dumps(dict.fromkeys(range(840_000), 0)), 422, "invalid_request", "840,000 fields"),
        (lambda: json.dumps([[]] * 200_000), 422, "invalid_request", "one list a lead"),
        (lambda: "[" + "0," * (limits.MAX_JSON_VALUES + 1) + "0]", 413, "too_many_samples", "/invert/file"),
    ],
    ids=["fields", "lists", "values"],
)
def test_what_would_take_long_to_parse_is_refused_by_its_count(client, content, status, code, words):
    refused(client.post("/invert", content=content()), status, code, words)


def test_a_large_body_is_held_to_the_same_rules_as_a_small_one(client, body):
    body["ecg"] |= {
        "unit": "uV",
        "samples": [[round(1000 * one) for one in lead] for lead in body["ecg"]["samples"]],
    }
    expected = client.post("/invert", json=body).json()["result"]["parameters"]
    body["ecg"]["samples"] = [[*lead, *[None, 0] * 5000] for lead in body["ecg"]["samples"]]
    body["ecg"]["notes"] = ["12:00:00"] * limits.MAX_JSON_FIELDS
    assert client.post("/invert", json=body).json()["result"]["parameters"] == pytest.approx(
        expected, abs=0.01
    )
    body["ecg"]["samples"][1][9000] = True
    refused(client.post("/invert", json=body), 422, "invalid_request", "ecg.samples[1][9000]: got true")
    refused(client.post("/invert", content=json.dumps(body)[:-1]), 400, "malformed_json")


def test_no_list_in_a_request_can_make_an_error_for_each_of_its_items():
    def unbounded(node):
        is_list = isinstance(node, dict) and node.get("type") == "list"
        if is_list and not node.get("fail_fast") and "max_length" not in node:
            yield node
        for child in node.values() if isinstance(node, dict) else node if isinstance(node, list) else ():
            yield from unbounded(child)

    for schema in (InvertRequest, ForwardRequest, BridgeGradient, BridgeJacobian):
        assert not list(unbounded(schema.__pydantic_core_schema__)), schema


def test_each_invert_route_points_to_the_other(client, body):
    refused(client.post("/invert", files={"files": b"1"}), 415, "unsupported_media_type", "/invert/file")
    refused(client.post("/invert/file", json=body), 415, "unsupported_media_type", "multipart/form-data")


def test_a_chunked_body_is_limited_and_its_memory_given_back(client):
    def spaces(mebibytes):
        return (b" " * 2**20 for _ in range(mebibytes))

    # More in all than the server holds at once.
    for _ in range(limits.MAX_HELD_BYTES // (BoundedRequest.growth * limits.MAX_JSON_BYTES) + 2):
        refused(client.post("/invert", content=spaces(33)), 413, "body_too_large", "33,554,432")


@pytest.mark.parametrize("path", ["/invert/file", "/ecg/read"])
def test_an_announced_excess_is_refused_before_it_is_sent(server, path):
    address = urlsplit(server.url)
    head = f"POST {path} HTTP/1.1\r\nHost: x\r\nContent-Length: {limits.MAX_FORM_BYTES + 1}\r\n"
    with socket.create_connection((address.hostname, address.port), timeout=100) as connection:
        connection.sendall(f"{head}Content-Type: multipart/form-data; boundary=x\r\n\r\n".encode())
        assert connection.recv(100).startswith(b"HTTP/1.1 413")


@pytest.mark.parametrize("path", ["/invert/file", "/ecg/read"])
def test_bad_forms_are_refused(client, path):
    refused(client.post(path, files={"files": ("a.csv", b"")}), 422, "empty_file")
    refused(client.post(path, files={"files": ("a.bin", bytes(range(256)))}), 422, "unknown_format")
    refused(client.post(path, files={"file": ("a.csv", b"1")}), 422, "invalid_request", "files: got nothing")
    refused(client.post(path, files={"files": (None, b"a.csv")}), 422, "invalid_request", "files=@FILE")
    refused(client.post(path, files=[("files", ("a", b"1"))] * 65), 413, "too_many_files")
    refused(client.post(path, files={"files": b"1"}, data={"sample_rate_hz": "nan"}), 422, "invalid_request")
    for content_type in ("multipart/form-data", "multipart/form-data; boundary=x"):
        response = client.post(path, content=b"no parts", headers={"Content-Type": content_type})
        refused(response, 400, "malformed_body")


def test_large_bodies_wait_their_turn_and_small_ones_do_not(server):
    address, size = urlsplit(server.url), limits.MAX_JSON_BYTES
    head = f"POST /invert HTTP/1.1\r\nHost: x\r\nContent-Length: {size}\r\n\r\n".encode()

    def large():
        return server.client.post("/invert", content=b" " * (size // 2))

    def is_refused_beside_stalled_bodies():
        with ExitStack() as stalled:
            for _ in range(limits.MAX_HELD_BYTES // (BoundedRequest.growth * size)):
                connection = stalled.enter_context(socket.create_connection((address.hostname, address.port)))
                connection.sendall(head + b" " * (size - 1))
            assert server.client.post("/invert", content=b" " * 2**20).json()["code"] == "malformed_json"
            return large().json()["code"] == "uploads_busy"

    # The refusal may fall on a stalled body instead, if the server has not read all of that yet.
    wait_until(is_refused_beside_stalled_bodies, "the server to fill")
    wait_until(lambda: large().json()["code"] == "malformed_json", "the memory to be given back")
    assert not server.events("request_crashed")
