"""Builds the answer of /ecg/read: a recording as it was read, and its beats."""

import math
from collections.abc import Iterator

import numpy as np
from pydantic import BaseModel, Field
from pydantic_core import to_json

from ecglocate.ecg.beats import find_rhythm, summarise_rhythm
from ecglocate.ecg.checks.faults import with_beat_doubts
from ecglocate.ecg.choice import list_shapes
from ecglocate.ecg.recording import Recording
from ecglocate.ecg.study import Study
from ecglocate.errors import InputError
from ecglocate.results import BeatKind, Ecg, Notice, RhythmSummary, Shape

_SAMPLES_A_CHUNK = 2**16


class FoundBeat(BaseModel):
    """A found beat is a QRS complex of the recording."""

    onset_ms: float = Field(description="Of the QRS, from the start of the whole recording.")
    kind: BeatKind


class Reading(BaseModel):
    """A reading is a recording as it was read, and its beats."""

    start_ms: float = Field(description="Where the first returned sample lies in the whole recording.")
    duration_ms: float = Field(description="Of the whole recording.")
    beats: list[FoundBeat]
    shapes: list[Shape] | None = Field(
        None, description="The ectopic and paced shapes of the whole recording, commonest first."
    )
    rhythm: RhythmSummary | None = Field(None, description="Of the whole recording; null without beats.")
    reference_files: list[str] | None = Field(
        None, description="The file of each reference beat that came with it, in the references' order."
    )
    warnings: list[Notice]
    # Last, since its samples are written after all else.
    ecg: Ecg = Field(description="As read: in mV, at its own rate, unfiltered.")


def reading_json(
    study: Study, start_ms: float | None, end_ms: float | None, *, with_samples: bool
) -> Iterator[bytes]:
    """Yield a Reading of that window in pieces, as half an hour of Python floats would take a gigabyte."""
    recording = study.recording
    low_ms = -math.inf if start_ms is None else start_ms
    high_ms = math.inf if end_ms is None else end_ms
    if low_ms >= high_ms or low_ms > recording.duration_ms or high_ms < 0:
        raise InputError(
            "invalid_window",
            f"start_ms, end_ms: got {start_ms} to {end_ms}, "
            f"expected a stretch of the recording's 0 to {recording.duration_ms:g} ms",
        )
    wanted = range(
        recording.index_at(max(low_ms, 0)), recording.index_at(min(high_ms, recording.duration_ms)) + 1
    )
    # A beat's kind is told by its neighbours, so all are found before the window is cut.
    rhythm = find_rhythm(recording)
    shapes = list_shapes(rhythm.complexes)
    reading = Reading(
        start_ms=recording.time_at(wanted.start),
        duration_ms=recording.duration_ms,
        beats=[
            FoundBeat(onset_ms=onset_ms, kind=one.kind)
            for one in rhythm.complexes
            if low_ms <= (onset_ms := max(one.onset_ms, 0.0)) <= high_ms
        ],
        shapes=shapes,
        rhythm=summarise_rhythm(rhythm, shapes) if rhythm.complexes else None,
        reference_files=list(study.reference_files) or None,
        warnings=with_beat_doubts(study.warnings, recording, rhythm.complexes),
        ecg=Ecg(sample_rate_hz=recording.sample_rate_hz, unit="mV", leads=list(recording.leads), samples=[]),
    )
    ending = b"]}}"
    yield reading.model_dump_json().encode().removesuffix(ending)
    if with_samples:
        yield from _samples_json(recording, wanted)
    yield ending


def _samples_json(recording: Recording, wanted: range) -> Iterator[bytes]:
    for row in range(len(recording.leads)):
        for start in wanted[::_SAMPLES_A_CHUNK]:
            stop = min(start + _SAMPLES_A_CHUNK, wanted.stop)
            samples_mv = np.round(recording.samples_mv[row, start:stop], 9)
            numbers = to_json(samples_mv.tolist(), inf_nan_mode="null")[1:-1]
            opening = b"," if start > wanted.start else b",[" if row else b"["
            yield opening + numbers + (b"]" if stop == wanted.stop else b"")
