"""Measures of when each family's beats come, and of what surrounds them.

An ectopic beat comes early and is followed by a pause, so that two cycles pass between its neighbours. An
artefact falls inside one cycle, among other waves that are like no other.
"""

import numpy as np
from scipy.ndimage import median_filter, uniform_filter1d

from ecglocate.arrays import Floats, Integers
from ecglocate.ecg.beats.families import Family
from ecglocate.ecg.beats.kinds.morphology import Columns, log_ratio
from ecglocate.ecg.beats.peaks import quick_median, windows_at
from ecglocate.ecg.beats.traces.preprocessing import TICK_MS, Traces, ticks

# The local cycle is taken over this many beats: enough to outvote a couplet.
_NEIGHBOURS = 9


def measure_timing(traces: Traces, families: list[Family], centres: Integers) -> Columns:
    """Return a column for each measure: its median over each family's beats, and 0 where it is unknown."""
    owners, times_ms = np.full(len(centres), -1), centres * TICK_MS
    for number, one in enumerate(families):
        owners[one.members], times_ms[one.members] = number, one.centres * TICK_MS
    counts = np.array([len(one.members) for one in families])
    intervals_ms = np.diff(times_ms).clip(min=TICK_MS)
    earlier, before, after = (
        np.r_[np.nan, np.nan, intervals_ms, np.nan][at:][: len(centres)] for at in range(3)
    )
    cycle_ms, irregularity = _describe_local_rhythm(intervals_ms)
    is_rare = ((owners < 0) | (counts[owners] <= 2)).astype(float)
    around = np.sort(windows_at(traces.roughness, centres, ticks(500))[:, ::5], axis=1)
    noise = around[:, around.shape[1] // 2]
    follows_own = np.r_[False, owners[1:] == owners[:-1]]
    beats = {
        "interval": log_ratio(before, 700, 4),
        "pause": log_ratio(after, 700, 4),
        "interval_in_cycles": log_ratio(before, cycle_ms, 3),
        "pause_in_cycles": log_ratio(after, cycle_ms, 3),
        "interval_over_last": log_ratio(before, earlier, 3),
        "cycles_between_neighbours": log_ratio(before + after, 2 * cycle_ms, 3),
        "irregularity_around": log_ratio(irregularity + 0.005, 0.04, 10),
        # A pacemaker's crystal keeps time to 0.2%, and a heart's own rhythm does not.
        "own_irregularity": log_ratio(
            np.where(follows_own, np.abs(after - before) / before, np.nan) + 0.001, 0.02, 20
        ),
        "rare_shapes_around": uniform_filter1d(is_rare, 7, mode="constant") - is_rare / 7,
        "noise_over_usual": log_ratio(noise, float(np.median(noise)), 8),
    }
    table = np.array(list(beats.values()))
    medians = np.array([_known_medians(table[:, one.members]) for one in families])
    return dict(zip(beats, medians.T, strict=True)) | {
        "has_interval": np.array([one.members[-1] > 0 for one in families], float),
        "has_pause": np.array([one.members[0] < len(centres) - 1 for one in families], float),
        "follows_own_shape": np.array([follows_own[one.members].mean() for one in families]),
        "count": np.log(counts.clip(max=12)),
        "share": counts / len(centres),
        "beats_in_all": np.full(len(families), np.log(min(len(centres), 12))),
        "coherence": log_ratio(1.002 - np.array([one.coherence for one in families]), 0.02, 10),
    }


def _describe_local_rhythm(intervals_ms: Floats) -> tuple[Floats, Floats]:
    """Return the cycle length around each beat, and the usual change from one interval to the next."""
    if len(intervals_ms) < 2:
        return np.full(len(intervals_ms) + 1, np.nan), np.full(len(intervals_ms) + 1, np.nan)
    # The mean of two intervals in a row is the sinus cycle in bigeminy too.
    pairs_ms = (intervals_ms[1:] + intervals_ms[:-1]) / 2
    cycle_ms, irregularity = (
        median_filter(np.pad(values, _NEIGHBOURS, mode="symmetric"), _NEIGHBOURS)[
            _NEIGHBOURS - 1 : 1 - _NEIGHBOURS
        ]
        for values in (pairs_ms, np.abs(np.diff(intervals_ms)) / pairs_ms)
    )
    return cycle_ms, irregularity


def _known_medians(rows: Floats) -> list[float]:
    return [quick_median(known) if len(known := row[~np.isnan(row)]) else 0.0 for row in rows]
