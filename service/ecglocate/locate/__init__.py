"""From a recording to a result, in two steps: `prepare` is quick and refuses bad input; `solve` fits.

A `Task` lies between them. It is what is queued: the chosen beats, and nothing else of the recording.
"""

from ecglocate.locate.heart_task import Reference
from ecglocate.locate.preparation import prepare
from ecglocate.locate.solution import solve, warm_up
from ecglocate.locate.task import Task

__all__ = ["Reference", "Task", "prepare", "solve", "warm_up"]
