"""Resamples a beat to the grid that the posterior network reads, and makes the network's input from it.

Training makes its inputs with these same functions, so the two cannot drift apart.
"""

import functools
from dataclasses import dataclass, replace

import numpy as np
import scipy

from ecglocate.arrays import Booleans, Floats, Floats32
from ecglocate.ecg.checks.wiring import CHANNELS
from ecglocate.ecg.leads import LIMB_WEIGHTS
from ecglocate.ecg.recording import Recording
from ecglocate.inversion.resampling import Sampler

INTERVAL_MS = 4.0
# From the QRS onset. The widest real ectopic beats last about 220 ms.
TIMES_MS: Floats = np.arange(-40.0, 281.0, INTERVAL_MS)
# A mean over 18 ms leaves a tenth of mains hum at 50 or 60 Hz, and little of any simulator's sharp quirks.
_SMOOTHING = np.array([0.75, 1, 1, 1, 0.75]) / 4.5
_QRS = ((TIMES_MS >= -8) & (TIMES_MS <= 200))[1:]
# A lead with less than this share of its samples in the QRS is not bridged but left out.
_LEAST_KNOWN_SHARE = 0.6
# I and II from two perpendicular directions in the frontal plane.
_FRONTAL = np.array([[1.0, 0.0], [0.5, 0.75**0.5]])


def _is_baseline(times_ms: Floats) -> Booleans:
    """Mark the times that give the beat's zero: just before the onset, in a normal beat's PR segment."""
    return (times_ms >= -24) & (times_ms <= -8)


def lead_coverage(leads: tuple[str, ...]) -> Floats:
    """Return the (8, 8) projection of I, II and V1–V6 onto the part that these leads record."""
    coverage = np.diag([float(name in leads) for name in CHANNELS])
    coverage[:2, :2] = _limb_inverse(leads) @ _limb_weights(leads)
    return coverage


def _limb_weights(leads: tuple[str, ...]) -> Floats:
    return np.array([LIMB_WEIGHTS[name] for name in leads if name in LIMB_WEIGHTS]).reshape(-1, 2)


def _limb_inverse(leads: tuple[str, ...]) -> Floats:
    """Return the least-squares map from the limb leads to I and II.

    A single limb lead gives the heart vector's part along itself.
    """
    inverse: Floats = _FRONTAL @ np.linalg.pinv(_limb_weights(leads) @ _FRONTAL)
    return inverse


def lead_unmixing(leads: tuple[str, ...]) -> Floats:
    """Return the (8, leads) matrix that gives I, II and V1–V6 from these leads."""
    matrix = np.array([[float(name == channel) for name in leads] for channel in CHANNELS])
    matrix[:2, [name in LIMB_WEIGHTS for name in leads]] = _limb_inverse(leads)
    return matrix


def coverage_input(coverage: Floats) -> Floats32:
    """Encode (..., 8, 8) projections as (..., 8) flags for the network, all zero if no lead is lacking."""
    lacking = np.eye(8) - coverage
    flags = lacking[..., [0, 0, 2, 3, 4, 5, 6, 7], [0, 1, 2, 3, 4, 5, 6, 7]]
    flags[..., 1] += lacking[..., 1, 1]
    return flags.astype(np.float32)


@dataclass(frozen=True)
class Beat:
    """A beat lies on the network's time grid, and is measured from its baseline.

    `lead_samples_mv` is (leads, times). `known` marks the samples that were recorded; the others are
    interpolated. `times_ms` run from `onset_ms`, which is on the recording's clock.
    """

    onset_ms: float
    times_ms: Floats
    leads: tuple[str, ...]
    lead_samples_mv: Floats
    known: Booleans
    baselines_mv: Floats
    mains_hz: float | None = None

    @property
    def coverage(self) -> Floats:
        """Return the (8, 8) projection onto what this beat's leads record."""
        return lead_coverage(self.leads)

    @property
    def unmixing(self) -> Floats:
        """Return the (8, leads) matrix that gives I, II and V1–V6 from this beat's leads."""
        return lead_unmixing(self.leads)

    @property
    def channels_mv(self) -> Floats:
        """Return I, II and V1–V6 as (8, times), with zeros for what was not recorded."""
        return self.unmixing @ self.lead_samples_mv

    def in_leads(self, names: list[str]) -> Beat:
        """Return the beat with only these leads, in this order."""
        rows = [self.leads.index(name) for name in names]
        return replace(
            self,
            leads=tuple(names),
            lead_samples_mv=self.lead_samples_mv[rows],
            known=self.known[rows],
            baselines_mv=self.baselines_mv[rows],
        )

    def with_all_limb_leads(self) -> Beat:
        """Return the beat with all six limb leads, if it has two from which to derive the others."""
        rows = [row for row, name in enumerate(self.leads) if name in LIMB_WEIGHTS]
        if len(rows) < 2:
            return self
        absent = tuple(name for name in LIMB_WEIGHTS if name not in self.leads)
        derived = _limb_weights(absent) @ self.unmixing[:2]
        return replace(
            self,
            leads=self.leads + absent,
            lead_samples_mv=np.concatenate([self.lead_samples_mv, derived @ self.lead_samples_mv]),
            known=np.concatenate([self.known, np.tile(self.known[rows].all(axis=0), (len(absent), 1))]),
            baselines_mv=np.concatenate([self.baselines_mv, derived @ self.baselines_mv]),
        )


