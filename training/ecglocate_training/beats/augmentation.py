"""Alters a strip as recorders and electrodes do, while its true beats stay known."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.signal import butter, resample_poly, sosfilt

from ecglocate.arrays import Floats
from ecglocate.ecg.leads import STANDARD_LEADS, derive_limb_leads
from ecglocate.ecg.recording import Recording
from ecglocate_training.beats.strips import LEADS, RATE_HZ

# How the right arm's, left arm's and left leg's electrodes, and then each chest electrode, move `LEADS`.
_ELECTRODES = np.vstack([np.c_[[[-1, -1], [1, 0], [0, 1]], np.full((3, 6), -1 / 3)], np.eye(8)[2:]])


def keep_independent_leads(recording: Recording) -> Recording:
    """Return the eight leads from which the other four follow."""
    rows = [recording.leads.index(name) for name in LEADS]
    return replace(recording, leads=LEADS, samples_mv=recording.samples_mv[rows])


def add_noise(recording: Recording, random: np.random.Generator) -> Recording:
    """Add muscle noise, mains hum, wander and, in some strips, the atria's fibrillatory waves."""
    shape = recording.samples_mv.shape
    per_ms = recording.sample_rate_hz / 1000
    level_mv = np.exp(random.uniform(np.log(0.001), np.log(0.04)))
    noise_mv = level_mv * np.exp(random.normal(0, 0.4, (shape[0], 1))) * random.normal(size=shape)
    noise_mv += random.choice([0, 0.004, 0.012, 0.03]) * _draw_smooth_noise(shape, 22 * per_ms, random)
    seconds = np.arange(shape[1]) / recording.sample_rate_hz
    for frequency_hz, height_mv in ((random.uniform(0.1, 0.6), 0.3), (random.choice([50, 60]), 0.1)):
        if random.random() < 0.5 and frequency_hz < recording.sample_rate_hz / 2:
            phases = 2 * np.pi * (frequency_hz * seconds + random.random((shape[0], 1)))
            noise_mv += height_mv * random.random() * random.random((shape[0], 1)) * np.sin(phases)
    return replace(recording, samples_mv=recording.samples_mv + noise_mv)


def add_artefacts(recording: Recording, random: np.random.Generator) -> Recording:
    """Add tugs, pops and bursts of muscle noise to a strip in `LEADS`, each at one electrode or two."""
    samples_mv = recording.samples_mv.copy()
    per_ms = recording.sample_rate_hz / 1000
    times_ms = np.arange(samples_mv.shape[1]) / per_ms
    electrode = random.integers(len(_ELECTRODES)) if random.random() < 0.6 else random.integers(3)
    for _ in range(random.choice([1, 2, 3, 6])):
        since_ms = times_ms - random.uniform(0, times_ms[-1])
        length_ms = np.exp(random.uniform(np.log(40), np.log(400)))
        bump = np.sin(np.pi * (since_ms / length_ms).clip(0, 1)) ** 2
        burst = np.exp(-((since_ms / (2 * length_ms)) ** 2))
        white = random.normal(size=len(times_ms))
        wave = [
            bump,
            bump * np.cos(2 * np.pi * (since_ms / length_ms + random.random())),
            (since_ms / random.uniform(2, 50)).clip(0, 1) * np.exp(-since_ms.clip(0) / (2 * length_ms)),
            0.6 * burst * _draw_smooth_noise((1, len(times_ms)), random.uniform(8, 40) * per_ms, random)[0],
            0.25 * burst * white,
            bump + 0.15 * burst * white,
            bump + random.normal() * (np.abs(since_ms) < 1.01 / per_ms),
        ][random.integers(7)]
        pattern = _ELECTRODES[electrode] + random.normal(0, 0.02, len(LEADS))
        if random.random() < 0.25:
            pattern = pattern + random.normal(0, 0.6) * _ELECTRODES[random.integers(len(_ELECTRODES))]
        samples_mv += random.choice([-1, 1]) * np.exp(random.normal(0.2, 0.6)) * np.outer(pattern, wave)
    return replace(recording, samples_mv=samples_mv)


def draw_empty_strip(random: np.random.Generator) -> Recording:
    """Return a few seconds with no heart in them: noise, hum, drift and perhaps artefacts."""
    length = round(RATE_HZ * random.uniform(2, 6))
    drift_mv = random.uniform(0, 0.3) * _draw_smooth_noise(
        (len(LEADS), length), random.uniform(60, 300), random
    )
    strip = add_noise(Recording(RATE_HZ, LEADS, drift_mv), random)
    return add_artefacts(strip, random) if random.random() < 0.6 else strip


def record_differently(recording: Recording, random: np.random.Generator) -> Recording:
    """Return a strip in `LEADS` with other leads, another filter and rate, and perhaps gaps or cut ends."""
    if recording.sample_rate_hz == RATE_HZ:
        if random.random() < 0.3:
            low_pass = butter(2, random.choice([35, 40, 100]), fs=RATE_HZ, output="sos")
            recording = replace(
                recording, samples_mv=sosfilt(low_pass, recording.samples_mv - recording.samples_mv[:, :1])
            )
        if (step := int(random.choice([1, 1, 2, 5]))) > 1:
            samples_mv = resample_poly(recording.samples_mv, 1, step, axis=1, padtype="line")
            recording = replace(recording, sample_rate_hz=RATE_HZ / step, samples_mv=samples_mv)
    rows = dict(zip(LEADS, recording.samples_mv, strict=True)) | derive_limb_leads(
        LEADS, recording.samples_mv
    )
    two = ("II", str(random.choice(["V1", "V1", "V1", "V2", "V4", "V5"])))
    some = tuple(random.choice(STANDARD_LEADS, random.choice([1, 1, 2, 3, 6]), replace=False).tolist())
    leads = (STANDARD_LEADS, LEADS, two, some)[random.choice(4, p=[0.4, 0.25, 0.25, 0.1])]
    recording = replace(recording, leads=leads, samples_mv=np.array([rows[name] for name in leads]))
    chance, length = random.random(), recording.samples_mv.shape[1]
    if recording.duration_ms < 9000:
        return recording
    if chance < 0.2 and leads == STANDARD_LEADS:
        columns = random.choice([4, 4, 2])
        shows = np.arange(12)[:, None] * columns // 12 == np.arange(length) * columns // length
        shows[1] |= random.random() < 0.6
        recording.samples_mv[~shows] = np.nan
    elif chance > 0.9:
        for start in random.integers(length, size=3):
            recording.samples_mv[:, start : start + round(length * random.uniform(0.006, 0.09))] = np.nan
    elif chance > 0.75:
        start_ms = random.uniform(0, 5000)
        return recording.between(start_ms, start_ms + random.uniform(1500, 5000))
    return recording


def _draw_smooth_noise(shape: tuple[int, ...], width: float, random: np.random.Generator) -> Floats:
    noise = gaussian_filter1d(random.normal(size=shape), width, axis=1, truncate=3)
    return np.asarray(noise * np.sqrt(2 * np.sqrt(np.pi) * width))
