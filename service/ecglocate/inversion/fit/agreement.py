"""Compares the recording with the fitted ECG, lead by lead.

The fit works on merged and weighted channels. Users want their own leads, so the comparison is made again on
those, with the background projected out. The correlation is Pearson's over all leads and samples together.
Noise lowers it even for a perfect fit, so it is also given with the noise's variance taken out.
"""

from dataclasses import dataclass

import numpy as np

from ecglocate.arrays import Floats
from ecglocate.ecg.leads import LIMB_WEIGHTS
from ecglocate.inversion.background import Projector
from ecglocate.inversion.fit.objective import LIMB_GAIN, SITE, Objective, Point
from ecglocate.inversion.noise import Noise


@dataclass(frozen=True)
class Agreement:
    """The agreement holds the recorded and fitted leads, as (leads, samples) in mV, and their likeness.

    `recorded` has its baseline, wander and hum removed. `model_ecg` is the network's own output at the site.
    `clean_correlation` estimates what the correlation would be without noise.
    """

    leads: list[str]
    model_ecg: Floats
    recorded: Floats
    fitted: Floats
    baselines_mv: Floats
    mse: float
    nrmse: float
    correlation: float
    clean_correlation: float


def agreement_at(objective: Objective, point: Point, noise: Noise) -> Agreement:
    """Compare the recording with the model at one point of the fit."""
    surrogate, window = objective.surrogate, objective.window
    leads = [surrogate.card.leads[row] for row in window.rows]
    is_limb = np.array([name in LIMB_WEIGHTS for name in leads])
    ecg = surrogate.forward(surrogate.chart.parameters(point.unknowns[SITE])[None])[0]
    gains = point.gain * np.where(is_limb, point.unknowns[LIMB_GAIN], 1.0)[:, None]
    fitted = gains * objective.sampler(point.unknowns).values(objective.filtered(ecg[window.rows]))
    known = ~np.isnan(window.leads)
    shapes = Projector(objective.background, window.times_ms, known)(np.stack([window.leads, fitted], axis=1))
    errors = shapes[:, 0] - shapes[:, 1]
    recorded = np.where(known, fitted + errors, np.nan)
    weights = known * _lead_weights(objective, is_limb)[:, None]
    weights = weights / max(weights.sum(), 1e-300)
    centred = shapes - (shapes * weights[:, None]).sum(axis=(0, 2))[:, None]
    products = np.einsum("lin,ljn,ln->ij", centred, centred, weights)
    mse = float((weights * errors**2).sum())

    def correlation(recorded_variance: float) -> float:
        scale = np.sqrt(max(recorded_variance, 0.0)) * np.sqrt(products[1, 1])
        return float(np.clip(products[0, 1] / scale, -1, 1)) if scale else 0.0

    return Agreement(
        leads=leads,
        model_ecg=ecg,
        recorded=recorded,
        fitted=fitted,
        baselines_mv=np.nansum(window.leads + window.removed_mv - recorded, axis=1)
        / np.maximum(known.sum(axis=1), 1),
        mse=mse,
        nrmse=mse**0.5 / (float(np.ptp(recorded[known])) or 1.0),
        correlation=correlation(products[0, 0]),
        clean_correlation=correlation(products[0, 0] - min(noise.variance, mse)),
    )


def _lead_weights(objective: Objective, is_limb: Floats) -> Floats:
    """Weigh the limb leads as two leads in all, except in the calibrated fit."""
    return np.where(is_limb, 1.0 if objective.fixed_gain else 2 / max(is_limb.sum(), 2), 1.0)
