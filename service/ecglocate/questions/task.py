"""A task holds the chosen beats and nothing else of the recording, so that it is small enough to queue."""

import base64
from typing import Self

import numpy as np
from pydantic import BaseModel, ConfigDict

from ecglocate.ecg.recording import Recording
from ecglocate.errors import InputError
from ecglocate.results import BeatChoice, Notice


class Excerpt(BaseModel):
    """An excerpt is a recording whose samples, gaps included, pass through JSON bit for bit."""

    sample_rate_hz: float
    leads: list[str]
    start_ms: float
    samples_base64: str
    # Where the stimulus may lie; None for anywhere.
    onset_range_ms: tuple[float, float] | None = None
    # The onset and end of its QRS, where a beat was found.
    qrs_ms: tuple[float, float] | None = None

    @classmethod
    def from_recording(
        cls,
        recording: Recording,
        onset_range_ms: tuple[float, float] | None = None,
        qrs_ms: tuple[float, float] | None = None,
    ) -> Self:
        """Packs a recording, with what is known of its beat's timing."""
        return cls(
            sample_rate_hz=recording.sample_rate_hz,
            leads=list(recording.leads),
            start_ms=recording.start_ms,
            samples_base64=base64.b64encode(recording.samples_mv.astype("<f8").tobytes()).decode(),
            onset_range_ms=onset_range_ms,
            qrs_ms=qrs_ms,
        )

    @property
    def marked_qrs_ms(self) -> tuple[float, float]:
        """Gives the QRS onset and end, and raises an InputError if no beat is marked."""
        if self.qrs_ms is None:
            raise InputError("no_beats", "ecg: this model needs a marked beat, and the task has none")
        return self.qrs_ms

    def recording(self) -> Recording:
        """Unpacks the samples."""
        samples_mv = np.frombuffer(base64.b64decode(self.samples_base64), dtype="<f8").astype(np.float64)
        rows = samples_mv.reshape(len(self.leads), -1)
        return Recording(self.sample_rate_hz, tuple(self.leads), rows, self.start_ms)


class Task(BaseModel):
    """A task holds what any question needs; each question's own subclass adds the rest.

    `excerpt` gives the answer. Where it is a median, `single_beats` give the spread.
    """

    # A queued task is read before its question is known, and must keep that question's fields.
    model_config = ConfigDict(extra="allow")

    model: str
    calibrated: bool = False
    excerpt: Excerpt
    single_beats: list[Excerpt] = []
    beat: BeatChoice | None = None
    warnings: list[Notice] = []
    # Whether the only gaps are blanked pacing spikes, which are no fault of the recording.
    gaps_are_spikes: bool = False
    # False where the recording or the beat supports no claim: a warning says why.
    may_claim: bool = True
