"""Logs one JSON object a line on standard error. No line holds an ECG, a key, or any text from a file."""

import json
import logging
import traceback
from contextvars import ContextVar
from datetime import UTC, datetime

request_id: ContextVar[str | None] = ContextVar("request_id", default=None)

_logger = logging.getLogger("ecglocate")
# Parsers quote what they read, patients' names included, so only these loggers' words are kept.
_TRUSTED = ("ecglocate", "uvicorn", "rq")


def log(
    event: str, *, level: int = logging.INFO, error: BaseException | None = None, **fields: object
) -> None:
    """Log an event with its fields. Of an `error`, only the type and the frames are kept."""
    _logger.log(level, event, exc_info=error, extra={"fields": fields})


def describe_exception(error: BaseException) -> dict[str, object]:
    """Return an exception's type and frames, but not its message, which may quote the input."""
    frames = traceback.extract_tb(error.__traceback__)
    return {
        "exception": type(error).__name__,
        "frames": [f"{frame.filename}:{frame.lineno} {frame.name}" for frame in frames],
    }


class _JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        trusted = record.name.partition(".")[0] in _TRUSTED
        line: dict[str, object] = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "event": record.getMessage().strip() if trusted else "library_message_withheld",
            "logger": record.name,
            "pid": record.process,
        }
        if identifier := request_id.get():
            line["request_id"] = identifier
        line |= getattr(record, "fields", {})
        if record.exc_info and record.exc_info[1]:
            line |= describe_exception(record.exc_info[1])
        return json.dumps(line, default=str)


def configure_logging(level: str) -> None:
    """Send all logging and warnings through the JSON formatter."""
    handler = logging.StreamHandler()
    handler.setFormatter(_JsonFormatter())
    logging.basicConfig(
        level=max(logging.WARNING, getattr(logging, level.upper())), handlers=[handler], force=True
    )
    logging.captureWarnings(True)
    _logger.setLevel(level.upper())
