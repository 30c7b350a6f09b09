"""Child processes that are restarted when they die, and that never outlive their parent."""

import logging
import os
import subprocess
import sys
import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

from ecglocate.jobs import logs

_TETHER = Path(__file__).with_name("tether.py")
# One that dies younger than this waits longer each time, so that a crash loop does not take a core.
_SETTLED_S = 10.0
_MAX_DELAY_S = 5.0


class Child:
    """A child runs a command, which is started at once.

    `stdin` is a file descriptor that each restart is given again.
    """

    def __init__(
        self,
        role: str,
        command: Sequence[str],
        environment: Mapping[str, str] | None = None,
        stdin: int = subprocess.DEVNULL,
    ) -> None:
        self._stdin = stdin
        self.role = role
        self._command = [sys.executable, "-I", "-S", str(_TETHER), str(os.getpid()), *command]
        self._environment = environment
        self._delay_s = 0.0
        self._restart_at_s: float | None = None
        self._start()

    def _start(self) -> None:
        # In a group of its own, Ctrl-C reaches only the parent, which stops its children in order.
        self.process = subprocess.Popen(
            self._command, env=self._environment, stdin=self._stdin, process_group=0
        )
        self._started_s = time.monotonic()
        self._restart_at_s = None
        logs.log("child_started", role=self.role, child_pid=self.process.pid)

    def restart_if_dead(self) -> None:
        """Start it again if it has died, and if its delay has passed."""
        if self.process.poll() is None:
            return
        now_s = time.monotonic()
        if self._restart_at_s is None:
            logs.log("child_died", level=logging.WARNING, role=self.role, exit_status=self.process.returncode)
            settled = now_s - self._started_s > _SETTLED_S
            self._delay_s = 0.0 if settled else min(2 * self._delay_s + 0.1, _MAX_DELAY_S)
            self._restart_at_s = now_s + self._delay_s
        if now_s >= self._restart_at_s:
            try:
                self._start()
            except OSError as error:
                logs.log("child_not_started", level=logging.ERROR, role=self.role, reason=error.strerror)
                self._restart_at_s = now_s + _MAX_DELAY_S


def _stop_all(children: Sequence[Child], grace_s: float) -> None:
    deadline_s = time.monotonic() + grace_s
    try:
        for child in children:
            child.process.terminate()
        for child in children:
            try:
                child.process.wait(max(deadline_s - time.monotonic(), 0))
            except subprocess.TimeoutExpired:
                logs.log("child_killed", level=logging.WARNING, role=child.role)
    finally:
        for child in children:
            child.process.kill()
            child.process.wait()


@contextmanager
def supervised(children: Sequence[Child], *, grace_s: float) -> Iterator[None]:
    """Keep `children`, a list that may grow, alive. Then send SIGTERM, and SIGKILL after `grace_s`."""
    leaving, stopped = threading.Event(), threading.Event()
    restarting = threading.Lock()

    def watch() -> None:
        # Linux ties a child to the thread that started it, so this one stays until all have stopped.
        while not stopped.wait(0.1):
            with restarting:
                for child in () if leaving.is_set() else children:
                    child.restart_if_dead()

    threading.Thread(target=watch, name="supervisor", daemon=True).start()
    try:
        yield
    finally:
        with restarting:
            leaving.set()
        _stop_all(children, grace_s)
        stopped.set()
