"""Python users get an ECG with the fields of `/ecg/read`, with the samples as an array."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ecglocate.arrays import Floats
from ecglocate.ecg.beats import Rhythm, find_rhythm, summarise_rhythm
from ecglocate.ecg.checks.faults import with_beat_doubts
from ecglocate.ecg.choice import list_shapes
from ecglocate.ecg.limits import check_shape
from ecglocate.ecg.recording import Recording
from ecglocate.ecg.study import Companions, Study
from ecglocate.errors import InputError
from ecglocate.results import BeatKind, Notice, RhythmSummary, Shape


@dataclass(frozen=True)
class Beat:
    """A beat's `onset_ms` is that of its QRS, from the start of the whole recording."""

    onset_ms: float
    kind: BeatKind


class Ecg:
    """An ECG is a recording as it was read: in mV, at its own rate, unfiltered, with standard lead names.

    Samples are loaded, and beats are sought, when they are first asked for.
    """

    unit: Literal["mV"] = "mV"

    def __init__(
        self,
        recording: Recording,
        warnings: Sequence[Notice] = (),
        start_ms: float | None = None,
        end_ms: float | None = None,
        marked_ms: float | None = None,
    ) -> None:
        first_ms = -math.inf if start_ms is None else start_ms
        last_ms = math.inf if end_ms is None else end_ms
        self._span_ms = from_ms, to_ms = recording.start_ms, recording.start_ms + recording.duration_ms
        if not (first_ms < last_ms and first_ms <= to_ms and last_ms >= from_ms):
            raise InputError(
                "invalid_window",
                f"start_ms, end_ms: got {start_ms} to {end_ms}, "
                f"expected a stretch of the recording's {from_ms:g} to {to_ms:g} ms",
            )
        self._whole, self._window_ms = recording, (first_ms, last_ms)
        self._held_ms = max(first_ms, from_ms), min(last_ms, to_ms)
        self.sample_rate_hz: float = recording.sample_rate_hz
        self.leads: list[str] = list(recording.leads)
        self._file_warnings = list(warnings)
        # The beat that the file itself picks, as a CARTO point does.
        self._marked_ms = marked_ms if marked_ms is not None and first_ms <= marked_ms <= last_ms else None
        # Where the first sample lies in the whole recording, and the length of the whole.
        self.start_ms: float = recording.time_at(recording.index_at(self._held_ms[0]))
        self.duration_ms: float = recording.duration_ms

    @property
    def _sample_count(self) -> int:
        return self._whole.index_at(self._held_ms[1]) - self._whole.index_at(self._held_ms[0]) + 1

    @functools.cached_property
    def samples(self) -> Floats:
        """Holds (leads, samples), with NaN for a gap. It is read-only: give `invert` a changed copy."""
        check_shape(len(self.leads), self._sample_count)
        samples_mv = self._whole.between(*self._held_ms).samples_mv
        samples_mv.flags.writeable = False
        return samples_mv

    @property
    def times_ms(self) -> Floats:
        """Gives the time of each sample, from the start of the whole recording."""
        return self.start_ms + np.arange(self.samples.shape[1], dtype=np.float64) * 1000 / self.sample_rate_hz

    @functools.cached_property
    def warnings(self) -> list[Notice]:
        """Lists the doubts about the file, its leads and its signal."""
        return with_beat_doubts(self._file_warnings, self._whole)

    @functools.cached_property
    def _rhythm(self) -> Rhythm:
        # A beat's kind is told by its neighbours, so all are found before the window is cut.
        return find_rhythm(self._whole)

    @property
    def rhythm(self) -> RhythmSummary:
        """Gives the rate, couplets, runs and hourly burden of the whole recording."""
        return summarise_rhythm(self._rhythm, self.shapes)

    @property
    def beats(self) -> list[Beat]:
        """Lists the beats in the window, in order."""
        found = (Beat(max(one.onset_ms, 0.0), one.kind) for one in self._rhythm.complexes)
        return [one for one in found if self._window_ms[0] <= one.onset_ms <= self._window_ms[1]]

    @property
    def shapes(self) -> list[Shape]:
        """Lists the ectopic and paced shapes of the whole recording, commonest first."""
        return list_shapes(self._rhythm.complexes)

    def __repr__(self) -> str:
        size = f"{len(self.leads)} leads of {self._sample_count:,} samples at {self.sample_rate_hz:g} Hz"
        return f"<ECG: {size}{''.join(f', {one.code}' for one in self.warnings)}>"


def as_study(ecg: Ecg) -> Study:
    """Returns what its window holds, on the clock of the whole. A long one with no window stays on disk."""
    recording = ecg._whole if ecg._held_ms == ecg._span_ms else ecg._whole.between(*ecg._held_ms)
    return Study(recording, list(ecg._file_warnings), Companions(), None, None, ecg._marked_ms)
