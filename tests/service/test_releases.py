"""Clients that were generated from either release's description still work, and its queued jobs run."""

import io
import json
import lzma
from pathlib import Path

import numpy as np
import pytest
from jsonschema import Draft202012Validator

from ecglocate.jobs.connection import connect

FORMATS = Path(__file__).parents[1] / "formats"
DESCRIPTIONS = [json.loads((FORMATS / release / "openapi.json").read_text()) for release in ("v1", "v2")]


def violations(route, response):
    """What the descriptions that know this route have against its answer."""
    knowing = [description for description in DESCRIPTIONS if route in description["paths"]]
    assert knowing
    return [found for description in knowing for found in _violations(description, route, response)]


def _violations(description, route, response):
    answers = description["paths"][route][response.request.method.lower()]["responses"]
    media_type = response.headers["Content-Type"].partition(";")[0]
    schema = answers[str(response.status_code)]["content"][media_type]["schema"]
    validator = Draft202012Validator(schema | {"components": description["components"]})
    content = json.loads(response.text, object_hook=_shortened) if "json" in media_type else response.text
    return [f"{error.json_path}: {error.message[:200]}" for error in validator.iter_errors(content)]


def _shortened(fields):
    """The validator takes seconds over an ECG, so one number of each type stands for a list of them."""

    def short(value):
        if not isinstance(value, list):
            return value
        if len(value) > 50 and not any(isinstance(item, list | dict | str) for item in value):
            return list({type(item): item for item in value}.values())
        return [short(item) for item in value]

    return {name: short(value) for name, value in fields.items()}


@pytest.fixture
def ask(client):
    """A request whose answer must have this status, and fit the description. `asked` lists the routes."""

    def request(method, route, status=200, *, at=None, **keywords):
        response = client.request(method, route.format(**at or {}), **keywords)
        assert response.status_code == status, response.text[:500]
        assert not violations(route, response), (route, at)
        request.asked.add((route, method.lower()))
        return response.json() if route != "/metrics" else None

    request.asked = set()
    return request


def upload(ecg, samples):
    file = io.BytesIO()
    np.save(file, samples)
    fields = {"sample_rate_hz": ecg["sample_rate_hz"], "unit": ecg["unit"], "leads": ",".join(ecg["leads"])}
    return {"files": {"files": ("ecg.npy", file.getvalue())}, "data": fields}


def ask_of_one_model(ask, name):
    at, wait = {"name": name}, {"wait": 100}
    card = ask("GET", "/models/{name}", at=at)
    if card["population"]:
        ask("GET", "/models/{name}/anatomy", at=at)
    example = ask("GET", "/models/{name}/example", at=at)
    ask("POST", "/forward", json={"model": name, "parameters": example["parameters"], "jacobian": True})

    job = ask("POST", "/invert", json=example["request"], params=wait)
    assert job["result"]["model"] == name
    ask("GET", "/jobs/{id}", at=job, params={"samples": False})
    ask("DELETE", "/jobs/{id}", at=job)
    # With its leads in another order, it takes the paths of an ECG that the model does not explain.
    ecg = example["request"]["ecg"]
    form = upload(ecg, np.array(ecg["samples"], dtype=float)[::-1])
    ask("POST", "/ecg/read", **form)
    form["data"]["model"] = name
    assert ask("POST", "/invert/file", params=wait, **form)["status"] == "succeeded"

    point = [example["parameters"][parameter["name"]] for parameter in card["parameters"]]
    (size,) = ask("POST", "/umbridge/OutputSizes", json=at)["outputSizes"]
    body = at | {"input": [point], "outWrt": 0, "inWrt": 0, "vec": point, "sens": [1] * size}
    for route in ("ModelInfo", "InputSizes", "Evaluate", "Gradient", "ApplyJacobian"):
        ask("POST", f"/umbridge/{route}", json=body)
    ask("POST", "/umbridge/ApplyHessian", 400, json=body)


def test_every_route_answers_for_every_model_as_both_releases_described(ask, models):
    for route in ("/health", "/ready", "/metrics", "/umbridge/Info"):
        ask("GET", route)
    names = [card["name"] for card in ask("GET", "/models")]
    assert names == list(models)
    for name in names:
        ask_of_one_model(ask, name)
    paths = DESCRIPTIONS[-1]["paths"]
    assert ask.asked == {(route, method) for route, each in paths.items() for method in each}


