"""Defines a worker's settings. Each field is an option and an ECGLOCATE_* environment variable."""

from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field, field_validator
from redis.connection import parse_url


class WorkerSettings(BaseModel):
    """`worker` and `serve` share these settings."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, extra="forbid")

    redis_url: str | None = Field(None, repr=False, description="redis://, rediss:// or unix:// URL")
    models_dir: Path | None = Field(None, description="a folder of bundles to use, not the shipped ones")
    job_time_limit_s: float = Field(120.0, gt=0, le=86_400, description="a job that runs longer fails")
    lease_s: float = Field(
        10.0, ge=1, le=3600, description="a job runs again once its worker has been silent for this long"
    )
    log_level: Literal["debug", "info", "warning", "error"] = Field(
        "info", description="debug, info, warning or error"
    )

    @field_validator("redis_url")
    @classmethod
    def _is_redis_url(cls, url: str | None) -> str | None:
        try:
            if url is not None:
                parse_url(url)  # type: ignore[no-untyped-call]
        except ValueError:
            # The parser's own message may quote the password.
            raise ValueError("expected a URL such as redis://:PASSWORD@HOST:6379/0 or unix:///PATH") from None
        return url


def environment_variable(field: str) -> str:
    """Return the name of a setting's environment variable."""
    return f"ECGLOCATE_{field.upper()}"
