"""This module tells a heartbeat from noise, a test signal or fibrillation.

Beats either stand out from a quiet baseline, or, in a tachycardia that leaves none, repeat closely with more
than one frequency. Noise does not repeat. Sine waves and fibrillation keep to one band. A signal generator
gives every lead the same wave, while a heart's vector turns.
"""

from dataclasses import replace

import numpy as np

from ecglocate.arrays import Floats, Integers
from ecglocate.ecg.beats.traces.spikes import find_spikes, measure_bend
from ecglocate.ecg.leads import STANDARD_LEADS, live_rows
from ecglocate.ecg.recording import Recording
from ecglocate.results import Notice

STEP_MS = 5.0
_STRIP_MS = 10_000.0
# A mean over one cycle of the mains leaves little hum; the change over this lag is mostly the QRS's.
_SMOOTHING_MS, _LAG_STEPS = 20.0, 3
# A slope is that of a time this much later than its place in the array.
DELAY_STEPS = 3
# A beat is compared over 300 ms with stretches at least this far away, by when noise has lost its phase.
_WINDOW_STEPS, _APART_STEPS = 60, 120
# The steepest slope of a beat over the median slope. A sine wave has 1.5, noise up to 4.7 and
# fibrillation up to 6.5; 98% of real strips exceed 16, and a tachycardia of 250 a minute 1.9.
_DISTINCT, _CLEAR, _LEAST_CONTRAST = 7.0, 4.7, 1.9
# The beat finder marks many beats in noise, or none. So a lone one needs less: a simulation at 10 dB has it.
_LONE_CONTRAST = 3.0
# Fewer than 30 beats a minute that do not repeat are a padded simulation's, or else electrode pops or a
# filter's start. Only a simulation is quiet between them: steady noise, or this share of their slope.
_LONGEST_INTERVAL_MS, _QUIET_SHARE = 2000.0, 0.12
# A filter's start is cut off by the edge. So is a simulation by its padding, but that is silent.
_SILENT_SHARE = 0.02
# Three directions hold 0.89 or more of a real beat's slopes, and about 0.7 of a burst of muscle noise.
_LEAST_DIPOLAR_SHARE = 0.8
# A heartbeat moves nearly every lead by this share of the largest. A loose electrode moves five of twelve
# at most.
_MOVED_SHARE, _LEAST_LEADS_MOVED = 0.06, 0.5
# White noise matches itself elsewhere by up to 0.7, and real beats by 0.87 or more.
_LEAST_REPEAT = 0.75
# The share of the slopes' power within one band. Real rhythms have up to 0.73, and most fibrillation more.
_ONE_BAND, _BAND_RATIO = 0.75, 1.6
# The share of a beat's energy outside its main direction. The flattest real vector loop has 0.005.
_LEAST_LOOP = 0.002
# About this share of what does not repeat passes for a loop all the same.
_LOOP_OF_NOISE = 0.05
# Ventricular flutter and fibrillation have their power here.
_FIBRILLATION_HZ = (2.5, 10.0)


def standard_stretch(recording: Recording, time_ms: float, duration_ms: float = _STRIP_MS) -> Recording:
    """Returns the live standard leads over this long, as nearly around a time as the recording allows."""
    latest_ms = recording.start_ms + recording.duration_ms - duration_ms
    start_ms = max(min(time_ms - duration_ms / 2, latest_ms), recording.start_ms)
    part = recording.between(start_ms, start_ms + duration_ms)
    rows = np.flatnonzero(live_rows(part.samples_mv) & [name in STANDARD_LEADS for name in part.leads])
    return replace(part, leads=tuple(part.leads[row] for row in rows), samples_mv=part.samples_mv[rows])


