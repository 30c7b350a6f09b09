"""Signs that the leads are not what their names say.

Swapped electrodes, or leads in another order, are only another linear map from the model's leads to the
channels. So each suspect map is fitted briefly, and is reported if it explains the recording much better.
Limb leads that contradict each other, and leads that hold only noise, show without any further fit.
"""

from dataclasses import replace

import numpy as np
import scipy

from ecglocate.arrays import Floats
from ecglocate.ecg.leads import LIMB_WEIGHTS
from ecglocate.inversion.background import Background, Projector, orthonormal
from ecglocate.inversion.channels import Observation
from ecglocate.inversion.electrodes import LIMB_SWAPS
from ecglocate.inversion.fit.default_fit import DefaultFit
from ecglocate.inversion.fit.descent import descend
from ecglocate.inversion.fit.objective import ONSET, STRETCH, unknowns_at
from ecglocate.inversion.fit.solution import Solution, solution_at
from ecglocate.inversion.noise import measure_noise

# Another wiring fits much better if it leaves less than this share of the smooth misfit; set by hand. Another
# order of the leads must reach its square, since among so many orders one may fit better by chance.
_MUCH_BETTER = 0.4
# The orders that best suit this many sites are looked at, and at most so many of them fitted.
_ORDERED_SITES, _MOST_ORDERS = 6, 3
# Of the limb leads' mean square. Rounding and separate filters leave far less, and a wrong name far more.
_MOST_LIMB_LEFTOVER = 0.1


def _fits_much_better(solution: Solution, mixing: Floats, start: Floats) -> float | None:
    """The misfit that is left with another mixing, if it is much less."""
    original = solution.objective
    objective = replace(original, window=replace(original.window, mixing=mixing))
    point = descend(objective, objective.at(np.clip(start, *objective.bounds)), 6)
    left = solution_at(objective, point, []).noise.smooth
    return left if left < _MUCH_BETTER * solution.noise.smooth and point.cost < solution.point.cost else None


def swapped_electrodes(fit: DefaultFit, solution: Solution) -> str | None:
    leads, unknowns = fit.surrogate.card.leads, solution.point.unknowns
    if not ({"I", "II"} <= set(leads) and fit.observation.is_limb.any()):
        return None
    misfits = {}
    for name, swap in LIMB_SWAPS.items():
        rewired = np.eye(len(leads))
        for row, lead in enumerate(leads):
            if lead in LIMB_WEIGHTS:
                rewired[row] = 0
                rewired[row, [leads.index("I"), leads.index("II")]] = np.dot(LIMB_WEIGHTS[lead], swap)
        mixing = fit.observation.mixing @ rewired
        start = fit.search.starts(fit.screen.mixed(mixing), unknowns[ONSET], unknowns[STRETCH])[0]
        if (misfit := _fits_much_better(solution, mixing, start)) is not None:
            misfits[name] = misfit
    return min(misfits, key=misfits.__getitem__, default=None)


def leads_out_of_order(fit: DefaultFit, solution: Solution) -> bool:
    """Sorted across the leads at each instant, an ECG is the same in any order: the screen is run on that."""
    rows = np.flatnonzero(~fit.observation.is_limb)
    unknowns = solution.point.unknowns
    onsets_ms, stretches = fit.search.nearby(unknowns[ONSET], unknowns[STRETCH])
    if len(rows) < 3 or not len(onsets_ms):
        return False
    windows = fit.search.cut(onsets_ms, stretches)
    bins = np.flatnonzero(windows.inside.all(axis=0))[::2]
    if len(bins) < 6:
        return False
    trend = orthonormal(Background(fit.search.degree).columns(bins.astype(np.float64)))
    detrending = np.eye(len(bins)) - trend @ trend.T
    recorded = windows.values[:, rows][:, :, bins] @ detrending
    modelled = (detrending @ fit.templates[rows][:, bins]).transpose(2, 0, 1)

    def sorted_shapes(signals: Floats) -> Floats:
        flat = np.sort(signals, axis=1).reshape(len(signals), -1)
        shapes: Floats = flat / (np.linalg.norm(flat, axis=1, keepdims=True) + 1e-300)
        return shapes

    likeness = sorted_shapes(recorded) @ sorted_shapes(modelled).T
    tried = {tuple(range(len(rows)))}
    for site in np.argsort(-likeness.max(axis=0))[:_ORDERED_SITES]:
        timing = likeness[:, site].argmax()
        order = scipy.optimize.linear_sum_assignment(recorded[timing] @ modelled[site].T, maximize=True)[1]
        if tuple(order) not in tried and len(tried) <= _MOST_ORDERS:
            tried.add(tuple(order))
            mixing = fit.observation.mixing.copy()
            mixing[rows] = mixing[rows[order]]
            start = unknowns_at(fit.screen.sites[site], onsets_ms[timing], stretches[timing])
            misfit = _fits_much_better(solution, mixing, start)
            if misfit is not None and misfit < _MUCH_BETTER**2 * solution.noise.smooth:
                return True
    return False


def _slow_energy(signals: Floats, window: Observation, background: Background) -> float:
    """The mean square that neither noise nor background explains."""
    project = Projector(background, window.times_ms, ~np.isnan(signals))
    return measure_noise(
        project(signals[:, None])[:, 0] + 0 * signals, window.interval_ms, project.terms
    ).unexplained


def limb_leads_disagree(solution: Solution) -> bool:
    """Whether they break Einthoven's and Goldberger's equations by far."""
    window, background = solution.objective.window, solution.objective.background
    if len(window.limb_leftover) < 3:
        return False
    limbs = solution.objective.project(window.channels[:, None])[window.is_limb]
    leftover = _slow_energy(window.limb_leftover, window, background)
    return leftover > _MOST_LIMB_LEFTOVER * float(np.square(limbs).mean())


def silent_leads(solution: Solution) -> list[int]:
    """The card's rows of leads with nothing but noise or hum, as from a loose electrode."""
    window = solution.objective.window
    background = Background.widest(solution.objective.surrogate.card.duration_ms)
    return [
        row
        for row, lead in zip(window.rows, window.leads, strict=True)
        if not _slow_energy(lead[None], window, background)
    ]
