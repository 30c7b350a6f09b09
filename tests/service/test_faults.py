"""An accepted job ends, once and rightly, whatever is killed."""

import os
import random
import signal
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import httpx
import numpy as np
import pytest

from ecglocate.results import Ecg
from servers import PATIENCE_S, free_port, is_alive, running_server, wait_until

JOB_COUNT = 500


def submit(api, body):
    return api.post("/invert?wait=0", json=body).headers["Location"]


def test_a_dead_workers_job_runs_again_but_not_for_ever(api, body, worker, orders):
    def lose_a_worker():
        orders.write_text("die")
        with worker(lease_s=1) as doomed:
            assert doomed.process.wait(PATIENCE_S) == -signal.SIGKILL

    poison = submit(api, body)
    for _ in range(3):
        lose_a_worker()
    orders.write_text("hold")
    with worker(lease_s=1) as doomed:
        error = api.get(f"{poison}?wait=100").json()["error"]
        assert error["code"] == "worker_died"
        assert "3 times" in error["detail"]
        innocent = submit(api, body)
        wait_until(lambda: api.get(innocent).json()["status"] == "running", "the job to run")
        doomed.kill()
    orders.write_text("")
    with worker():
        assert api.get(f"{innocent}?wait=100").json()["status"] == "succeeded"


def test_a_job_taken_from_the_queue_but_never_claimed_comes_back(api, redis, body, worker):
    job = submit(api, body)
    # What RQ does first, and all that is left by a worker killed right then.
    assert redis.client.lmove("rq:queue:ecglocate", "rq:queue:ecglocate:intermediate")
    with worker(lease_s=2):
        assert api.get(f"{job}?wait=100").json()["status"] == "succeeded"
    assert redis.client.keys("rq:queue:*") == []


def test_the_api_and_a_worker_ride_out_a_redis_restart(api, redis, body, worker, orders):
    orders.write_text("hold")
    with worker() as process:
        jobs = [submit(api, body) for _ in range(2)]
        wait_until(lambda: api.get(jobs[0]).json()["status"] == "running", "the job to run")
        redis.kill()
        try:
            orders.write_text("")
            for response in (api.get("/ready"), api.get(jobs[0]), api.post("/invert", json=body)):
                assert (response.status_code, response.json()["code"]) == (503, "queue_unavailable")
                assert response.headers["Retry-After"] == "1"
            assert api.get("/health").status_code == api.get("/models").status_code == 200
            assert "ecglocate_redis_up 0.0" in api.get("/metrics").text
            wait_until(lambda: process.events("redis_unavailable"), "the worker to notice")
        finally:
            redis.start()
        assert [api.get(f"{job}?wait=100").json()["status"] for job in jobs] == ["succeeded"] * 2
        assert process.process.poll() is None


def persist(server, method, path, **request):
    """As a careful client does: again after a broken connection, a 429 or a 503, and after nothing else."""

    def attempt():
        with suppress(httpx.TransportError):
            response = server.client.request(method, path, **request)
            if response.status_code not in (429, 503):
                assert response.is_success, response.text
                return response.json()
        time.sleep(0.2)
        return None

    return wait_until(attempt, f"{method} {path}")


def kill(server, victim, choose):
    if victim == "everything":
        children = server.children("worker") + server.children("redis")
        server.kill()
        wait_until(lambda: not any(map(is_alive, children)), "the children to go with their parent")
        server.start()
    else:
        os.kill(choose(wait_until(lambda: server.children(victim), f"a {victim}")), signal.SIGKILL)


def test_500_jobs_end_once_and_rightly_while_everything_is_killed(one_model, models):
    surrogate = models["stimulus-2d"]
    card, seeded = surrogate.card, random.Random(6)
    sites = surrogate.chart.parameters(np.random.default_rng(6).uniform(0.05, 0.95, (JOB_COUNT, 2)))
    victims = seeded.sample(["worker"] * 6 + ["redis"] * 3 + ["everything"] * 2, 11)
    moments = sorted(seeded.sample(range(20, JOB_COUNT), len(victims)))
    accepted, abandoned = {}, threading.Event()

    def send(number):
        ecg = Ecg.from_array(card.sample_rate_hz, card.leads, surrogate.forward(sites[number][None])[0])
        body = {"ecg": ecg.model_dump(), "options": {"calibrated": True}}
        if not abandoned.is_set():
            key = {"Idempotency-Key": str(number)}
            accepted[number] = persist(server, "POST", "/invert?wait=0", json=body, headers=key)["id"]

    # A short queue spreads the submissions over the whole run, so that kills hit those too.
    options = {"workers": 2, "port": free_port(), "lease_s": 3, "max_queued_jobs": 40}
    with running_server(models_dir=one_model, **options) as server, ThreadPoolExecutor(3) as clients:
        sending = clients.map(send, range(JOB_COUNT))
        try:
            for moment, victim in zip(moments, victims, strict=True):
                wait_until(lambda moment=moment: len(accepted) >= moment, f"job {moment}")
                time.sleep(seeded.uniform(0, 0.1))
                kill(server, victim, seeded.choice)
            list(sending)
        finally:
            abandoned.set()
        for number, job_id in accepted.items():
            job = persist(server, "GET", f"/jobs/{job_id}?wait=100&samples=false")
            assert job["status"] == "succeeded", job
            assert list(job["result"]["parameters"].values()) == pytest.approx(sites[number], abs=2e-3)
        assert len(set(accepted.values())) == JOB_COUNT
        assert f"ecglocate_job_duration_seconds_count {JOB_COUNT}.0" in server.client.get("/metrics").text
        assert set(Counter(event["job_id"] for event in server.events("job_ended")).values()) == {1}
        assert server.events("job_lost"), "no kill hit a job, so this proved little"
        wait_until(lambda: len(server.children("worker")) == 2, "both workers to be back")
