"""Opens a blocking connection to Redis, for the workers and for `serve` itself."""

from redis import Redis
from redis.backoff import NoBackoff
from redis.retry import Retry

# A stopping worker may wait this long three times for a frozen Redis, and has 15 s in all.
_TIMEOUT_S = 3.0


def connect(redis_url: str) -> Redis:
    """Return a client that never retries. Callers retry for themselves, so that they can also stop."""
    return Redis.from_url(
        redis_url, retry=Retry(NoBackoff(), 0), socket_timeout=_TIMEOUT_S, socket_connect_timeout=_TIMEOUT_S
    )
