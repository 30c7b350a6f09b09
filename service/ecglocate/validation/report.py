"""Sums the scores up as figures, and writes them as text and as files."""

import csv
import io
import json
import textwrap
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Self

import numpy as np

from ecglocate.findings import printable, safe_cell
from ecglocate.stored.card import ModelCard
from ecglocate.stored.documents import write_atomically
from ecglocate.validation.areas import Area
from ecglocate.validation.labels import Unscored
from ecglocate.validation.outflow import OutflowScores, criterion_side
from ecglocate.validation.scores import (
    FAILED,
    NO_RADIUS,
    NOT_EVIDENT,
    Score,
    Share,
    confusion,
    is_a_choice,
)

REPORT_FILES = ("report.txt", "summary.json", "rows.csv", "confusion.csv", "choice.csv")
MOST_LISTED = 20
_WIDTH = 110


@dataclass(frozen=True)
class Lengths:
    """These figures give the spread of some distances or radii."""

    count: int
    median_mm: float
    p95_mm: float
    max_mm: float

    @classmethod
    def measured(cls, lengths_cm: Iterable[float | None]) -> Self | None:
        """Sum up the lengths that are known. Return None if none is."""
        known_mm = [10 * length for length in lengths_cm if length is not None]
        return cls(len(known_mm), *np.percentile(known_mm, [50, 95, 100]).tolist()) if known_mm else None

    def __str__(self) -> str:
        spread = f"95th percentile {self.p95_mm:.1f} mm, largest {self.max_mm:.1f} mm"
        return f"median {self.median_mm:.1f} mm, {spread}, of {self.count}"


def _figures(
    scores: Sequence[Score], classes: Sequence[Area]
) -> dict[str, tuple[str, Share | Lengths | None]]:
    """Return each figure's title and value, by its name in the JSON."""
    answered = [score for score in scores if score.is_answered]
    points = [score for score in scores if score.label.position_cm is not None]
    in_areas = [score for score in scores if score.label.position_cm is None]
    choices = [score for score in scores if score.label.area.sites.any() and is_a_choice(classes)]
    return {
        "accuracy": ("Right, of all rows", Share.counted(score.is_right for score in scores)),
        "accuracy_of_answered": (
            "Right, of those answered",
            Share.counted(score.is_right for score in answered),
        ),
        "choice_accuracy": (
            "Right among your labels",
            Share.counted(score.choice == score.label.area.name for score in choices),
        ),
        "distance": ("Distance to the point", Lengths.measured(score.distance_cm for score in points)),
        "radius_held": ("Radius held the point", Share.counted(score.radius_held for score in points)),
        "distance_to_area": (
            "Distance to the area",
            Lengths.measured(score.distance_cm for score in in_areas),
        ),
        "radius_reached_area": (
            "Radius reached the area",
            Share.counted(score.radius_held for score in in_areas),
        ),
        "radius": ("95% radius", Lengths.measured(score.answer.radius_95_cm for score in scores)),
    }


def _aligned(table: Sequence[Sequence[str | int]]) -> list[str]:
    widths = [max(len(str(cell)) for cell in column) for column in zip(*table, strict=True)]
    return [
        "  "
        + "  ".join(
            [str(row[0]).ljust(widths[0]), *map(str.rjust, map(str, row[1:]), widths[1:], strict=True)]
        )
        for row in table
    ]


def _table_lines(table: list[list[str | int]]) -> list[str]:
    """A table too wide for a terminal is given a row a line, without its zeros."""
    lines = _aligned(table)
    if len(lines[0]) <= _WIDTH:
        return lines
    return [
        f"  {name}: "
        + ", ".join(f"{count} {column}" for column, count in zip(table[0][1:], counts, strict=True) if count)
        for name, *counts in table[1:]
    ]


def _csv(rows: Iterable[Iterable[object]]) -> bytes:
    stream = io.StringIO()
    csv.writer(stream, lineterminator="\n").writerows([safe_cell(cell) for cell in row] for row in rows)
    return stream.getvalue().encode()


def _scored_row(score: Score) -> dict[str, object]:
    label, answer = score.label, score.answer
    x, y, z = answer.position_cm or (None, None, None)
    return {
        **{"line": label.line, "file": label.file, "onset_ms": label.onset_ms},
        **{"label": label.text, "read_as": label.area.name},
        **{"answer": score.called, "right": int(score.is_right), "label_probability": score.probability},
        **{"region": answer.region, "x_cm": x, "y_cm": y, "z_cm": z, "radius_95_cm": answer.radius_95_cm},
        "distance_cm": score.distance_cm,
        "distance_to": None
        if score.distance_cm is None
        else "area"
        if label.position_cm is None
        else "point",
        "radius_held": None if score.radius_held is None else int(score.radius_held),
        **{
            "verdict": answer.verdict,
            "correlation": answer.correlation,
            "warnings": " ".join(answer.warnings),
        },
        **{"error_code": answer.error_code, "reason": answer.reason},
        **{"true_side": label.side, "side": answer.side, "left_probability": answer.left_probability},
        **{"v2s_v3r": answer.v2s_v3r, "v2s_v3r_side": criterion_side(answer)},
    }


