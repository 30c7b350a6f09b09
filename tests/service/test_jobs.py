import asyncio
import json
import shutil
import signal
from pathlib import Path

import httpx
import pytest

from servers import run_async, running_server, wait_until


def submit(api, body, **headers):
    response = api.post("/invert?wait=0", json=body, headers=headers)
    assert response.status_code == 202, response.text
    return response.headers["Location"]


def ended(api, job):
    return api.get(job, params={"wait": 100}).json()


def await_running(api, job):
    wait_until(lambda: api.get(job).json()["status"] == "running", "the job to run")


def test_a_queued_job_is_cancelled_and_then_erased(api, redis, body):
    job = submit(api, body, **{"Idempotency-Key": "one"})
    assert "ecglocate_queue_depth 1.0" in api.get("/metrics").text
    assert api.delete(job).json()["status"] == api.get(job).json()["status"] == "cancelled"
    assert redis.client.keys("ecglocate:task:*") == []
    assert api.delete(job).status_code == 200
    assert api.get(job).status_code == 404
    assert sorted(redis.client.keys()) == [b"ecglocate:totals", b"rq:queues"]


def test_a_running_job_shows_progress_and_stops_when_cancelled(api, body, worker, orders):
    orders.write_text("hold")
    with worker() as process:
        job = submit(api, body)
        wait_until(lambda: api.get(job).json()["progress"] == 0.25, "progress")
        assert api.delete(job).json()["status"] == "cancelled"
        wait_until(lambda: process.events("job_dropped"), "the fit to stop")
        # A fit that ends without noticing must not undo the cancellation.
        orders.write_text("hang")
        late = submit(api, body)
        await_running(api, late)
        api.delete(late)
        orders.write_text("")
        assert ended(api, submit(api, body))["status"] == "succeeded"
    for cancelled in (job, late):
        assert (ended(api, cancelled)["status"], ended(api, cancelled)["result"]) == ("cancelled", None)


def test_an_idempotency_key_gives_the_same_job(api, body):
    key = {"Idempotency-Key": "été".encode()}
    job = submit(api, body, **key)
    assert submit(api, body, **key) == job != submit(api, body)
    body["ecg"]["samples"][0][5] += 0.001
    assert api.post("/invert", json=body, headers=key).json()["code"] == "idempotency_key_reused"


def test_waiting_clients_hold_no_thread_and_all_wake(_api, api, body):
    job = submit(api, body)
    threads = Path(f"/proc/{_api.process.pid}/task")

    async def crowd():
        sent = asyncio.Semaphore(0)

        async def trace(event, _):
            if event == "http11.send_request_body.complete":
                sent.release()

        unlimited = httpx.Limits(max_connections=None)
        async with httpx.AsyncClient(
            base_url=_api.url, limits=unlimited, timeout=200, trust_env=False
        ) as many:
            waiters = [
                asyncio.create_task(many.get(f"{job}?wait=150", extensions={"trace": trace}))
                for _ in range(200)
            ]
            for _ in waiters:
                await sent.acquire()
            assert (await many.get("/health")).status_code == 200
            assert not any(waiter.done() for waiter in waiters)
            assert len(list(threads.iterdir())) < 20
            await many.delete(job)
            return {response.json()["status"] for response in await asyncio.gather(*waiters)}

    assert run_async(crowd()) == {"cancelled"}


def test_a_full_queue_says_when_to_come_back(redis, one_model, body):
    options = {"redis_url": redis.url, "max_queued_jobs": 2, "max_store_mb": 20}
    with running_server(models_dir=one_model, workers=0, **options) as server:
        api = server.client
        first, _ = submit(api, body, **{"Idempotency-Key": "a"}), submit(api, body)
        refusal = api.post("/invert", json=body)
        assert (refusal.status_code, refusal.json()["code"]) == (429, "queue_full")
        assert int(refusal.headers["Retry-After"]) > 0
        assert submit(api, body, **{"Idempotency-Key": "a"}) == first
        api.delete(first)
        redis.client.set("ballast", bytes(21 * 2**20))
        assert api.post("/invert", json=body).json()["code"] == "store_full"
        redis.client.delete("ballast")
        wait_until(lambda: api.post("/invert?wait=0", json=body).status_code == 202, "room")


def test_all_of_a_job_expires_and_its_ecg_goes_when_it_ends(api, redis, body, worker):
    def hours_left():
        kinds = ("job", "task", "once")
        keys = {kind: key for kind in kinds for key in redis.client.keys(f"ecglocate:{kind}:*")}
        return {kind: round(redis.client.ttl(key) / 3600) for kind, key in keys.items()}

    job = submit(api, body, **{"Idempotency-Key": "a"})
    assert hours_left() == {"task": 24, "job": 48, "once": 48}
    with worker():
        assert ended(api, job)["status"] == "succeeded"
    assert hours_left() == {"job": 24, "once": 24}
    assert redis.client.keys("rq:job:*") == redis.client.keys("rq:results:*") == []


def test_a_job_whose_ecg_expired_says_so(api, redis, body):
    job = submit(api, body)
    redis.client.pexpire(*redis.client.keys("ecglocate:task:*"), 1)
    assert ended(api, job)["error"]["code"] == "job_expired"


