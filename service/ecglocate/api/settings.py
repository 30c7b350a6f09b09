"""Defines the settings of `serve`, beside those that it passes on to its workers."""

import os
from pathlib import Path

from pydantic import Field, field_validator

from ecglocate.jobs.settings import WorkerSettings

PUBLIC_RATE_LIMIT_PER_MINUTE = 6000
EMBEDDED_COMPACT_EVERY_S = 3600.0


def core_count() -> int:
    """Count the cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class ServeSettings(WorkerSettings):
    """Each field is an option and an ECGLOCATE_* environment variable."""

    host: str = Field("127.0.0.1", min_length=1, description="the address to listen on")
    port: int = Field(8000, ge=0, le=65_535, description="0 takes any free one")
    workers: int = Field(
        default_factory=lambda: min(core_count(), 4),
        ge=0,
        le=256,
        description="worker processes (default: one a core, to 4)",
    )
    data_dir: Path | None = Field(
        None, description="where the embedded Redis keeps jobs (default: ~/.local/state/ecglocate/port-PORT)"
    )
    api_keys: tuple[str, ...] = Field((), repr=False, description="keys that requests need, comma-separated")
    allow_no_keys: bool = Field(False, description="listen beyond loopback although there are no keys")
    rate_limit_per_minute: int | None = Field(
        None,
        ge=0,
        le=10**9,
        description="requests for each key, or address; 0 is no limit "
        f"(default: 0 on loopback, else {PUBLIC_RATE_LIMIT_PER_MINUTE})",
    )
    max_queued_jobs: int = Field(2000, ge=1, le=100_000, description="waiting and running jobs; past it, 429")
    max_store_mb: int = Field(2048, ge=1, le=2**24, description="Redis's memory; past it, new jobs get 429")
    read_memory_mb: int = Field(
        400, ge=16, le=2**20, description="what reading a tiny upload may take; larger ones get up to 8 times"
    )
    read_time_s: float = Field(
        6.0, ge=0.1, le=3600, description="processor time for reading a tiny upload; larger ones get more"
    )
    compact_every_s: float | None = Field(
        None,
        ge=0,
        le=4e7,
        description="how often Redis's append-only file is rewritten; 0 is never "
        f"(default: {EMBEDDED_COMPACT_EVERY_S:g} for the embedded Redis, else 0)",
    )
    retention_s: float = Field(86_400.0, ge=1, le=4e7, description="how long an ECG or a result is kept")

    @field_validator("api_keys", mode="before")
    @classmethod
    def _split_keys(cls, given: object) -> object:
        if not isinstance(given, str):
            return given
        keys = [key.strip() for key in given.split(",") if key.strip()]
        if not keys or not all(key.isascii() and key.isprintable() for key in keys):
            raise ValueError("expected keys of printable ASCII, separated by commas")
        return keys

    def data_folder(self, port: int) -> Path:
        """Return the data folder: by default one a port, which the same command finds again."""
        if self.data_dir is not None:
            return self.data_dir.expanduser().resolve()
        state = os.environ.get("XDG_STATE_HOME") or Path("~/.local/state").expanduser()
        return Path(state).resolve() / "ecglocate" / f"port-{port}"
