"""A blocking connection to Redis, for the workers and for `serve` itself."""

from redis import Redis
from redis.backoff import NoBackoff
from redis.retry import Retry


def connect(redis_url: str) -> Redis:
    """Callers retry for themselves, so that they can also stop."""
    return Redis.from_url(redis_url, retry=Retry(NoBackoff(), 0))
