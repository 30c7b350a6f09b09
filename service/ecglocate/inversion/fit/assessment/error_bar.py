"""Computes a fit's 95% radius, and finds the other sites that fit nearly as well.

Near the best point the fit is linear in its unknowns. With the Jacobian J and the residuals' variances V,
their covariance is (J Jᵀ)⁻¹ J V Jᵀ (J Jᵀ)⁻¹. V holds the noise and the network's own error. The site's block
is carried from search coordinates into cm, and gives the radius. A covariance describes one valley only, so
the other minima are checked too, and the radius is widened to reach any that may well be the truth.
"""

from dataclasses import dataclass

import numpy as np

from ecglocate.arrays import Floats
from ecglocate.inversion.fit.descent import descend
from ecglocate.inversion.fit.objective import SITE, Point
from ecglocate.inversion.fit.solution import DISTINCT_CM, Solution, distance_cm, effective_variances
from ecglocate.inversion.uncertainty import radius_95
from ecglocate.results import Uncertainty

# χ² above the best fit's within which a rival is listed, and within which it may well be the truth:
# the 99.9% and 95% points for two degrees of freedom.
_LISTED, _CREDIBLE = 14.0, 6.0
# χ² means nothing for a fit that is not good. Its rivals are listed up to this share above its cost.
_LISTED_SHARE = 0.25


def _covariance(solution: Solution) -> Floats:
    """Return the covariance of the parameters, with all other unknowns left free.

    The domain's size caps it, as a uniform prior would.
    """
    objective, point = solution.objective, solution.point
    free = objective.bounds[0] < objective.bounds[1]
    jacobian = point.jacobian[free]
    spans = np.minimum(
        np.diff(objective.bounds[:, free], axis=0)[0],
        [1.0] * len(point.unknowns[SITE]) + [np.inf] * int(free[-3:].sum()),
    )
    variances = np.ones(len(jacobian.T))
    if objective.modes is None:
        variances = np.repeat(
            objective.weights**2 * effective_variances(solution), len(objective.window.times_ms)
        )
    # A value spread evenly over a span has a variance of span² / 12.
    unit, prior = variances.mean(), np.diag(12 / spans**2)
    # The sandwich estimator, since the calibrated fit does not weigh its leads by their noise.
    bread = np.linalg.inv(jacobian @ jacobian.T / unit + prior)
    coordinates = bread @ (jacobian * variances @ jacobian.T / unit**2 + prior) @ bread
    chart = objective.surrogate.chart.jacobian(point.unknowns[SITE])
    covariance: Floats = chart.T @ coordinates[: len(chart), : len(chart)] @ chart
    return (covariance + covariance.T) / 2


@dataclass(frozen=True)
class Rival:
    """Another local minimum, `distance_cm` from the best. It is `credible` if it may well be the truth."""

    point: Point
    distance_cm: float
    credible: bool


def find_rivals(solution: Solution, *, good: bool) -> list[Rival]:
    """List the other local minima that fit nearly as well as the best, in order of their cost."""
    objective, best = solution.objective, solution.point
    calibration, weights = objective.surrogate.calibration, objective.weights**2
    noise = float(np.mean(weights * solution.noise.variances))
    # The surrogate may simply be worse at the true site than at the other.
    slack = best.gain**2 * float(weights.sum()) * len(objective.window.times_ms)
    listed = _LISTED * noise + slack * calibration.largest_error_mv**2 if good else _LISTED_SHARE * best.cost
    credible = _CREDIBLE * noise + slack * (2 * calibration.typical_error_mv) ** 2
    rivals: list[Rival] = []
    for unknowns in solution.rivals:
        point = objective.at(np.clip(unknowns, *objective.bounds))
        # So far above the limit, it is not worth a descent.
        if point.cost > 3 * (best.cost + listed):
            continue
        point = descend(objective, point, 6)
        distances = [
            distance_cm(objective.surrogate, point.unknowns, other.unknowns)
            for other in (best, *(rival.point for rival in rivals))
        ]
        if point.cost - best.cost <= listed and min(distances) > DISTINCT_CM:
            rivals.append(Rival(point, distances[0], good and point.cost - best.cost <= credible))
    return sorted(rivals, key=lambda rival: rival.point.cost)


def _with_radius(solution: Solution) -> tuple[Floats, float]:
    covariance, axes = _covariance(solution), solution.objective.surrogate.card.position_axes
    return covariance, radius_95(covariance[np.ix_(axes, axes)])


def simulator_uncertainty(solution: Solution, rivals: list[Rival]) -> Uncertainty:
    """Return the error bar of a `good` fit, from the noise and the network's own error.

    The radius is widened to reach every credible rival. The covariance describes the best minimum alone.
    """
    covariance, radius_cm = _with_radius(solution)
    return Uncertainty(
        radius_95_cm=radius_cm + max((rival.distance_cm for rival in rivals if rival.credible), default=0.0),
        parameters=solution.objective.surrogate.card.parameter_names,
        covariance=covariance.tolist(),
        basis="simulator",
    )


def mismatch_uncertainty(solution: Solution) -> Uncertainty | None:
    """Return the error bar measured under model mismatch, or None if the fit did not allow for that."""
    surrogate = solution.objective.surrogate
    mismatch = surrogate.calibration.mismatch
    if mismatch is None or solution.objective.modes is None:
        return None
    covariance, own_cm = _with_radius(solution)
    radius_cm = max(own_cm, mismatch.radius_95_cm)
    return Uncertainty(
        radius_95_cm=radius_cm,
        parameters=surrogate.card.parameter_names,
        covariance=(covariance * (radius_cm / own_cm) ** 2).tolist(),
        basis="model_mismatch",
    )
