"""Around every request: its id, its log line, its latency, and a problem document for a fault of ours."""

import logging
import re
import secrets
import time
from http import HTTPMethod

from starlette.datastructures import Headers, MutableHeaders
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from ecglocate.api.monitoring.metrics import Metrics
from ecglocate.api.problems import problem
from ecglocate.jobs import logs

_REQUEST_ID = re.compile(r"[A-Za-z0-9._-]{1,64}")
_PROBES = ("/health", "/ready", "/metrics")


class Observer:
    """This ASGI middleware logs each request and times it."""

    def __init__(self, app: ASGIApp, metrics: Metrics) -> None:
        self._app = app
        self._metrics = metrics

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        started_s = time.perf_counter()
        given = Headers(scope=scope).get("x-request-id", "")
        request_id = given if _REQUEST_ID.fullmatch(given) else secrets.token_hex(8)
        logs.request_id.set(request_id)
        status = 0

        async def send_marked(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                headers = MutableHeaders(scope=message)
                headers["X-Request-ID"] = request_id
                headers["X-Content-Type-Options"] = "nosniff"
                if "etag" not in headers:  # Only static files have one; ECGs are not for caches.
                    headers.setdefault("Cache-Control", "no-store")
            await send(message)

        try:
            await self._app(scope, receive, send_marked)
        except ClientDisconnect:
            status = 499
        except Exception as error:
            logs.log("request_crashed", level=logging.ERROR, error=error)
            if not status:
                detail = f"a fault of the server's; see request {request_id} in its log"
                await problem(500, "internal_error", detail)(scope, receive, send_marked)
        self._record(scope, status, time.perf_counter() - started_s)
        return None

    def _record(self, scope: Scope, status: int, duration_s: float) -> None:
        # The route's pattern, never the path or the query: those are the caller's text.
        route = getattr(scope.get("route"), "path", None) or "other"
        method = scope["method"] if scope["method"] in HTTPMethod.__members__ else "other"
        self._metrics.latency.labels(method, route, status).observe(duration_s)
        logs.log(
            "request",
            level=logging.DEBUG if route in _PROBES else logging.INFO,
            method=method,
            route=route,
            status=status,
            duration_ms=round(duration_s * 1000, 1),
        )
