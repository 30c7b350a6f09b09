"""This package takes a recording to a result, in two steps: `prepare` refuses bad input, and `solve` fits.

`prepare` picks the model, checks the recording, finds its beats, and has the model's question cut out its
task. The `Plan` that it returns is queued. `solve` has the question answer it and state the finding.
"""

from ecglocate.locate.plan import Plan
from ecglocate.locate.preparation import Reference, prepare
from ecglocate.locate.solution import solve, solve_shapes, warm_up

__all__ = ["Plan", "Reference", "prepare", "solve", "solve_shapes", "warm_up"]
