"""`python tether.py PARENT_PID COMMAND...` becomes COMMAND, which Linux kills when the parent dies.

A script of its own, because running code between fork and exec is unsafe in a parent with threads.
"""

import ctypes
import os
import signal
import sys

_PR_SET_PDEATHSIG = 1


def tether(parent_pid: int) -> bool:
    """Have Linux kill this process when its parent dies. Returns False if that has happened already."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))
    return os.getppid() == parent_pid


if __name__ == "__main__" and tether(int(sys.argv[1])):
    os.execv(sys.argv[2], sys.argv[2:])
