"""Defines what a format's reader is given, a `Source`, and what it returns, `Contents`."""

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
    """A source is the file that was recognised, those that came with it, and what the caller said of them."""

    file: File
    companions: Sequence[File] = ()
    variable: str | None = None
    record: int | None = None
    lead_count: int | None = None

    @property
    def content(self) -> bytes:
        """Return the whole of the recognised file, within the limit of size."""
        return self.file.content

    def record_among(self, count: int) -> int:
        """Return which of `count` ECGs to read.

        Until the caller chooses, it is the first, which serves to tell what else is missing.
        """
        if self.record is not None and not 0 <= self.record < count:
            expected = f"0 to {count - 1}" if count > 1 else "0, as there is one ECG"
            raise InputError("unknown_record", f"record: got {self.record}, expected {expected}")
        return self.record or 0

    def check_length(self, sample_count: int) -> None:
        """Refuse too many samples for these files, before time is spent on them."""
        byte_count = sum(file.given_bytes for file in (self.file, *self.companions))
        limits.check_length(sample_count, byte_count, on_disk=self.file.on_disk)


@dataclass(frozen=True)
class Channel:
    """One signal as the file gives it. None stands for what the file does not say.

    `values` are in `unit`, as the file spells it. They are the stored numbers times `step`.
    """

    values: Floats | Signal
    name: str | None = None
    unit: str | None = None
    sample_rate_hz: float | None = None
    step: float = 1.0

    @property
    def is_standard(self) -> bool:
        """Return whether the channel's name is that of a standard lead."""
        return is_standard(self.name or "")


@dataclass(frozen=True)
class Contents:
    """The contents are a file's channels as it stores them, before names and units are settled.

    `variables` lists its arrays where the caller has yet to choose one.
    """

    channels: list[Channel]
    warnings: list[Notice] = field(default_factory=list)
    variables: list[str] = field(default_factory=list)
    # How many ECGs `record` chooses among.
    record_count: int = 1
    # From a whole request body; `onset_ms` also from a mapping point's annotation.
    model: str | None = None
    calibrated: bool | None = None
    onset_ms: float | None = None
    baseline: Recording | None = None
    references: Sequence[PacedRecording] = ()

    def warned(self, code: str, message: str) -> Self:
        """Return the contents with one more warning."""
        return replace(self, warnings=[*self.warnings, Notice(code=code, message=message)])


def listed(names: Sequence[str | None]) -> str:
    """List channels for a message. Only standard names are quoted, since a label is free text."""
    known = [name for name in dict.fromkeys(names) if name and is_standard(name)]
    other_count = sum(not (name and is_standard(name)) for name in names)
    others = f"{other_count} {'other ' if known else ''}channel{'s' if other_count > 1 else ''}"
    return ", ".join([*known, others] if other_count else known)


def checksum_warnings(what: str) -> list[Notice]:
    """Warn that the checksum does not match for `what`, unless that is empty."""
    message = (
        f"The file's checksum does not match for {what}: it was damaged, or edited after it was written."
    )
    return [Notice(code="checksum_mismatch", message=message)] if what else []


def unread_signal_warnings(what: str) -> list[Notice]:
    """Say that the file holds more signal than was read, unless `what` is empty."""
    message = f"Not all of the signal was read: the file holds {what}."
    return [Notice(code="signal_not_read", message=message)] if what else []


def fault_warnings(names: Sequence[str | None], fault: str) -> list[Notice]:
    """Warn that the file marks these leads with a fault, if there are any."""
    return [Notice(code="lead_fault", message=f"The file marks {listed(names)} as {fault}.")] if names else []
