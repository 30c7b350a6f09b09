"""A toy question, whole in this file: which lead is the tallest?"""

import numpy as np

from ecglocate import inversion
from ecglocate.questions.question import Question
from ecglocate.questions.task import Task
from ecglocate.results import Finding, Notice


class TallestTask(Task):
    tallest_lead: str


class TallestLead(Question[TallestTask]):
    task_type = TallestTask

    def prepare(self, card, request):
        task = request.strip.task(card, request.strip.choice(request.onset_ms))
        beat = task.excerpt.recording()
        return TallestTask(**dict(task), tallest_lead=beat.leads[np.ptp(beat.samples_mv, axis=1).argmax()])

    def solve(self, task, surrogate, progress):
        result = inversion.invert(surrogate, task.excerpt.recording(), progress=progress)
        result.warnings = [Notice(code="tallest_lead", message=task.tallest_lead)]
        return result

    def finding(self, result):
        return Finding(status="located", text=f"The tallest lead is {result.warnings[-1].message}.")
