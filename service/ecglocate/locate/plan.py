"""A plan is what is queued for one request."""

from pydantic import Field

from ecglocate.questions.task import Task
from ecglocate.results import Notice, RhythmSummary, Shape


class Plan(Task):
    """A plan is the question's task, with what is known of the whole recording and any further tasks."""

    shapes: list[Shape] | None = None
    rhythm: RhythmSummary | None = None
    # With `all_shapes`, for each of the first shapes: its task, or why it has none.
    shape_tasks: list[Plan | Notice] = Field(default_factory=list)
    # The same recording for a model that answers in this one's place if it is its own simulation.
    first_try: Task | None = None
