"""Fitting a heart that is not the model's: the approximation error approach of Kaipio and Somersalo.

What differing hearts leave unfitted is taken as Gaussian noise with the bundle's modes as its covariance. The
fit then leans on what mismatch changes least.
"""

from dataclasses import replace

import numpy as np

from ecglocate.inversion.descent import refine
from ecglocate.inversion.fits import Solution, explore, solution_at


def allowing_for_mismatch(solution: Solution) -> Solution:
    objective, point, surrogate = solution.objective, solution.point, solution.objective.surrogate
    mismatch, modes_mv = surrogate.calibration.mismatch, surrogate.mismatch_modes_mv
    if mismatch is None or modes_mv is None or point.gain == 0:
        return solution
    density = 1000 / (surrogate.card.sample_rate_hz * objective.window.interval_ms)
    variances = solution.noise.variances + density * (point.gain * mismatch.floor_mv) ** 2
    objective = replace(objective, weights=variances**-0.5)
    mixing = point.gain * objective.window.mixing * objective.channel_gains(point.unknowns)[:, None]
    sampling = objective.sampler(point.unknowns).values(
        objective.filtered(np.eye(surrogate.card.sample_count))
    )
    mixed = np.tensordot(mixing.astype(np.float32), modes_mv, (1, 1))
    objective = replace(
        objective, modes=objective.flattened((mixed @ sampling.astype(np.float32)).astype(np.float64))
    )
    best, *rivals = explore(objective, [point.unknowns, *solution.rivals[:2]])
    return solution_at(objective, refine(objective, best), [rival.unknowns for rival in rivals])
