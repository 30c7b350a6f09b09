"""Finds where a lead shows nothing: empty samples, and stretches that a recorder or digitiser held flat.

A lead that keeps one value while the others show a beat was not recorded there, as in a 3 x 4 printout filled
with zeros. All leads at one value are a dropout, or a calibration pulse's top. A simulated ECG also rests at
exactly zero, but leaves it smoothly: so a stretch counts only if noise or a jump borders it.
"""

import numpy as np

from ecglocate.arrays import Booleans, Floats, Integers

# Rounding alone can hold one quiet lead for a few hundred ms, but not three leads at once for 100 ms.
_MIN_HELD_MS = 100.0
_LONG_HELD_MS = 600.0
# Longer than a slow heart's cycle: such a stretch needs no border to prove it.
_CYCLE_MS = 1500.0
# Shares of the leads' top slope that mark a beat in the other leads. In a short stretch it must be a QRS
# complex and no T wave; a long one is suspect by itself.
_BEAT_IN_SHORT, _BEAT_IN_LONG = 0.5, 0.1
# Noise reverses a lead's slope this often in the 16 samples beside a stretch; a wave does so once.
_BORDER_SAMPLES, _NOISY_TURNS = 16, 3
# The correlation of each step with the next: over this in a wave, and near zero in noise.
_SMOOTH = 0.7
# A jump is a step of this share of the lead's range, and three times the step beyond it.
_JUMP = 0.05


def gaps_in(samples_mv: Floats, sample_rate_hz: float) -> Booleans:
    """Return which of (leads, samples) are empty or held flat."""
    gaps = np.isnan(samples_mv)
    per_ms = sample_rate_hz / 1000
    least = max(round(_MIN_HELD_MS * per_ms), 4)
    # A quick look at every few samples spares most recordings the rest.
    sparse = samples_mv[:, :: max(least // 6, 1)]
    same = sparse[:, 1:] == sparse[:, :-1]
    suspects = (same[:, 3:] & same[:, 2:-1] & same[:, 1:-2] & same[:, :-3]).any(axis=1)
    if not suspects.any():
        return gaps
    steps_mv = np.diff(samples_mv, axis=1)
    is_held = steps_mv == 0
    steps_mv[np.isnan(steps_mv)] = 0
    slope = np.sqrt(np.einsum("lt,lt->t", steps_mv, steps_mv))
    extremes_mv = np.array([np.fmin.reduce(samples_mv, axis=1), np.fmax.reduce(samples_mv, axis=1)])
    jumps_mv = _JUMP * (extremes_mv[1] - extremes_mv[0])
    # A high percentile, as the steepest few steps may be spikes or jumps.
    top = np.percentile(slope, 99) + 1e-12
    strong, weak = (np.r_[0, np.cumsum(slope > share * top)] for share in (_BEAT_IN_SHORT, _BEAT_IN_LONG))
    for row in np.flatnonzero(suspects).tolist():
        starts, stops = find_runs(is_held[row], least)
        lengths_ms, levels_mv = (stops - starts) / per_ms, samples_mv[row, starts]
        # A clipped wave rests on the lead's extreme, and is for the inversion to deal with.
        is_clipped = (levels_mv == extremes_mv[:, [row]]).any(axis=0) & (levels_mv != 0)
        hides_qrs = (strong[stops] - strong[starts] >= least // 5) & ~is_clipped
        hides_beat = (lengths_ms >= _LONG_HELD_MS) & (weak[stops] - weak[starts] >= least // 5)
        if (is_lost := hides_qrs | hides_beat).any():
            before, after = _rough_borders(steps_mv[row : row + 1], jumps_mv[row : row + 1], starts, stops)
            is_open = (starts == 0) | (stops == len(slope))
            is_lost &= before | after | (lengths_ms >= _CYCLE_MS) | (is_open & hides_beat)
            _mark(gaps[row], starts[is_lost], stops[is_lost])
    starts, stops = find_runs(slope == 0, least if len(samples_mv) >= 3 else 3 * least)
    if len(starts):
        before, after = _rough_borders(steps_mv, jumps_mv, starts, stops)
        is_lost = (before & (after | (stops == len(slope)))) | (after & (starts == 0))
        is_lost &= ~_are_waves(_borders(steps_mv, starts, stops)).all(axis=0)
        _mark(gaps.T, starts[is_lost], stops[is_lost])
    return gaps


def find_runs(flags: Booleans, least: int) -> tuple[Integers, Integers]:
    """Return the starts and stops of the runs of at least `least` true flags."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    starts, stops = edges[::2], edges[1::2]
    is_long = stops - starts >= least
    return starts[is_long], stops[is_long]


def _mark(gaps: Booleans, starts: Integers, stops: Integers) -> None:
    for start, stop in zip(starts.tolist(), stops.tolist(), strict=True):
        gaps[start : stop + 1] = True


def _borders(steps_mv: Floats, starts: Integers, stops: Integers) -> Floats:
    """Return the steps outwards from each start and stop, as (leads, 2, stretches, samples)."""
    outwards = np.arange(_BORDER_SAMPLES)
    reach = np.array([starts[:, None] - 1 - outwards, stops[:, None] + outwards])
    return np.asarray(steps_mv.take(reach, axis=1, mode="clip") * (reach >= 0) * (reach < steps_mv.shape[1]))


def _are_waves(border: Floats) -> Booleans:
    """Return whether the leads together move on smoothly at each border, as (2, stretches)."""
    alike = (border[..., 1:] * border[..., :-1]).sum(axis=(0, -1))
    squares = (border**2).sum(axis=0)
    # A jump's first step is its largest.
    return np.asarray(
        (alike >= _SMOOTH * squares.sum(axis=-1)) & (squares[..., 0] <= 0.5 * squares.max(axis=-1))
    )


def _rough_borders(steps_mv: Floats, jumps_mv: Floats, starts: Integers, stops: Integers) -> Booleans:
    """Return whether some lead has noise or a jump just before and after each, as (2, stretches)."""
    border = _borders(steps_mv, starts, stops)
    turns = (border[..., 1:] * border[..., :-1] < 0).sum(axis=-1)
    first, second = np.abs(border[..., 0]), np.abs(border[..., 1])
    jumps = (first > jumps_mv[:, None, None]) & (first > 3 * second)
    return np.asarray(((turns >= _NOISY_TURNS) | jumps).any(axis=0))
