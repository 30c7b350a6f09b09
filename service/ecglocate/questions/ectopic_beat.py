"""This module holds what the questions about a beat's origin share: which beat, and how its copies spread."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from ecglocate.errors import InputError
from ecglocate.questions.question import Request
from ecglocate.questions.task import Excerpt, Task
from ecglocate.results import BeatChoice, Notice
from ecglocate.stored.card import ModelCard

ASSUMED_VENTRICULAR = Notice(
    code="assumed_ventricular",
    message="The beat is located as a ventricular one because you asked for that. If it is conducted from "
    "the atria, the place means nothing.",
)


def ectopic_task(card: ModelCard, request: Request) -> Task:
    """Returns the task of the commonest ectopic or paced shape, or of the beat that the request picks."""
    choice = request.strip.choice(request.onset_ms, whole_shape=request.whole_shape)
    task = request.strip.task(card, choice, with_single_beats=True)
    if request.assume_ventricular:
        task.warnings = [ASSUMED_VENTRICULAR, *(one for one in task.warnings if one.code != "normal_beat")]
    return task


def has_origin(task: Task) -> bool:
    """Returns False for a normally conducted beat, unless that is in doubt or the caller overrules it."""
    is_conditional = any(one.code in ("assumed_ventricular", "rhythm_in_doubt") for one in task.warnings)
    return task.beat is None or task.beat.kind != "normal" or is_conditional


def with_spread(task: Task, estimate: Callable[[int, Excerpt], dict[str, float]]) -> BeatChoice | None:
    """Returns the task's choice of beats, with each single beat's own estimate and their spread."""
    estimates = []
    for number, excerpt in enumerate(task.single_beats, 1):
        # A lead may be off during one beat, and the median still stands.
        with suppress(InputError):
            estimates.append(estimate(number, excerpt))
    if task.beat is None or len(estimates) < 2:
        return task.beat
    points_cm = np.array([[one.get(axis, 0.0) for axis in "xyz"] for one in estimates])
    spread_cm = float(np.sqrt(points_cm.var(axis=0).sum()))
    return task.beat.model_copy(update={"estimates": estimates, "spread_cm": spread_cm})
