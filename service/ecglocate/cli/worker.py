"""`ecglocate worker` runs the jobs that an API puts in a shared Redis."""

import argparse
import gc

from ecglocate.cli.options import add_options, read_options
from ecglocate.errors import InputError
from ecglocate.jobs.logs import configure_logging
from ecglocate.jobs.settings import WorkerSettings


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's options."""
    add_options(parser, WorkerSettings)


def run(arguments: argparse.Namespace) -> int:
    """Work until SIGTERM or Ctrl-C."""
    settings = read_options(arguments, WorkerSettings)
    if settings.redis_url is None:
        raise InputError("invalid_setting", "--redis-url (ECGLOCATE_REDIS_URL): give the API's Redis")
    configure_logging(settings.log_level)
    # Loading makes many objects and no garbage. `run_worker` turns the collector on again.
    gc.disable()
    # Imported late, so that --help and a wrong option answer at once.
    from ecglocate.jobs.worker.loop import run_worker

    run_worker(settings, settings.redis_url)
    return 0