def slopes_mv(recording: Recording) -> Floats:
    """Returns each lead's change over 15 ms, every 5 ms, as (leads, times). It is 0 in a gap."""
    per_ms = recording.sample_rate_hz / 1000
    width = max(round(_SMOOTHING_MS * per_ms), 1)
    starts = np.arange(0, recording.samples_mv.shape[1] - width, STEP_MS * per_ms)
    whole, share = starts.astype(np.intp), starts % 1
    sums_mv = np.array([np.convolve(lead, np.ones(width), "valid") for lead in recording.samples_mv])
    steps_mv = ((1 - share) * sums_mv[:, whole] + share * sums_mv[:, whole + 1]) / width
    return np.asarray(np.nan_to_num(steps_mv[:, _LAG_STEPS:] - steps_mv[:, :-_LAG_STEPS]))


def without_spikes(recording: Recording, slopes: Floats) -> Floats:
    """Returns the recording's slopes with a gap wherever a tall pacing spike is part of them."""
    samples_mv, rate_hz, slopes = np.nan_to_num(recording.samples_mv), recording.sample_rate_hz, slopes.copy()
    for spike in find_spikes(samples_mv, measure_bend(samples_mv, rate_hz), rate_hz):
        if spike.is_tall:
            first = int((spike.start_ms - _SMOOTHING_MS) / STEP_MS) - _LAG_STEPS
            slopes[:, max(first, 0) : int(spike.end_ms / STEP_MS) + 1] = 0
    return slopes


def _strongest_band(slopes: Floats) -> tuple[float, float]:
    """Returns the largest share of the power in one band, and the strongest frequency in Hz."""
    # The transform is quick at a round length.
    length = slopes.shape[1] + -slopes.shape[1] % 100
    powers = np.square(np.abs(np.fft.rfft(slopes * np.hanning(slopes.shape[1]), length))).sum(axis=0)
    below, bins = np.append(0, powers.cumsum()), np.arange(len(powers))
    shares = (below[np.minimum(bins * _BAND_RATIO + 4, len(powers)).astype(int)] - below[bins]) / below[-1]
    return float(shares.max()), float(powers.argmax()) * 1000 / STEP_MS / length