def test_strips_with_no_models_name_are_answered_as_described(ask, client):
    ecg = client.get("/models/stimulus-3d/example").json()["request"]["ecg"]
    beat = np.array(ecg["samples"])
    beat -= np.linspace(0, 1, beat.shape[1]) ** 8 * beat[:, -1:]
    # Wide beats, and narrow ones that pass for normally conducted.
    for one in (beat, beat[:, ::3]):
        form = upload(ecg, np.tile(np.pad(one, ((0, 0), (400, 400))), 4))
        assert len(ask("POST", "/ecg/read", **form)["beats"]) == 4
        assert ask("POST", "/invert/file", params={"wait": 100}, **form)["result"]["beat"]
    form["data"] |= {"all_shapes": True, "assume_ventricular": True, "reference": "new"}
    assert ask("POST", "/invert/file", params={"wait": 100}, **form)["result"]["finding"]


def test_refusals_and_waiting_jobs_are_as_described(ask, body):
    ask("GET", "/jobs/{id}", 404, at={"id": "none"})
    ask("POST", "/invert", 400, content="{")
    ask("POST", "/invert", 422, json={})
    ask("POST", "/invert/file", 422, files={"files": ("ecg.csv", "1,2\n3,5\n" * 400)})
    ask("DELETE", "/jobs/{id}", at=ask("POST", "/invert", 202, json=body, params={"wait": 0}))


def test_a_new_value_or_a_lost_field_would_be_noticed(client, body):
    answer = client.post("/invert?wait=100", json=body)
    for old, new in (('"good"', '"fine"'), ('"onset_ms"', '"onset"'), ('"samples":[[', '"samples":[["a",')):
        changed = type(answer)(200, json=json.loads(answer.text.replace(old, new)), request=answer.request)
        assert violations("/invert", changed), new


def restore(server, queue):
    """`queue` is all that a release's Redis held, in Latin-1."""
    with connect(f"unix://{server.data_dir}/queue/redis.sock").pipeline() as redis:
        for key, fields in queue["hash"].items():
            redis.hset(key, mapping={name: value.encode("latin-1") for name, value in fields.items()})
        redis.mset({key: value.encode("latin-1") for key, value in queue["string"].items()})
        for key, members in queue["zset"].items():
            redis.zadd(key, dict.fromkeys(members, 1e10))  # When they expire.
        for key, items in queue["list"].items():
            redis.rpush(key, *items)
        redis.execute()


def test_the_queue_that_the_first_release_left_is_finished(server, ask):
    queue = json.loads((FORMATS / "v1" / "queue.json").read_text())
    restore(server, queue)
    for job_id, sent in queue["jobs"].items():
        job = ask("GET", "/jobs/{id}", at={"id": job_id}, params={"wait": 100})
        assert job["error"] is None
        assert job["result"]["model"] == sent["model"]
        assert job["result"]["parameters"] == pytest.approx(sent["truth"], abs=0.1)
    assert not [event for event in server.events("job_lost") if event["job_id"] in queue["jobs"]]


def test_the_queue_that_the_second_release_left_is_finished_by_todays_models(server, ask, models):
    """Each job comes with the model, the version and the estimate with which that release answered it."""
    queue = json.loads(lzma.decompress((FORMATS / "v2" / "queue.json.xz").read_bytes()))
    restore(server, queue)
    results = {}
    for job_id, sent in queue["jobs"].items():
        job = ask("GET", "/jobs/{id}", at={"id": job_id}, params={"wait": 100})
        assert job["error"] is None
        results[sent["case"]] = result = job["result"]
        assert result["model"] == sent["model"]
        if result["model_version"] != sent["model_version"]:
            assert "model_replaced" in [warning["code"] for warning in result["warnings"]]
        elif sent["case"] in ("first_try", "calibrated"):
            assert result["parameters"] == pytest.approx(sent["parameters"], abs=0.1)
    assert len(results["strip"]["beat"]["estimates"]) == 2
    assert results["normal"]["finding"]["status"] == "no_claim"
    assert max(map(abs, results["baseline"]["ischemia"]["shift_mv"].values())) < 1e-6
    assert results["references"]["referenced"]["matches"][1]["correlation"] > 0.99
