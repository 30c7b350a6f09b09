"""Keeps what scoring needs of each result, in a journal that lets a stopped run go on where it was."""

import contextlib
import hashlib
from pathlib import Path
from typing import Self

from pydantic import BaseModel, ValidationError

from ecglocate.results import Result
from ecglocate.validation.areas import Side
from ecglocate.validation.labels import Label

JOURNAL_FILE = ".answers.jsonl"


class Answer(BaseModel):
    """An answer keeps what scoring needs of a result's finding.

    Only a located one has a place and a side; elsewhere `reason` says why not.
    """

    key: str = ""
    position_cm: list[float] | None = None
    radius_95_cm: float | None = None
    region: str = ""
    territory: str = ""
    probabilities: list[float] = []
    side: Side | None = None
    left_probability: float | None = None
    v2s_v3r: float | None = None
    is_not_evident: bool = False
    verdict: str = ""
    correlation: float | None = None
    warnings: list[str] = []
    error_code: str = ""
    reason: str = ""

    @classmethod
    def from_result(cls, result: Result) -> Self:
        """Keep what scoring needs of a result."""
        answer = cls(verdict=result.fit.verdict, correlation=result.fit.correlation)
        answer.warnings = [notice.code for notice in result.warnings]
        finding = result.finding
        assert finding is not None
        if finding.status != "located":
            answer.reason, answer.is_not_evident = finding.text, finding.status == "not_evident"
            return answer
        answer.position_cm, answer.region = [result.parameters[name] for name in "xyz"], finding.region or ""
        answer.radius_95_cm = result.uncertainty.radius_95_cm if result.uncertainty else None
        answer.probabilities = result.map.probability if result.map else []
        if result.ischemia and (territories := result.ischemia.territories):
            answer.territory = max(territories, key=territories.__getitem__)
        if outflow := result.outflow:
            answer.side = "left" if outflow.left > outflow.right else "right"
            answer.left_probability = outflow.left
        answer.v2s_v3r = result.measurements.v2s_v3r if result.measurements else None
        return answer


def work_key(label: Label, context: str) -> str:
    """Return a key that changes with the files, the beat or the `context`, but not with the truth."""
    paths = [*label.recording.paths, *(label.baseline.paths if label.baseline else [])]
    stamps = [(str(path.resolve()), path.stat().st_size, path.stat().st_mtime_ns) for path in paths]
    work = (stamps, label.recording.member, label.onset_ms, context, list(Answer.model_fields))
    return hashlib.sha256(ascii(work).encode()).hexdigest()


class Journal:
    """The journal keeps a line of JSON for each answer, written as it comes.

    Failures are not kept, and are tried again.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        self.answers: dict[str, Answer] = {}
        for line in path.read_bytes().splitlines() if path.exists() else []:
            # A run that was killed may have left half a line.
            with contextlib.suppress(ValidationError):
                answer = Answer.model_validate_json(line)
                self.answers[answer.key] = answer

    def add(self, answer: Answer) -> None:
        """Keep an answer, on disk too unless it is a failure."""
        self.answers[answer.key] = answer
        if not answer.error_code:
            with self._path.open("a", encoding="utf-8") as stream:
                stream.write("\n" + answer.model_dump_json())