def _repeat_and_loop(slopes: Floats, peaks: Integers) -> tuple[float, float]:
    """Returns how well the typical beat is matched elsewhere, and how far the beats leave one direction."""
    windows = np.lib.stride_tricks.sliding_window_view(slopes.T.astype(np.float32), _WINDOW_STEPS, axis=0)
    # The slopes are smooth, so every third of them says as much.
    windows = np.ascontiguousarray(windows[:, :, ::_LAG_STEPS])
    flat, starts = windows.reshape(len(windows), -1), (peaks - _WINDOW_STEPS // 2).clip(0, len(windows) - 1)
    sizes = np.sqrt(np.einsum("ij,ij->i", flat, flat)) + 1e-12
    matches = flat[starts] @ flat.T / np.outer(sizes[starts], sizes)
    matches[np.abs(starts[:, None] - np.arange(len(flat))) < min(_APART_STEPS, len(flat) // 3)] = 0
    # A beat times its match keeps what they share, and sheds their noise.
    shared = np.tensordot(windows[starts], windows[matches.argmax(axis=1)], ([0, 2], [0, 2]))
    energies = np.linalg.eigvalsh(shared + shared.T)
    return float(np.median(matches.max(axis=1))), float(energies[-2:][0] / (energies[-1] + 1e-12))


def _stand_alone(slopes: Floats, speeds: Floats, peaks: Integers, are_cut_off: bool) -> bool:
    """Returns True if these complexes could be a heart's, and nothing else happens in the recording."""
    distances = np.abs(np.arange(len(speeds))[:, None] - peaks).min(axis=1)
    within = slopes[:, distances <= _WINDOW_STEPS // 2]
    energies = np.linalg.eigvalsh(within @ within.T)
    is_dipolar = energies[-3:].sum() >= _LEAST_DIPOLAR_SHARE * energies.sum()
    top = speeds[peaks].min()
    ceiling = (
        _SILENT_SHARE * top if are_cut_off else max(_QUIET_SHARE * top, _LONE_CONTRAST * np.median(speeds))
    )
    return bool(is_dipolar and (speeds[distances > _APART_STEPS] < ceiling).all())


def _share_of_leads_moved(slopes: Floats, peaks: Integers) -> float:
    """Returns the share of the recorded leads in which the typical complex shows."""
    around = (peaks[:, None] + np.arange(-_LAG_STEPS, _LAG_STEPS + 1)).clip(0, slopes.shape[1] - 1)
    ranges = np.ptp(slopes[:, around], axis=2)
    moved = (ranges > _MOVED_SHARE * ranges.max(axis=0)).sum(axis=0)
    return float(np.median(moved / np.maximum((ranges > 0).sum(axis=0), 1)))


def heartbeat_fault(
    slopes: Floats, beats: Integers, *, is_part: bool = False, are_cut_off: bool = False
) -> Notice | None:
    """Returns a warning if the slopes are no heartbeat. `beats` holds each QRS's first and last step.

    In a part of a strip that has passed as a whole, distinct beats need not repeat. `are_cut_off` says that
    every complex runs into an edge or a gap, as a filter's start does.
    """
    spreads = slopes.std(axis=1, keepdims=True)
    # One noisy lead must not outweigh the rest.
    slopes = (slopes - np.median(slopes, axis=1, keepdims=True)) / (
        np.maximum(spreads, np.median(spreads)) + 1e-12
    )
    speeds = np.linalg.norm(slopes, axis=0)
    inside = [(first, last) for first, last in beats.clip(0) if speeds[first:last].any()]
    peaks = np.array([first + speeds[first:last].argmax() for first, last in inside], dtype=np.intp)
    if not len(peaks):
        return None
    if _share_of_leads_moved(slopes, peaks) < _LEAST_LEADS_MOVED:
        message = (
            "The signal is unusable: its complexes show in a few leads alone, as a loose electrode's do."
        )
        return Notice(code="unusable_signal", message=message)
    contrast = np.median(speeds[peaks]) / (np.median(speeds) + 1e-12)
    if is_part and contrast >= _DISTINCT:
        return None
    fill_the_time = len(speeds) * STEP_MS < _LONGEST_INTERVAL_MS * len(peaks)
    # Three beats may all differ.
    need_not_repeat = len(peaks) <= 3 and (fill_the_time or _stand_alone(slopes, speeds, peaks, are_cut_off))
    elsewhere = speeds[np.abs(np.arange(len(speeds)) - peaks[0]) > _APART_STEPS]
    is_lone = len(peaks) == 1 and contrast >= _LONE_CONTRAST and (elsewhere < 0.9 * speeds[peaks[0]]).all()
    if is_lone and need_not_repeat:
        return None
    (repeat, loop), (band, frequency_hz) = _repeat_and_loop(slopes, peaks), _strongest_band(slopes)
    if len(peaks) == 1 and not fill_the_time:
        # What a lone complex in a long recording matches is no beat.
        repeat = 0.0
    is_distinct = contrast >= _DISTINCT and (repeat >= _LEAST_REPEAT or need_not_repeat)
    # The narrower its band, the better noise matches itself by chance. Beats that stand out may be noisier.
    chance = 0.7 + 0.39 * band if contrast < _CLEAR else 0.5 + 0.5 * band
    is_tachycardia = contrast >= _LEAST_CONTRAST and band < _ONE_BAND and repeat >= max(chance, _LEAST_REPEAT)
    turns = loop >= _LEAST_LOOP + _LOOP_OF_NOISE * (1 - repeat)
    if (is_distinct or is_tachycardia) and (turns or repeat < _LEAST_REPEAT):
        return None
    if contrast < _DISTINCT and _FIBRILLATION_HZ[0] <= frequency_hz <= _FIBRILLATION_HZ[1]:
        message = (
            f"The signal oscillates at {frequency_hz:.1f} Hz with no distinct heartbeat. It may be "
            "ventricular fibrillation or flutter, or an artefact."
        )
        return Notice(code="possible_fibrillation", message=message)
    message = "The signal is unusable: it looks like noise or a test signal, and not like a heartbeat."
    return Notice(code="unusable_signal", message=message)
