"""Synthetic 12-lead strips with known beats: a heart vector made of bumps, seen along each lead's axis."""

import numpy as np

from ecglocate.ecg.leads import LIMB_WEIGHTS, STANDARD_LEADS
from ecglocate.ecg.recording import Recording

# x is to the left, y to the feet, z to the front.
_LIMB_AXES = np.array(list(LIMB_WEIGHTS.values())) @ [[0.8, 0, 0], [0.4, 0.8, 0]]
_CHEST_ANGLES = np.radians([115, 95, 70, 50, 25, 0])
AXES = np.vstack([_LIMB_AXES, 1.3 * np.c_[np.cos(_CHEST_ANGLES), np.full(6, 0.15), np.sin(_CHEST_ANGLES)]])

# Each bump is (start in ms after the QRS onset, length in ms, peak vector in mV).
P_WAVE = [(-160, 100, (0.08, 0.12, 0.02))]
NARROW_QRS = [(0, 30, (-0.15, 0, 0.2)), (12, 52, (1.1, 0.8, -0.3)), (42, 42, (-0.2, -0.15, -0.7))]
T_WAVE = [(170, 200, (0.25, 0.18, 0.12))]
NORMAL = P_WAVE + NARROW_QRS + T_WAVE
ECTOPIC = [(0, 120, (-0.3, 1.3, -0.7)), (55, 95, (0.5, 0.6, -0.8)), (160, 230, (0, -0.5, 0.4))]
OTHER_ECTOPIC = [(0, 110, (-0.9, -0.6, 0.7)), (60, 90, (0.2, -0.8, 0.9)), (160, 230, (0.25, 0.4, -0.4))]
BUNDLE_BLOCK = [
    *P_WAVE,
    *[(0, 50, (0.3, 0.1, -0.7)), (20, 80, (0.7, 0.2, -1.2)), (70, 80, (0.9, 0, -0.6))],
    (190, 210, (-0.25, 0, 0.4)),
]


def strip(beats, duration_ms=10_000, rate_hz=500):
    """`beats` are (onset in ms, shape). A shape is a list of bumps, or (12, samples) at 1 kHz."""
    times_ms = np.arange(round(duration_ms * rate_hz / 1000)) * 1000 / rate_hz
    samples_mv = np.zeros((12, len(times_ms)))
    for onset_ms, shape in beats:
        near = slice(*np.searchsorted(times_ms, [onset_ms - 300, onset_ms + 700]))
        since_ms = times_ms[near] - onset_ms
        if isinstance(shape, np.ndarray):
            samples_mv[:, near] += [np.interp(since_ms, np.arange(len(row)), row, 0, 0) for row in shape]
            continue
        for start_ms, length_ms, vector in shape:
            phase = np.clip((since_ms - start_ms) / length_ms, 0, 1)
            samples_mv[:, near] += np.outer(AXES @ vector, np.sin(np.pi * phase) ** 2)
    return Recording(float(rate_hz), STANDARD_LEADS, samples_mv)


def sinus_with(ectopics, normal=NORMAL, interval_ms=800, coupling_ms=500, count=12):
    """A regular rhythm in which the beats numbered in `ectopics` come early, with the shape given there."""
    return [
        (400 + (index - 1) * interval_ms + coupling_ms, ectopics[index])
        if index in ectopics
        else (400 + index * interval_ms, normal)
        for index in range(count)
    ]


def with_noise(recording, noise_mv=0.0, hum_mv=0.0, mains_hz=50.0, wander_mv=0.0, seed=0):
    random = np.random.default_rng(seed)
    lead_count, length = recording.samples_mv.shape
    turns = 2 * np.pi * np.arange(length) / recording.sample_rate_hz

    def wave(frequency_hz):
        phases = random.uniform(0, 2 * np.pi, (lead_count, 1))
        return random.uniform(0.3, 1, (lead_count, 1)) * np.sin(frequency_hz * turns + phases)

    added = random.normal(0, noise_mv, (lead_count, length)) + hum_mv * wave(mains_hz) + wander_mv * wave(0.3)
    return Recording(recording.sample_rate_hz, recording.leads, recording.samples_mv + added)


def with_spikes(recording, times_ms, height_mv=1.5):
    samples_mv = recording.samples_mv.copy()
    for time_ms in times_ms:
        index = recording.index_at(time_ms)
        samples_mv[:, index : index + 2] += np.outer(AXES @ (0.5, -0.6, 0.5), [height_mv, -0.3 * height_mv])
    return Recording(recording.sample_rate_hz, recording.leads, samples_mv)


def tapered(ecg_mv, extra_ms=60):
    """A simulated beat stops short of the baseline; this brings it back."""
    fade = np.cos(np.linspace(0, np.pi / 2, extra_ms)) ** 2
    return np.hstack([ecg_mv, np.outer(ecg_mv[:, -1], fade)])


def with_dropout(recording, start_ms, end_ms, fill_mv):
    """`fill_mv` None holds each lead's last value."""
    samples_mv = recording.samples_mv.copy()
    first, stop = recording.index_at(start_ms), recording.index_at(end_ms)
    samples_mv[:, first:stop] = samples_mv[:, [first]] if fill_mv is None else fill_mv
    return Recording(recording.sample_rate_hz, recording.leads, samples_mv)


def printed(recording, fill_mv, rhythm_lead="II", columns=4):
    """As digitised from paper: each lead shows only in its own column."""
    length = recording.samples_mv.shape[1]
    shows = np.arange(12)[:, None] * columns // 12 == np.arange(length) * columns // length
    shows[[name == rhythm_lead for name in recording.leads]] = True
    return Recording(
        recording.sample_rate_hz, recording.leads, np.where(shows, recording.samples_mv, fill_mv)
    )


class Looped:
    """A strip repeated to any length. It has only what a long recording offers, and no samples to load."""

    def __init__(self, loop, duration_ms):
        self.sample_rate_hz, self.leads, self.start_ms = loop.sample_rate_hz, loop.leads, loop.start_ms
        self.index_at, self.time_at = loop.index_at, loop.time_at
        self.duration_ms = duration_ms
        self.longest_read_ms = 0.0
        self._loop_mv = loop.samples_mv

    def between(self, start_ms, end_ms):
        first, last = self.index_at(max(start_ms, 0)), self.index_at(min(end_ms, self.duration_ms))
        self.longest_read_ms = max(self.longest_read_ms, self.time_at(last) - self.time_at(first))
        samples_mv = self._loop_mv.take(np.arange(first, last + 1) % self._loop_mv.shape[1], axis=1)
        return Recording(self.sample_rate_hz, self.leads, samples_mv, self.time_at(first))