def _unscored_row(one: Unscored) -> dict[str, object]:
    return {
        **{"line": one.line, "file": one.file, "label": one.text},
        **{"answer": "not scored", "error_code": one.code, "reason": one.reason},
    }


def _listed(title: str, entries: Sequence[str]) -> list[str]:
    lines = ["", title] if entries else []
    for entry in entries[:MOST_LISTED]:
        lines += textwrap.wrap(printable(entry), _WIDTH, initial_indent="  ", subsequent_indent="    ")
    more = len(entries[MOST_LISTED:])
    return [*lines, f"  and {more} more, in rows.csv"] if more else lines


@dataclass(frozen=True)
class Report:
    """A report holds a run's scores.

    `unlabelled_count` is of the recordings in the folder that no row names.
    """

    card: ModelCard
    scores: Sequence[Score]
    classes: Sequence[Area]
    unscored: Sequence[Unscored]
    unlabelled_count: int
    credit: str = ""

    @property
    def _outflow(self) -> OutflowScores | None:
        sided = [score for score in self.scores if score.label.side]
        return OutflowScores(sided) if sided else None

    @property
    def counts(self) -> dict[str, int]:
        """Count the rows that were placed, and those that were not by their cause."""
        called = Counter(score.called for score in self.scores)
        unplaced = {name: called[name] for name in (NOT_EVIDENT, NO_RADIUS, FAILED)}
        return {"placed": len(self.scores) - sum(unplaced.values()), **unplaced}

    def text(self) -> str:
        """Return the report as it is printed."""
        counts = ", ".join(f"{count} {name}" for name, count in self.counts.items() if count)
        lines = [f"{self.card.name} ({self.card.version}) on {len(self.scores)} labelled rows: {counts}"]
        if self.unscored:
            lines.append(f"Further rows that could not be scored: {len(self.unscored)}")
        if self.unlabelled_count:
            lines.append(f"Files in the folder that no row names: {self.unlabelled_count}")
        lines += [
            "",
            "Where the answers lay",
            *_table_lines(confusion(self.scores, self.classes, by_choice=False)),
        ]
        if is_a_choice(self.classes):
            lines += ["", "The likeliest of your labels"]
            lines += _table_lines(confusion(self.scores, self.classes, by_choice=True))
        lines.append("")
        lines += [
            f"{title:26}{value}" for title, value in _figures(self.scores, self.classes).values() if value
        ]
        if outflow := self._outflow:
            lines += ["", "Right or left outflow tract", *_table_lines(outflow.table()), *outflow.lines()]
        readings = dict.fromkeys(
            f"{score.label.text}: {score.label.area.name}"
            for score in self.scores
            if score.label.text.lower() not in ("", score.label.area.name.lower())
        )
        lines += _listed("How your labels were read", list(readings))
        unanswered = [
            f"line {score.label.line}, {score.label.file}: {score.called}: {score.answer.reason}"
            for score in self.scores
            if not score.is_answered
        ]
        lines += _listed("Without an answer, and counted as wrong", unanswered)
        lines += _listed("Not scored, and in no figure", [str(one) for one in self.unscored])
        closing = textwrap.wrap(f"{self.credit} For research only.".strip(), _WIDTH)
        return "\n".join([*map(printable, lines), "", *closing])

    def summary(self) -> dict[str, object]:
        """Return the figures for `summary.json`."""
        figures = _figures(self.scores, self.classes)
        return {
            "model": self.card.name,
            "model_version": self.card.version,
            "rows": len(self.scores),
            **{name.replace(" ", "_"): count for name, count in self.counts.items()},
            "not_scored": len(self.unscored),
            "unlabelled": self.unlabelled_count,
            **{name: value and asdict(value) for name, (_, value) in figures.items()},
            "confusion": confusion(self.scores, self.classes, by_choice=False),
            **(self._outflow.summary() if self._outflow else {}),
        }

    def save(self, folder: Path) -> None:
        """Write `REPORT_FILES`."""
        by_line = {score.label.line: _scored_row(score) for score in self.scores}
        columns = list(_scored_row(self.scores[0]))
        by_line |= {one.line: _unscored_row(one) for one in self.unscored}
        rows = [[by_line[line].get(column) for column in columns] for line in sorted(by_line)]
        write_atomically(folder / "report.txt", f"{self.text()}\n".encode())
        write_atomically(folder / "summary.json", f"{json.dumps(self.summary(), indent=1)}\n".encode())
        write_atomically(folder / "rows.csv", _csv([columns, *rows]))
        write_atomically(
            folder / "confusion.csv", _csv(confusion(self.scores, self.classes, by_choice=False))
        )
        if is_a_choice(self.classes):
            write_atomically(
                folder / "choice.csv", _csv(confusion(self.scores, self.classes, by_choice=True))
            )
        else:
            (folder / "choice.csv").unlink(missing_ok=True)
