"""Runs the process that readers are forked from. It loads the reading code once, and never sees an upload.

Its standard input is a socket, on which the API sends two more for each reader that it wants: the reader's
connection, and a lifeline. When the API shuts the lifeline, the reader is killed, and its exit status is
written back. So the API needs no process ids, and a reader cannot outlive its use.
"""

import gc
import os
import selectors
import signal
import socket
from contextlib import suppress
from typing import NoReturn

from ecglocate.api.readers import work  # noqa: F401  Loaded here, so that no reader has to.
from ecglocate.api.readers.messages import EXIT_STATUS
from ecglocate.api.readers.reader import serve_orders
from ecglocate.ecg.files import confinement
from ecglocate.jobs.processes.tether import tether


def _become_reader(descriptor: int, niceness: int, template_pid: int) -> NoReturn:
    try:
        if tether(template_pid):
            # Native parsers print what they cannot read, which may be a patient's name.
            nowhere = os.open(os.devnull, os.O_RDWR)
            for standard in (0, 1, 2):
                os.dup2(nowhere, standard)
            os.nice(niceness)
            serve_orders(socket.socket(fileno=descriptor))
    finally:
        os._exit(1)


def main() -> None:
    """Fork and reap readers until the API has gone."""
    # Or each reader's collector would touch, and so copy, every page that it shares with the others.
    gc.freeze()
    os.environ.update(confinement.ENVIRONMENT)
    control, own_pid = socket.socket(fileno=os.dup(0)), os.getpid()
    selector = selectors.PollSelector()
    selector.register(control, selectors.EVENT_READ)
    while True:
        for key, _ in selector.select():
            if key.fileobj is not control:
                selector.unregister(key.fd)
                os.kill(key.data, signal.SIGKILL)
                status = os.waitstatus_to_exitcode(os.waitpid(key.data, 0)[1])
                with suppress(OSError):
                    os.write(key.fd, EXIT_STATUS.pack(status))
                os.close(key.fd)
                continue
            niceness, descriptors, *_ = socket.recv_fds(control, 1, 2)
            if not niceness:
                return
            connection, lifeline = descriptors
            if not (pid := os.fork()):
                for descriptor in (lifeline, *(other.fd for other in selector.get_map().values())):
                    os.close(descriptor)
                _become_reader(connection, niceness[0], own_pid)
            os.close(connection)
            selector.register(lifeline, selectors.EVENT_READ, pid)


if __name__ == "__main__":
    main()
