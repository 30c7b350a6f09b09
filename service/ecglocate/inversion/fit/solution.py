"""Holds a finished fit, and the steps towards one that the calibrated and the default fit share.

A solution is the best point of an objective, with the other minima found and the noise that is left.
`explore` finds those minima: it descends from each start in turn, and drops a descent that reaches a known
minimum or cannot catch up with the best.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ecglocate.arrays import Floats
from ecglocate.inversion.background import Background
from ecglocate.inversion.channels import Observation
from ecglocate.inversion.fit.agreement import Agreement, agreement_at
from ecglocate.inversion.fit.descent import descend, predicted_decrease
from ecglocate.inversion.fit.objective import SITE, Objective, Point
from ecglocate.inversion.noise import Noise, measure_noise
from ecglocate.inversion.resampling import averaging_filter
from ecglocate.stored.surrogate import Surrogate

# Minima that are closer count as one place: the screen's sites on the sheet are about this far apart.
DISTINCT_CM = 0.1
# A descent is given up if its cost, less 1.5 times its predicted decrease, is this many times the best.
_HOPELESS_RATIO = 10.0


@dataclass(frozen=True)
class Solution:
    """A solution is the best `point` of an objective, and the `noise` in its residual.

    `rivals` are the unknowns at the other local minima that were found.
    """

    objective: Objective
    point: Point
    rivals: list[Floats]
    noise: Noise

    @functools.cached_property
    def agreement(self) -> Agreement:
        """Return the comparison of the recorded and the fitted leads."""
        return agreement_at(self.objective, self.point, self.noise)


def distance_cm(surrogate: Surrogate, first: Floats, second: Floats) -> float:
    """Return the distance between the sites of two vectors of unknowns."""
    ends = surrogate.chart.parameters(np.array([first[SITE], second[SITE]]))[:, surrogate.card.position_axes]
    return float(np.linalg.norm(ends[0] - ends[1]))


def solution_at(objective: Objective, point: Point, rivals: list[Floats]) -> Solution:
    """Make a solution from a point, by measuring the noise and the misfit in its residual."""
    free = np.count_nonzero(objective.bounds[0] < objective.bounds[1])
    terms = objective.project.terms + free / len(objective.weights)
    return Solution(
        objective, point, rivals, measure_noise(objective.misfit(point), objective.window.interval_ms, terms)
    )


def explore(objective: Objective, starts: list[Floats]) -> list[Point]:
    """Descend from each start, and return the distinct local minima, best first."""
    minima: list[Point] = []
    for start in starts:
        point = objective.at(np.clip(start, *objective.bounds))
        for _ in range(8):
            before, point = point, descend(objective, point, 2)
            known = any(
                distance_cm(objective.surrogate, point.unknowns, other.unknowns) < DISTINCT_CM
                and other.cost <= point.cost
                for other in minima
            )
            hoped_cost = point.cost - 1.5 * predicted_decrease(objective, point)
            hopeless = minima and hoped_cost > _HOPELESS_RATIO * minima[0].cost
            if known or hopeless or point is before:
                break
        if not known:
            apart = [
                other
                for other in minima
                if distance_cm(objective.surrogate, point.unknowns, other.unknowns) >= DISTINCT_CM
            ]
            minima = sorted([*apart, point], key=lambda minimum: minimum.cost)
    return minima


def bare_objective(
    surrogate: Surrogate, window: Observation, timing_bounds: list[list[float]], tick: Callable[[], None]
) -> Objective:
    """Build an objective with equal weights and no background terms.

    `timing_bounds` are the lower and upper limits of the onset, the stretch and the limb gain.
    """
    card, model_filter = surrogate.card, None
    if window.averaged > 1:
        model_filter = averaging_filter(
            window.interval_ms * card.sample_rate_hz / 1000, window.averaged, card.sample_count
        )
    bounds = np.array([*surrogate.chart.bounds, *timing_bounds]).T
    return Objective(
        surrogate,
        window,
        bounds,
        Background(),
        np.ones(len(window.channels)),
        tick,
        model_filter=model_filter,
    )


def effective_variances(solution: Solution) -> Floats:
    """Return each channel's error variance in mV²: its noise, plus the network's own error.

    The network's error is correlated in time, so it counts as the larger white noise that would move the
    estimate as far. The bundle's calibration gives that factor.
    """
    objective, noise = solution.objective, solution.noise
    calibration, card = objective.surrogate.calibration, objective.surrogate.card
    typical = (solution.point.gain * calibration.typical_error_mv) ** 2 + 1e-300
    # Where noise does not hide it, this fit's own misfit says how good the surrogate is here.
    trust = typical / (1.3 * typical + noise.doubt)
    error = trust * max(noise.smooth, 0.0) + (1 - trust) * typical
    inflation = calibration.plain_error_inflation if objective.fixed_gain else calibration.error_inflation
    density = 1000 / (card.sample_rate_hz * objective.window.interval_ms)
    return calibration.noise_inflation**2 * noise.variances + inflation**2 * density * error
