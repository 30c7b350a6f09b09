"""Routes that check the key and the rate before they read a body, and its size while they do."""

import asyncio
import functools
from collections.abc import AsyncGenerator, Callable, Coroutine
from typing import Any

from fastapi import Request, Response
from fastapi.routing import APIRoute
from pydantic import TypeAdapter
from starlette.formparsers import MultiPartParser

from ecglocate.api import limits
from ecglocate.api.admission.json_body import read_json
from ecglocate.api.problems import RefusedError
from ecglocate.api.state import Lane, get_service
from ecglocate.errors import InputError, LimitError
from ecglocate.jobs.store import BusyError

# Starlette would put a larger upload on the disk, with the patient's name in it.
MultiPartParser.spool_max_size = limits.MAX_FORM_BYTES


class BoundedRequest(Request):
    """This request's body is held to a size and a pace as it arrives."""

    max_bytes = limits.MAX_JSON_BYTES
    # Parsed, a list of numbers takes about this many times the room of its JSON.
    growth = 6
    received_bytes = 0
    document: Any = None

    def _check_size(self, byte_count: int) -> None:
        if byte_count > self.max_bytes:
            advice = (
                "; /invert/file takes longer recordings" if self.max_bytes < limits.MAX_FORM_BYTES else ""
            )
            raise LimitError(
                "body_too_large",
                f"body: got {byte_count:,} bytes or more, expected at most {self.max_bytes:,}{advice}",
            )

    async def stream(self) -> AsyncGenerator[bytes]:
        """Yield the body's chunks, and count them against all that the API holds."""
        service = get_service(self)
        self._check_size(int(self.headers.get("content-length", 0)))
        chunks = super().stream()
        while True:
            try:
                async with asyncio.timeout(limits.MAX_BODY_SILENCE_S):
                    chunk = await anext(chunks, None)
            except TimeoutError:
                detail = f"body: nothing came for {limits.MAX_BODY_SILENCE_S:g} s"
                raise RefusedError(408, "body_timeout", detail, {"Connection": "close"}) from None
            if chunk is None:
                return
            self.received_bytes += len(chunk)
            service.held_bytes += self.growth * len(chunk)
            self._check_size(self.received_bytes)
            if self.received_bytes > limits.SMALL_BODY_BYTES and service.held_bytes > limits.MAX_HELD_BYTES:
                raise BusyError("uploads_busy", "the server is holding as many large bodies as it can", 5)
            yield chunk

    async def json(self) -> Any:
        """Return the body as `read_ahead` has parsed it."""
        return self.document

    def form(self, **keywords: Any) -> Any:
        """Parse the form, with room for a batch's files."""
        return super().form(**keywords | {"max_files": limits.MAX_FORM_FILES})


def json_lane(request: Request) -> Lane:
    """Return the lane of a request whose JSON body has been read."""
    service = get_service(request)
    is_large = isinstance(request, BoundedRequest) and request.received_bytes > limits.SMALL_BODY_BYTES
    return service.large_bodies if is_large else service.small_bodies


def _is_form(request: Request) -> bool:
    return request.headers.get("content-type", "").lower().startswith("multipart/form-data")


class GuardedRoute(APIRoute):
    """Takes any body for JSON, as `curl -d` and UM-Bridge clients do not say that it is."""

    def bounded(self, request: Request) -> BoundedRequest:
        """Check the kind of body, and return the request under that kind's limits."""
        if request.method == "POST" and _is_form(request):
            detail = "Content-Type: got a form, expected application/json; files go to /invert/file"
            raise RefusedError(415, "unsupported_media_type", detail)
        headers = [header for header in request.scope["headers"] if header[0] != b"content-type"]
        headers.append((b"content-type", b"application/json"))
        return BoundedRequest({**request.scope, "headers": headers}, request.receive)

    @functools.cached_property
    def _schema(self) -> TypeAdapter[Any]:
        assert self.body_field is not None
        annotation: Any = self.body_field.field_info.annotation
        return TypeAdapter(annotation)

    def _check_query(self, request: Request) -> None:
        """Refuse an unknown parameter, which would else be ignored and change the answer silently."""
        # A route that describes no 422 takes no input, and clients may be adding anything to its URL.
        if 422 not in self.responses:
            return
        known = [parameter.alias for parameter in self.dependant.query_params]
        for name in request.query_params:
            # Clients add `wait` to all their requests, and it can change no answer.
            if name not in known and name != "wait":
                advice = "; other fields go in the body" if self.body_field else ""
                raise InputError(
                    "invalid_request",
                    f"{name[:60]}: there is no such query parameter, "
                    f"expected {' or '.join(known) or 'none'}{advice}",
                )

    async def read_ahead(self, request: BoundedRequest) -> None:
        """Parse and validate the body, which FastAPI would do on the event loop."""
        if self.body_field is not None and (body := await request.body()):
            request.document = await read_json(body, self._schema, json_lane(request).parsing)

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        """Wrap FastAPI's handler in the checks."""
        handle = super().get_route_handler()

        async def guarded(request: Request) -> Response:
            service = get_service(request)
            address = request.client.host if request.client else ""
            request.state.owner = service.access.admit(request.headers, address)
            request.state.caller = request.state.owner or address
            self._check_query(request)
            bounded = self.bounded(request)
            try:
                await self.read_ahead(bounded)
                return await handle(bounded)
            finally:
                service.held_bytes -= bounded.growth * bounded.received_bytes

        return guarded


class UploadRoute(GuardedRoute):
    """Takes a multipart form."""

    async def read_ahead(self, request: BoundedRequest) -> None:
        """Do nothing: a form is parsed chunk by chunk as it arrives, which holds nobody up."""

    def bounded(self, request: Request) -> BoundedRequest:
        """Refuse any body but a form, and return the request under an upload's limits."""
        if not _is_form(request):
            given = request.headers.get("content-type", "")[:60]
            detail = f"Content-Type: got {given!r}, expected multipart/form-data, as with curl -F files=@FILE"
            raise RefusedError(415, "unsupported_media_type", detail)
        bounded = BoundedRequest(request.scope, request.receive)
        bounded.max_bytes, bounded.growth = limits.MAX_FORM_BYTES, 1
        return bounded
