"""`unruly_worker.py ORDERS worker ...` is the real worker, but for what the file ORDERS says before a fit.

A fit takes a few hundredths of a second, too short for a test to catch it running.
"""

import os
import signal
import sys
import time
from pathlib import Path

from ecglocate.cli import main
from ecglocate.jobs.worker import runner

orders = Path(sys.argv[1])
real_solve = runner.solve


def solve(task, surrogate, progress, *rest):
    while orders.read_text() == "hold":
        progress(0.25)
        time.sleep(0.01)
    while orders.read_text() == "hang":
        time.sleep(0.01)
    if orders.read_text() == "die":
        os.kill(os.getpid(), signal.SIGKILL)
    if orders.read_text() == "raise":
        raise ValueError(f"cannot fit {task!r}")
    return real_solve(task, surrogate, progress, *rest)


runner.solve = solve
sys.exit(main(sys.argv[2:]))
