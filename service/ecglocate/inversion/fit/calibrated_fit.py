"""Runs the paper's plain fit, on a recording that starts at the stimulus and has the model's scale.

Only the site is unknown, and the cost is the sum of squares of recording − model over all leads.
"""

from collections.abc import Callable
from dataclasses import replace

from ecglocate.inversion.channels import Observation
from ecglocate.inversion.fit.descent import minimise
from ecglocate.inversion.fit.hops import escape_local_minima
from ecglocate.inversion.fit.screen import cached_screen
from ecglocate.inversion.fit.solution import Solution, bare_objective, explore, solution_at
from ecglocate.inversion.fit.starts import calibrated_starts
from ecglocate.stored.surrogate import Surrogate


def calibrated_fit(
    surrogate: Surrogate, observation: Observation, onset_ms: float, tick: Callable[[], None]
) -> Solution:
    """Fit the site alone, with the onset fixed and the gain at 1. `tick` is called at each evaluation."""
    fixed = [[onset_ms, onset_ms], [1.0, 1.0], [1.0, 1.0]]
    objective = replace(bare_objective(surrogate, observation, fixed, tick), fixed_gain=True)
    best, *rivals = explore(objective, calibrated_starts(cached_screen(surrogate), observation, onset_ms))
    others = [rival.unknowns for rival in rivals]
    return escape_local_minima(solution_at(objective, minimise(objective, best.unknowns), others))
