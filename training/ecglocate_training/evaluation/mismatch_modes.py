"""Learns what model mismatch looks like: the principal components of other hearts' residuals."""

from collections.abc import Sequence

import numpy as np
import scipy.linalg
import scipy.optimize
from scipy.interpolate import CubicSpline

from ecglocate.arrays import Floats
from ecglocate.stored.card import Description
from ecglocate.stored.surrogate import Surrogate
from ecglocate_training.evaluation.trials import Cases

_MODES = 200
# So few runs give a rough covariance. This share comes from its smoother separable (leads ⊗ time) version.
_SEPARABLE_SHARE = 0.3


def _aligned_residual(card: Description, modelled: Floats, ecg: Floats) -> Floats:
    """Return an ECG's residual after the best onset, stretch and gain, on the model's clock and scale."""
    times_ms = np.linspace(0, card.duration_ms, card.sample_count)
    spline = CubicSpline(times_ms, ecg, axis=1)

    def residual(timing: Floats) -> Floats:
        aligned = spline(np.clip(timing[0] + timing[1] * times_ms, 0, card.duration_ms))
        difference: Floats = aligned * np.sum(modelled**2) / np.sum(aligned * modelled) - modelled
        return difference

    best = scipy.optimize.least_squares(
        lambda timing: residual(timing)[:, ::3].ravel(), [0.0, 1.0], x_scale=[100, 1], ftol=1e-3
    )
    return residual(best.x)


def residuals(surrogate: Surrogate, cases: Cases) -> Floats:
    """Return each case's residual against the model at its true site, as (cases, leads, samples) in mV."""
    pairs = zip(surrogate.forward(cases[0]), cases[1], strict=True)
    return np.array([_aligned_residual(surrogate.card, modelled, ecg) for modelled, ecg in pairs])


def principal_modes(conditions: Sequence[Floats], lead_weights: Floats) -> Floats:
    """Return the residuals' principal components, as (k, leads, samples) in mV, the strongest first.

    Each is scaled by its standard deviation. Every case counts the same, whatever its condition.
    """
    stored = np.linalg.pinv(lead_weights) @ np.concatenate(conditions)
    count, leads, samples = stored.shape
    flat = stored.reshape(count, -1)
    over_leads = np.einsum("nlt,nmt->lm", stored, stored)
    over_time = stored.reshape(-1, samples).T @ stored.reshape(-1, samples)
    separable = np.kron(over_leads, over_time) / np.trace(over_leads)
    covariance = ((1 - _SEPARABLE_SHARE) * flat.T @ flat + _SEPARABLE_SHARE * separable) / count
    size = len(covariance)
    variances, directions = scipy.linalg.eigh(covariance, subset_by_index=[max(size - _MODES, 0), size - 1])
    modes: Floats = lead_weights @ (directions * np.sqrt(np.maximum(variances, 0))).T[::-1].reshape(
        -1, leads, samples
    )
    return modes
