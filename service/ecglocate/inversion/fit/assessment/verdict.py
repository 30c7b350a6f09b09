"""Judges a fit as `good`, `approximate` or `poor`.

A fit is `good` if noise and the network's own error explain all of its misfit, so that the recording cannot
be told from the simulator's. Any other fit is judged by its shape alone, that is by its correlation.
"""

from ecglocate.inversion.fit.assessment.mismatch import mismatch_in_noise
from ecglocate.inversion.fit.solution import Solution
from ecglocate.results import Verdict

# A perfect fit correlates this well under noise as strong as the beat (1/√2). More noise could hide anything.
_GOOD_CORRELATION = 0.7
# Below this, the model leaves over a third of the recording's variance (1 − 0.8²): another shape.
_APPROXIMATE_CORRELATION = 0.8


def judge_correlation(solution: Solution) -> Verdict:
    """Judge a fit by its correlation alone, as `approximate` or `poor`."""
    return "approximate" if solution.agreement.correlation >= _APPROXIMATE_CORRELATION else "poor"


def judge_fit(solution: Solution) -> Verdict:
    """Call a fit `good` if noise and the network's error explain its residual; else judge its correlation."""
    allowed_mv = solution.point.gain * solution.objective.surrogate.calibration.largest_error_mv
    explained = solution.noise.unexplained <= allowed_mv**2 and mismatch_in_noise(solution) <= allowed_mv**2
    if explained and solution.agreement.correlation >= _GOOD_CORRELATION:
        return "good"
    return judge_correlation(solution)
