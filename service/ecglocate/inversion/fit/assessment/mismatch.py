"""Allows for model mismatch, by the approximation error approach of Kaipio and Somersalo.

The bundle holds the principal components, or modes, of the residuals of simulated hearts that differ from the
model's. The fit treats those as correlated Gaussian noise, and so relies on the features of the ECG that
mismatch changes least.
"""

from dataclasses import replace

import numpy as np

from ecglocate.arrays import Floats, Floats32
from ecglocate.inversion.background import orthonormal
from ecglocate.inversion.fit.descent import refine
from ecglocate.inversion.fit.objective import LIMB_GAIN, STRETCH, Objective, Point
from ecglocate.inversion.fit.solution import Solution, explore, solution_at

# The leading modes hold most of the mismatch, and only this many samples' worth of the noise.
_TESTED_MODES = 48
# Standard deviations by which noise may exceed its expected share there: it does about once in 1,000 times.
_ALLOWANCE = 3.5
# χ² per sample beyond the noise's, with the modes allowed for. Simulated mismatch stays below about 0.5.
_MOST_EXCESS_CHI_SQUARE = 0.7
# The radius was measured on hearts that fit with a stretch of 0.9 to 1.15 and a limb gain of at most 1.4.
# Real beats that the modes explain need a stretch below 0.75 or a limb gain above 1.9.
_MEASURED_STRETCH, _MOST_MEASURED_LIMB_GAIN = (0.8, 1.25), 1.7
# Whatever its timing, a beat that correlates this well is a simulation. The best real ones reach 0.97.
_SIMULATED_CORRELATION = 0.99


def _as_recorded(objective: Objective, point: Point, modes_mv: Floats32) -> Floats:
    """Mix, filter, resample and weigh the modes as the model's ECG is, into (k, residuals)."""
    mixing = point.gain * objective.window.mixing * objective.channel_gains(point.unknowns)[:, None]
    sampling = objective.sampler(point.unknowns).values(objective.filtered(np.eye(modes_mv.shape[2])))
    mixed = np.tensordot(mixing.astype(np.float32), modes_mv, (1, 1))
    return objective.flattened((mixed @ sampling.astype(np.float32)).astype(np.float64))


def mismatch_in_noise(solution: Solution) -> float:
    """Return the mean square misfit along the leading modes, in mV², beyond what noise explains.

    This finds a mismatch under noise that would hide it in the residual as a whole.
    """
    objective, point = solution.objective, solution.point
    modes_mv = objective.surrogate.mismatch_modes_mv
    if modes_mv is None or point.gain == 0:
        return 0.0
    weights = (
        solution.noise.variances + 1e-6 * (point.gain * objective.surrogate.calibration.typical_error_mv) ** 2
    ) ** -0.5
    objective = replace(objective, weights=weights)
    modes = _as_recorded(objective, point, modes_mv[:_TESTED_MODES])
    basis = orthonormal(modes.T / (np.linalg.norm(modes, axis=1) + 1e-300))
    count = float(np.square(basis).sum())
    excess = (
        np.square(objective.at(point.unknowns, point.model).residual @ basis).sum()
        - count
        - _ALLOWANCE * np.sqrt(2 * count)
    )
    return max(float(excess), 0.0) / float(np.square(weights).sum() * len(objective.window.times_ms))


def _is_like_measured_hearts(solution: Solution, lowest_correlation: float) -> bool:
    unknowns, correlation = solution.point.unknowns, solution.agreement.clean_correlation
    return correlation >= _SIMULATED_CORRELATION or (
        correlation >= lowest_correlation
        and _MEASURED_STRETCH[0] <= unknowns[STRETCH] <= _MEASURED_STRETCH[1]
        and unknowns[LIMB_GAIN] <= _MOST_MEASURED_LIMB_GAIN
    )


def allowing_for_mismatch(solution: Solution) -> Solution | None:
    """Fit again with the mismatch modes as correlated noise.

    Return None if the bundle has no modes, or if the misfit is unlike any that they were learnt from, as a
    real heart's is.
    """
    objective, point, surrogate = solution.objective, solution.point, solution.objective.surrogate
    mismatch, modes_mv = surrogate.calibration.mismatch, surrogate.mismatch_modes_mv
    if mismatch is None or modes_mv is None or point.gain == 0:
        return None
    if solution.agreement.clean_correlation < mismatch.lowest_correlation:
        return None
    density = 1000 / (surrogate.card.sample_rate_hz * objective.window.interval_ms)
    variances = solution.noise.variances + density * (point.gain * mismatch.floor_mv) ** 2
    objective = replace(objective, weights=variances**-0.5)
    objective = replace(objective, modes=_as_recorded(objective, point, modes_mv))
    best, *rivals = explore(objective, [point.unknowns, *solution.rivals[:2]])
    if (
        best.cost / best.residual.size - np.mean(solution.noise.variances / variances)
        > _MOST_EXCESS_CHI_SQUARE
    ):
        return None
    allowed = solution_at(objective, refine(objective, best), [rival.unknowns for rival in rivals])
    return allowed if _is_like_measured_hearts(allowed, mismatch.lowest_correlation) else None
