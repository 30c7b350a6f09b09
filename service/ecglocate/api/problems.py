"""Words every error as an RFC 9457 problem document."""

import logging
from collections.abc import Mapping, Sequence
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel, Field
from redis.exceptions import OutOfMemoryError, RedisError
from starlette.exceptions import HTTPException

from ecglocate.api.readers.reader import describe_refusal
from ecglocate.errors import (
    EcglocateError,
    LimitError,
    ModelVersionError,
    StoredFormatError,
    UnknownModelError,
)
from ecglocate.jobs import logs
from ecglocate.jobs.store import BusyError, UnknownJobError

MEDIA_TYPE = "application/problem+json"


class Problem(BaseModel):
    """Every error is an RFC 9457 problem document."""

    type: str = "about:blank"
    title: str
    status: int
    code: str = Field(description="Stable: programs may rely on it.")
    detail: str = Field(description="Names the field, what came and what was expected.")
    request_id: str | None = Field(None, description="Finds the request in the server's log.")
    fields: list[str] | None = Field(None, description="The fields to send as well, as for `missing_fields`.")
    choices: dict[str, list[str]] | None = Field(None, description="What some of those fields can be.")


class RefusedError(EcglocateError):
    """This error knows its HTTP status. `more` are further fields of its Problem."""

    def __init__(
        self, status: int, code: str, detail: str, headers: Mapping[str, str] | None = None, **more: Any
    ) -> None:
        super().__init__(code, detail)
        self.status, self.headers, self.more = status, headers, more


# By the class's name, which is all that a reader sends. Any other error is a 422.
_STATUSES = {
    UnknownModelError.__name__: 404,
    UnknownJobError.__name__: 404,
    ModelVersionError.__name__: 409,
    StoredFormatError.__name__: 409,
    LimitError.__name__: 413,
}
_MEANINGS = {
    400: "The body cannot be parsed.",
    401: "The API key is missing or wrong.",
    404: "No such model or job.",
    408: "The body stopped arriving.",
    409: "Another model version would answer, or the job does not allow it: see `code`.",
    413: "Past a limit of size.",
    415: "The body is of the wrong kind.",
    422: "The input cannot be used.",
    429: "The queue is full, or the rate limit is reached.",
    503: "Redis is away or full, a worker or reader is not there, or the server is stopping.",
}
BODY_STATUSES = (400, 408, 413, 415, 422)


def documented(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """Describe these errors, for a route's `responses`."""
    content = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    retry = {"Retry-After": {"description": "Seconds to wait.", "schema": {"type": "integer"}}}
    return {
        status: {"description": _MEANINGS[status], "content": content}
        | ({"headers": retry} if status in (429, 503) else {})
        for status in statuses
    }


def problem(
    status: int, code: str, detail: str, headers: Mapping[str, str] | None = None, **more: Any
) -> Response:
    """Return the response that carries a problem document."""
    document = Problem(
        title=HTTPStatus(status).phrase,
        status=status,
        code=code,
        detail=detail.encode(errors="replace").decode(),
        request_id=logs.request_id.get(),
        **more,
    )
    return Response(document.model_dump_json(exclude_none=True), status, headers, MEDIA_TYPE)


def _shown(value: object) -> str:
    if isinstance(value, list | dict):
        return f"{'a list' if isinstance(value, list) else 'an object'} of {len(value)}"
    if isinstance(value, bool) or value is None:
        return "null" if value is None else str(value).lower()
    return repr(value)[:60] if isinstance(value, str | int | float) else "a file"


def explain(errors: Sequence[Any]) -> str:
    """Put pydantic's errors in one line, without more than a glimpse of the input."""
    sentences = []
    for error in errors[:5]:
        path = list(error["loc"])
        if len(path) > 1 and path[0] in ("body", "query", "path", "header"):
            del path[0]
        parts = [f"[{part}]" if isinstance(part, int) else f".{part[:60]}" for part in path]
        field = "".join(parts).removeprefix(".") or "body"
        expected = error["msg"].removeprefix("Value error, ").replace("Input should be", "expected")
        if error["type"] == "missing":
            sentences.append(f"{field}: got nothing, expected a value")
        elif error["type"] == "extra_forbidden":
            sentences.append(f"{field}: there is no such field")
        elif path[:1] == ["files"]:
            # Text in a file's place may be its name, or its content.
            sentences.append("files: got text, expected uploaded files, as with curl -F files=@FILE")
        elif error["type"] in ("model_type", "model_attributes_type"):
            sentences.append(f"{field}: got {_shown(error['input'])}, expected an object")
        else:
            sentences.append(f"{field}: got {_shown(error['input'])}, {expected}")
    return "; ".join(sentences)


def _outage(error: Exception) -> tuple[str, str]:
    """Return the reason for the log, and that for the caller. Redis's own words may hold an address."""
    if isinstance(error, OutOfMemoryError):
        return "out_of_memory", (
            "the job queue's Redis is out of memory: DELETE ended jobs, or raise its maxmemory; "
            "accepted jobs are kept"
        )
    if "MISCONF" in str(error):
        return "disk_full", (
            "the job queue's Redis cannot write its file, as its disk is full or failing: free some space; "
            "accepted jobs go on then"
        )
    reason = type(error).__name__
    return reason, f"the job queue's Redis is unavailable ({reason}); accepted jobs go on when it is back"


def rebuild_refusal(kinds: Sequence[str], code: str, detail: str, **more: Any) -> RefusedError:
    """Give an error its status. `kinds` are the names of its class and of that one's bases."""
    status = next((_STATUSES[kind] for kind in kinds if kind in _STATUSES), 422)
    return RefusedError(status, code, detail, **more)


def as_refusal(error: EcglocateError | RedisError) -> RefusedError:
    """Return the HTTP form of one of our errors, or of an outage of Redis."""
    match error:
        case RefusedError():
            return error
        case BusyError():
            return RefusedError(429, error.code, error.detail, {"Retry-After": str(error.retry_after_s)})
        case EcglocateError():
            return rebuild_refusal(**describe_refusal(error))
    reason, detail = _outage(error)
    logs.log("redis_unavailable", level=logging.WARNING, reason=reason)
    return RefusedError(503, "queue_unavailable", detail, {"Retry-After": "1"})


async def _respond(request: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException) and isinstance(error.__cause__, EcglocateError):
        error = error.__cause__  # FastAPI wraps whatever is raised while it reads a body.
    match error:
        case RequestValidationError():
            return problem(422, "invalid_request", explain(error.errors()))
        case HTTPException(status_code=400):
            return problem(400, "malformed_body", f"body: it cannot be parsed: {error.detail}")
        case HTTPException():
            code = HTTPStatus(error.status_code).name.lower()
            detail = f"{request.method} {request.scope['path'][:100]}: {error.detail}; /docs lists the routes"
            return problem(error.status_code, code, detail, error.headers)
    assert isinstance(error, EcglocateError | RedisError)
    refusal = as_refusal(error)
    return problem(refusal.status, refusal.code, refusal.detail, refusal.headers, **refusal.more)


def install_handlers(app: FastAPI) -> None:
    """Have the application answer each expected error with a problem document."""
    for kind in (EcglocateError, RequestValidationError, HTTPException, RedisError):
        app.add_exception_handler(kind, _respond)
