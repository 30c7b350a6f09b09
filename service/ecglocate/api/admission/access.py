"""Who may call, and how often."""

import base64
import hashlib
import hmac
import math
import time
from collections import OrderedDict
from collections.abc import Mapping, Sequence
from contextlib import suppress

from ecglocate.api.problems import RefusedError
from ecglocate.jobs.store import BusyError

_MAX_CALLERS = 10_000


class RateLimit:
    """Each caller has a token bucket, which holds a minute's requests."""

    def __init__(self, per_minute: int) -> None:
        self._per_minute = per_minute
        self._buckets: OrderedDict[str, tuple[float, float]] = OrderedDict()

    def take(self, caller: str, now_s: float) -> None:
        """Count one request. Raises BusyError past the limit."""
        if not self._per_minute:
            return
        tokens, then_s = self._buckets.pop(caller, (self._per_minute, now_s))
        tokens = min(self._per_minute, tokens + (now_s - then_s) * self._per_minute / 60)
        self._buckets[caller] = (tokens - 1 if tokens >= 1 else tokens, now_s)
        if len(self._buckets) > _MAX_CALLERS:
            self._buckets.popitem(last=False)
        if tokens < 1:
            raise BusyError(
                "rate_limited",
                f"past the limit of {self._per_minute} requests a minute",
                math.ceil((1 - tokens) * 60 / self._per_minute),
            )


def _digest(key: str) -> str:
    return hashlib.sha256(key.encode()).hexdigest()


def _presented_key(headers: Mapping[str, str]) -> str:
    if key := headers.get("x-api-key"):
        return key
    scheme, _, credentials = headers.get("authorization", "").partition(" ")
    if scheme.lower() == "basic":
        # UM-Bridge clients can set no header, but pass on a password in the URL.
        with suppress(ValueError):
            return base64.b64decode(credentials).decode().partition(":")[2]
    return credentials.strip() if scheme.lower() == "bearer" else ""


class Access:
    """Each API process checks keys and the rate limit through one of these."""

    def __init__(self, keys: Sequence[str], rate_limit_per_minute: int) -> None:
        self._digests = [_digest(key) for key in keys]
        self._rate_limit = RateLimit(rate_limit_per_minute)

    def charge(self, caller: str) -> None:
        """Count one more request of an admitted caller, as for each recording of a batch."""
        self._rate_limit.take(caller, time.monotonic())

    def admit(self, headers: Mapping[str, str], address: str) -> str:
        """Return the owner of the caller's jobs: its key's digest, or nothing where there are no keys."""
        if not self._digests:
            self.charge(address)
            return ""
        key = _presented_key(headers)
        digest = _digest(key)
        # Digests have one length, and all are compared, so the time tells nothing of the keys.
        known = sum(hmac.compare_digest(digest, other) for other in self._digests)
        self.charge(digest if known else address)
        if not known:
            raise RefusedError(
                401,
                "invalid_api_key" if key else "missing_api_key",
                f"Authorization: got {'an unknown' if key else 'no'} key, expected 'Bearer KEY'",
                {"WWW-Authenticate": "Bearer"},
            )
        return digest
