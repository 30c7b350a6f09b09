"""Where the QRS complexes are, on all leads together.

A candidate is a peak of the path that the heart's vector travels in 100 ms. A slow ectopic complex can look
just like a T wave, so what decides is when it comes, and whether other beats have such a wave there too.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from ecglocate.arrays import Floats, Integers
from ecglocate.ecg.beats.peaks import peaks_of, prominent_peaks
from ecglocate.ecg.beats.traces import Traces, ticks

_REFRACTORY = ticks(200)
_T_WAVE_REACH = ticks(500)
_LATE_FOR_T_WAVE = ticks(380)
_P_WAVE_REACH = ticks(320)
_NOISE_BLOCK = ticks(1000)
_NEIGHBOURHOOD = ticks(6000)
# Shares of the neighbouring beats' path and height: a plain beat, and the least for a slow one.
_PLAIN_PATH = 0.5
_LEAST_PATH = 0.1
_LEAST_HEIGHT = 0.25
_OVER_T_WAVES = 1.8


@dataclass(frozen=True)
class _Candidate:
    tick: int
    path: float
    roughness: float
    height: float
    # Each lead's highest and lowest point: a shape that needs no alignment.
    extremes: Floats


def noise_level(traces: Traces) -> Floats:
    """For each tick, the speed that noise alone gives around it."""
    length = len(traces.roughness)
    blocks = np.array_split(traces.roughness, max(length // _NOISE_BLOCK, 1))
    centres = (np.arange(len(blocks)) + 0.5) * length / len(blocks)
    return np.asarray(np.interp(np.arange(length), centres, [np.median(block) for block in blocks]))


def find_complexes(traces: Traces, noise: Floats) -> list[int]:
    """A tick inside each complex."""
    path = uniform_filter1d(uniform_filter1d(traces.speed, ticks(100), mode="constant"), ticks(30))
    candidates = _candidates(traces, path, noise)
    if not candidates:
        return []
    times = np.array([one.tick for one in candidates])
    usual = [_usual(candidates[slice(*_neighbours(times, one.tick))]) for one in candidates]
    is_plain = [one.path >= _PLAIN_PATH * beat.path for one, beat in zip(candidates, usual, strict=True)]
    beats: list[_Candidate] = []
    for index, (one, beat) in enumerate(zip(candidates, usual, strict=True)):
        is_sharp = one.path >= 0.25 * beat.path and one.roughness >= 0.3 * beat.roughness
        is_tall = one.path >= _LEAST_PATH * beat.path and one.height >= _LEAST_HEIGHT * beat.height
        if not (is_sharp or is_tall) or _is_p_wave(one, candidates[index + 1 : index + 2]):
            continue
        if not is_plain[index] and _is_in_a_burst(one, traces):
            continue
        plain = [candidates[at] for at in range(*_neighbours(times, one.tick)) if is_plain[at]]
        if beats and one.tick - beats[-1].tick < _T_WAVE_REACH:
            if _is_t_wave(one, beats[-1], traces, path, plain):
                continue
        elif not beats and one.tick < _LATE_FOR_T_WAVE and _is_opening_t_wave(one, beat, path, plain):
            continue
        beats.append(one)
    return [one.tick for one in beats]


def _candidates(traces: Traces, path: Floats, noise: Floats) -> list[_Candidate]:
    # The fewer the leads, the further noise strays from its median.
    over_noise = 2.2 + 1.6 / np.sqrt(len(traces.position))
    least = np.maximum(over_noise * noise, 0.04 * maximum_filter1d(path, 2 * _NEIGHBOURHOOD))
    peaks = peaks_of(np.pad(path, 1), height=np.pad(least, 1) + 1e-12, distance=_REFRACTORY) - 1
    candidates = []
    for peak in peaks.tolist():
        near = slice(max(peak - ticks(70), 0), peak + ticks(70))
        extremes = np.array([traces.position[:, near].max(axis=1), traces.position[:, near].min(axis=1)])
        heights = np.sort(extremes[0] - extremes[1])
        if len(heights) >= 5:
            heights[-1] = min(heights[-1], 2 * heights[-2])
        roughness = max(traces.roughness[near].max() - noise[peak], 0.0)
        candidates.append(_Candidate(peak, path[peak], roughness, float(np.linalg.norm(heights)), extremes))
    return candidates


def _neighbours(times: Integers, tick: int) -> list[int]:
    return [int(at) for at in np.searchsorted(times, [tick - _NEIGHBOURHOOD, tick + _NEIGHBOURHOOD])]


def _usual(candidates: list[_Candidate]) -> _Candidate:
    """A typical beat: the median of the candidates that are the strongest within a second."""
    by_path = sorted(candidates, key=lambda one: -one.path)
    strongest: list[_Candidate] = []
    for one in by_path:
        # Around a lone beat there is only wander, which is weak and smooth.
        is_credible = one.path >= 0.35 * by_path[0].path or _is_narrow(one)
        if is_credible and all(abs(one.tick - other.tick) > ticks(1000) for other in strongest):
            strongest.append(one)
    return strongest[len(strongest) // 2 if len(strongest) > 2 else 0]


def _is_narrow(one: _Candidate) -> bool:
    return one.roughness >= 0.5 * one.path


def _is_in_a_burst(one: _Candidate, traces: Traces) -> bool:
    """Of noise too brief to raise the noise level."""
    around = traces.roughness[max(one.tick - ticks(200), 0) : one.tick + ticks(200)]
    return bool(one.path < 3 * np.median(around))


def _is_p_wave(one: _Candidate, following: list[_Candidate]) -> bool:
    return any(
        beat.tick - one.tick < _P_WAVE_REACH
        and one.path < 0.4 * beat.path
        and one.roughness < 0.5 * beat.roughness
        for beat in following
    )


def _is_t_wave(
    one: _Candidate, beat: _Candidate, traces: Traces, path: Floats, plain: list[_Candidate]
) -> bool:
    lag = one.tick - beat.tick
    if one.roughness >= 0.5 * beat.roughness and one.path >= 0.45 * beat.path:
        return False
    if one.path >= 0.65 * beat.path and (lag >= _LATE_FOR_T_WAVE or one.roughness >= 0.3 * beat.roughness):
        return False
    twins = [other for other in plain if _are_alike(other, beat)]
    # Stray wide complexes have large T waves, each of its own kind.
    if not _is_narrow(beat) and len(twins) < 0.75 * len(plain) and one.path < 0.45 * beat.path:
        return True
    waves = []
    for twin, next_tick in zip(
        twins, [*(twin.tick for twin in twins[1:]), len(path) + ticks(170)], strict=False
    ):
        # At a fast rate the next beat is there already, so look just before it.
        tick = min(twin.tick + lag, next_tick - ticks(170))
        if twin is not beat and tick >= twin.tick + min(lag, ticks(300)):
            waves.append(path[tick - ticks(30) : tick + ticks(30)].max() * beat.path / twin.path)
    if waves and one.path > _OVER_T_WAVES * np.percentile(waves, 25):
        return False
    # In bigeminy every twin has it too; but then a smaller wave, the T wave, has been and gone.
    return lag < _LATE_FOR_T_WAVE - ticks(40) or not _follows_a_smaller_wave(one, beat, traces)


def _follows_a_smaller_wave(one: _Candidate, beat: _Candidate, traces: Traces) -> bool:
    resting = traces.position[:, [max(beat.tick - ticks(80), 0)]]
    distance = np.linalg.norm(traces.position[:, beat.tick + ticks(100) : one.tick] - resting, axis=0)
    waves = [at for at in prominent_peaks(distance, 0.08 * one.height) if at < len(distance) - ticks(120)]
    return bool(waves and one.height > max(1.5 * distance[waves].max(), 0.35 * beat.height))


def _is_opening_t_wave(one: _Candidate, usual: _Candidate, path: Floats, plain: list[_Candidate]) -> bool:
    """Of a beat that came before the recording began."""
    if one.roughness >= (0.15 if one.path >= 0.65 * usual.path else 0.3) * usual.roughness:
        return False
    stretches = [path[beat.tick + _REFRACTORY : beat.tick + _LATE_FOR_T_WAVE] for beat in plain]
    waves = [stretch.max() for stretch in stretches if len(stretch)]
    return bool(waves and one.path < _OVER_T_WAVES * np.median(waves))


def _are_alike(one: _Candidate, other: _Candidate) -> bool:
    pairs = (one.path, other.path), (one.roughness, other.roughness)
    if any(max(pair) > 1.6 * min(pair) for pair in pairs):
        return False
    # A conducted beat that an artefact has bent still has the T wave of the others.
    return _is_narrow(other) or bool(np.linalg.norm(one.extremes - other.extremes) < 0.4 * other.height)
