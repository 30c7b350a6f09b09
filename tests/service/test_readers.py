"""No parser can take the API's memory or time, whatever it is given."""

import http.client
import json
import os
import signal
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, suppress
from pathlib import Path

import httpx
import pytest

from ecg import writers
from ecg.bombs import BOMBS
from ecg.reading.sample import RECORDING
from ecglocate.api import limits
from servers import descendants, is_alive, running_server, wait_until

PADDING = b" " * limits.SMALL_BODY_BYTES
STRIP = {"files": writers.own_json(RECORDING)[0]}


@pytest.fixture(scope="module")
def unruly(one_model):
    program = (sys.executable, Path(__file__).with_name("unruly_server.py"))
    options = {"read_time_s": 0.5, "read_memory_mb": 200}
    with running_server(models_dir=one_model, workers=0, program=program, **options) as server:
        assert server.client.post("/ecg/read", files=STRIP).status_code == 200
        yield server


def readers(server):
    return [pid for template in server.children("readers") for pid in descendants(template)]


def is_asleep_in_a_parser(pid):
    try:
        return "sleep" in Path(f"/proc/{pid}/wchan").read_text()
    except FileNotFoundError, ProcessLookupError:
        return False


def held(server, count):
    """The readers that obey `hold`, once there are that many."""

    def found():
        pids = list(filter(is_asleep_in_a_parser, readers(server)))
        return len(pids) == count and pids

    return wait_until(found, f"{count} readers to be held")


def begin(server, path, contents):
    """A connection on which an upload was sent, and whose answer is not awaited."""
    files = [("files", (f"{number}.json", content)) for number, content in enumerate(contents)]
    request = httpx.Request("POST", server.url, files=files)
    connection = http.client.HTTPConnection(server.url.removeprefix("http://"), timeout=100)
    connection.request("POST", path, request.read(), {"Content-Type": request.headers["Content-Type"]})
    return closing(connection)


@pytest.mark.parametrize(
    ("order", "status", "code", "words"),
    [
        ("spin", 413, "reading_time_limit", "limit of 0.5 s"),
        ("allocate", 413, "reading_memory_limit", "limit of 200 MiB"),
        ("crash", 422, "damaged_file", "parser crashed"),
        ("Zebulon", 500, "internal_error", "in its log"),
    ],
)
def test_a_reader_without_end_gets_its_refusal_while_others_are_answered(unruly, order, status, code, words):
    with begin(unruly, "/invert/file", [f"ORDER {order}".encode()]) as connection:
        assert unruly.client.get("/health").status_code == 200
        assert unruly.client.post("/ecg/read", files=STRIP).status_code == 200
        problem = json.load(connection.getresponse())
    assert (problem["status"], problem["code"]) == (status, code)
    assert words in problem["detail"]
    assert unruly.client.post("/ecg/read", files=STRIP).status_code == 200
    assert "Zebulon" not in unruly.log


def test_long_uploads_hold_up_no_strip_and_stop_when_their_clients_leave(unruly):
    with ExitStack() as clients:
        for path in ("/ecg/read", "/invert/file", "/invert/file"):
            clients.enter_context(begin(unruly, path, [b"ORDER hold" + PADDING]))
        held(unruly, limits.SLOW_READERS)
        clients.enter_context(begin(unruly, "/ecg/read", [b"ORDER hold"]))
        pids = held(unruly, limits.SLOW_READERS + 1)
        assert unruly.client.post("/ecg/read", files=STRIP).status_code == 200
    wait_until(lambda: not any(map(is_alive, pids)), "the readers to end", patience_s=20)
    wait_until(lambda: [one["status"] for one in unruly.events("request")].count(499) == 4, "the log")


def test_no_more_batches_wait_than_the_limit(unruly):
    with ExitStack() as clients:
        count = limits.BATCH_READERS + limits.MAX_WAITING_UPLOADS + 1
        for _ in range(count):
            clients.enter_context(begin(unruly, "/invert/batch", [b"ORDER hold"]))
        wait_until(lambda: 429 in [one["status"] for one in unruly.events("request")], "a refusal")
        pids = held(unruly, limits.BATCH_READERS)
        assert [one["status"] for one in unruly.events("request")].count(429) == 1
    wait_until(lambda: not any(map(is_alive, pids)), "the readers to end", patience_s=20)


