"""A result as text: a few lines to read, a line of JSON, or a row of a table."""

import csv
import json
from collections.abc import Sequence
from typing import TextIO

from ecglocate.cli.batch import Outcome
from ecglocate.findings import headline, printable, safe_cell, summary, why_no_place
from ecglocate.results import Result
from ecglocate.stored.card import ModelCard

__all__ = ["Table", "json_line", "one_line", "printable", "safe_cell", "summary"]

_COLUMNS = (
    *("radius_95_cm", "segment", "place", "layer", "verdict", "correlation", "nrmse", "onset_ms"),
    *("beat_kind", "beat_count", "spread_cm", "warnings", "error_code", "error"),
    *("chamber", "region", "region_probability", "ischemia", "territory", "territory_probability"),
    *("referenced_x_cm", "referenced_y_cm", "referenced_z_cm", "referenced_radius_95_cm"),
)


def one_line(name: str, result: Result) -> str:
    codes = f" [{', '.join(notice.code for notice in result.warnings)}]" if result.warnings else ""
    verdict = "" if why_no_place(result) else f", {result.fit.verdict}"
    return printable(f"{name}: {headline(result)}{verdict}{codes}")


def json_line(outcome: Outcome) -> str:
    result = outcome.result.model_dump(mode="json") if outcome.result else None
    error = None if outcome.result else {"code": outcome.error_code, "detail": outcome.error}
    return json.dumps({"file": outcome.name, "result": result, "error": error}, separators=(",", ":"))


class Table:
    """Each row is written as it comes, so an interrupted run keeps what it has done."""

    def __init__(self, stream: TextIO, cards: Sequence[ModelCard]) -> None:
        parameters = dict.fromkeys(f"{name}_cm" for card in cards for name in card.parameter_names)
        self._stream = stream
        self._writer = csv.DictWriter(stream, ["file", "model", *parameters, *_COLUMNS], lineterminator="\n")
        self._writer.writeheader()

    def add(self, outcome: Outcome) -> None:
        row: dict[str, object] = {
            "file": outcome.name,
            "error_code": outcome.error_code,
            "error": outcome.error,
        }
        if result := outcome.result:
            row |= _place_cells(result)
            row |= result.fit.model_dump(include={"verdict", "correlation", "nrmse"})
            row |= {"model": result.model, "onset_ms": result.onset_ms}
            row["warnings"] = " ".join(notice.code for notice in result.warnings)
            if beat := result.beat:
                row |= {
                    "beat_kind": beat.kind,
                    "beat_count": len(beat.onsets_ms),
                    "spread_cm": beat.spread_cm,
                }
        self._writer.writerow({column: safe_cell(value) for column, value in row.items()})
        self._stream.flush()


def _place_cells(result: Result) -> dict[str, object]:
    """A whole heart's place is left empty where it is no finding."""
    cells: dict[str, object] = {}
    if ischemia := result.ischemia:
        state = "evident" if ischemia.evident else "not evident"
        cells["ischemia"] = "nothing claimed" if ischemia.log_likelihood_ratio is None else state
    if (referenced := result.referenced) and referenced.position_cm:
        cells |= {f"referenced_{axis}_cm": at for axis, at in zip("xyz", referenced.position_cm, strict=True)}
        cells["referenced_radius_95_cm"] = referenced.radius_95_cm
    if why_no_place(result):
        return cells
    cells |= {f"{name}_cm": value for name, value in result.parameters.items()}
    cells["radius_95_cm"] = result.uncertainty and result.uncertainty.radius_95_cm
    if place := result.place:
        cells |= {"segment": place.segment, "place": place.segment_name, "layer": place.layer}
        cells |= {"chamber": place.chamber, "region": place.region}
        cells["region_probability"] = {one.name: one.probability for one in result.regions or []}.get(
            place.region or ""
        )
    if ischemia:
        cells["territory"], cells["territory_probability"] = max(
            ischemia.territories.items(), key=lambda pair: pair[1]
        )
    return cells
