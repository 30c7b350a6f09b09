"""Decides which candidates are QRS complexes, and not P waves, T waves or noise.

A candidate with half a usual beat's path is plainly a beat, unless it is a tall T wave. A slow ectopic
complex can look just like a T wave, so what decides is when it comes, and whether other beats have such a
wave there too. Thresholds are shares of a neighbouring beat, so the recording's scale does not matter;
those without a physiological reason beside them were set on real recordings.
"""

from bisect import bisect

import numpy as np
from scipy.ndimage import maximum_filter1d

from ecglocate.arrays import Integers
from ecglocate.ecg.beats.candidates import (
    NEIGHBOURHOOD,
    REFRACTORY,
    Candidate,
    find_candidates,
    measure_path,
    usual_beats,
)
from ecglocate.ecg.beats.peaks import prominent_peaks, windows_at
from ecglocate.ecg.beats.traces.preprocessing import Traces, ticks

# From a QRS complex's middle: the end of a long QT interval, and the latest that a usual T wave is steepest.
_T_WAVE_REACH = ticks(500)
_LATE_FOR_T_WAVE = ticks(380)
# The shortest coupling interval of an ectopic beat, middle to middle.
_EARLY_FOR_BEAT = ticks(290)
# From a P wave's middle to its complex's, in first-degree block.
_P_WAVE_REACH = ticks(320)
# Shares of a usual beat: the path of a plain beat; the least path and roughness of a small, sharp one; and
# the least path and height of a slow one.
_PLAIN_PATH = 0.5
_SHARP_PATH, _SHARP_ROUGHNESS = 0.25, 0.3
_SLOW_PATH, _SLOW_HEIGHT = 0.1, 0.25
# Shares of the complex before, as (path, roughness). No T wave reaches both of either pair.
_ROUGHER_THAN_T_WAVE, _STRONGER_THAN_T_WAVE = (0.45, 0.5), (0.65, 0.3)
# A late T wave's roughness stays under this share of its own path.
_T_WAVE_SHARPNESS = 0.25
# Of the complex after, likewise: a P wave stays under both.
_P_WAVE = (0.4, 0.5)
# A peak of noise has under this times the median roughness around it for its path.
_OVER_UNREST = 3.0
# Beats of one shape reach extremes that differ by less than this share of their height.
_SAME_EXTREMES = 0.4
# T waves vary from beat to beat, but by less than this factor.
_OVER_T_WAVES = 1.8
# Breathing changes a beat's size by less than this factor.
_SAME_SIZE = 1.6


def find_complexes(traces: Traces) -> Integers:
    """Return the tick of each complex's centre, where the vector moves most. It is steadier than the ends."""
    search = _Search(traces)
    centres = np.array([one.tick for one in search.beats()], dtype=np.int64)
    reach = ticks(110)
    offsets = np.arange(-reach, reach + 1)
    power = np.pad(traces.speed.astype(np.float64) ** 2, 1)
    for _ in range(2):
        weights = windows_at(power, centres + 1, reach) + 1e-30
        centres += np.round(weights @ offsets / weights.sum(axis=1)).astype(np.int64)
    # Two candidates in one very wide complex meet in its middle.
    centres = np.sort(centres).clip(0, len(traces.speed) - 1)
    return centres[np.diff(centres, prepend=-REFRACTORY) >= ticks(150)]