def test_a_job_has_a_time_limit_even_if_it_hangs(api, body, worker, orders):
    with worker(job_time_limit_s=0.3, lease_s=3) as process:
        for order in ("hold", "hang"):
            orders.write_text(order)
            error = ended(api, submit(api, body))["error"]
            assert error == {"code": "time_limit", "detail": "the job ran past its time limit of 0.3 s"}
        assert process.process.wait(100) == 1


def test_a_fault_in_the_fit_fails_one_job_and_logs_no_ecg(api, body, worker, orders):
    orders.write_text("raise")
    with worker() as process:
        assert ended(api, submit(api, body))["error"]["code"] == "internal_error"
        orders.write_text("")
        assert ended(api, submit(api, body))["status"] == "succeeded"
        (crash,) = process.events("job_crashed")
        assert crash["exception"] == "ValueError"
        assert "samples_base64" not in process.log


def test_sigterm_lets_the_job_in_hand_end_and_takes_no_other(api, body, worker, orders):
    orders.write_text("hold")
    first, second = submit(api, body), submit(api, body)
    with worker() as process:
        await_running(api, first)
        process.process.send_signal(signal.SIGTERM)
        orders.write_text("")
        assert process.process.wait(100) == 0
    assert [api.get(job).json()["status"] for job in (first, second)] == ["succeeded", "queued"]
    assert api.get("/ready").json()["code"] == "no_worker"


@pytest.fixture
def other(one_model, tmp_path):
    """The sheet's bundle under another version."""
    folder = shutil.copytree(one_model / "stimulus-2d", tmp_path / "other")
    card = json.loads((folder / "card.json").read_text())
    (folder / "card.json").write_text(json.dumps(card | {"version": "other"}))
    return folder


def test_jobs_outlive_their_model_unless_they_are_pinned_to_it(api, redis, body, example, other, models):
    pin = {"model_version": models["stimulus-2d"].card.version}
    free, pinned = submit(api, body), submit(api, body | pin)
    # As a release that kept no lists left them.
    redis.client.delete("ecglocate:list:")
    with running_server(models_dir=other, redis_url=redis.url) as upgraded:
        result = ended(upgraded.client, free)["result"]
        assert (result["model_version"], result["warnings"][-1]["code"]) == ("other", "model_replaced")
        assert result["parameters"] == pytest.approx(example["parameters"], abs=0.1)
        assert ended(upgraded.client, pinned)["error"]["code"] == "model_version_mismatch"
        assert [f"/jobs/{job['id']}" for job in upgraded.client.get("/jobs").json()["jobs"]] == [pinned, free]


def test_an_idle_worker_ends_in_its_grace_period_while_redis_is_frozen(redis, worker):
    with worker() as process:
        wait_until(lambda: redis.client.info("clients")["blocked_clients"], "the worker to wait for a job")
        redis.process.send_signal(signal.SIGSTOP)
        try:
            process.process.send_signal(signal.SIGTERM)
            assert process.process.wait(15) == 0
        finally:
            redis.process.send_signal(signal.SIGCONT)


def test_a_worker_with_another_bundle_never_answers(api, body, worker, orders, other, models):
    version = models["stimulus-2d"].card.version
    with worker(models_dir=other) as wrong:
        wait_until(lambda: api.get("/ready").json()["code"] == "bundle_mismatch", "/ready to say so")
        error = ended(api, submit(api, body))["error"]
        assert error["code"] == "bundle_mismatch"
        assert "version other" in error["detail"]
        # Beside a worker that has the bundle but is busy, it leaves the jobs to that one.
        orders.write_text("hold")
        with worker(lease_s=100):
            wait_until(lambda: api.get("/ready").status_code == 200, "the right worker")
            jobs = [submit(api, body) for _ in range(2)]
            wait_until(lambda: wrong.events("job_dropped"), "a job to be handed over")
            orders.write_text("")
            assert [ended(api, job)["result"]["model_version"] for job in jobs] == [version] * 2


@pytest.fixture
def stored(redis, models):
    """Puts the jobs of stored_jobs_v1.json in Redis, as release 0.1 left them. That file never changes."""
    document = json.loads(Path(__file__).with_name("stored_jobs_v1.json").read_text())
    for key, fields in document["hashes"].items():
        redis.client.hset(key, mapping=fields | {"fingerprint": models["stimulus-2d"].fingerprint})
    redis.client.mset(document["strings"])
    redis.client.zadd("ecglocate:open", {document["queued"]: 1e10})
    return document


def test_jobs_stored_by_the_first_release_are_read_and_run(api, stored, worker):
    from ecglocate.api.schemas import Job

    old = Job.model_validate_json(api.get(f"/jobs/{stored['succeeded']}?samples=false").content)
    assert old.result.parameters == pytest.approx(stored["truth"], abs=0.05)
    with worker(lease_s=2):
        result = ended(api, f"/jobs/{stored['queued']}")["result"]
    assert result["parameters"] == pytest.approx(stored["truth"], abs=0.05)


def test_a_job_of_a_newer_release_is_named_and_left_alone(api, redis, stored):
    key = f"ecglocate:job:{stored['succeeded']}"
    redis.client.hset(key, "format_version", 99)
    for method in ("GET", "DELETE"):
        problem = api.request(method, f"/jobs/{stored['succeeded']}").json()
        assert (problem["status"], problem["code"]) == (409, "newer_job")
    assert redis.client.exists(key)
