"""Measures of each family's median beat by itself: its QRS complex, P wave and T wave.

Each is a time or a ratio, so the recording's scale does not matter. All families of a piece are measured at
once, in arrays of (families, leads, ticks).
"""

from dataclasses import dataclass

import numpy as np

from ecglocate.arrays import Booleans, Floats, Floats32, Integers
from ecglocate.ecg.beats.bounds import Bounds
from ecglocate.ecg.beats.families import REACH, Family
from ecglocate.ecg.beats.traces.preprocessing import TICK_MS, Traces, rough_part, ticks
from ecglocate.ecg.leads import CHEST_LEADS, LIMB_WEIGHTS

Columns = dict[str, Floats]

TINY = 1e-12
# A P wave lies from 260 to 35 ms before the QRS onset.
_P_WAVE = np.arange(-ticks(260), -ticks(35))
# The ST segment and the T wave's rise, from the complex's end.
_ST_T = np.arange(ticks(30), ticks(200))
# The first stroke is where a beat that starts in muscle differs most from a conducted one.
FIRST_STROKE = ticks(40)
# How the right arm's, left arm's and left leg's electrodes each move I, II and every chest lead.
_LIMB_ELECTRODES = ((-1, -1, -1 / 3), (1, 0, -1 / 3), (0, 1, -1 / 3))


@dataclass(frozen=True)
class MedianBeats:
    """The families' medians are (families, leads, ticks), with each complex's centre at `REACH`."""

    velocity: Floats32
    shown: Booleans
    # (families): the ticks at which the complex starts and ends.
    onsets: Integers
    offsets: Integers
    # (families, leads): those that show the complex.
    leads: Booleans
    # The velocity inside the complex, and 0 outside it.
    qrs: Floats32
    # Positions where a P wave would be, less the line between the ends; and in the ST segment and T wave.
    p_wave: Floats32
    t_wave: Floats32


def stack_medians(families: list[Family], bounds: list[Bounds]) -> MedianBeats:
    """Stack the families' median beats, and cut out each one's P wave, QRS complex and T wave."""
    velocity, shown = np.array([one.velocity for one in families]), np.array([one.shown for one in families])
    onsets, offsets = np.array([(one.span.start, one.span.stop - 1) for one in bounds]).T
    times = np.arange(2 * REACH + 1)
    inside = ((times >= onsets[:, None]) & (times <= offsets[:, None]))[:, None]
    counts = (shown & inside).sum(axis=2)
    leads = counts >= 0.9 * counts.max(axis=1, keepdims=True)
    position = np.cumsum(velocity, axis=2) * leads[..., None]
    p_wave = take_ticks(position, onsets[:, None] + _P_WAVE)
    p_wave -= np.linspace(p_wave[..., 0], p_wave[..., -1], len(_P_WAVE), axis=-1)
    t_wave = take_ticks(position, offsets[:, None] + _ST_T) - take_ticks(position, onsets[:, None])
    qrs = velocity * (inside & leads[..., None])
    return MedianBeats(velocity, shown, onsets, offsets, leads, qrs, p_wave, t_wave)


