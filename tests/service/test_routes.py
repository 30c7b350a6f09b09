import json
import math
import re
import subprocess

import numpy as np
import pytest
from prometheus_client.parser import text_string_to_metric_families

from ecglocate.api.banner import banner
from ecglocate.api.schemas import Job
from servers import wait_until


def position(parameters):
    return [parameters[name] for name in sorted(parameters)]


def truth_and_result_of(greeting, server, tmp_path):
    line = re.search(r"^ *(curl .*)\n", greeting, re.MULTILINE)[1]
    truth = {name: float(value) for name, value in re.findall(r"(\w+) = ([-\d.]+)", greeting)}
    printed = subprocess.run(line, shell=True, cwd=tmp_path, capture_output=True, check=True).stdout
    assert server.url in greeting
    assert len(printed) < 4000, "the answer must fit a terminal"
    job = Job.model_validate_json(printed)
    if job.result is None:  # A loaded machine outlasted the default wait.
        job = Job.model_validate_json(server.client.get(f"/jobs/{job.id}?wait=100").content)
    return truth, job.result


def test_the_printed_curl_line_places_a_strip_in_the_whole_heart(server, tmp_path):
    wait_until(lambda: re.search(r"^ *curl .*\n", server.output, re.MULTILINE), "the greeting")
    truth, result = truth_and_result_of(server.output, server, tmp_path)
    assert result.model == "stimulus-heart"
    assert math.dist(result.parameters.values(), truth.values()) < min(result.uncertainty.radius_95_cm, 1)


def test_with_no_whole_heart_the_printed_curl_line_returns_the_printed_site(server, models, tmp_path):
    tissues = {name: model for name, model in models.items() if not model.card.population}
    greeting = banner(server.url, tissues, tmp_path, needs_key=False)
    truth, result = truth_and_result_of(greeting, server, tmp_path)
    assert result.parameters == pytest.approx(truth, abs=0.05)


def test_cards_are_served(client, models):
    assert client.get("/models").json() == [model.card.model_dump() for model in models.values()]
    assert client.get("/models/stimulus-2d").json() == models["stimulus-2d"].card.model_dump()


def test_every_model_locates_its_example(client, models):
    for name in models:
        example = client.get(f"/models/{name}/example").json()
        response = client.post("/invert?wait=100", json=example["request"])
        job = Job.model_validate_json(response.content)
        assert (response.status_code, job.status, job.progress, job.error) == (200, "succeeded", 1, None)
        assert (job.result.model, job.result.model_version) == (name, models[name].card.version)
        if models[name].card.population is None:
            assert job.result.parameters == pytest.approx(example["parameters"], abs=0.3)
        else:
            # Its example is of a body that the model has not seen, so it is held to the stated radius.
            offset_cm = [job.result.parameters[axis] - example["parameters"][axis] for axis in "xyz"]
            assert np.linalg.norm(offset_cm) <= job.result.uncertainty.radius_95_cm
        assert client.get(f"/jobs/{job.id}").content == response.content


def test_forward_gives_the_ecg_and_its_derivatives(client, models, example):
    def forward(parameters, **more):
        return client.post("/forward", json={"model": "stimulus-2d", "parameters": parameters, **more}).json()

    point = example["parameters"]
    assert set(forward(point)) == {"model", "ecg"}
    answer = forward(point, jacobian=True)
    expected_mv = models["stimulus-2d"].forward(np.array([position(point)]))[0]
    np.testing.assert_allclose(answer["ecg"]["samples"], expected_mv, atol=1e-5 * np.ptp(expected_mv))
    for name, derivative in answer["jacobian"].items():
        above, below = (forward(point | {name: point[name] + step})["ecg"] for step in (1e-3, -1e-3))
        difference = (np.array(above["samples"]) - below["samples"]) / 2e-3
        assert np.linalg.norm(difference - derivative) < 0.02 * np.linalg.norm(derivative)


def test_the_answer_of_forward_is_a_body_for_invert(client):
    point = {"x": 3.3, "y": 0.6}
    body = client.post("/forward", json={"model": "stimulus-2d", "parameters": point}).json()
    body["ecg"]["samples"][0][10] = None
    job = client.post("/invert?wait=100", json=body).json()
    assert job["result"]["parameters"] == pytest.approx(point, abs=0.01)


