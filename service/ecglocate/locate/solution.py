"""This module has a plan's question solve it, and states the finding."""

from collections.abc import Mapping

from ecglocate import findings
from ecglocate.ecg.checks.faults import FAULTS
from ecglocate.locate.plan import Plan
from ecglocate.questions import question_named
from ecglocate.questions.question import Progress
from ecglocate.questions.task import Task
from ecglocate.results import Finding, Notice, Result
from ecglocate.stored.surrogate import Surrogate


def warm_up(surrogate: Surrogate) -> None:
    """Builds what a model's first inversion would otherwise wait for."""
    question_named(surrogate.card.question).warm_up(surrogate)


def _answer(task: Task, surrogate: Surrogate, progress: Progress) -> Result:
    question = question_named(surrogate.card.question)
    result = question.solve(question.task_type.model_validate(dict(task)), surrogate, progress)
    said = {one.code for one in task.warnings} | ({"gapped_leads"} if task.gaps_are_spikes else set())
    result.warnings = [*task.warnings, *(one for one in result.warnings if one.code not in said)]
    result.question, result.beat, withheld = surrogate.card.question, result.beat or task.beat, None
    if not task.may_claim:
        result.uncertainty, result.fit.verdict = None, "poor"
        withheld = findings.no_claim(result, FAULTS)
    result.finding = withheld or question.finding(result)
    return result


def _routed_answer(
    plan: Plan, surrogate: Surrogate, progress: Progress, models: Mapping[str, Surrogate]
) -> Result:
    """Lets the first try answer, if the recording is one of its model's own simulations."""
    first = plan.first_try
    if (
        first
        and (other := models.get(first.model))
        and question_named(other.card.question).recognises(first, other)
    ):
        result = _answer(first, other, progress)
        if result.fit.verdict == "good":
            return result
    return _answer(plan, surrogate, progress)


def solve_shapes(
    plan: Plan,
    surrogate: Surrogate,
    progress: Progress | None = None,
    models: Mapping[str, Surrogate] | None = None,
) -> tuple[Result, list[Result | Notice]]:
    """Returns the plan's result and, with `all_shapes`, each shape's own result or why it has none."""
    tasks, report, results = (
        [plan, *plan.shape_tasks],
        progress or (lambda share: None),
        list[Result | Notice](),
    )

    def answer(task: Plan) -> Result:
        return _routed_answer(
            task, surrogate, lambda share: report((len(results) + share) / len(tasks)), models or {}
        )

    results.append(main := answer(plan))
    shapes = plan.shapes and [shape.model_copy() for shape in plan.shapes]
    for shape, task in zip(shapes or [], plan.shape_tasks, strict=False):
        results.append(result := task if isinstance(task, Notice) else answer(task))
        if isinstance(result, Notice):
            text = f"Nothing is claimed: {result.message}."
            shape.finding = Finding(status="no_claim", reason=result.code, text=text)
        else:
            shape.finding, shape.parameters = result.finding, result.parameters
            shape.radius_95_cm = result.uncertainty.radius_95_cm if result.uncertainty else None
    for result in results:
        if isinstance(result, Result):
            result.shapes, result.rhythm = shapes, plan.rhythm
    return main, results[1:]


def solve(
    plan: Plan,
    surrogate: Surrogate,
    progress: Progress | None = None,
    models: Mapping[str, Surrogate] | None = None,
) -> Result:
    """Returns a plan's result. `progress` may raise to cancel. `models` serve the plan's first try."""
    return solve_shapes(plan, surrogate, progress, models)[0]
