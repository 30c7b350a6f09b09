"""Parses and validates a JSON body without holding up other requests.

The parser and the validator are native code that keeps the interpreter's lock, so a thread alone would not
free the event loop. Three things do. Counting a few characters refuses, unparsed, what no request needs and
would take long. The work on a large body is cut into steps, each in a thread. After each step there is a
pause, in which the event loop catches up.
"""

import asyncio
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Annotated, Any

from anyio import to_thread
from fastapi.exceptions import RequestValidationError
from pydantic import ConfigDict, FailFast, TypeAdapter, ValidationError
from pydantic_core import from_json

from ecglocate.api import limits
from ecglocate.api.problems import RefusedError
from ecglocate.errors import InputError, LimitError

# A smaller body takes a few ms at most, which is no more than handing it to a thread three times.
_INLINE_BYTES = 2**17
# The validator converts this many integers in about 5 ms.
_PIECE = 2**16
# A pause lasts this share of the step before it.
_PAUSE_SHARE = 0.1
_NUMBERS: TypeAdapter[list[float | None]] = TypeAdapter(
    Annotated[list[float | None], FailFast()], config=ConfigDict(strict=True)
)


def _check_counts(body: bytes) -> None:
    """Refuse by counting characters. Those within strings count too: the limits leave room for that."""
    if body.count(b":") > limits.MAX_JSON_FIELDS:
        fields = body.translate(None, b" \t\r\n").count(b'":')
        if fields > limits.MAX_JSON_FIELDS:
            raise InputError(
                "invalid_request",
                f"body: got {fields:,} fields, expected at most {limits.MAX_JSON_FIELDS:,}; /docs lists them",
            )
    if (containers := body.count(b"[") + body.count(b"{")) > limits.MAX_JSON_CONTAINERS:
        # Any that are this many and nested too deeply have an error of their own.
        _parsed(body[: limits.MAX_JSON_CONTAINERS], allow_partial=True)
        raise InputError(
            "invalid_request",
            f"body: got {containers:,} lists and objects, expected at most {limits.MAX_JSON_CONTAINERS:,}; "
            "`samples` has one list a lead",
        )
    if (values := body.count(b",")) > limits.MAX_JSON_VALUES:
        raise LimitError(
            "too_many_samples",
            f"body: got {values:,} values, expected at most {limits.MAX_JSON_VALUES:,}; "
            "/invert/file takes longer recordings",
        )


def _parsed(body: bytes, *, allow_partial: bool = False) -> Any:
    try:
        # Windows editors begin a file with a byte-order mark.
        return from_json(body.removeprefix(b"\xef\xbb\xbf"), allow_partial=allow_partial)
    except ValueError as error:
        if "recursion limit" in str(error):
            detail = f"body: expected JSON nested at most {limits.MAX_JSON_DEPTH} deep"
            raise RefusedError(400, "json_too_deep", detail) from None
        advice = "; send its content, as with curl -d @FILE" if body.strip().endswith(b".json") else ""
        raise RefusedError(400, "malformed_json", f"body: expected JSON in UTF-8: {error}{advice}") from None


def _convert_integers(node: Any) -> None:
    """Make floats of long lists piece by piece: the validator would take a second over millions."""
    if isinstance(node, list) and len(node) > _PIECE // 16:
        with suppress(ValidationError):
            for start in range(0, len(node), _PIECE):
                node[start : start + _PIECE] = _NUMBERS.validate_python(node[start : start + _PIECE])
    elif isinstance(node, list | dict):
        for child in node.values() if isinstance(node, dict) else node:
            if isinstance(child, list | dict):
                _convert_integers(child)


def _validated(document: Any, schema: TypeAdapter[Any]) -> Any:
    try:
        return schema.validate_python(document, from_attributes=True)
    except ValidationError as error:
        raise RequestValidationError(error.errors(include_url=False), body=document) from None


async def _step[Value](function: Callable[..., Value], *arguments: Any) -> Value:
    started_s = time.monotonic()
    try:
        return await to_thread.run_sync(function, *arguments)
    finally:
        await asyncio.sleep(_PAUSE_SHARE * (time.monotonic() - started_s))


async def read_json(body: bytes, schema: TypeAdapter[Any], turn: asyncio.Semaphore) -> Any:
    """Parse a body. A large one waits for its `turn`, and is validated too; FastAPI does a small one."""
    if len(body) <= _INLINE_BYTES:
        _check_counts(body)
        return _parsed(body)
    async with turn:
        await _step(_check_counts, body)
        document = await _step(_parsed, body)
        await _step(_convert_integers, document)
        return await _step(_validated, document, schema)