def test_a_job_can_be_followed_at_its_location(client, body):
    accepted = client.post("/invert?wait=0", json=body)
    assert (accepted.status_code, accepted.json()["status"]) == (202, "queued")
    assert re.fullmatch(r"/jobs/[0-9a-f]{32}", accepted.headers["Location"])
    job = client.get(accepted.headers["Location"], params={"wait": 100, "samples": False}).json()
    assert job["status"] == "succeeded"
    assert job["result"]["fitted_ecg"]["samples"] == job["result"]["comparison"]["recorded"]["samples"] == []


@pytest.mark.parametrize("content_type", [None, "application/x-www-form-urlencoded", "text/plain"])
def test_json_is_taken_whatever_it_is_called(client, content_type):
    content = b'\xef\xbb\xbf{"model": "stimulus-2d", "parameters": {"x": 1, "y": 0.5}}'
    headers = {"Content-Type": content_type} if content_type else {}
    assert client.post("/forward", content=content, headers=headers).status_code == 200


def test_the_request_id_follows_the_job_into_the_workers_log(server, body):
    response = server.client.post("/invert?wait=100", json=body, headers={"X-Request-ID": "trace-7"})
    assert response.headers["X-Request-ID"] == "trace-7"

    def traced(event):
        return wait_until(
            lambda: [one for one in server.events(event) if one.get("request_id") == "trace-7"], event
        )

    assert traced("job_ended")[0]["job_id"] == traced("job_accepted")[0]["job_id"] == response.json()["id"]
    assert traced("job_ended")[0]["pid"] in server.children("worker")
    assert traced("request")[0]["route"] == "/invert"
    assert all(json.loads(line) for line in server.log.split("\n")[:-1])


def test_a_callers_text_is_no_request_id_and_no_label(server):
    response = server.client.get("/Doe-Jane?born=1950", headers={"X-Request-ID": 'Doe "Jane"'})
    assert response.status_code == 404
    assert "Jane" not in response.headers["X-Request-ID"] + server.client.get("/metrics").text + server.log


def test_metrics_count_jobs_by_outcome_and_verdict(client, body):
    def sample(name, **labels):
        families = text_string_to_metric_families(client.get("/metrics").text)
        found = [
            one for family in families for one in family.samples if (one.name, one.labels) == (name, labels)
        ]
        return sum(one.value for one in found)

    verdict = client.post("/invert?wait=100", json=body).json()["result"]["fit"]["verdict"]
    jobs = {"name": "ecglocate_jobs_total", "outcome": "succeeded", "verdict": verdict}
    requests = {"method": "POST", "route": "/invert", "status": "200"}
    requests["name"] = "ecglocate_http_request_duration_seconds_count"
    before = sample(**jobs), sample(**requests)
    client.post("/invert?wait=100", json=body)
    assert (sample(**jobs), sample(**requests)) == (before[0] + 1, before[1] + 1)
    assert sample("ecglocate_workers") == 1


def test_the_docs_page_needs_no_other_host(client):
    page = client.get("/docs").text
    addresses = re.findall(r'(?:src|href)="([^"]+)"', page)
    assert len(addresses) >= 2
    assert "://" not in page
    assert all(client.get(address).status_code == 200 for address in addresses)


def test_the_committed_description_is_the_served_one(client, root):
    committed = json.loads((root / "openapi.json").read_text())
    assert client.get("/openapi.json").json() == committed, "python -m ecglocate.api.openapi > openapi.json"


def test_the_descriptions_examples_work(client):
    examples = {
        path: content["example"]
        for path, operations in client.get("/openapi.json").json()["paths"].items()
        for content in operations.get("post", {}).get("requestBody", {}).get("content", {}).values()
        if "example" in content
    }
    assert {"/forward", "/invert"} < set(examples)
    answers = {path: client.post(f"{path}?wait=100", json=example) for path, example in examples.items()}
    assert {answer.status_code for answer in answers.values()} == {200}
    found = answers["/invert"].json()["result"]["parameters"]
    assert found == pytest.approx(examples["/forward"]["parameters"], abs=0.05)