class _Search:
    def __init__(self, traces: Traces) -> None:
        self.traces = traces
        path = measure_path(traces)
        self.candidates = find_candidates(traces, path)
        self.usual = usual_beats(self.candidates)
        pairs = zip(self.candidates, self.usual, strict=True)
        self.plain = [one for one, usual in pairs if one.path >= _PLAIN_PATH * usual.path]
        self.plain_ticks = [one.tick for one in self.plain]
        # The strongest path within 30 ms, by which a T wave may move from beat to beat.
        self.waves = maximum_filter1d(path, ticks(60))
        self.breaks = [0, *np.flatnonzero(traces.broken[:-1] & ~traces.broken[1:]).tolist()]

    def beats(self) -> list[Candidate]:
        beats: list[Candidate] = []
        for index, (one, usual) in enumerate(zip(self.candidates, self.usual, strict=True)):
            is_sharp = (
                one.path >= _SHARP_PATH * usual.path and one.roughness >= _SHARP_ROUGHNESS * usual.roughness
            )
            is_tall = one.path >= _SLOW_PATH * usual.path and one.height >= _SLOW_HEIGHT * usual.height
            if not (is_sharp or is_tall) or _is_p_wave(one, self.candidates[index + 1 : index + 2]):
                continue
            # A burst of noise is too brief to raise the noise level, but restless all around its peak.
            if one.path < _PLAIN_PATH * usual.path and one.path < _OVER_UNREST * one.unrest:
                continue
            if beats and one.tick - beats[-1].tick < _T_WAVE_REACH:
                if self._is_t_wave(one, beats[-1]):
                    continue
            elif self._is_orphaned_t_wave(one, usual):
                continue
            beats.append(one)
        return beats

    def _plain_near(self, one: Candidate) -> list[Candidate]:
        first, stop = (bisect(self.plain_ticks, one.tick + side * NEIGHBOURHOOD) for side in (-1, 1))
        return self.plain[first:stop]

    def _is_t_wave(self, one: Candidate, beat: Candidate) -> bool:
        lag = one.tick - beat.tick
        is_strong, is_rough = _reaches(one, beat, _STRONGER_THAN_T_WAVE)
        is_fair, is_very_rough = _reaches(one, beat, _ROUGHER_THAN_T_WAVE)
        if (is_fair and is_very_rough) or (is_strong and is_rough):
            return False
        # This late it is a beat even if it follows every such complex, as in a repeating couplet.
        is_sharp = one.path >= _SHARP_PATH * beat.path and one.roughness >= _T_WAVE_SHARPNESS * one.path
        if lag >= _LATE_FOR_T_WAVE and (is_fair or is_sharp):
            return False
        is_weak = not is_fair
        if is_weak and lag < _EARLY_FOR_BEAT:
            return True
        plain = self._plain_near(one)
        peers = _with_same_size(beat, plain)
        # A conducted beat that an artefact has bent still has the T wave of the others.
        twins = peers if beat.is_narrow else _with_same_shape(beat, peers)
        # Stray complexes have large T waves, each of its own kind.
        if is_weak and not beat.is_narrow and len(twins) < 0.75 * len(plain):
            return True
        # Stronger than what follows most such beats, it is a beat itself, unless this one is a stray.
        waves = self._waves_after(twins, beat, lag)
        if waves and one.path > _OVER_T_WAVES * sorted(waves)[len(waves) // 4]:
            return (
                is_weak and lag < _LATE_FOR_T_WAVE and len(_with_same_shape(beat, peers)) < 0.5 * len(plain)
            )
        # In bigeminy every twin has it too; but then a smaller wave, the T wave, has been and gone.
        return lag < _LATE_FOR_T_WAVE - ticks(40) or not self._follows_a_smaller_wave(one, beat)

    def _waves_after(self, twins: list[Candidate], beat: Candidate, lag: int) -> list[float]:
        """Return the path `lag` after each of a beat's twins, scaled to that beat."""
        # At a fast rate the next beat is there already, so look just before it.
        clear, earliest = ticks(170), min(lag, ticks(300))
        limits = [*(twin.tick - clear for twin in twins[1:]), len(self.waves) - 1]
        waves = []
        for twin, limit in zip(twins, limits, strict=False):
            tick = min(twin.tick + lag, limit)
            if twin is not beat and tick >= twin.tick + earliest and self.waves[tick] > 0:
                waves.append(self.waves.item(tick) * beat.path / twin.path)
        return waves

    def _follows_a_smaller_wave(self, one: Candidate, beat: Candidate) -> bool:
        """True if a wave two thirds as tall, or less, peaked between the beat's end and its own start."""
        # Under a third of the beat's height, it may be the second hump of a T wave, or a U wave.
        if one.height <= 0.35 * beat.height:
            return False
        position = self.traces.position
        resting = position[:, [max(beat.tick - ticks(80), 0)]]
        distance = np.linalg.norm(position[:, beat.tick + ticks(100) : one.tick] - resting, axis=0)
        waves = [at for at in prominent_peaks(distance, 0.08 * one.height) if at < len(distance) - ticks(120)]
        return bool(waves and one.height > 1.5 * distance[waves].max())

    def _is_orphaned_t_wave(self, one: Candidate, usual: Candidate) -> bool:
        """True for the T wave of a beat in a gap or before the recording: smooth, and like the others."""
        is_strong, is_rough = _reaches(one, usual, _STRONGER_THAN_T_WAVE)
        # With no complex before it to go by, half that roughness clears a strong wave.
        if is_rough or (is_strong and 2 * one.roughness >= _STRONGER_THAN_T_WAVE[1] * usual.roughness):
            return False
        reach = slice(REFRACTORY + ticks(30), _LATE_FOR_T_WAVE - ticks(30))
        stretches = [self.waves[beat.tick :][reach] for beat in self._plain_near(one) if beat is not one]
        waves = [stretch.max() for stretch in stretches if len(stretch)]
        if not waves:
            return False
        if one.tick - self.breaks[bisect(self.breaks, one.tick) - 1] < _T_WAVE_REACH:
            return bool(one.path < _OVER_T_WAVES * np.median(waves))
        # A dropout may be too brief or too smooth to be seen, but no beat is as weak as the weaker T waves.
        return bool(one.path < 1.3 * np.percentile(waves, 25))


def _reaches(one: Candidate, beat: Candidate, shares: tuple[float, float]) -> tuple[bool, bool]:
    """Return whether it has these shares of the beat's path, and of its roughness."""
    return one.path >= shares[0] * beat.path, one.roughness >= shares[1] * beat.roughness


def _is_p_wave(one: Candidate, following: list[Candidate]) -> bool:
    for beat in following:
        if beat.tick - one.tick < _P_WAVE_REACH:
            return not any(_reaches(one, beat, _P_WAVE))
    return False


def _with_same_size(beat: Candidate, others: list[Candidate]) -> list[Candidate]:
    return [
        one
        for one in others
        if beat.path / _SAME_SIZE <= one.path <= beat.path * _SAME_SIZE
        and beat.roughness / _SAME_SIZE <= one.roughness <= beat.roughness * _SAME_SIZE
    ]


def _with_same_shape(beat: Candidate, others: list[Candidate]) -> list[Candidate]:
    if not others:
        return []
    misfits = ((np.array([one.extremes for one in others]) - beat.extremes) ** 2).sum(axis=(1, 2))
    return [
        one
        for one, is_alike in zip(others, misfits < (_SAME_EXTREMES * beat.height) ** 2, strict=True)
        if is_alike
    ]
