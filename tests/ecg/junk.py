"""Signals that hold no heartbeat, and tachycardias made by repeating one beat."""

import numpy as np
import scipy.signal

from ecglocate.ecg.leads import LIMB_WEIGHTS, STANDARD_LEADS
from ecglocate.ecg.recording import Recording


def _filtered_noise(random, seconds, count, low_hz, high_hz):
    spectrum = np.fft.rfft(random.normal(size=(count, len(seconds))))
    frequencies_hz = np.fft.rfftfreq(len(seconds), seconds[1])
    noise = np.fft.irfft(spectrum * ((frequencies_hz >= low_hz) & (frequencies_hz <= high_hz)), len(seconds))
    return noise / noise.std()


def _fibrillation(random, seconds, count):
    drift = _filtered_noise(random, seconds, count + 1, 0.1, random.uniform(0.5, 2))
    frequencies_hz = random.uniform(3, 8) * (1 + random.uniform(0.05, 0.2) * (drift[0] + 0.5 * drift[1:]))
    phases = 2 * np.pi * frequencies_hz.cumsum(axis=1) * seconds[1] + random.uniform(0, 7, (count, 1))
    heights = 1 + random.uniform(0.2, 0.6) * _filtered_noise(random, seconds, count, 0.1, 1)
    return heights * (np.sin(phases) + random.uniform(0, 0.35) * np.sin(2 * phases + 1))


def _band_noise(random, seconds, count):
    low_hz = np.exp(random.uniform(np.log(0.5), np.log(15)))
    return _filtered_noise(random, seconds, count, low_hz, low_hz * random.uniform(1.5, 8))


def _turns(random, seconds, count, highest_hz):
    frequency_hz = np.exp(random.uniform(np.log(0.5), np.log(highest_hz)))
    return 2 * np.pi * frequency_hz * seconds + random.uniform(0, 7, (count, 1))


def _tones(random, seconds, count):
    return np.sin(2 * np.pi * random.uniform(1, 9, (count, 1)) * seconds + random.uniform(0, 7, (count, 1)))


def _pops(random, seconds, _):
    """Each lead's electrode lets go now and then."""
    steps = (random.random((8, len(seconds))) < 0.4 * seconds[1]) * random.normal(size=(8, len(seconds)))
    return scipy.signal.lfilter([1], [1, -np.exp(-8 * seconds[1])], steps)


def _muscle_burst(random, seconds, _):
    envelope = np.exp(-0.5 * ((seconds - random.uniform(1, 9)) / random.uniform(0.1, 0.4)) ** 2)
    return envelope * _filtered_noise(random, seconds, 8, 5, 60)


def _filter_start(random, seconds, count):
    """A filter rings where its input starts, far above the noise that it passes."""
    noise = random.normal(size=(count, len(seconds)))
    noise[:, 0] += 4
    low_hz = random.uniform(1, 6)
    bands = scipy.signal.butter(3, [low_hz, 3 * low_hz], "bandpass", fs=1 / seconds[1], output="sos")
    return scipy.signal.sosfiltfilt(bands, noise)


SOURCES = {
    "fibrillation": _fibrillation,
    "band noise": _band_noise,
    "sine": lambda random, seconds, count: np.sin(_turns(random, seconds, count, 20)),
    "several sines": _tones,
    "white noise": lambda random, seconds, count: random.normal(size=(count, len(seconds))),
    "random walk": lambda random, seconds, count: random.normal(size=(count, len(seconds))).cumsum(axis=1),
    "square wave": lambda random, seconds, count: scipy.signal.square(_turns(random, seconds, 1, 4)),
    "sawtooth": lambda random, seconds, count: scipy.signal.sawtooth(
        _turns(random, seconds, 1, 4), random.choice([0.5, 0.9, 1])
    ),
    "a filter's start": _filter_start,
    "electrode pops": _pops,
    "muscle burst": _muscle_burst,
}
# These come from the skin under each electrode, and not from a source that all leads see.
_UNMIXED = ("electrode pops", "muscle burst")


def junk(kind, seed):
    """Ten seconds from one, three or eight sources, mixed into leads that obey Einthoven's law."""
    random = np.random.default_rng(seed)
    rate_hz = float(random.choice([250, 500]))
    sources = SOURCES[kind](random, np.arange(int(10 * rate_hz)) / rate_hz, random.choice([1, 3, 3, 8]))
    mixing = np.eye(8) if kind in _UNMIXED else random.normal(size=(8, len(sources)))
    channels_mv = mixing @ (sources - sources.mean(axis=1, keepdims=True))
    channels_mv *= random.uniform(0.15, 0.8) / channels_mv.std()
    channels_mv += random.normal(0, random.choice([0, 0.005, 0.02]), channels_mv.shape)
    limbs_mv = np.array(list(LIMB_WEIGHTS.values())) @ channels_mv[:2]
    return Recording(rate_hz, STANDARD_LEADS, np.vstack([limbs_mv, channels_mv[2:]]))


def repeated(recording, onset_ms, rate_bpm, seed=0):
    """Ten seconds in which the beat at this onset repeats, each on the T wave of the one before."""
    random, rate_hz = np.random.default_rng(seed), recording.sample_rate_hz
    beat_mv = recording.between(onset_ms - 40, onset_ms + 440).samples_mv
    beat_mv = beat_mv - np.linspace(beat_mv[:, 0], beat_mv[:, -1], beat_mv.shape[1]).T
    samples_mv = np.zeros((len(beat_mv), int(12 * rate_hz)))
    for start_s in np.arange(0.1, 11.2, 60 / rate_bpm):
        start = round((start_s + random.normal(0, 0.004)) * rate_hz)
        samples_mv[:, start : start + beat_mv.shape[1]] += random.normal(1, 0.04) * beat_mv
    return Recording(rate_hz, recording.leads, samples_mv[:, int(rate_hz) : int(11 * rate_hz)])
