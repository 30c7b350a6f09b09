"""The verdict on a fit: `good`, `approximate` or `poor`.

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


def verdict_of_shape(solution: Solution) -> Verdict:
    return "approximate" if solution.agreement.correlation >= _APPROXIMATE_CORRELATION else "poor"


def verdict_of(solution: Solution) -> Verdict:
    allowed_mv = solution.point.gain * solution.objective.surrogate.calibration.largest_error_mv
    explained = solution.noise.unexplained <= allowed_mv**2 and mismatch_in_noise(solution) <= allowed_mv**2
    if explained and solution.agreement.correlation >= _GOOD_CORRELATION:
        return "good"
    return verdict_of_shape(solution)
