"""What a format's reader is given, and what it hands back."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self

from ecglocate.arrays import Floats
from ecglocate.ecg import limits
from ecglocate.ecg.files.file import File
from ecglocate.ecg.leads import is_standard
from ecglocate.ecg.recording import PacedRecording, Recording
from ecglocate.ecg.signals import Signal
from ecglocate.errors import InputError
from ecglocate.results import Notice


@dataclass(frozen=True)
class Source:
    """The file that was recognised, those that came with it, and what the caller said of them."""

    file: File
    companions: Sequence[File] = ()
    variable: str | None = None
    record: int | None = None
    lead_count: int | None = None

    @property
    def content(self) -> bytes:
        return self.file.content

    def record_among(self, count: int) -> int:
        """The ECG to read. Until the caller chooses, the first stands for all in telling what is missing."""
        if self.record is not None and not 0 <= self.record < count:
            expected = f"0 to {count - 1}" if count > 1 else "0, as there is one ECG"
            raise InputError("unknown_record", f"record: got {self.record}, expected {expected}")
        return self.record or 0

    def check_length(self, sample_count: int) -> None:
        """Before time is spent on that many samples."""
        byte_count = sum(file.given_bytes for file in (self.file, *self.companions))
        limits.check_length(sample_count, byte_count, on_disk=self.file.on_disk)


@dataclass(frozen=True)
class Channel:
    """`values` are in `unit`, as the file spells it. None stands for what the file does not say.

    `step` is what the file's own numbers were multiplied by to give them.
    """

    values: Floats | Signal
    name: str | None = None
    unit: str | None = None
    sample_rate_hz: float | None = None
    step: float = 1.0

    @property
    def is_standard(self) -> bool:
        return is_standard(self.name or "")


@dataclass(frozen=True)
class Contents:
    """A file as it stands. `variables` lists its arrays where the caller has yet to choose one."""

    channels: list[Channel]
    warnings: list[Notice] = field(default_factory=list)
    variables: list[str] = field(default_factory=list)
    # How many ECGs `record` chooses among.
    record_count: int = 1
    # From a whole request body.
    model: str | None = None
    calibrated: bool | None = None
    onset_ms: float | None = None
    baseline: Recording | None = None
    references: Sequence[PacedRecording] = ()

    def warned(self, code: str, message: str) -> Self:
        return replace(self, warnings=[*self.warnings, Notice(code=code, message=message)])


def listed(names: Sequence[str | None]) -> str:
    """Channels for a message. Only standard names are quoted, as a label is free text."""
    known = [name for name in dict.fromkeys(names) if name and is_standard(name)]
    other_count = sum(not (name and is_standard(name)) for name in names)
    others = f"{other_count} {'other ' if known else ''}channel{'s' if other_count > 1 else ''}"
    return ", ".join([*known, others] if other_count else known)


def checksum_warnings(what: str) -> list[Notice]:
    """None where `what` is empty."""
    message = (
        f"The file's checksum does not match for {what}: it was damaged, or edited after it was written."
    )
    return [Notice(code="checksum_mismatch", message=message)] if what else []


def fault_warnings(names: Sequence[str | None], fault: str) -> list[Notice]:
    return [Notice(code="lead_fault", message=f"The file marks {listed(names)} as {fault}.")] if names else []
