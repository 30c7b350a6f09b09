"""Keeps Redis's append-only file true to what clients were told, and small.

Redis syncs that file once a second, so a power cut costs about that much. But it answers a write even when
it has not written it: while a sync is slow it holds writes back for up to 2 s, and on a full disk it keeps
them in memory. A kill would lose those, so whoever promises something first waits until `is_written`.
"""

import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

from redis import Redis
from redis.exceptions import RedisError, ResponseError

# Twice what Redis holds a write back. Under heavy load its buffer may never be seen empty.
WRITE_LIMIT_S = 4.0
WRITE_POLL_S = 0.005


def is_written(persistence: Mapping[str, Any]) -> bool:
    """Tell from `INFO persistence` whether all writes have reached the kernel. Raises if they cannot."""
    if persistence.get("aof_enabled") and persistence.get("aof_last_write_status") == "err":
        # As Redis itself answers the next write.
        raise ResponseError("MISCONF Errors writing to the AOF file")
    return not persistence.get("aof_buffer_length")


@contextmanager
def compacted(redis: Redis, every_s: float) -> Iterator[None]:
    """Rewrite the file now and then, as an erased or expired ECG stays in it until that is done."""
    done = threading.Event()

    def compact() -> None:
        while not done.is_set():
            with suppress(RedisError):
                redis.bgrewriteaof()
            done.wait(every_s)

    threading.Thread(target=compact, name="compactor", daemon=True).start()
    try:
        yield
    finally:
        done.set()
