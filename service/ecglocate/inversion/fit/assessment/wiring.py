"""Finds from the fit whether the leads are not what their names say.

Swapped electrodes, or leads in another order, are only another linear map from the model's leads to the
channels. So each suspect map is fitted briefly, and is reported if it explains the recording much better.
That needs no normal beat, which a simulation lacks. Leads that hold only noise show without any further fit.
"""

from dataclasses import replace

import numpy as np
import scipy

from ecglocate.arrays import Floats
from ecglocate.ecg.checks.wiring import LIMB_SWAPS
from ecglocate.ecg.leads import LIMB_WEIGHTS
from ecglocate.inversion.background import Background, Projector, orthonormal
from ecglocate.inversion.channels import Observation
from ecglocate.inversion.fit.default_fit import DefaultFit
from ecglocate.inversion.fit.descent import descend
from ecglocate.inversion.fit.objective import ONSET, STRETCH, unknowns_at
from ecglocate.inversion.fit.solution import Solution, solution_at
from ecglocate.inversion.noise import measure_noise
from ecglocate.stored.card import Description

# Another wiring fits much better if it leaves less than this share of the smooth misfit; set by hand. Another
# order of the leads must reach its square, since among so many orders one may fit better by chance.
_MUCH_BETTER = 0.4
# The orders that best suit this many sites are looked at, and at most so many of them fitted.
_ORDERED_SITES, _MOST_ORDERS = 6, 3


def _fits_much_better(solution: Solution, mixing: Floats, start: Floats) -> float | None:
    """Fit briefly with another map from leads to channels, and return its misfit if that is much less."""
    original = solution.objective
    objective = replace(original, window=replace(original.window, mixing=mixing))
    point = descend(objective, objective.at(np.clip(start, *objective.bounds)), 6)
    left = solution_at(objective, point, []).noise.smooth
    return left if left < _MUCH_BETTER * solution.noise.smooth and point.cost < solution.point.cost else None


def swapped_electrodes(fit: DefaultFit, solution: Solution) -> str | None:
    """Name the pair of limb electrodes whose swap fits much better, or return None."""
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
    """Return whether another order of the chest or unipolar leads fits much better.

    Sorted across the leads at each instant, an ECG is the same in any order. So the grid of sites is searched
    with sorted ECGs, and only the best sites' orders are fitted.
    """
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


def silent_leads(card: Description, window: Observation) -> list[str]:
    """Name the leads with nothing but noise or hum, as from a loose electrode."""
    project = Projector(Background.widest(card.duration_ms), window.times_ms, ~np.isnan(window.leads))
    # Adding 0 × the leads puts their gaps back.
    signals = project(window.leads[:, None])[:, 0] + 0 * window.leads
    return [
        card.leads[row]
        for row, signal in zip(window.rows, signals, strict=True)
        if not measure_noise(signal[None], window.interval_ms, project.terms).unexplained
    ]
