"""What is queued for an inversion: the chosen beats and nothing else of the recording."""

import base64
from typing import Self

import numpy as np
from pydantic import BaseModel

from ecglocate.ecg.recording import Recording
from ecglocate.errors import InputError
from ecglocate.results import BeatChoice, Notice, Shape


class Excerpt(BaseModel):
    """A recording whose samples, gaps included, pass through JSON bit for bit."""

    sample_rate_hz: float
    leads: list[str]
    start_ms: float
    samples_base64: str
    # Where the stimulus may lie; None for anywhere.
    onset_range_ms: tuple[float, float] | None = None
    # The onset and end of its QRS, where a beat was found.
    qrs_ms: tuple[float, float] | None = None

    @classmethod
    def of(
        cls,
        recording: Recording,
        onset_range_ms: tuple[float, float] | None = None,
        qrs_ms: tuple[float, float] | None = None,
    ) -> Self:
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
        if self.qrs_ms is None:
            raise InputError("no_beats", "ecg: this model needs a marked beat, and the task has none")
        return self.qrs_ms

    def recording(self) -> Recording:
        samples_mv = np.frombuffer(base64.b64decode(self.samples_base64), dtype="<f8").astype(np.float64)
        rows = samples_mv.reshape(len(self.leads), -1)
        return Recording(self.sample_rate_hz, tuple(self.leads), rows, self.start_ms)


class PacedExcerpt(BaseModel):
    excerpt: Excerpt
    position_cm: list[float]


class Task(BaseModel):
    """`excerpt` gives the answer. Where it is a median, `single_beats` give the spread."""

    model: str
    calibrated: bool
    excerpt: Excerpt
    single_beats: list[Excerpt] = []
    beat: BeatChoice | None = None
    warnings: list[Notice] = []
    shapes: list[Shape] | None = None
    # Whether the only gaps are blanked pacing spikes, which are no fault of the recording.
    gaps_are_spikes: bool = False
    # False for a normal beat's origin, and for ischemia under pacing: a warning says why.
    may_claim: bool = True
    baseline: Excerpt | None = None
    # The covariance of the error of the measured ST shifts, in I, II and V1–V6.
    st_noise_mv2: list[list[float]] | None = None
    references: list[PacedExcerpt] = []
    # The same recording for a model of one tissue, whose answer stands if its verdict is `good`.
    first_try: "Task | None" = None
