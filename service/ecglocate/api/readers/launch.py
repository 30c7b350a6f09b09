"""Starts the readers' template. This module is light, so that the template can load while the API does."""

import os
import socket
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from ecglocate.jobs.processes.supervisor import Child, supervised

# -P keeps files in the current folder from standing in for modules.
TEMPLATE_COMMAND = [sys.executable, "-P", "-m", "ecglocate.api.readers.template"]


@contextmanager
def running_template() -> Iterator[socket.socket]:
    """Keep a template alive, and yield the socket that asks it for readers, across its restarts."""
    # A reader has no use for the API's keys or for Redis's password.
    environment = {name: value for name, value in os.environ.items() if not name.startswith("ECGLOCATE_")}
    ours, theirs = socket.socketpair()
    with ours, theirs:
        ours.setblocking(False)
        with supervised([Child("readers", TEMPLATE_COMMAND, environment, theirs.fileno())], grace_s=2):
            yield ours
