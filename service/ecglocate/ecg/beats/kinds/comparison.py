"""Measures of how a family's median beat differs from a reference family's.

A beat that starts elsewhere differs in all leads, from its first stroke to its T wave. A conducted beat under
an artefact differs at one electrode, and one with a bundle branch block keeps its P wave.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ecglocate.arrays import Booleans, Floats, Floats32, Integers
from ecglocate.ecg.beats.families import HALF, MAX_LAG, REACH, SHAPE_STEP, lead_weights
from ecglocate.ecg.beats.kinds.morphology import (
    FIRST_STROKE,
    TINY,
    Columns,
    MedianBeats,
    cosine,
    log_ratio,
    measure_one_electrode,
    take_ticks,
)
from ecglocate.ecg.beats.traces.preprocessing import Traces, ticks
from ecglocate.ecg.leads import CHEST_LEADS, LIMB_WEIGHTS

# The PR interval, and the error in two onsets, differ by less than this between conducted beats.
_P_WAVE_LAG = ticks(30)


def compare_families(traces: Traces, beats: MedianBeats, own: Integers, reference: Integers) -> Columns:
    """Return a column for each measure, with a value for each pair of an `own` and a `reference` family."""
    leads = beats.leads[own] & beats.leads[reference]
    first, second = _align_shapes(beats, own, reference, leads)
    weights = lead_weights(second)[:, None]
    products, own_energy, energy = (
        np.einsum("plt,plt->pl", one * weights, other * weights, dtype=np.float64)
        for one, other in ((first, second), (first, first), (second, second))
    )
    # Unlike a correlation, 2xy / (x² + y²) also asks for the same size.
    agreement = 2 * products / (own_energy + energy + TINY**2)
    misfit = own_energy + energy - 2 * products
    is_kept = (misfit < misfit.max(axis=1, keepdims=True)) | (leads.sum(axis=1, keepdims=True) < 2)
    limbs, chest = (leads & [name in group for name in traces.leads] for group in (LIMB_WEIGHTS, CHEST_LEADS))
    usual = _masked_median(agreement, leads, 0.0)
    swings, known_swings = (np.ptp(beats.qrs[some], axis=2) for some in (own, reference))
    sizes = log_ratio(swings, known_swings, 12)
    size = log_ratio(np.linalg.norm(swings * leads, axis=1), np.linalg.norm(known_swings * leads, axis=1), 8)
    heights = np.ptp(np.cumsum(beats.qrs, axis=2), axis=2)
    strokes = np.cumsum(take_ticks(beats.qrs, beats.onsets[:, None] + np.arange(FIRST_STROKE)), axis=2)
    t_waves = beats.t_wave[own] * leads[..., None], beats.t_wave[reference] * leads[..., None]
    t_change = np.linalg.norm(t_waves[0] - t_waves[1], axis=1).mean(axis=1)
    neighbours = chest[:, 1:] & chest[:, :-1]
    steps = [
        np.ptp(np.diff(beats.qrs / traces.trust[:, None], axis=1), axis=2)[some] for some in (own, reference)
    ]
    return {
        "unlikeness": _unlikeness(cosine(first * weights, second * weights)),
        "unlikeness_without_worst_lead": _unlikeness(
            cosine(first * weights * is_kept[..., None], second * weights)
            * np.sqrt((energy.sum(axis=1) + TINY**2) / ((energy * is_kept).sum(axis=1) + TINY**2))
        ),
        "median_lead_unlikeness": _unlikeness(usual),
        "best_lead_unlikeness": _unlikeness(np.where(leads, agreement, -1).max(axis=1)),
        "best_group_unlikeness": _unlikeness(
            np.maximum(_masked_median(agreement, limbs, usual), _masked_median(agreement, chest, usual))
        ),
        "first_stroke_likeness": cosine(
            strokes[own] * leads[..., None], strokes[reference] * leads[..., None]
        ),
        "t_wave_likeness": cosine(*t_waves),
        "t_wave_change": log_ratio(
            t_change + 1e-6 * heights.max(), 0.1 * np.linalg.norm(heights[reference] * leads, axis=1), 10
        ),
        "p_wave_agreement": _agree_p_waves(beats, own, reference, leads),
        "relative_speed": size,
        "relative_height": log_ratio(
            np.linalg.norm(heights[own] * leads, axis=1),
            np.linalg.norm(heights[reference] * leads, axis=1),
            8,
        ),
        "relative_speed_in_median_lead": _masked_median(sizes, leads, size),
        "relative_speed_in_weakest_lead": np.where(leads, sizes, size[:, None]).min(axis=1),
        "relative_speed_in_limbs": _masked_median(sizes, limbs, size),
        # A loose limb electrode moves all chest leads alike, and so not the differences between them.
        "relative_speed_across_chest": _masked_median(log_ratio(steps[0], steps[1], 12), neighbours, size),
        "change_at_one_electrode": measure_one_electrode(traces, first - second, leads),
    }


def _align_shapes(
    beats: MedianBeats, own: Integers, reference: Integers, leads: Booleans
) -> tuple[Floats32, Floats32]:
    """Return both shapes at the lag where they agree best, with 0 wherever either does not show."""
    near = REACH + np.arange(-HALF - MAX_LAG, HALF + MAX_LAG + 1)
    position = np.cumsum(beats.velocity, axis=2)
    shown = beats.shown[..., near + SHAPE_STEP] & beats.shown[..., near - SHAPE_STEP]
    change = (position[..., near + SHAPE_STEP] - position[..., near - SHAPE_STEP]) * shown
    known = change[reference, :, MAX_LAG:-MAX_LAG] * leads[..., None]
    lags = np.einsum("plst,plt->ps", sliding_window_view(change[own], 2 * HALF + 1, axis=2), known).argmax(
        axis=1
    )
    at = lags[:, None] + np.arange(2 * HALF + 1)
    both = take_ticks(shown[own], at) & shown[reference, :, MAX_LAG:-MAX_LAG] & leads[..., None]
    return take_ticks(change[own], at) * both, known * both


def _agree_p_waves(beats: MedianBeats, own: Integers, reference: Integers, leads: Booleans) -> Floats:
    """Return 2xy / (x² + y²) of the slopes before the two complexes, at the best lag."""
    slopes = beats.p_wave[..., 2 * SHAPE_STEP :] - beats.p_wave[..., : -2 * SHAPE_STEP]
    first, second = slopes[own] * leads[..., None], slopes[reference] * leads[..., None]
    padded = np.pad(first, ((0, 0), (0, 0), (_P_WAVE_LAG, _P_WAVE_LAG)))
    products = np.einsum("plst,plt->ps", sliding_window_view(padded, second.shape[2], axis=2), second)
    return np.asarray(
        2 * products.max(axis=1) / ((first**2 + second**2).sum(axis=(1, 2)) + TINY**2), np.float64
    )


def _unlikeness(correlation: Floats) -> Floats:
    """Stretch the scale near 1, where 0.99 and 0.9 differ as much as 0.9 and 0.3 do."""
    return np.asarray(np.log(1.02 - correlation.clip(-1, 1)))


def _masked_median(values: Floats, mask: Booleans, default: Floats | float) -> Floats:
    """Return each row's median where `mask` is true, or `default` where it never is."""
    counts = mask.sum(axis=1)
    if not counts.any():
        return np.zeros(len(values)) + default
    ordered = np.sort(np.where(mask, values, np.inf), axis=1)
    middles = np.take_along_axis(ordered, np.array([(counts - 1) // 2, counts // 2]).T, axis=1)
    return np.where(counts > 0, middles.mean(axis=1), default)
