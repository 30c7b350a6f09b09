"""Checks whether a baseline is the same person's, and whether the levels only moved back."""

import numpy as np

from ecglocate.arrays import Floats
from ecglocate.ecg.leads import CHEST_LEADS
from ecglocate.inversion.posterior.beat import Beat
from ecglocate.questions.ischemia.st_levels import lead_matrix
from ecglocate.results import Notice

# An occlusion bends the end of a QRS, so only the part before this is compared.
_COMPARED_MS = 76.0
# Two onsets may be marked this many samples apart.
_MOST_LAG = 4
# Without this floor, the noise of a small lead would count as much as the shape of a large one.
_FLAT_MV_PER_MS = 0.008
# The limb leads count double, as they depend far less on where the electrodes were put.
_LEADS, _WEIGHTS = ("I", "II", "III", *CHEST_LEADS), np.array([2.0] * 3 + [1.0] * 6)
# A move toward normal is told if some lead moved this far, which is twice its change from day to day, and
# the levels' distance from the normal ones fell to this share.
_LEAST_MOVE_MV, _NEARER_SHARE = 0.07, 0.8


def qrs_similarity(channels_mv: Floats, other_mv: Floats, times_ms: Floats) -> float:
    """Returns the cosine between the slopes of two QRS complexes (8, times), at their best lag.

    Slopes tell people apart better than levels do, and an ST shift changes them less.
    """
    inside = np.flatnonzero((times_ms >= 0) & (times_ms <= _COMPARED_MS))
    own, other = (
        np.gradient(lead_matrix(_LEADS) @ each, times_ms, axis=1) for each in (channels_mv, other_mv)
    )
    lagged = other[:, inside + np.arange(-_MOST_LAG, _MOST_LAG + 1)[:, None]].swapaxes(0, 1)
    shapes = np.concatenate([own[None, :, inside], lagged])
    shapes *= _WEIGHTS[:, None] / np.sqrt(np.square(shapes).mean(axis=2, keepdims=True) + _FLAT_MV_PER_MS**2)
    shapes = shapes.reshape(len(shapes), -1)
    shapes /= np.linalg.norm(shapes, axis=1, keepdims=True) + 1e-12
    return float((shapes[1:] @ shapes[0]).max())


def other_person(beat: Beat, baseline: Beat, least_similarity: float) -> Notice | None:
    """Warns if the two QRS shapes differ more than one person's do."""
    similarity = qrs_similarity(beat.channels_mv, baseline.channels_mv, beat.times_ms)
    if similarity >= least_similarity:
        return None
    message = (
        f"The baseline's QRS differs too much for one person (similarity {similarity:.2f}, expected at least "
        f"{least_similarity:.2f}). Check that it is the same patient's, with the electrodes in the same "
        "places; an infarct or a block since then can do this too. The change from it may mean nothing."
    )
    return Notice(code="baseline_differs", message=message)


def moved_toward_normal(
    shifts_mv: Floats, baseline_shifts_mv: Floats, *, was_ischemic: bool
) -> Notice | None:
    """Warns if the levels, given as shifts from the normal ones, have moved back toward those.

    `was_ischemic` is True if the baseline alone shows ischemia and the ECG alone does not.
    """
    is_nearer = np.linalg.norm(shifts_mv) < _NEARER_SHARE * np.linalg.norm(baseline_shifts_mv)
    if np.abs(shifts_mv - baseline_shifts_mv).max() < _LEAST_MOVE_MV or not (is_nearer or was_ischemic):
        return None
    message = (
        "The ST levels have moved back toward normal since the baseline, which is not new ischemia. If the "
        "baseline is in fact the later ECG, exchange the two."
    )
    return Notice(code="toward_normal", message=message)
