"""Limits of memory and time that the kernel keeps, so that they hold inside native code too.

The API's readers confine themselves for each upload. Run as a script, this module is a confined process for
one native library: see `native`. It imports nothing of the package, so that it starts quickly.
"""

import io
import json
import os
import runpy
import signal
import sys
from pathlib import Path

# Read by native libraries as they load: HDF5 takes no filter from outside, and BLAS starts no threads.
ENVIRONMENT = {"HDF5_PLUGIN_PRELOAD": "::", "HDF5_USE_FILE_LOCKING": "FALSE", "OPENBLAS_NUM_THREADS": "1"}
# Processor time does not depend on the machine's load. The clock only ends a process that is blocked.
_CLOCK_TIMES_PROCESSOR = 60

_confined = False


def is_confined() -> bool:
    """Return True if this process has been given limits, and so may die without harm to its caller."""
    return _confined


def data_bytes() -> int:
    """Return the size of this process's heap and private mappings, or 0 outside Linux."""
    if sys.platform != "linux":
        return 0
    return int(Path("/proc/self/statm").read_text().split()[5]) * os.sysconf("SC_PAGE_SIZE")


def limit_memory(more_bytes: int) -> None:
    """Make allocations fail once the process has grown by `more_bytes`. Only Linux keeps this limit."""
    global _confined
    _confined = True
    if sys.platform == "linux":
        import resource

        # A core dump would put the patient's file on the disk.
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        hard = resource.getrlimit(resource.RLIMIT_DATA)[1]
        wanted = data_bytes() + more_bytes
        soft = wanted if hard == resource.RLIM_INFINITY else min(wanted, hard)
        resource.setrlimit(resource.RLIMIT_DATA, (soft, hard))


def limit_time(processor_s: float) -> None:
    """End the process, by SIGPROF or SIGALRM, after that much more time. 0 lifts the limit."""
    if sys.platform != "win32":
        signal.setitimer(signal.ITIMER_PROF, processor_s)
        signal.setitimer(signal.ITIMER_REAL, _CLOCK_TIMES_PROCESSOR * processor_s)


def _serve_library(module_path: str) -> None:
    """Answer each line of JSON with a count of bytes and those bytes. The first line brings the file."""
    requests, answers = sys.stdin.buffer, sys.stdout.buffer
    session_class = runpy.run_path(module_path)["Session"]
    opening = json.loads(requests.readline())
    limit_memory(opening["memory_bytes"])
    limit_time(opening["request_s"])
    session = session_class(opening["path"] or io.BytesIO(requests.read(opening["size"])))
    limit_time(0)
    for line in requests:
        limit_time(opening["request_s"])
        answer = session.answer(json.loads(line))
        limit_time(0)
        answers.write(b"%d\n" % len(answer))
        answers.write(answer)
        answers.flush()


if __name__ == "__main__":
    _serve_library(sys.argv[1])
