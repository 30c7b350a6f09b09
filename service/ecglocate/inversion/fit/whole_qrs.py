"""Fits a beat that the model does not explain again, on its whole QRS and with a fixed baseline.

The default fit chooses its window and its wander polynomial. That is safe where the model explains the beat.
Where it does not, a short window can skip part of the QRS, and the polynomial can swallow much of the rest,
so that a wrong place still correlates well. Here both freedoms are taken away: the window is the QRS, and
each lead's baseline is the straight line through its levels just before and just after it.
"""

from dataclasses import replace

import numpy as np

from ecglocate.arrays import Floats
from ecglocate.inversion.background import Background
from ecglocate.inversion.channels import Observation
from ecglocate.inversion.fit.default_fit import LEAST_WINDOW_SAMPLES, DefaultFit
from ecglocate.inversion.fit.descent import minimise
from ecglocate.inversion.fit.objective import ONSET, STRETCH
from ecglocate.inversion.fit.solution import Solution, explore, solution_at
from ecglocate.inversion.fit.starts import Search

# The levels are means over this long, which is one cycle of hum or a little more.
_LEVEL_MS = 20.0
# A beat finder's marks are good to about 15 ms at each end, which is a fifth of a wide QRS.
_LEAST_COVERED_SHARE = 0.8
# Without marks, the QRS goes on while the slope over `_LEVEL_MS` is above this share of its peak.
_ACTIVE_SHARE = 0.2
# A shorter pause in that is a turning point within the QRS, and not its end.
_PAUSE_MS = 40.0


def covers(solution: Solution, qrs_ms: tuple[float, float], observation: Observation) -> bool:
    """Return whether the fit's window holds nearly all that was recorded of the QRS."""
    recorded_ms = observation.between(*qrs_ms).times_ms
    return bool(
        len(solution.objective.window.between(*qrs_ms).times_ms) >= _LEAST_COVERED_SHARE * len(recorded_ms)
    )


def estimated_qrs_ms(solution: Solution, observation: Observation) -> tuple[float, float]:
    """Estimate the QRS onset and end: the fitted model's span, widened while the recording stays steep."""
    unknowns, duration_ms = solution.point.unknowns, solution.objective.surrogate.card.duration_ms
    onset_ms, end_ms = unknowns[ONSET], unknowns[ONSET] + unknowns[STRETCH] * duration_ms
    near = observation.between(onset_ms - duration_ms / 2, end_ms + duration_ms / 2)
    lag = max(round(_LEVEL_MS / near.interval_ms), 1)
    slopes = np.linalg.norm(np.nan_to_num(near.channels[:, lag:] - near.channels[:, :-lag]), axis=0)
    times_ms = near.times_ms[:-lag] + _LEVEL_MS / 2
    steep_ms = times_ms[slopes > _ACTIVE_SHARE * slopes.max(initial=0)]
    for run_ms in np.split(steep_ms, np.flatnonzero(np.diff(steep_ms) > _PAUSE_MS) + 1):
        if len(run_ms) and run_ms[0] <= end_ms and run_ms[-1] >= onset_ms:
            onset_ms, end_ms = min(onset_ms, run_ms[0]), max(end_ms, run_ms[-1])
    return float(onset_ms), float(end_ms)


def _baselines(signals: Floats, times_ms: Floats, qrs_ms: tuple[float, float]) -> Floats:
    """Return each signal's straight line through its levels before and after the QRS.

    Where a gap or the recording's edge leaves no sample beside the QRS, the nearest one is used.
    """
    lines = np.zeros_like(signals)
    for line, signal in zip(lines, signals, strict=True):
        known_ms, known = times_ms[~np.isnan(signal)], signal[~np.isnan(signal)]
        if len(known) < 2:
            continue
        before, after = known_ms <= max(qrs_ms[0], known_ms[0]), known_ms >= qrs_ms[1]
        level = known[before].mean()
        line[:] = level
        # A recording that ends within the QRS has no level after it.
        if (after & ~before).any():
            start_ms = known_ms[before].mean()
            line += (
                (known[after].mean() - level) * (times_ms - start_ms) / (known_ms[after].mean() - start_ms)
            )
    return lines


def _levelled(observation: Observation, qrs_ms: tuple[float, float]) -> Observation:
    window = observation.between(qrs_ms[0] - _LEVEL_MS, qrs_ms[1] + _LEVEL_MS)
    baselines_mv = _baselines(window.leads, window.times_ms, qrs_ms)
    return replace(
        window,
        channels=window.channels - _baselines(window.channels, window.times_ms, qrs_ms),
        leads=window.leads - baselines_mv,
        removed_mv=baselines_mv,
    ).between(qrs_ms[0] - window.interval_ms, qrs_ms[1] + window.interval_ms)


def on_whole_qrs(fit: DefaultFit, solution: Solution, qrs_ms: tuple[float, float]) -> Solution:
    """Repeat the default fit's `solution` on the whole QRS.

    The solution is returned unchanged if the recording holds too little of the QRS.
    """
    if (~np.isnan(fit.observation.between(*qrs_ms).channels)).sum(axis=1).max(
        initial=0
    ) < LEAST_WINDOW_SAMPLES:
        return solution
    window, card = _levelled(fit.observation, qrs_ms), fit.surrogate.card
    objective = replace(
        solution.objective,
        window=window,
        background=Background(mains_hz=solution.objective.background.mains_hz),
        weights=np.ones(len(window.channels)),
    )
    lower, upper = objective.bounds
    # The model's QRS fills about four fifths of its duration, from a little after the stimulus.
    stretch = float(
        np.clip((qrs_ms[1] - qrs_ms[0]) / (0.8 * card.duration_ms), lower[STRETCH], upper[STRETCH])
    )
    search = Search(card, fit.screen, window, (lower[ONSET], upper[ONSET]), levelled=True)
    starts = search.starts(fit.templates, qrs_ms[0] - 0.05 * stretch * card.duration_ms, stretch)
    best, *rivals = explore(objective, [*starts[:3], solution.point.unknowns])
    return solution_at(objective, minimise(objective, best.unknowns), [rival.unknowns for rival in rivals])
