"""This package holds the questions that a model can answer about an ECG, each in a package of its own.

A model's card names its question. A new question is one subclass of `Question` and one line in `QUESTIONS`.
"""

import functools
import pkgutil
from typing import Any

from ecglocate.errors import StoredFormatError
from ecglocate.questions.question import Question

# Each is imported when it is first asked.
QUESTIONS = {
    "ischemia": "ecglocate.questions.ischemia.question:IschemiaQuestion",
    "origin": "ecglocate.questions.origin.question:OriginQuestion",
    "tissue": "ecglocate.questions.tissue.question:TissueQuestion",
}


@functools.cache
def question_named(name: str) -> Question[Any]:
    """Returns the question that a card or a result names."""
    if name not in QUESTIONS:
        detail = f"the bundle answers the question {name[:80]!r}, and this release knows {sorted(QUESTIONS)}"
        raise StoredFormatError("unknown_question", detail)
    question: Question[Any] = pkgutil.resolve_name(QUESTIONS[name])()
    return question
