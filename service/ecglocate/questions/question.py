"""This module defines what every question offers: it prepares a task, solves it, and words the finding."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

from ecglocate.questions.excerpts import Strip
from ecglocate.questions.task import Task
from ecglocate.results import Finding, Result
from ecglocate.stored.card import ModelCard
from ecglocate.stored.surrogate import Surrogate

# It is told the share of the work that is done, and may raise to cancel.
Progress = Callable[[float], None]
# How a model serves a request that names none.
Role = Literal["default", "own_simulations", "by_name"]


@dataclass(frozen=True)
class PacedStrip:
    """A reference holds a beat that was paced at a known place. `onset_ms` picks that beat."""

    strip: Strip
    position_cm: Sequence[float]
    onset_ms: float | None


@dataclass(frozen=True)
class Request:
    """A request holds checked recordings with their beats, and the caller's options.

    A `calibrated` strip is cut to the model's duration, from the stimulus on, and has no beats marked.
    """

    strip: Strip
    calibrated: bool = False
    onset_ms: float | None = None
    assume_ventricular: bool = False
    # Whether `onset_ms` stands for all the beats of its shape.
    whole_shape: bool = False
    baseline: Strip | None = None
    references: Sequence[PacedStrip] = ()


class Question[OwnTask: Task](ABC):
    """A question turns a request into a finding, in three steps.

    `prepare` runs where the request arrives, `solve` and `finding` in a worker. Only the task passes between
    them, as JSON.
    """

    task_type: type[OwnTask]
    # Which of `assume_ventricular`, `all_shapes`, `shape`, `baseline` and `references` it takes.
    options: tuple[str, ...] = ()
    # Whether `validate` scores its answers by artery and wall, and counts controls.
    has_territories = False

    @abstractmethod
    def prepare(self, card: ModelCard, request: Request) -> OwnTask:
        """Cuts out what the model needs, quickly, and raises an InputError if it cannot be answered."""

    @abstractmethod
    def solve(self, task: OwnTask, surrogate: Surrogate, progress: Progress) -> Result:
        """Runs the model. The caller adds the task's warnings, beat, shapes and rhythm to the result."""

    @abstractmethod
    def finding(self, result: Result) -> Finding:
        """States what the result claims. It is not asked where the recording failed its check."""

    def role(self, card: ModelCard) -> Role:
        """Tells how the model serves a request that names none."""
        return "by_name"

    def recognises(self, task: OwnTask, surrogate: Surrogate) -> bool:
        """Returns True if the task could hold one of the model's own simulations, at far less than a fit."""
        return False

    def warm_up(self, surrogate: Surrogate) -> None:  # noqa: B027 (most questions have nothing to build)
        """Builds what the model's first answer would otherwise wait for."""

    def summary_rows(self, result: Result) -> list[tuple[str, str]]:
        """Returns the question's own lines of the printed summary, each as a label and its text."""
        return []

    def table_cells(self, result: Result) -> dict[str, object]:
        """Returns the question's own cells of a row of `--csv`, by column."""
        return {}
