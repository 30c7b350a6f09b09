"""A job as it is stored: a Redis hash, beside a key that holds its task until it ends."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Self, cast

from ecglocate.errors import StoredFormatError

JOB_FORMAT_VERSION = 1
# A job may lose its worker this many times before it is taken for the cause.
MAX_ATTEMPTS = 3

Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]


@dataclass(frozen=True)
class JobRecord:
    """`result` and `error` are JSON, kept as bytes so that the API passes them on without parsing."""

    id: str
    status: Status = "queued"
    progress: float = 0.0
    result: bytes | None = None
    error: bytes | None = None

    @property
    def ended(self) -> bool:
        return self.status not in ("queued", "running")

    @classmethod
    def from_reply(cls, job_id: str, reply: Sequence[bytes]) -> Self:
        fields = fields_of(reply)
        check_format(fields)
        status = cast(Status, fields["status"].decode())
        return cls(job_id, status, float(fields["progress"]), fields.get("result"), fields.get("error"))


def fields_of(reply: Sequence[bytes]) -> dict[str, bytes]:
    return {name.decode(): value for name, value in zip(reply[::2], reply[1::2], strict=True)}


def check_format(fields: dict[str, bytes]) -> None:
    found = int(fields["format_version"])
    if found > JOB_FORMAT_VERSION:
        raise StoredFormatError(
            "newer_job",
            f"job format {found}, and this release reads up to {JOB_FORMAT_VERSION}: upgrade ecglocate",
        )
