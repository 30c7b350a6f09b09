"""Real processes for tests and benchmarks: `ecglocate serve`, `ecglocate worker` and Redis.

    with running_server(models_dir=folder) as server:
        server.client.post("/invert", json=...)

Keywords become options: `max_queued_jobs=2` is `--max-queued-jobs 2`. Timeouts only bound a hang.
"""

import asyncio
import json
import os
import secrets
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx
import redis

from ecglocate.jobs.connection import connect
from ecglocate.jobs.processes.embedded_redis import find_server

PATIENCE_S = 120
ECGLOCATE = (sys.executable, "-m", "ecglocate")


def wait_until(condition, what, patience_s=PATIENCE_S):
    """The first true value of `condition()`."""
    deadline_s = time.monotonic() + patience_s
    while not (value := condition()):
        assert time.monotonic() < deadline_s, f"gave up waiting for {what}"
        time.sleep(0.02)
    return value


def run_async(coroutine):
    """It runs in a thread, since the browser of an earlier test keeps a loop running in this one."""
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(asyncio.run, coroutine).result()


def free_port():
    """Below the range that the kernel hands out, so that it stays free while its server restarts."""
    while True:
        with suppress(OSError), socket.socket() as probe:
            probe.bind(("127.0.0.1", 20_000 + secrets.randbelow(10_000)))
            return probe.getsockname()[1]


def is_alive(pid):
    """A zombie is dead: in a container, nobody may be there to reap it."""
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except FileNotFoundError, ProcessLookupError:
        return False


def descendants(pid):
    """The live children of a process, and theirs."""
    parents = {}
    for path in Path("/proc").glob("[0-9]*/stat"):
        with suppress(FileNotFoundError, ProcessLookupError):
            state, parent = path.read_text().rpartition(")")[2].split()[:2]
            if state != "Z":
                parents[int(path.parent.name)] = int(parent)
    found = [pid]
    for ancestor in found:
        found += [child for child, parent in parents.items() if parent == ancestor]
    return found[1:]


def option_words(options):
    words = []
    for name, value in options.items():
        if value is not None:
            words += ["--" + name.replace("_", "-"), *([] if value is True else [str(value)])]
    return words


def clean_environment(extra=None):
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("ECGLOCATE_")}
    # Without cached bytecode, each of the many starts would compile SciPy again.
    inherited.pop("PYTHONDONTWRITEBYTECODE", None)
    return inherited | (extra or {})


class Process:
    """A command whose output is kept. It can be killed, and started again."""

    def __init__(self, command, folder, environment=None):
        self.command = [str(word) for word in command]
        self.folder = folder
        self.environment = clean_environment(environment)
        self.process = None

    def start(self):
        with (self.folder / "stdout").open("ab") as stdout, (self.folder / "stderr").open("ab") as stderr:
            self.process = subprocess.Popen(
                self.command,
                env=self.environment,
                cwd=self.folder,
                stdin=subprocess.DEVNULL,
                stdout=stdout,
                stderr=stderr,
                process_group=0,
            )

    @property
    def output(self):
        return (self.folder / "stdout").read_text()

    @property
    def log(self):
        return (self.folder / "stderr").read_text()

    def events(self, name):
        lines = [json.loads(line) for line in self.log.split("\n")[:-1] if line.startswith("{")]
        return [line for line in lines if line["event"] == name]

    def wait_for(self, condition, what):
        def checked():
            assert self.process.poll() is None, f"it ended before {what}:\n{self.output}\n{self.log}"
            return condition()

        return wait_until(checked, what)

    def kill(self):
        self.process.kill()
        self.process.wait()

    def stop(self, signal_number=signal.SIGTERM):
        """The exit status."""
        self.process.send_signal(signal_number)
        try:
            return self.process.wait(PATIENCE_S)
        finally:
            self.kill()


class Server(Process):
    """`url` and `client`, an httpx client with that base, are set by `start`."""

    url = client = None

    def start(self):
        earlier = len(self.events("api_started")) if self.process else 0
        super().start()
        self.url = self.wait_for(lambda: self.events("api_started")[earlier:], "the API started")[0]["url"]
        if self.client is None:
            self.client = httpx.Client(timeout=PATIENCE_S, trust_env=False)
        self.client.base_url = self.url
        self.wait_for(lambda: self.answers("/health"), "it was alive")

    def answers(self, path):
        with suppress(httpx.TransportError):
            return self.client.get(path).status_code == 200
        return False

    def wait_ready(self):
        self.wait_for(lambda: self.answers("/ready"), "it was ready")

    def children(self, role):
        """The pids of its live children: `role` is "worker", "redis" or "readers"."""
        started = [event for event in self.events("child_started") if event["pid"] == self.process.pid]
        pids = [event["child_pid"] for event in started if event["role"] == role]
        return [pid for pid in pids if is_alive(pid)]


class RedisServer(Process):
    url = client = None

    def start(self):
        super().start()
        self.client = connect(self.url)
        self.wait_for(self.answers, "Redis answered")

    def answers(self):
        with suppress(redis.RedisError):
            return self.client.ping()
        return False


@contextmanager
def scratch_folder():
    # pytest's own folders are too long for a socket's path.
    with tempfile.TemporaryDirectory(prefix="ecgl-", dir="/tmp") as folder:
        yield Path(folder)


@contextmanager
def running(process):
    try:
        process.start()
        yield process
    finally:
        if process.process is not None:
            process.stop()
        if getattr(process, "client", None) is not None:
            process.client.close()


@contextmanager
def running_server(*, models_dir=None, workers=1, environment=None, program=ECGLOCATE, **options):
    """A `Server` on a free port, with a data folder of its own; ready, if it has workers."""
    with scratch_folder() as folder:
        models_dir = models_dir and Path(models_dir).resolve()
        options = {
            "port": 0,
            "data_dir": folder / "data",
            "workers": workers,
            "models_dir": models_dir,
        } | options
        with running(Server([*program, "serve", *option_words(options)], folder, environment)) as server:
            server.data_dir = options["data_dir"]
            if workers:
                server.wait_ready()
            yield server


@contextmanager
def running_worker(redis_url, *, program=ECGLOCATE, environment=None, **options):
    with scratch_folder() as folder:
        command = [*program, "worker", *option_words({"redis_url": redis_url} | options)]
        with running(Process(command, folder, environment)) as worker:
            worker.wait_for(lambda: worker.events("worker_started"), "the worker started")
            yield worker


@contextmanager
def running_redis():
    """A `RedisServer` with an append-only file: the system's if there is one, else the embedded kind."""
    with scratch_folder() as folder:
        options = {"port": 0, "unixsocket": folder / "redis.sock", "appendonly": "yes", "appendfsync": "no"}
        server = RedisServer([shutil.which("redis-server") or find_server(), *option_words(options)], folder)
        server.url = f"unix://{folder}/redis.sock"
        with running(server):
            yield server
