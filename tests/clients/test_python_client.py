import importlib
import io
import json
import subprocess
import sys

import pytest


@pytest.fixture
def generated(root, tmp_path, monkeypatch):
    """Imports a module of a client that was generated from the committed description."""
    (tmp_path / "config.json").write_text('{"post_hooks": []}')
    options = [
        "--path",
        root / "openapi.json",
        "--output-path",
        "generated_client",
        "--config",
        "config.json",
    ]
    command = [
        sys.executable,
        "-m",
        "openapi_python_client",
        "generate",
        "--meta",
        "none",
        "--fail-on-warning",
    ]
    subprocess.run([*command, *options], cwd=tmp_path, check=True)
    monkeypatch.syspath_prepend(tmp_path)
    return lambda name: importlib.import_module(f"generated_client.{name}")


def test_forward_invert_upload_poll_and_cancel(generated, server, idle_server):
    types = generated("models")
    client, idle = (
        generated("client").AuthenticatedClient(one.url, server.key, httpx_args={"trust_env": False})
        for one in (server, idle_server)
    )

    def call(operation, *path, client=client, **arguments):
        return generated(f"api.{operation}").sync(*path, client=client, **arguments)

    site = {"x": 1.2, "y": 0.3}
    assert "stimulus-2d" in [card.name for card in call("models.list_models")]
    request = types.ForwardRequest.from_dict({"model": "stimulus-2d", "parameters": site, "jacobian": True})
    forward = call("models.forward", body=request)
    assert len(forward.jacobian["x"]) == len(forward.ecg.samples) == 8

    body = types.InvertRequest(model="stimulus-2d", ecg=forward.ecg, options=types.Options(calibrated=True))
    job = call("jobs.invert", body=body, wait=100)
    assert job.result.parameters.to_dict() == pytest.approx(site, abs=0.005)

    def files():
        content = io.BytesIO(json.dumps(forward.ecg.to_dict()).encode())
        return [generated("types").File(content, "beat.json", "application/json")]

    assert call("ecg.read_ecg", body=types.ReadUpload(files=files())).ecg.leads == forward.ecg.leads
    job = call("jobs.invert_file", body=types.InvertUpload(files=files(), model="stimulus-2d"), wait=0)
    assert job.status == "queued"
    job = call("jobs.get_job", job.id, wait=100)
    assert job.result.parameters.to_dict() == pytest.approx(site, abs=0.02)

    job = call("jobs.invert", client=idle, body=body, wait=0, idempotency_key="once")
    assert call("jobs.delete_job", job.id, client=idle).status == "cancelled"
    version = call("models.get_model", "stimulus-2d").version
    form = types.InvertUpload(files=files(), model="stimulus-2d", model_version=version, reference="python")
    form.files.append(generated("types").File(io.BytesIO(b"?"), "junk.txt", "text/plain"))
    batch = call("jobs.invert_batch", body=form)
    assert ([job.name for job in batch.jobs], batch.refused[0].code) == (["beat.json"], "unknown_format")
    job = call("jobs.get_job", batch.jobs[0].id, wait=100)
    assert (job.reference, job.created_at < job.ended_at) == ("python", True)
    page = call("jobs.list_jobs", reference="python", status=types.ListJobsStatus.SUCCEEDED)
    assert ([one.id for one in page.jobs], page.next_cursor) == ([job.id], None)
    cursor = call("jobs.list_jobs", limit=1).next_cursor
    assert call("jobs.list_jobs", cursor=cursor).jobs[0].created_at < job.created_at
    body.model_version = "older"
    assert call("jobs.invert", body=body).code == "model_version_mismatch"

    problem = call("jobs.get_job", "none")
    assert isinstance(problem, types.Problem)
    assert problem.code == "unknown_job"
