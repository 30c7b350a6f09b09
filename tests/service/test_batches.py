"""Batches, the list of jobs, a job's times and reference, and pinned models."""

import json
from datetime import UTC, datetime, timedelta

import pytest

from ecg import writers
from ecg.reading.sample import RECORDING
from servers import descendants, free_port, is_alive, running_server, wait_until


@pytest.fixture
def beats(body):
    """Gives that many files of the sheet's example."""
    return lambda count: [(f"beat{number}.json", json.dumps(body).encode()) for number in range(count)]


def post(client, files, headers=None, **fields):
    return client.post("/invert/batch", files=[("files", one) for one in files], data=fields, headers=headers)


def names(entries):
    return [entry["name"] for entry in entries]


def listed(client, **query):
    return [job["id"] for job in client.get("/jobs", params=query).json()["jobs"]]


def test_each_recording_of_a_zip_becomes_the_job_that_it_would_alone(server):
    record = writers.wfdb(RECORDING)
    files = [(f"{folder}/{name}", content) for folder in ("Zebulon", "b") for name, content in record]
    files += [("Zebulon.pdf.txt", b"no ECG"), ("RECORDS", b"b/r\n")]
    answer = post(server.client, writers.zipped(files), reference="study 7")
    batch = answer.json()
    assert (answer.status_code, names(batch["jobs"])) == (202, ["b/r.hea", "Zebulon/r.hea"])
    assert [(one["name"], one["code"]) for one in batch["refused"]] == [("Zebulon.pdf.txt", "unknown_format")]
    alone = server.client.post("/invert/file?wait=100", files=[("files", one) for one in record]).json()
    for entry in batch["jobs"]:
        job = server.client.get(f"/jobs/{entry['id']}?wait=100").json()
        assert (job["result"], job["reference"]) == (alone["result"], "study 7")
    stored = b"".join(path.read_bytes() for path in server.data_dir.rglob("*") if path.is_file())
    assert b"study 7" in stored
    assert b"Zebulon" not in stored + server.log.encode()
    assert "study 7" not in server.log


def test_reference_beats_serve_every_recording_beside_them(client):
    ((_, content),) = writers.csv(RECORDING)
    files = [(f"{name}.csv", content) for name in ("a", "b", "paced")]
    files.append(("points.csv", b"file,x_mm,y_mm,z_mm\npaced.csv,1,2,3\n"))
    jobs = post(client, writers.zipped(files)).json()["jobs"]
    assert names(jobs) == ["a.csv", "b.csv"]
    for job in jobs:
        result = client.get(f"/jobs/{job['id']}?wait=100&samples=false").json()["result"]
        assert [match["correlation"] > 0.99 for match in result["referenced"]["matches"]] == [True]


def test_loose_files_and_zips_keep_their_callers_names(api, beats):
    one, two = (writers.zipped(beats(count))[0][1] for count in (1, 2))
    batch = post(api, [("one.zip", one), ("two.zip", two), ("cut.zip", two[:99]), *beats(1)]).json()
    assert names(batch["jobs"]) == ["one.zip", "two.zip/beat0.json", "two.zip/beat1.json", "beat0.json"]
    assert [(entry["name"], entry["code"]) for entry in batch["refused"]] == [("cut.zip", "damaged_file")]


def test_faults_of_the_whole_batch_make_no_job(api, beats):
    crowd = [(f"{number}.csv", b"1") for number in range(1001)]
    for answer, status, code in (
        (post(api, crowd), 413, "too_many_recordings"),
        (post(api, writers.zipped([])), 422, "empty_file"),
        (post(api, beats(2), model="none"), 404, "unknown_model"),
        (post(api, beats(2), model_version="old"), 409, "model_version_mismatch"),
        (post(api, beats(2), reference="x" * 201), 422, "invalid_request"),
    ):
        assert (answer.status_code, answer.json()["code"]) == (status, code)
    assert listed(api) == []


def test_a_batch_counts_against_both_limits_and_can_be_resumed(redis, one_model, beats, body):
    options = {"max_queued_jobs": 10, "rate_limit_per_minute": 14, "api_keys": "a,b,c"}
    with running_server(models_dir=one_model, workers=0, redis_url=redis.url, **options) as server:
        api, first = server.client, {"X-API-Key": "a", "Idempotency-Key": "once"}
        batch = post(api, beats(11), first).json()
        assert (len(batch["jobs"]), [one["code"] for one in batch["refused"]]) == (9, ["queue_full"] * 2)
        api.headers["X-API-Key"] = "b"
        assert listed(api) == []
        full = post(api, beats(1))
        assert (full.status_code, full.json()["code"], full.headers["Retry-After"]) == (
            429,
            "queue_full",
            "2",
        )
        # A tenth of the queue is kept for single requests.
        assert api.post("/invert?wait=0", json=body).status_code == 202

        redis.client.delete("ecglocate:open")
        assert post(api, beats(10), first).json()["code"] == "idempotency_key_reused"
        again = post(api, beats(11), first).json()
        assert (again["jobs"][:9], len(again["jobs"]), again["refused"]) == (batch["jobs"], 11, [])

        # What cannot be read counts too.
        refused = post(api, [(f"{number}.csv", b"?") for number in range(40)] + beats(1), {"X-API-Key": "c"})
        assert (refused.status_code, refused.json()["code"]) == (429, "rate_limited")


