"""An ECG as Python users get it: the fields of `/ecg/read`, with the samples as an array."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ecglocate.arrays import Floats
from ecglocate.ecg.beats import Complex, find_rhythm
from ecglocate.ecg.choice import shapes_of
from ecglocate.ecg.limits import check_shape
from ecglocate.ecg.recording import Recording
from ecglocate.errors import InputError
from ecglocate.results import BeatKind, Notice, Shape


@dataclass(frozen=True)
class Beat:
    """`onset_ms` is that of the QRS, from the start of the whole recording."""

    onset_ms: float
    kind: BeatKind


class Ecg:
    """A recording as it was read: in mV, at its own rate, unfiltered, its leads under their standard names.

    Samples are loaded, and beats are sought, when they are first asked for.
    """

    unit: Literal["mV"] = "mV"

    def __init__(
        self,
        recording: Recording,
        warnings: Sequence[Notice] = (),
        start_ms: float | None = None,
        end_ms: float | None = None,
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
        self.warnings: list[Notice] = list(warnings)
        # Where the first sample lies in the whole recording, and the length of the whole.
        self.start_ms: float = recording.time_at(recording.index_at(self._held_ms[0]))
        self.duration_ms: float = recording.duration_ms

    @property
    def _sample_count(self) -> int:
        return self._whole.index_at(self._held_ms[1]) - self._whole.index_at(self._held_ms[0]) + 1

    @functools.cached_property
    def samples(self) -> Floats:
        """(leads, samples), with NaN for a gap. Read-only: change a copy, and give that to `invert`."""
        check_shape(len(self.leads), self._sample_count)
        samples_mv = self._whole.between(*self._held_ms).samples_mv
        samples_mv.flags.writeable = False
        return samples_mv

    @property
    def times_ms(self) -> Floats:
        """Of each sample, from the start of the whole recording."""
        return self.start_ms + np.arange(self.samples.shape[1], dtype=np.float64) * 1000 / self.sample_rate_hz

    @functools.cached_property
    def _complexes(self) -> list[Complex]:
        # A beat's kind is told by its neighbours, so all are found before the window is cut.
        return find_rhythm(self._whole).complexes

    @property
    def beats(self) -> list[Beat]:
        found = (Beat(max(one.onset_ms, 0.0), one.kind) for one in self._complexes)
        return [one for one in found if self._window_ms[0] <= one.onset_ms <= self._window_ms[1]]

    @property
    def shapes(self) -> list[Shape]:
        """The ectopic and paced shapes of the whole recording, commonest first."""
        return shapes_of(self._complexes)

    def __repr__(self) -> str:
        size = f"{len(self.leads)} leads of {self._sample_count:,} samples at {self.sample_rate_hz:g} Hz"
        return f"<ECG: {size}{''.join(f', {one.code}' for one in self.warnings)}>"


def recording_in(ecg: Ecg) -> Recording:
    """What its window holds, on the clock of the whole. A long recording with no window stays on disk."""
    is_whole = ecg._held_ms == ecg._span_ms
    return ecg._whole if is_whole else ecg._whole.between(*ecg._held_ms)