def test_a_long_recording_in_a_small_file_leaves_the_quick_lane(unruly):
    long = [("r.hea", b"r 1 250 1200000\nr.dat 16 200/mV 16 0 0 0 0 II\n"), ("r.dat", bytes(2_400_000))]
    with ThreadPoolExecutor(1) as pool:
        with ExitStack() as clients:
            for _ in range(limits.SLOW_READERS):
                clients.enter_context(begin(unruly, "/ecg/read", [b"ORDER hold" + PADDING]))
            held(unruly, limits.SLOW_READERS)
            form = {"files": [("files", file) for file in long], "params": {"samples": False}}
            reading = pool.submit(unruly.client.post, "/ecg/read", **form)
            for _ in range(10):
                assert unruly.client.post("/ecg/read", files=STRIP).status_code == 200
            assert not reading.done()
        assert reading.result().json()["duration_ms"] == 4_799_996


def test_killed_readers_and_their_template_are_replaced(unruly):
    for victims in (readers(unruly), unruly.children("readers")):
        assert victims
        for pid in victims:
            # An earlier test's reader may still have been on its way out.
            with suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
        assert unruly.client.post("/ecg/read", files=STRIP).status_code == 200


def test_a_batch_goes_on_past_a_file_that_kills_its_reader(unruly, body):
    good = json.dumps(body).encode()
    contents = [good, b"ORDER spin", good, *[b"ORDER crash"] * 10, good]
    with begin(unruly, "/invert/batch", contents) as connection:
        batch = json.load(connection.getresponse())
    assert [job["name"] for job in batch["jobs"]] == ["0.json", "2.json"]
    codes = [refusal["code"] for refusal in batch["refused"]]
    assert codes == ["reading_time_limit", *["damaged_file"] * 9, *["batch_abandoned"] * 2]


def test_the_jobs_of_a_batch_whose_client_left_are_cancelled(unruly, body):
    with begin(unruly, "/invert/batch", [json.dumps(body).encode(), b"ORDER hold"]):
        (pid,) = held(unruly, 1)
        job_id = unruly.events("job_accepted")[-1]["job_id"]
    wait_until(lambda: unruly.client.get(f"/jobs/{job_id}").json()["status"] == "cancelled", "the job")
    wait_until(lambda: not is_alive(pid), "the reader to end", patience_s=20)


def test_sigterm_ends_the_server_while_a_reader_hangs(unruly):
    """The last test with this server."""
    with begin(unruly, "/ecg/read", [b"ORDER hold"]) as connection:
        children = held(unruly, 1) + unruly.children("readers")
        assert unruly.stop() == 0
        assert json.load(connection.getresponse())["code"] == "shutting_down"
    wait_until(lambda: not any(map(is_alive, children)), "the readers to end", patience_s=20)
    assert not unruly.events("child_killed")


@pytest.mark.parametrize("name", ["xml_defaults", "shared_string", "huffman_switches"])
def test_a_known_bomb_keeps_its_own_refusal(client, name):
    write, code, words = BOMBS[name]
    problem = client.post("/invert/file", files={"files": write()[0]}).json()
    assert (problem["status"] // 100, problem["code"]) == (4, code)
    assert words in problem["detail"]


def test_hdf5_is_read_with_no_process_of_its_own(server):
    ((name, content),) = writers.hdf5(RECORDING)
    reading = server.client.post("/ecg/read", files={"files": (name, content)}).json()
    assert reading["ecg"]["leads"] == list(RECORDING.leads)
    assert any("libhdf5" in Path(f"/proc/{pid}/maps").read_text() for pid in readers(server))
    assert server.client.post("/ecg/read", files={"files": content[:900]}).json()["code"] == "damaged_file"
