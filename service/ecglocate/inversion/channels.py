"""Reduces a recording to the channels that are fitted, with the linear map from the model's leads to them.

The six limb leads are combinations of two signals. Fitting all six would count those three times, so they are
reduced by least squares to two perpendicular directions in the frontal plane. Each other lead is a channel as
it is. A recording that is sampled faster than the model is first averaged down to about the model's rate.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ecglocate.arrays import Booleans, Floats
from ecglocate.ecg.leads import LIMB_WEIGHTS
from ecglocate.inversion.usable_leads import Selection
from ecglocate.stored.card import Description

# I and II from two perpendicular directions in the frontal plane, in which electrode noise is uncorrelated.
_FRONTAL = np.array([[1.0, 0.0], [0.5, 0.75**0.5]])


@dataclass(frozen=True)
class Observation:
    """An observation is a recording, prepared for the fit.

    `channels` is (channels, samples) in mV, with NaN for gaps, and is modelled as `mixing` @ the model's
    leads. `leads` are the recording's own at the same times, and `rows` their indices among the card's leads.
    Each sample is the mean of `averaged` recorded ones. `removed_mv` is the baseline already
    subtracted from `leads`.
    """

    times_ms: Floats
    interval_ms: float
    averaged: int
    channels: Floats
    mixing: Floats
    is_limb: Booleans
    leads: Floats
    rows: list[int]
    removed_mv: Floats

    def between(self, start_ms: float, end_ms: float) -> Self:
        """Return the samples from `start_ms` to `end_ms`, both included."""
        kept = slice(
            np.searchsorted(self.times_ms, start_ms), np.searchsorted(self.times_ms, end_ms, "right")
        )
        return replace(
            self,
            times_ms=self.times_ms[kept],
            channels=self.channels[:, kept],
            leads=self.leads[:, kept],
            removed_mv=self.removed_mv[:, kept],
        )


def _frontal_channels(weights: Floats, limbs: Floats) -> Floats:
    """Solve for the two frontal channels at each sample, from the limb leads that have no gap there."""
    channels = np.full((2, limbs.shape[1]), np.nan)
    known = ~np.isnan(limbs)
    patterns = (1 << np.arange(len(limbs))) @ known
    for first in np.unique(patterns, return_index=True)[1]:
        present, samples = known[:, first], patterns == patterns[first]
        if present.sum() >= 2:
            channels[:, samples] = np.linalg.pinv(weights[present]) @ limbs[present][:, samples]
    return channels


def observe(card: Description, selection: Selection, *, merge_limbs: bool) -> Observation:
    """Prepare the selected leads for the fit.

    A sample rate far above the model's is averaged down. With `merge_limbs`, the limb leads become two
    channels.
    """
    recording = selection.recording
    averaged = max(1, round(recording.sample_rate_hz / card.sample_rate_hz))
    count = recording.samples_mv.shape[1] // averaged
    leads = recording.samples_mv[:, : count * averaged].reshape(-1, count, averaged).mean(axis=2)
    interval_ms = averaged * 1000 / recording.sample_rate_hz
    channels, mixing = leads, np.eye(len(card.leads))[selection.rows]
    is_limb = np.array([name in LIMB_WEIGHTS for name in recording.leads])
    if merge_limbs and is_limb.sum() >= 2:
        weights = (
            np.array([LIMB_WEIGHTS[name] for name in recording.leads if name in LIMB_WEIGHTS]) @ _FRONTAL
        )
        frontal = _frontal_channels(weights, leads[is_limb])
        channels = np.concatenate([frontal, leads[~is_limb]])
        mixing = np.concatenate([np.linalg.pinv(weights) @ mixing[is_limb], mixing[~is_limb]])
        is_limb = np.arange(len(channels)) < 2
    return Observation(
        times_ms=recording.time_at((averaged - 1) / 2) + interval_ms * np.arange(count, dtype=np.float64),
        interval_ms=interval_ms,
        averaged=averaged,
        channels=channels,
        mixing=mixing,
        is_limb=is_limb,
        leads=leads,
        rows=selection.rows,
        removed_mv=np.broadcast_to(0.0, leads.shape),
    )