def test_a_single_strip_goes_before_a_waiting_batch(api, beats, body, worker):
    in_batch = [job["id"] for job in post(api, beats(3)).json()["jobs"]]
    single = api.post("/invert?wait=0", json=body).json()["id"]
    with worker() as process:
        wait_until(lambda: len(process.events("job_ended")) == 4, "all jobs")
        assert [event["job_id"] for event in process.events("job_ended")] == [single, *in_batch]


def test_killing_everything_loses_no_listed_job(one_model, beats, example):
    with running_server(models_dir=one_model, port=free_port(), lease_s=1) as server:
        jobs = post(server.client, beats(60)).json()["jobs"]
        children = descendants(server.process.pid)
        wait_until(lambda: server.events("job_ended"), "the first job to end")
        server.kill()
        wait_until(lambda: not any(map(is_alive, children)), "the children to go with their parent")
        assert 0 < len(server.events("job_ended")) < len(jobs) == 60
        server.start()
        for job in jobs:
            result = server.client.get(f"/jobs/{job['id']}?wait=100&samples=false").json()["result"]
            assert result["parameters"] == pytest.approx(example["parameters"], abs=0.1)


def test_jobs_are_listed_newest_first_in_pages_and_by_filter(api, redis, body):
    references = ["été\n<b>", "other", "été\n<b>", None, "été\n<b>"]
    ids = [api.post("/invert?wait=0", json=body | {"reference": one}).json()["id"] for one in references]
    api.delete(f"/jobs/{ids[2]}")
    first = api.get("/jobs?limit=2").json()
    assert [job["id"] for job in first["jobs"]] == [ids[4], ids[3]]
    assert first["jobs"][0] | {"result": None} == api.get(f"/jobs/{ids[4]}").json()
    # Jobs that come and go between pages shift nothing.
    api.post("/invert?wait=0", json=body)
    redis.client.delete(f"ecglocate:job:{ids[3]}")
    last = api.get("/jobs", params={"limit": 3, "cursor": first["next_cursor"]}).json()
    assert ([job["id"] for job in last["jobs"]], last["next_cursor"]) == (ids[2::-1], None)
    assert listed(api, reference=references[0]) == ids[::-2]
    assert listed(api, reference=references[0], status="queued") == [ids[4], ids[0]]
    assert listed(api, status="cancelled") == [ids[2]]
    for query in ("status=done", "cursor=nan", "limit=0", "page=2"):
        assert api.get(f"/jobs?{query}").json()["code"] == "invalid_request"


def test_a_filter_finds_a_job_behind_many_others(api, redis, body):
    wanted = api.post("/invert?wait=0", json=body | {"reference": "first"}).json()["id"]
    record = redis.client.hgetall(f"ecglocate:job:{wanted}") | {b"reference": "later", b"status": "cancelled"}
    with redis.client.pipeline() as writes:
        for number in range(1200):
            writes.hset(f"ecglocate:job:{number}", mapping=record)
            writes.zadd("ecglocate:list:", {number: float(record[b"accepted_at"]) + 1 + number})
        writes.execute()
    assert listed(api, reference="first") == [wanted]


def test_a_job_has_its_times_and_its_reference(api, body):
    job = api.post("/invert?wait=0", json=body | {"options": {"reference": "bed 4"}}).json()
    assert (job["reference"], job["ended_at"]) == ("bed 4", None)
    ended = api.delete(f"/jobs/{job['id']}").json()
    created_at, ended_at = (datetime.fromisoformat(ended[name]) for name in ("created_at", "ended_at"))
    assert ended["created_at"] == job["created_at"]
    assert datetime.now(UTC) - timedelta(minutes=5) < created_at < ended_at <= datetime.now(UTC)
    twice = body | {"reference": "a", "options": {"reference": "b"}}
    assert api.post("/invert", json=twice).json()["code"] == "invalid_request"


def test_a_pinned_model_answers_or_is_a_conflict(api, beats, body, models):
    for version, status in ((models["stimulus-2d"].card.version, 202), ("older", 409)):
        pin = {"model": "stimulus-2d", "model_version": version}
        for answer in (
            api.post("/invert?wait=0", json=body | pin),
            api.post("/invert/file?wait=0", files={"files": beats(1)[0]}, data=pin),
            post(api, beats(1), **pin),
        ):
            assert answer.status_code == status
            assert status == 202 or answer.json()["code"] == "model_version_mismatch"
