"""Minimises an objective within its bounds, with Levenberg–Marquardt and then L-BFGS-B.

With residuals r and their Jacobian J (one row an unknown), a step δ solves

    (J Jᵀ + λ diag(J Jᵀ)) δ = −J r

in the unknowns that no bound holds. λ shrinks after a step that lowers the cost, and grows after one that
does not. The linearised fit predicts that the cost falls by −δ · J r, and the tests for stopping use that.
"""

import numpy as np
import scipy

from ecglocate.arrays import Floats
from ecglocate.inversion.fit.objective import Objective, Point

# Predicted decreases, as shares of the cost. Over 1,000 residuals χ² is about 1,000, so these stand for
# steps of a tenth of a standard deviation, where refining stops, and of one, which counts as converged.
_SETTLED, _CONVERGED = 1e-5, 1e-3
# λ at the start, which is almost Gauss–Newton, and at least after a step that failed.
_FIRST_DAMPING, _CAUTIOUS_DAMPING = 1e-4, 0.03
# float32 graphs cannot resolve a cost below this share of the signal's energy.
_RESOLUTION = 1e-11


def _step(objective: Objective, point: Point, damping: float) -> tuple[Floats, float]:
    """Return the damped Gauss–Newton step in the unknowns that no bound holds, and its predicted decrease."""
    gradient, curvature = point.jacobian @ point.residual, point.jacobian @ point.jacobian.T
    lower, upper = objective.bounds
    held = ((point.unknowns <= lower) & (gradient >= 0)) | ((point.unknowns >= upper) & (gradient <= 0))
    free = ~held & (curvature.diagonal() > 0)
    step = np.zeros(len(free))
    system = curvature[np.ix_(free, free)]
    step[free] = -np.linalg.solve(system + np.diag((damping + 1e-9) * system.diagonal()), gradient[free])
    return step, float(-step @ gradient)


def predicted_decrease(objective: Objective, point: Point) -> float:
    """Return the decrease in cost that the linearised fit predicts for a full Gauss–Newton step."""
    return _step(objective, point, 0.0)[1]


def _negligible(objective: Objective, point: Point, share: float) -> float:
    return share * point.cost + _RESOLUTION * float(objective.target @ objective.target)


def is_converged(objective: Objective, point: Point) -> bool:
    """Return whether a further step would move the estimate by less than about a standard deviation."""
    return predicted_decrease(objective, point) <= _negligible(objective, point, _CONVERGED)


def descend(objective: Objective, point: Point, steps: int, *, tolerance: float = _CONVERGED) -> Point:
    """Take at most `steps` Levenberg–Marquardt steps.

    It stops early once the predicted decrease is below `tolerance`, as a share of the cost.
    """
    damping = _FIRST_DAMPING
    for _ in range(steps):
        step, decrease = _step(objective, point, damping)
        if decrease <= _negligible(objective, point, tolerance):
            break
        trial = objective.at(np.clip(point.unknowns + step, *objective.bounds))
        if trial.cost < point.cost:
            point, damping = trial, damping / 5
        else:
            damping = max(10 * damping, _CAUTIOUS_DAMPING)
    return point


def refine(objective: Objective, point: Point) -> Point:
    """Refine a point with L-BFGS-B, which copes where a large misfit slows Gauss–Newton.

    The unknowns are scaled to unit curvature first.
    """
    free = (objective.bounds[0] < objective.bounds[1]) & point.jacobian.any(axis=1)
    enough = _negligible(objective, point, _SETTLED)
    if not free.any() or predicted_decrease(objective, point) <= enough:
        return point
    # The first trial step has length 1, so that is made the length that Gauss–Newton expects.
    unit = predicted_decrease(objective, point)
    scales = np.sqrt(unit / np.square(point.jacobian[free]).sum(axis=1))
    best = point

    def cost_and_gradient(offsets: Floats) -> tuple[float, Floats]:
        nonlocal best
        unknowns = point.unknowns.copy()
        unknowns[free] += scales * offsets
        trial = objective.at(np.clip(unknowns, *objective.bounds)) if offsets.any() else point
        best = trial if trial.cost < best.cost else best
        return (trial.cost - point.cost) / (2 * unit), scales * (trial.jacobian[free] @ trial.residual) / unit

    def stop_when_settled(_: Floats) -> None:
        if predicted_decrease(objective, best) <= enough:
            raise StopIteration

    scipy.optimize.minimize(
        cost_and_gradient,
        np.zeros(len(scales)),
        jac=True,
        method="L-BFGS-B",
        bounds=((objective.bounds[:, free] - point.unknowns[free]) / scales).T,
        callback=stop_when_settled,
        options={"maxfun": 20, "maxls": 4, "ftol": 1e-6, "gtol": 0.0},
    )
    return best


def minimise(objective: Objective, unknowns: Floats) -> Point:
    """Find the local minimum near `unknowns`: descend, and then refine."""
    return refine(objective, descend(objective, objective.at(np.clip(unknowns, *objective.bounds)), 12))