def _without_hum(samples_mv: Floats, rate_hz: float) -> tuple[Floats, float | None]:
    """Remove mains hum, and return the samples with its frequency if there was any.

    A QRS is brief and hum is steady, so the median amplitude over the whole excerpt is the hum's.
    """
    # A tenth of a second holds whole cycles of either mains frequency.
    length, count = round(rate_hz / 10), samples_mv.shape[1]
    for mains_hz in (50.0, 60.0):
        if rate_hz < 2.4 * mains_hz or count < 3 * length:
            continue
        turn, window = (
            np.exp(2j * np.pi * mains_hz / rate_hz * np.arange(count)),
            np.hanning(length + 2)[1:-1],
        )
        centred = (samples_mv - samples_mv.mean(axis=1, keepdims=True)) / turn
        pieces = np.lib.stride_tricks.sliding_window_view(centred, length, axis=1)[:, :: max(length // 10, 1)]
        local = (pieces * window).sum(axis=2) * 2 / window.sum()
        steady = np.median(local.real, axis=1) + 1j * np.median(local.imag, axis=1)
        hums = np.abs(steady) > 3 * np.median(np.abs(local - steady[:, None]), axis=1)
        if hums.any():
            return samples_mv - np.outer(steady * hums, turn).real, mains_hz
    return samples_mv, None


def beat_at(recording: Recording, onset_ms: float, width_ms: float, times_ms: Floats = TIMES_MS) -> Beat:
    """Cut the beat at `onset_ms` out of a recording of standard leads, without hum and baseline.

    Leads that miss much of the QRS are left out.
    """
    rate_hz, count = recording.sample_rate_hz, recording.samples_mv.shape[1]
    samples, positions = np.arange(count), (onset_ms + times_ms - recording.start_ms) * rate_hz / 1000
    inside, present = (positions > -1e-6) & (positions < count - 1 + 1e-6), ~np.isnan(recording.samples_mv)
    known = inside & np.array([np.interp(positions, samples, lead) > 0.99 for lead in present])
    in_qrs = inside & (times_ms >= 0) & (times_ms <= width_ms)
    rows = np.flatnonzero(known[:, in_qrs].sum(axis=1) > _LEAST_KNOWN_SHARE * in_qrs.sum())
    bridged = [
        np.interp(samples, samples[present[row]], recording.samples_mv[row, present[row]]) for row in rows
    ]
    samples_mv, mains_hz = _without_hum(np.reshape(bridged, (len(rows), count)), rate_hz)
    # A faster recording is low-passed first, or its noise would alias into the QRS's band.
    if (averaged := rate_hz * INTERVAL_MS / 1000) > 1.5:
        samples_mv = scipy.ndimage.gaussian_filter1d(samples_mv, 0.33 * averaged, mode="nearest")
    samples_mv = Sampler(positions, count).values(samples_mv)
    # A calibrated ECG has nothing before its stimulus, and is at zero already.
    before = _is_baseline(times_ms)
    baselines_mv = samples_mv[:, before].sum(axis=1) / max(int(before.sum()), 1)
    leads = tuple(recording.leads[row] for row in rows)
    return Beat(
        onset_ms, times_ms, leads, samples_mv - baselines_mv[:, None], known[rows], baselines_mv, mains_hz
    )


@functools.cache
def _smoother() -> Floats32:
    means = scipy.ndimage.convolve1d(np.eye(len(TIMES_MS)), _SMOOTHING, mode="nearest")
    before = _is_baseline(TIMES_MS)
    return np.asarray(means - before[:, None] / before.sum(), dtype=np.float32)


def slope_centres_ms(smooth_mv: Floats32) -> Floats:
    """Return each beat's mean QRS time, weighted by its squared slopes."""
    slopes = np.diff(smooth_mv)[..., _QRS]
    weights = np.einsum("nct,nct->nt", slopes, slopes) + 1e-30
    centres: Floats = weights @ (TIMES_MS[1:][_QRS] - INTERVAL_MS / 2) / weights.sum(axis=1)
    return centres


def smoothed(channels_mv: Floats | Floats32) -> Floats32:
    """Smooth (beats, 8, TIMES_MS) over 18 ms, and subtract each lead's baseline."""
    flat = channels_mv.reshape(-1, len(TIMES_MS)).astype(np.float32, copy=False) @ _smoother()
    smooth: Floats32 = flat.reshape(channels_mv.shape)
    return smooth


def qrs_input(channels_mv: Floats | Floats32, times_ms: Floats) -> Floats32:
    """Smooths beats (beats, 8, TIMES_MS), and returns them (beats, times, 8) at unit size.

    `times_ms` run from the middle of each QRS's slopes.
    """
    smooth = smoothed(channels_mv)
    positions = (slope_centres_ms(smooth)[:, None] + times_ms - TIMES_MS[0]) / INTERVAL_MS
    positions = positions.clip(0, len(TIMES_MS) - 1.001)
    whole, beats, by_time = positions.astype(np.intp), np.arange(len(smooth))[:, None], smooth.swapaxes(1, 2)
    before, after = by_time[beats, whole], by_time[beats, whole + 1]
    shapes = before + (positions - whole).astype(np.float32)[..., None] * (after - before)
    sizes = np.sqrt(np.einsum("ntc,ntc->n", shapes, shapes) / shapes[0].size) + np.float32(1e-20)
    scaled: Floats32 = shapes / sizes[:, None, None]
    return scaled
