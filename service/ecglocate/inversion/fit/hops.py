"""Escapes local minima on the sheet that lie too close to the best one for the grid search to separate.

The network follows a sharp wavefront, so the cost has ripples a few tenths of a millimetre wide, while the
grid's sites are a millimetre or more apart. The ripples trap a descent in two places: where a front passes
right under an electrode, and for a stimulus at the tissue's edge, where a move mostly delays the ECG and the
onset makes up for it.

At the edge, or if the misfit is larger than the network's typical error, the fit hops to either side along
each coordinate, descends again, and keeps the best. Noise can hide that misfit. So under noise the fit also
evaluates one point on either side, and descends from it if the linearised fit there predicts a lower cost.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ecglocate.arrays import Booleans, Floats
from ecglocate.inversion.fit.descent import descend, minimise, predicted_decrease
from ecglocate.inversion.fit.objective import ONSET, SITE, Objective, Point
from ecglocate.inversion.fit.solution import Solution, solution_at

# False minima were found 0.2 to 0.7 mm from the best one.
_HOPS_CM = (0.025, 0.06)
# Those at the tissue's ends lay within this distance of the edge.
_EDGE_CM = 0.13
# Smooth misfit in units of the network's typical error. Below the first, no better minimum is to be had;
# above the second, the model does not describe this recording, and tenths of a millimetre do not matter.
_SUSPECT_MISFIT = (1.0, 30.0)
# A stimulus at the edge makes the ECG jump within a sample, and the network misses up to half of that jump.
# A free onset would chase this error, so the first milliseconds are left out there.
_STIMULUS_JUMP_MS = 3.0
# Of each descent: a hop lands within a ripple's width of its minimum.
_STEPS = 4
# In χ². Within one valley the prediction is off by up to about this much; a false minimum showed 50.
_WORTHWHILE_DECREASE = 6.0


def _hops(
    objective: Objective, point: Point, axes: Booleans, cm_per_unit: Floats, lengths_cm: Sequence[float]
) -> Iterator[Point]:
    """Yield points on either side along each chosen axis, with the onset moved to suit the site."""
    curvature = point.jacobian @ point.jacobian.T
    for axis in np.flatnonzero(axes):
        step = np.zeros(len(point.unknowns))
        step[axis] = 1.0
        if not objective.fixed_gain and curvature[ONSET, ONSET] > 0:
            step[ONSET] = -curvature[axis, ONSET] / curvature[ONSET, ONSET]
        for length_cm in lengths_cm:
            for sign in (-1, 1):
                unknowns = point.unknowns + sign * length_cm / cm_per_unit[axis] * step
                yield objective.at(np.clip(unknowns, *objective.bounds))


def escape_local_minima(solution: Solution) -> Solution:
    """Return a better local minimum within about half a millimetre, or else the solution as it is."""
    objective, point = solution.objective, solution.point
    surrogate, site = objective.surrogate, point.unknowns[SITE]
    least_mv, most_mv = point.gain * surrogate.calibration.typical_error_mv * np.array(_SUSPECT_MISFIT)
    misfit_mv = solution.noise.unexplained**0.5
    # The wall's cost is smooth at this scale, as its electrodes see the front only from afar.
    if surrogate.card.domain.kind == "wall" or misfit_mv >= most_mv:
        return solution
    cm_per_unit = np.linalg.norm(surrogate.chart.jacobian(site), axis=1)
    at_edge = (np.minimum(site, 1 - site) * cm_per_unit < _EDGE_CM) & (
        surrogate.card.geometry.target == "stimulus"
    )
    best = point
    if at_edge.any() and not objective.fixed_gain:
        window = objective.window.between(point.unknowns[ONSET] + _STIMULUS_JUMP_MS, np.inf)
        objective = replace(objective, window=window)
        best = descend(objective, objective.at(point.unknowns), _STEPS)
    suspect = at_edge | (misfit_mv > least_mv)
    starts = list(_hops(objective, best, suspect, cm_per_unit, _HOPS_CM))
    if solution.noise.variance > least_mv**2:
        worthwhile_cost = best.cost * (1 - _WORTHWHILE_DECREASE / best.residual.size)
        probes = _hops(objective, best, ~suspect, cm_per_unit, _HOPS_CM[:1])
        starts += [
            probe for probe in probes if probe.cost - predicted_decrease(objective, probe) < worthwhile_cost
        ]
    for start in starts:
        trial = descend(objective, start, _STEPS)
        best = trial if trial.cost < best.cost else best
    if best is point:
        return solution
    return solution_at(objective, minimise(objective, best.unknowns), solution.rivals)
