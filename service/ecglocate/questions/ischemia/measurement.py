"""Puts a task's beats on one grid and in the same leads, and says why their ST levels may mean little."""

from dataclasses import dataclass

import numpy as np

from ecglocate.arrays import Floats
from ecglocate.inversion.posterior.beat import INTERVAL_MS, Beat
from ecglocate.inversion.posterior.usable_beat import shared_leads, usable_beat
from ecglocate.questions.ischemia.confounders import fast_rate, look_of_hypertrophy, reason_to_claim_nothing
from ecglocate.questions.ischemia.qrs_bounds import corrected_qrs_ms
from ecglocate.questions.ischemia.st_levels import ST_WINDOW_MS, in_st_window
from ecglocate.questions.ischemia.task import IschemiaTask, from_baseline
from ecglocate.questions.task import Excerpt
from ecglocate.results import Notice
from ecglocate.stored.card import Description

# From the QRS onset: the PR segment, the QRS and the T wave.
BEAT_TIMES_MS: Floats = np.arange(-80.0, 401.0, INTERVAL_MS)
_FEWEST_ST_SAMPLES = 4


@dataclass(frozen=True)
class Measurement:
    """It holds the beat to be judged and the baseline's. Any of `reasons` forbids a claim.

    With `is_change`, the beat is the change itself, from the stimulus on, as the LDNet gives it.
    """

    beat: Beat
    width_ms: float
    noise_mv2: Floats
    warnings: list[Notice]
    reasons: list[Notice]
    baseline: Beat | None = None
    baseline_width_ms: float = 0.0
    interval_ms: float | None = None
    beat_count: int = 1
    is_change: bool = False

    @property
    def st_mv(self) -> Floats:
        """Returns the ST levels of the eight channels."""
        return _st_levels_mv(self.beat, self.width_ms)

    @property
    def baseline_st_mv(self) -> Floats | None:
        """Returns the baseline's levels at the same time, unless its QRS still runs then."""
        if self.baseline is None:
            return np.zeros(8) if self.is_change else None
        return _st_levels_mv(self.baseline, max(self.width_ms, self.baseline_width_ms - ST_WINDOW_MS[0]))


def _st_levels_mv(beat: Beat, width_ms: float) -> Floats:
    levels_mv: Floats = beat.channels_mv[:, in_st_window(beat.times_ms, width_ms)].mean(axis=1)
    return levels_mv


def _measure_beat(card: Description, excerpt: Excerpt) -> tuple[Beat, float, list[Notice], list[Notice]]:
    """Returns the beat, its QRS duration, the warnings about its leads, and the reasons to claim nothing."""
    recording, (marked_ms, end_ms) = excerpt.recording(), excerpt.marked_qrs_ms
    # However wide it was marked, the ST window stays on the grid.
    end_ms = min(end_ms, marked_ms + BEAT_TIMES_MS[-1] - ST_WINDOW_MS[1])
    beat, warnings = usable_beat(card, recording, (marked_ms, end_ms), BEAT_TIMES_MS)
    onset_ms, end_ms = corrected_qrs_ms(beat, end_ms - marked_ms)
    if onset_ms:
        beat, warnings = usable_beat(
            card, recording, (marked_ms + onset_ms, marked_ms + end_ms), BEAT_TIMES_MS
        )
    width_ms = end_ms - onset_ms
    reasons = [reason] if (reason := reason_to_claim_nothing(beat, width_ms)) else []
    if beat.known[:, in_st_window(beat.times_ms, width_ms)].sum(axis=1).min() < _FEWEST_ST_SAMPLES:
        message = "The ST segment runs into a gap or the recording's end, so nothing is claimed."
        reasons.append(Notice(code="no_st_segment", message=message))
    return beat, width_ms, warnings, reasons


def measure_change(card: Description, task: IschemiaTask, j_point_ms: float) -> Measurement:
    """Measures a calibrated task, whose recording is the change itself."""
    recording = task.excerpt.recording()
    span_ms = recording.start_ms, recording.start_ms + card.duration_ms
    beat, warnings = usable_beat(
        card, recording, span_ms, np.linspace(0, card.duration_ms, card.sample_count)
    )
    return Measurement(beat, j_point_ms, np.zeros((8, 8)), warnings, [], is_change=True)


def measure(card: Description, task: IschemiaTask) -> Measurement:
    """Measures a task's beat, and its baseline if it has one."""
    beat, width_ms, warnings, reasons = _measure_beat(card, task.excerpt)
    if not reasons:
        warnings += filter(None, [look_of_hypertrophy(beat, width_ms), fast_rate(task.interval_ms)])
    earlier, earlier_width_ms = None, 0.0
    if task.baseline is not None:
        earlier, earlier_width_ms, earlier_warnings, earlier_reasons = _measure_beat(card, task.baseline)
        warnings += from_baseline(earlier_warnings)
        reasons += from_baseline(earlier_reasons)
        beat, earlier = shared_leads(card, [beat, earlier], "baseline")
    return Measurement(
        beat=beat,
        width_ms=width_ms,
        noise_mv2=np.array(task.st_noise_mv2) if task.st_noise_mv2 else np.zeros((8, 8)),
        warnings=warnings,
        reasons=reasons,
        baseline=earlier,
        baseline_width_ms=earlier_width_ms,
        interval_ms=task.interval_ms,
        beat_count=task.fewest_beats,
    )
