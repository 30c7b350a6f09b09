"""Computes the residual between a window of the recording and the model, and its Jacobian.

    channel(t) ≈ gain × (limb gain, on a limb channel) × model((t − onset) / stretch) + background(t)

The unknowns are one vector: the site's search coordinates, the onset in ms, the stretch and the limb gain.
Gain and background are linear and are projected out (variable projection, with Kaufman's Jacobian).
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ecglocate.arrays import Floats
from ecglocate.inversion.background import Background, Projector
from ecglocate.inversion.channels import Observation
from ecglocate.inversion.resampling import Sampler
from ecglocate.stored.surrogate import Surrogate

SITE, ONSET, STRETCH, LIMB_GAIN = slice(None, -3), -3, -2, -1


def unknowns_at(site: Floats, onset_ms: float, stretch: float = 1.0) -> Floats:
    """Pack a site's search coordinates and a timing into a vector of unknowns, with a limb gain of 1."""
    return np.array([*site, onset_ms, stretch, 1.0])


@dataclass(frozen=True)
class Point:
    """A point is the objective, evaluated at one vector of `unknowns`.

    `residual` is flat and weighted, and `jacobian` is (unknowns, residuals). `model` is (channels, 1 +
    unknowns, samples): the modelled channels at unit gain, and then their derivatives.
    """

    unknowns: Floats
    gain: float
    residual: Floats
    jacobian: Floats
    model: Floats

    @functools.cached_property
    def cost(self) -> float:
        """Return the sum of the squared residuals."""
        return float(self.residual @ self.residual)


@dataclass(frozen=True)
class Objective:
    """The objective is the weighted least-squares problem for one window of a recording.

    `bounds` is (2, unknowns), with both equal where an unknown is fixed. `weights` has one entry for each
    channel. `model_filter` is a matrix that acts on the model's own samples. `modes`, of shape (k,
    residuals), are correlated errors to allow for, in units of the weighted noise.
    """

    surrogate: Surrogate
    window: Observation
    bounds: Floats
    background: Background
    weights: Floats
    on_evaluation: Callable[[], None]
    fixed_gain: bool = False
    model_filter: Floats | None = None
    modes: Floats | None = None

    @functools.cached_property
    def project(self) -> Projector:
        """Return the projector that removes the background: baseline, wander and hum."""
        return Projector(self.background, self.window.times_ms, ~np.isnan(self.window.channels))

    @functools.cached_property
    def _whitening(self) -> Floats | None:
        """Return the matrix W for which (1 − WᵀW)² = (1 + modesᵀ modes)⁻¹."""
        if self.modes is None:
            return None
        variances, directions = np.linalg.eigh(self.modes @ self.modes.T)
        root = np.sqrt(1 + np.maximum(variances, 0))
        whitening: Floats = (directions / np.sqrt(root * (1 + root))).T @ self.modes
        return whitening

    def flattened(self, signals: Floats) -> Floats:
        """Remove the background, weigh and whiten: (channels, rows, samples) becomes (rows, residuals)."""
        flat = (
            (self.project(signals) * self.weights[:, None, None]).swapaxes(0, 1).reshape(signals.shape[1], -1)
        )
        return flat if self._whitening is None else flat - flat @ self._whitening.T @ self._whitening

    @functools.cached_property
    def target(self) -> Floats:
        """Return the recording as the flat vector that the model is fitted to."""
        target: Floats = self.flattened(self.window.channels[:, None])[0]
        return target

    def sampler(self, unknowns: Floats) -> Sampler:
        """Return the interpolator from the model's samples to the recording's, at this onset and stretch."""
        card = self.surrogate.card
        model_ms = (self.window.times_ms - unknowns[ONSET]) / unknowns[STRETCH]
        return Sampler(model_ms * card.sample_rate_hz / 1000, card.sample_count)

    def filtered(self, signals: Floats) -> Floats:
        """Apply `model_filter`, if there is one, along the last axis."""
        return signals if self.model_filter is None else signals @ self.model_filter

    def channel_gains(self, unknowns: Floats) -> Floats:
        """Return each channel's relative gain: the limb gain on limb channels, and 1 on the others."""
        return np.where(self.window.is_limb, unknowns[LIMB_GAIN], 1.0)

    def _model(self, unknowns: Floats) -> Floats:
        chart, window, site = self.surrogate.chart, self.window, unknowns[SITE]
        ecg, derivatives = self.surrogate.jvp(chart.parameters(site)[None], chart.jacobian(site)[None])
        mixing = window.mixing * self.channel_gains(unknowns)[:, None]
        signals = self.filtered((mixing @ np.concatenate([ecg, derivatives[0]])).swapaxes(0, 1))
        sampler = self.sampler(unknowns)
        model = np.empty((len(mixing), 1 + len(unknowns), len(window.times_ms)))
        model[:, SITE] = sampler.values(signals)
        per_ms = self.surrogate.card.sample_rate_hz / 1000 / unknowns[STRETCH]
        model[:, ONSET] = -per_ms * sampler.slopes(signals[:, 0])
        model[:, STRETCH] = model[:, ONSET] * (window.times_ms - unknowns[ONSET]) / unknowns[STRETCH]
        model[:, LIMB_GAIN] = model[:, 0] * window.is_limb[:, None] / unknowns[LIMB_GAIN]
        return model

    def at(self, unknowns: Floats, model: Floats | None = None) -> Point:
        """Evaluate the residual and its Jacobian, with the best non-negative gain.

        Passing the `model` of a point with the same unknowns and window saves the call of the network.
        """
        self.on_evaluation()
        model = self._model(unknowns) if model is None else model
        rows = self.flattened(model)
        shape, slopes, gain = rows[0], rows[1:], 1.0
        if not self.fixed_gain:
            energy = float(shape @ shape) + 1e-300
            gain = max(float(shape @ self.target) / energy, 0.0)
            slopes = slopes - np.outer(slopes @ shape / energy, shape)
        return Point(unknowns, gain, gain * shape - self.target, gain * slopes, model)

    def misfit(self, point: Point) -> Floats:
        """Return the unweighted residual, as (channels, samples) in mV with NaN in the gaps."""
        errors = self.window.channels - point.gain * point.model[:, 0]
        return self.project(errors[:, None])[:, 0] + 0 * errors
