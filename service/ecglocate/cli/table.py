"""This module writes each of many results as a line to read, a line of JSON, or a row of a table."""

import csv
import json
from collections.abc import Sequence
from typing import TextIO

from ecglocate.cli.batch import Outcome
from ecglocate.findings import headline, is_located, printable, safe_cell
from ecglocate.questions import question_named
from ecglocate.results import Result
from ecglocate.stored.card import ModelCard

# New columns go last, since a program may count them.
_COLUMNS = (
    *("radius_95_cm", "segment", "place", "layer", "verdict", "correlation", "nrmse", "onset_ms"),
    *("beat_kind", "beat_count", "spread_cm", "warnings", "error_code", "error"),
    *("chamber", "region", "region_probability", "ischemia", "territory", "territory_probability"),
    *("referenced_x_cm", "referenced_y_cm", "referenced_z_cm", "referenced_radius_95_cm"),
)
_SHAPE_COLUMNS = ("shape_kind", "shape_count", "shape_share")
_LAST_COLUMNS = (
    *("model_version", "status", "reason", "finding", "segment_name"),
    *("outflow_probability", "outflow_right", "outflow_left", "pattern", "pattern_probability"),
)


def title(outcome: Outcome, number: int, shape_count: int) -> str:
    """Names an outcome by its file and, with `--all-shapes`, by its shape."""
    if (shape := outcome.shape) is None:
        return outcome.name
    beats = f"{shape.count:,} {shape.kind} beat{'s' if shape.count > 1 else ''}"
    return f"{outcome.name}, shape {number} of {shape_count} ({beats}, {100 * shape.share:.3g}% of all)"


def one_line(name: str, result: Result) -> str:
    """Returns the finding, the verdict of a place, and the warnings' codes."""
    codes = f" [{', '.join(notice.code for notice in result.warnings)}]" if result.warnings else ""
    verdict = f" The fit is {result.fit.verdict}." if is_located(result) else ""
    return printable(f"{name}: {headline(result)}{verdict}{codes}")


def json_line(outcome: Outcome, *, all_shapes: bool) -> str:
    """Returns an outcome as one line of JSON."""
    result = outcome.result.model_dump(mode="json") if outcome.result else None
    error = None if outcome.result else {"code": outcome.error_code, "detail": outcome.error}
    shape = {"shape": outcome.shape and outcome.shape.model_dump(mode="json")} if all_shapes else {}
    return json.dumps({"file": outcome.name, "result": result, "error": error} | shape, separators=(",", ":"))


class Table:
    """The table writes each row as it comes, so an interrupted run keeps what it has done."""

    def __init__(self, stream: TextIO, cards: Sequence[ModelCard], *, all_shapes: bool) -> None:
        parameters = dict.fromkeys(f"{name}_cm" for card in cards for name in card.parameter_names)
        columns = ["file", "model", *parameters, *_COLUMNS, *_SHAPE_COLUMNS * all_shapes, *_LAST_COLUMNS]
        self._stream, self._writer = stream, csv.DictWriter(stream, columns, lineterminator="\n")
        self._writer.writeheader()

    def add(self, outcome: Outcome) -> None:
        """Writes one row."""
        row: dict[str, object] = {
            "file": outcome.name,
            "error_code": outcome.error_code,
            "error": outcome.error,
        }
        if shape := outcome.shape:
            row |= dict(zip(_SHAPE_COLUMNS, (shape.kind, shape.count, shape.share), strict=True))
        if result := outcome.result:
            row |= _finding_cells(result) | question_named(result.question or "").table_cells(result)
            row |= result.fit.model_dump(include={"verdict", "correlation", "nrmse"})
            row |= result.model_dump(include={"model", "model_version", "onset_ms"})
            row["warnings"] = " ".join(notice.code for notice in result.warnings)
            if beat := result.beat:
                row |= {
                    "beat_kind": beat.kind,
                    "beat_count": len(beat.onsets_ms),
                    "spread_cm": beat.spread_cm,
                }
        self._writer.writerow({column: safe_cell(value) for column, value in row.items()})
        self._stream.flush()


def _finding_cells(result: Result) -> dict[str, object]:
    """Returns the finding's cells. The place is left empty where it is none."""
    if (finding := result.finding) is None:
        return {}
    cells: dict[str, object] = {"status": finding.status, "reason": finding.reason, "finding": finding.text}
    if is_located(result):
        cells |= {f"{name}_cm": value for name, value in result.parameters.items()}
        cells |= {"region": finding.region, "region_probability": finding.probability}
        cells["radius_95_cm"] = result.uncertainty and result.uncertainty.radius_95_cm
        if place := result.place:
            cells |= place.model_dump(include={"segment", "segment_name", "layer", "chamber"})
            cells["place"] = finding.region or place.segment_name
    return cells
