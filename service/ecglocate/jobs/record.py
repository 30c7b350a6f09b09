"""A job as it is stored: a Redis hash, beside a key that holds its task until it ends."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Literal, Self, cast

from ecglocate.errors import StoredFormatError

# Version 2 added `reference`, `ended_at` and `model_version`, and each question's own task.
JOB_FORMAT_VERSION = 2
# A job may lose its worker this many times before it is taken for the cause.
MAX_ATTEMPTS = 3

Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]


@dataclass(frozen=True)
class JobRecord:
    """A record is a job's state as Redis stores it.

    `result` and `error` are JSON, kept as bytes so that the API need not parse them.
    """

    id: str
    created_at: datetime
    reference: str | None = None
    status: Status = "queued"
    progress: float = 0.0
    ended_at: datetime | None = None
    result: bytes | None = None
    error: bytes | None = None

    @property
    def ended(self) -> bool:
        """Tell whether the job has succeeded, failed or been cancelled."""
        return self.status not in ("queued", "running")

    @classmethod
    def from_reply(cls, job_id: str, reply: Sequence[bytes]) -> Self:
        """Parse a script's reply, which lists the hash's names and values."""
        fields = paired(reply)
        check_format(fields)
        return cls(
            job_id,
            parse_time(fields["accepted_at"]),
            fields["reference"].decode() if "reference" in fields else None,
            cast(Status, fields["status"].decode()),
            float(fields["progress"]),
            parse_time(fields["ended_at"]) if "ended_at" in fields else None,
            fields.get("result"),
            fields.get("error"),
        )


def parse_time(seconds: bytes) -> datetime:
    """Convert Redis's seconds since 1970."""
    return datetime.fromtimestamp(float(seconds), UTC)


def paired(reply: Sequence[bytes]) -> dict[str, bytes]:
    """Turn Redis's flat list of names and values into a dictionary."""
    return {name.decode(): value for name, value in zip(reply[::2], reply[1::2], strict=True)}


def check_format(fields: Mapping[str, bytes]) -> None:
    """Refuse a job that a later release stored."""
    found = int(fields["format_version"])
    if found > JOB_FORMAT_VERSION:
        raise StoredFormatError(
            "newer_job",
            f"job format {found}, and this release reads up to {JOB_FORMAT_VERSION}: upgrade ecglocate",
        )
