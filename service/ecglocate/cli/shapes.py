"""What `--all-shapes` adds to each form of output: a shape's kind, its count and its share of the beats."""

import io
import json
from collections.abc import Sequence
from typing import TextIO

from ecglocate.cli.batch import Outcome
from ecglocate.cli.summary import Table, json_line
from ecglocate.stored.card import ModelCard


def shape_title(outcome: Outcome, number: int, shape_count: int) -> str:
    if (shape := outcome.shape) is None:
        return outcome.name
    beats = f"{shape.count:,} {shape.kind} beat{'s' if shape.count > 1 else ''}"
    return f"{outcome.name}, shape {number} of {shape_count} ({beats}, {100 * shape.share:.3g}% of all)"


def shape_json_line(outcome: Outcome) -> str:
    shape = outcome.shape and outcome.shape.model_dump(mode="json")
    return json.dumps(json.loads(json_line(outcome)) | {"shape": shape}, separators=(",", ":"))


class ShapeTable(Table):
    """The usual rows, with three more columns."""

    def __init__(self, stream: TextIO, cards: Sequence[ModelCard]) -> None:
        self._target, self._row = stream, io.StringIO()
        super().__init__(self._row, cards)
        self._finish_row("shape_kind,shape_count,shape_share")

    def add(self, outcome: Outcome) -> None:
        super().add(outcome)
        shape = outcome.shape
        self._finish_row(f"{shape.kind},{shape.count},{shape.share:.6g}" if shape else ",,")

    def _finish_row(self, cells: str) -> None:
        print(f"{self._row.getvalue().rstrip()},{cells}", file=self._target, flush=True)
        self._row.seek(0)
        self._row.truncate()
