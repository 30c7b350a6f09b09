"""A result as text: a few lines to read, a line of JSON, or a row of a table."""

import csv
import json
import textwrap
from collections.abc import Sequence
from typing import TextIO

from ecglocate.card import ModelCard
from ecglocate.cli.batch import Outcome
from ecglocate.results import Place, Result

_WIDTH = 100
_COLUMNS = (
    *("radius_95_cm", "segment", "place", "layer", "verdict", "correlation", "nrmse", "onset_ms"),
    *("beat_kind", "beat_count", "spread_cm", "warnings", "error_code", "error"),
)


def printable(text: str) -> str:
    """A file's name, or a lead's, may hold what would steer a terminal."""
    return "".join(character if character.isprintable() else ascii(character)[1:-1] for character in text)


def _position(parameters: dict[str, float], place: Place | None) -> str:
    numbers = ", ".join(f"{name} = {value:.2f}" for name, value in parameters.items())
    return f"{numbers} cm" + (f" ({place.segment_name}, {place.layer})" if place else "")


def summary(name: str, result: Result) -> str:
    fit, beat = result.fit, result.beat
    rows = [("Place", _position(result.parameters, result.place))]
    if result.uncertainty:
        basis = "in the simulator" if result.uncertainty.basis == "simulator" else "under simulated mismatch"
        rows.append(("Error", f"within {10 * result.uncertainty.radius_95_cm:.2f} mm, 95% of times {basis}"))
    else:
        rows.append(("Error", "unknown: this fit supports no error bar"))
    quality = f"correlation {fit.correlation:.3f}, NRMSE {fit.nrmse:.3g}, on {len(fit.leads)} leads"
    rows.append(("Fit", f"{fit.verdict}: {quality}; the stimulus falls at {result.onset_ms:.0f} ms"))
    if beat:
        onsets = ", ".join(f"{onset_ms:.0f}" for onset_ms in beat.onsets_ms[:6])
        rows.append(("Beat", f"{beat.reason} QRS at {onsets}{', ...' if beat.onsets_ms[6:] else ''} ms."))
    if beat and beat.spread_cm is not None:
        rows.append(("Spread", f"{10 * beat.spread_cm:.1f} mm between {len(beat.estimates)} single beats"))
    rows += [("Or", _position(other.parameters, other.place)) for other in result.alternatives]
    rows += [("Warning", notice.message) for notice in result.warnings]
    lines = [printable(f"{name}: {result.model} ({result.model_version})")]
    for label, text in rows:
        lines += textwrap.wrap(
            printable(text), _WIDTH, initial_indent=f"  {label:9}", subsequent_indent=" " * 11
        )
    return "\n".join([*lines, "For research only."])


def one_line(name: str, result: Result) -> str:
    codes = f" [{', '.join(notice.code for notice in result.warnings)}]" if result.warnings else ""
    return printable(f"{name}: {_position(result.parameters, result.place)}, {result.fit.verdict}{codes}")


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
            row |= {f"{name}_cm": value for name, value in result.parameters.items()}
            row |= result.fit.model_dump(include={"verdict", "correlation", "nrmse"})
            row |= {"model": result.model, "onset_ms": result.onset_ms}
            row["warnings"] = " ".join(notice.code for notice in result.warnings)
            if result.uncertainty:
                row["radius_95_cm"] = result.uncertainty.radius_95_cm
            if place := result.place:
                row |= {"segment": place.segment, "place": place.segment_name, "layer": place.layer}
            if beat := result.beat:
                row |= {
                    "beat_kind": beat.kind,
                    "beat_count": len(beat.onsets_ms),
                    "spread_cm": beat.spread_cm,
                }
        self._writer.writerow({column: _cell(value) for column, value in row.items()})
        self._stream.flush()


def _cell(value: object) -> object:
    if isinstance(value, str):
        # A spreadsheet would run text that starts like a formula.
        return ("'" if value.lstrip().startswith(("=", "+", "-", "@")) else "") + printable(value)
    return round(value, 6) if isinstance(value, float) else value
