"""Gathers what a plot needs beside the result, without loading matplotlib."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from ecglocate.arrays import Floats
from ecglocate.ecg.recording import Recording
from ecglocate.locate import Reference
from ecglocate.results import Result
from ecglocate.stored.atlas import ATLAS_FILE
from ecglocate.stored.card import ModelCard
from ecglocate.stored.surrogate import Surrogate

_STRIP_MS = 11_000.0


@dataclass(frozen=True)
class Subject:
    """Holds the model, the stretch around the fitted beat, and each reference's position."""

    card: ModelCard
    atlas_json: bytes | None
    strip: Recording = field(compare=False)
    references_cm: Floats = field(compare=False)

    @classmethod
    def from_result(
        cls, recording: Recording, result: Result, model: Surrogate, references: Sequence[Reference]
    ) -> Self:
        """Keeps the card, the anatomy, and the stretch of the recording around the located beat."""
        end_ms = recording.start_ms + recording.duration_ms
        start_ms = max(min(result.onset_ms - _STRIP_MS / 2, end_ms - _STRIP_MS), recording.start_ms)
        strip = recording.between(start_ms, start_ms + _STRIP_MS)
        positions_cm = np.array([one.position_cm for one in references], dtype=np.float64).reshape(-1, 3)
        strip = replace(strip, samples_mv=strip.samples_mv.copy())
        return cls(model.card, model.files.get(ATLAS_FILE), strip, positions_cm)
