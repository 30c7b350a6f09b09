"""`ecglocate serve`: the API in this process, with the workers, the readers and Redis as its children."""

import argparse
import gc
import os
import signal
import sys
from contextlib import ExitStack, suppress

from ecglocate.api.readers.launch import running_template
from ecglocate.api.settings import (
    EMBEDDED_COMPACT_EVERY_S,
    PUBLIC_RATE_LIMIT_PER_MINUTE,
    ServeSettings,
    core_count,
)
from ecglocate.api.transport.listener import is_loopback, listen, listener_url
from ecglocate.cli.options import add_options, read_options
from ecglocate.jobs import logs
from ecglocate.jobs.connection import connect
from ecglocate.jobs.durability import compacted
from ecglocate.jobs.inheritance import inherit_open_jobs
from ecglocate.jobs.processes.embedded_redis import embedded_redis
from ecglocate.jobs.processes.supervisor import Child, supervised
from ecglocate.jobs.settings import WorkerSettings, environment_variable

# A job that takes longer is left to its lease.
_WORKER_GRACE_S = 15.0


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's options."""
    add_options(parser, ServeSettings)


def _start_workers(settings: ServeSettings, redis_url: str, count: int) -> list[Child]:
    # By the environment, since any user can read a command line and the URL may hold a password.
    values = settings.model_dump(include=set(WorkerSettings.model_fields), exclude_none=True)
    values["redis_url"] = redis_url
    passed = {environment_variable(name): str(value) for name, value in values.items()}
    # -P keeps files in the current folder from standing in for modules.
    command = [sys.executable, "-P", "-m", "ecglocate", "worker"]
    return [Child("worker", command, os.environ | passed) for _ in range(count)]


def run(arguments: argparse.Namespace) -> int:
    """Serve until SIGTERM or Ctrl-C, and then stop the children in order."""
    # Loading makes many objects and no garbage. `run_server` turns the collector on again.
    gc.disable()
    settings = read_options(arguments, ServeSettings)
    logs.configure_logging(settings.log_level)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt), ExitStack() as stack:
        listener = stack.enter_context(listen(settings))
        address, port = listener.getsockname()[:2]
        if settings.rate_limit_per_minute is None and not is_loopback(address):
            settings = settings.model_copy(update={"rate_limit_per_minute": PUBLIC_RATE_LIMIT_PER_MINUTE})
        data_dir = settings.data_folder(port)
        redis_url = settings.redis_url or stack.enter_context(embedded_redis(data_dir))
        compact_every_s = settings.compact_every_s
        if compact_every_s is None and settings.redis_url is None:
            compact_every_s = EMBEDDED_COMPACT_EVERY_S
        if compact_every_s:
            stack.enter_context(compacted(connect(redis_url), compact_every_s))
        inherit_open_jobs(connect(redis_url))
        # One worker is enough to be ready, so the others wait if they would take the API's core.
        workers = _start_workers(settings, redis_url, min(settings.workers, max(core_count() - 1, 1)))
        stack.enter_context(supervised(workers, grace_s=_WORKER_GRACE_S))
        template = stack.enter_context(running_template())

        # Imported only now, while the workers load their models.
        from ecglocate.api.app import create_app
        from ecglocate.api.banner import banner
        from ecglocate.api.transport.server import run_server
        from ecglocate.stored.catalogue import load_models

        models = load_models(settings.models_dir)
        workers += _start_workers(settings, redis_url, settings.workers - len(workers))
        greeting = banner(listener_url(listener), models, data_dir, needs_key=bool(settings.api_keys))
        logs.log("api_started", url=listener_url(listener), workers=settings.workers)
        app = create_app(settings, models, redis_url, template)
        run_server(app, listener, greeting, awaits_worker=settings.workers > 0)
    logs.log("api_stopped")
    return 0
