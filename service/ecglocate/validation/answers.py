"""What is kept of each answer, and the journal that lets a stopped run go on where it was."""

import contextlib
import hashlib
from pathlib import Path
from typing import Self

from pydantic import BaseModel, ValidationError

from ecglocate.findings import why_no_place
from ecglocate.results import Result
from ecglocate.validation.labels import Label

JOURNAL_FILE = ".answers.jsonl"


class Answer(BaseModel):
    """It has a position only where that is a finding. Elsewhere `reason` says why not."""

    key: str = ""
    position_cm: list[float] | None = None
    radius_95_cm: float | None = None
    region: str = ""
    probabilities: list[float] = []
    is_not_evident: bool = False
    verdict: str = ""
    correlation: float | None = None
    warnings: list[str] = []
    error_code: str = ""
    reason: str = ""

    @classmethod
    def of(cls, result: Result) -> Self:
        answer = cls(verdict=result.fit.verdict, correlation=result.fit.correlation)
        answer.warnings = [notice.code for notice in result.warnings]
        answer.reason = why_no_place(result) or ""
        if ischemia := result.ischemia:
            answer.is_not_evident = not ischemia.evident and ischemia.log_likelihood_ratio is not None
        if result.uncertainty and result.map and result.place:
            answer.position_cm = [result.parameters[name] for name in "xyz"]
            answer.radius_95_cm = result.uncertainty.radius_95_cm
            answer.region, answer.probabilities = result.place.region or "", result.map.probability
        return answer


def key_of_work(label: Label, context: str) -> str:
    """It changes when a file does, or the beat, or anything in `context`; but not with the truth."""
    paths = [*label.recording.paths, *(label.baseline.paths if label.baseline else [])]
    stamps = [(str(path.resolve()), path.stat().st_size, path.stat().st_mtime_ns) for path in paths]
    return hashlib.sha256(ascii((stamps, label.onset_ms, context)).encode()).hexdigest()


class Journal:
    """A line of JSON for each answer, written as it comes. Failures are not kept, and are tried again."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self.answers: dict[str, Answer] = {}
        for line in path.read_bytes().splitlines() if path.exists() else []:
            # A run that was killed may have left half a line.
            with contextlib.suppress(ValidationError):
                answer = Answer.model_validate_json(line)
                self.answers[answer.key] = answer

    def add(self, answer: Answer) -> None:
        self.answers[answer.key] = answer
        if not answer.error_code:
            with self._path.open("a", encoding="utf-8") as stream:
                stream.write("\n" + answer.model_dump_json())
