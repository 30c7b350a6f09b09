"""A Redis that is out of memory or of disk says so, loses nothing, and recovers by itself."""

import subprocess
from pathlib import Path

import pytest

from ecglocate.jobs.connection import connect
from servers import ECGLOCATE, running_server, wait_until


def says(response, words):
    return response.status_code == 503 and words in response.json()["detail"]


@pytest.fixture
def small_redis(redis):
    redis.client.config_set("maxmemory", "8mb")
    yield redis
    redis.client.config_set("maxmemory", "0")


def test_a_redis_past_its_maxmemory_takes_no_job_and_keeps_those_it_has(api, small_redis, body, worker):
    earlier = api.post("/invert?wait=0", json=body).headers["Location"]
    small_redis.client.setrange("ballast", 10 * 2**20, "x")
    with worker():
        assert says(api.post("/invert?wait=0", json=body), "out of memory")
        assert says(api.get("/ready"), "out of memory")
        assert api.get(earlier).json()["status"] == "queued"
        small_redis.client.delete("ballast")
        assert api.get(f"{earlier}?wait=100").json()["status"] == "succeeded"
        assert api.get("/ready").status_code == api.post("/invert?wait=100", json=body).status_code == 200


def test_a_queue_cannot_fill_redis_so_far_that_no_worker_can_empty_it(api, small_redis, body, worker):
    small_redis.client.setrange("ballast", 4 * 2**20, "x")
    jobs = []
    while (response := api.post("/invert?wait=0", json=body)).status_code == 202:
        jobs.append(response.headers["Location"])
    assert says(response, "out of memory")
    for job in jobs[3:]:
        assert api.get(job).json()["status"] == "queued"
    assert small_redis.client.set("room-for-a-worker", 1)
    with worker():
        assert api.get(f"{jobs[0]}?wait=100").json()["status"] == "succeeded"


def test_an_account_that_may_not_call_info_still_works(redis, one_model, body):
    redis.client.execute_command("ACL", "SETUSER", "plain", "on", ">sesame", "~*", "&*", "+@all", "-info")
    url = redis.url.replace("://", "://plain:sesame@")
    with running_server(models_dir=one_model, workers=0, redis_url=url) as server:
        job = server.client.post("/invert?wait=0", json=body)
        assert job.status_code == 202
        assert server.client.delete(job.headers["Location"]).json()["status"] == "cancelled"


def test_a_full_disk_under_the_embedded_redis(one_model, body, tmp_path):
    # A small file system of the server's own, which the test reaches through /proc.
    mounted = ["unshare", "-rm", "sh", "-c", 'mount -t tmpfs -o size=4m none "$0" && exec "$@"', tmp_path]
    try:
        subprocess.run([*mounted, "true"], check=True, capture_output=True)
    except OSError, subprocess.CalledProcessError:
        pytest.skip("this user may not mount a file system in a namespace")
    with running_server(models_dir=one_model, data_dir=tmp_path, program=[*mounted, *ECGLOCATE]) as server:
        api, ballast = server.client, Path(f"/proc/{server.process.pid}/root{tmp_path}/ballast")
        jobs = [api.post("/invert?wait=0", json=body).headers["Location"] for _ in range(8)]
        with pytest.raises(OSError, match="No space"):
            ballast.write_bytes(bytes(2**23))
        assert says(api.post("/invert?wait=0", json=body), "disk is full")
        assert says(api.get("/ready"), "disk is full")
        assert api.get(jobs[0]).status_code == 200
        ballast.unlink()
        server.wait_ready()
        assert [api.get(f"{job}?wait=100").json()["status"] for job in jobs] == ["succeeded"] * 8
        assert not server.events("child_died")


def test_the_embedded_redis_syncs_each_second_and_is_compacted(server):
    redis = connect(f"unix://{server.data_dir}/queue/redis.sock")
    assert redis.config_get("appendfsync") == {"appendfsync": "everysec"}
    wait_until(lambda: redis.info("persistence")["aof_rewrites"], "the first rewrite")