def measure_morphology(traces: Traces, beats: MedianBeats, bounds: list[Bounds]) -> Columns:
    """Return a column for each measure, with a value for each family."""
    position = np.cumsum(beats.qrs, axis=2)
    speed, distance = norm_over_leads(beats.qrs), norm_over_leads(position)
    top_speed, height = speed.max(axis=1) + TINY, distance.max(axis=1) + TINY
    stroke = np.arange(FIRST_STROKE)
    # A width that does not depend on the bounds: the spread in time of the speed's power.
    middle = slice(REACH - ticks(130), REACH + ticks(130) + 1)
    power = norm_over_leads(beats.velocity[..., middle]) ** 2 + TINY**2
    power /= power.sum(axis=1, keepdims=True)
    times_ms = TICK_MS * np.arange(power.shape[1])
    spread_ms = np.sqrt(np.abs(power @ times_ms**2 - (power @ times_ms) ** 2))
    roughness = norm_over_leads(
        rough_part(beats.velocity.reshape(-1, 2 * REACH + 1)).reshape(beats.velocity.shape)
    )
    noise = np.sort(take_ticks(roughness[:, None], beats.onsets[:, None] + _P_WAVE)[:, 0])[
        :, len(_P_WAVE) // 3
    ]
    p_height = norm_over_leads(beats.p_wave).max(axis=1)
    before, after = (
        take_ticks(beats.shown, at[:, None] + span).any(axis=1).mean(axis=1)
        for at, span in ((beats.onsets, _P_WAVE), (beats.offsets, _ST_T))
    )
    area = position * (beats.qrs != 0)
    late_p_wave = beats.p_wave[..., len(_P_WAVE) // 3 :]
    late_p_wave = late_p_wave - np.linspace(late_p_wave[..., 0], 0, late_p_wave.shape[2], axis=-1)
    return {
        "width": log_ratio(np.array([one.width_ms for one in bounds]), 100, 3),
        "spread": log_ratio(spread_ms, 25, 3),
        "rise_time": log_ratio(TICK_MS * height / top_speed, 25, 4),
        "first_stroke_speed": _mean_at(speed, beats.onsets[:, None] + stroke) / top_speed,
        "last_stroke_speed": _mean_at(speed, beats.offsets[:, None] - stroke) / top_speed,
        "time_to_top_speed": (speed.argmax(axis=1) - beats.onsets).clip(0) * TICK_MS / 100,
        "time_to_peak": (distance.argmax(axis=1) - beats.onsets).clip(0) * TICK_MS / 100,
        "sharpness": log_ratio(roughness[:, middle].max(axis=1), top_speed, 30),
        "path_over_height": log_ratio(speed.sum(axis=1), 2 * height, 4),
        "remainder": distance[:, -1] / height,
        "unrest": log_ratio(np.array([one.unrest for one in bounds]) + 0.005, 0.05, 20),
        "whole": np.array([one.whole for one in bounds], float),
        "p_wave_height": log_ratio(p_height, 0.05 * height, 12),
        "late_p_wave_height": log_ratio(norm_over_leads(late_p_wave).max(axis=1), 0.05 * height, 12),
        "p_wave_over_noise": log_ratio(p_height, 25 * noise, 6),
        "p_wave_shown": before,
        "t_wave_height": log_ratio(norm_over_leads(beats.t_wave).max(axis=1), 0.2 * height, 8),
        "t_wave_travel": log_ratio(np.linalg.norm(np.ptp(beats.t_wave, axis=2), axis=1), 0.1 * height, 12),
        "t_wave_concordance": cosine(area.sum(axis=2), beats.t_wave.sum(axis=2)),
        "t_wave_shown": after,
        "lead_count": np.log(beats.leads.sum(axis=1).clip(1, 8)),
        "one_electrode_share": measure_one_electrode(traces, beats.qrs, beats.leads),
    }


def measure_one_electrode(traces: Traces, waves: Floats32, leads: Booleans) -> Floats:
    """Return how much of each wave's energy one electrode explains, as -log of the share that is left.

    The heart shows at every electrode, and a loose one only in the leads that are derived from it.
    """
    limbs = np.array(
        [
            [
                np.dot(LIMB_WEIGHTS[name], moves[:2])
                if name in LIMB_WEIGHTS
                else moves[2] * (name in CHEST_LEADS)
                for name in traces.leads
            ]
            for moves in _LIMB_ELECTRODES
        ]
    )
    patterns = (np.vstack([limbs * traces.trust, np.eye(len(traces.leads))]) * leads[:, None]).astype(
        np.float32
    )
    explained = ((patterns @ waves) ** 2).sum(axis=2) / ((patterns**2).sum(axis=2) + TINY)
    share = explained.max(axis=1) / ((waves**2).sum(axis=(1, 2)) + TINY**2)
    return np.asarray(-np.log((1 - share).clip(0.02, 1)))


def take_ticks(values: np.ndarray, at: Integers) -> np.ndarray:
    """Pick (families, ticks) from (families, leads, all ticks). Past an end, the value there is repeated."""
    return np.take_along_axis(values, at.clip(0, values.shape[2] - 1)[:, None], axis=2)


def norm_over_leads(values: Floats32) -> Floats:
    """Reduce (families, leads, ticks) to (families, ticks)."""
    return np.asarray(np.sqrt(np.einsum("flt,flt->ft", values, values)), np.float64)


def log_ratio(values: np.ndarray, base: np.ndarray | float, limit: float) -> Floats:
    """Return log(values / base), with the ratio kept between 1 / `limit` and `limit`."""
    return np.asarray(np.log(((values + TINY) / (base + TINY)).clip(1 / limit, limit)), np.float64)


def cosine(first: np.ndarray, second: np.ndarray) -> Floats:
    """Return the cosine of the angle between each pair, over all axes but the first; 0 where one is zero."""
    first, second = (one.reshape(len(one), -1).astype(np.float64) for one in (first, second))
    scale = np.sqrt((first**2).sum(axis=1) * (second**2).sum(axis=1))
    return np.asarray((first * second).sum(axis=1) / (scale + TINY**2))


def _mean_at(values: Floats, at: Integers) -> Floats:
    return np.asarray(take_ticks(values[:, None], at)[:, 0].mean(axis=1))
