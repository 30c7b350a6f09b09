"""Turns a table's rows into labels: a recording each, and where its beat began or its ischemia lies."""

import re
from dataclasses import dataclass
from unicodedata import normalize

import numpy as np

from ecglocate.ecg.files.text import number
from ecglocate.ecg.formats.paths import Input
from ecglocate.stored.atlas import HeartMap
from ecglocate.validation.areas import SIDES, TRACTS, Area, Areas, Side
from ecglocate.validation.folder import Folder
from ecglocate.validation.table import Row, Table, invalid

_SIZES = {**{axis: {"cm": 1.0, "mm": 0.1} for axis in "xyz"}, "onset": {"ms": 1.0, "s": 1000.0}}
# No point of a cavity is further from the muscle. One that is, is in another unit or frame.
_FARTHEST_CM = 2.5


@dataclass(frozen=True)
class Label:
    """This row can be scored, and has `file` and `text` as the table gives them.

    A point's `area` is the one round it. `side` is the outflow tract's, where the label gives one.
    """

    line: int
    file: str
    text: str
    recording: Input
    area: Area
    position_cm: list[float] | None
    onset_ms: float | None
    baseline: Input | None
    side: Side | None = None


@dataclass(frozen=True)
class Unscored:
    """This row cannot be scored, through no fault of the model's."""

    line: int
    file: str
    text: str
    code: str
    reason: str

    def __str__(self) -> str:
        return f"line {self.line}{', ' if self.file else ''}{self.file[:100]}: {self.reason}"


class _RowError(Exception):
    """Its arguments are a code and a reason."""


def _recording(name: str, folder: Folder, what: str) -> Input:
    found = folder.named(name)
    if not found:
        raise _RowError("missing_file", f"the folder holds no such {what}")
    if len(found) > 1:
        raise _RowError(
            "ambiguous_file", f"{len(found)} files could be that {what}; give its folder and suffix"
        )
    return found[0]


def _amount(row: Row, role: str, units: dict[str, str]) -> float:
    text, size = row.cells.get(role, ""), _SIZES[role].get(units.get(role, ""), 1.0)
    amount = (
        None
        if "_" in text
        else number(normalize("NFKC", re.sub("[\u00a0\u202f]", "", text)).replace("−", "-"))
    )
    if amount is None:
        raise _RowError("invalid_number", f"got {text[:40]!r} for {role}, expected a number")
    if role == "onset" and size == 1 and re.fullmatch(r"[1-9]\d?[.,]\d{3}", text):
        raise _RowError(
            "invalid_number", f"the onset {text} may have a thousands separator; write it without"
        )
    return amount * size


def _point(row: Row, units: dict[str, str], heart: HeartMap, areas: Areas) -> tuple[Area, list[float]]:
    position_cm = [_amount(row, axis, units) for axis in "xyz"]
    distances_cm = np.linalg.norm(heart.positions_cm - np.clip(position_cm, -1e6, 1e6), axis=1)
    if distances_cm.min() > _FARTHEST_CM:
        raise _RowError(
            "point_outside_heart",
            f"the point lies {distances_cm.min():.3g} cm from the model's heart; "
            "is it in mm, or in another frame?",
        )
    return areas.around(int(distances_cm.argmin())), position_cm


def _bare_side(text: str) -> Side | None:
    return next((side for side in SIDES if text.lower() == side), None)


def _area(row: Row, table: Table, areas: Areas) -> tuple[Area, str]:
    """Read a row's finest label within its coarsest. Return its area, and the words that counted."""
    if "label" not in row.cells:
        raise _RowError("missing_label", "it has no label")

    def spelled_out(text: str) -> str:
        side = _bare_side(text)
        return TRACTS[side] if side and table.is_of_outflow else text

    text, coarsest = row.cells["label"], row.wider[-1] if row.wider else ""
    within = areas.find(spelled_out(coarsest))
    if within is None or areas.side(within) is None:
        within, coarsest = None, ""
    alone, area = areas.find(spelled_out(text)), areas.find(spelled_out(text), within)
    if area:
        return area, text if area is alone else f"{coarsest}, {text}"
    if alone:
        raise _RowError("conflicting_labels", f"its labels {text[:80]!r} and {coarsest[:80]!r} disagree")
    if within and table.is_of_outflow:
        # The side is what such a table is scored by. The report lists the site as read no finer.
        return within, f"{coarsest}, {text}"
    close = areas.nearest_name(text)
    if close and within and not within.holds(areas.find(close) or within):
        close = None
    raise _RowError("unknown_label", f"unknown label {text[:80]!r}" + (f"; is it {close}?" if close else ""))


def _label(row: Row, table: Table, folder: Folder, heart: HeartMap, areas: Areas) -> Label:
    cells = row.cells
    if row.fault or "file" not in cells:
        raise _RowError("invalid_row", row.fault or "it names no file")
    position_cm, text = None, ""
    if {*"xyz"} & set(cells):
        area, position_cm = _point(row, table.units, heart, areas)
    else:
        area, text = _area(row, table, areas)
    return Label(
        row.line,
        cells["file"],
        text,
        _recording(cells["file"], folder, "recording"),
        area,
        position_cm,
        _amount(row, "onset", table.units) if "onset" in cells else None,
        _recording(cells["baseline"], folder, "baseline") if "baseline" in cells else None,
        None if areas.has_territories else areas.outflow_side(area) or _bare_side(text),
    )


def read_labels(
    table: Table, folder: Folder, heart: HeartMap, areas: Areas
) -> tuple[list[Label], list[Unscored]]:
    """Return the rows that can be scored, and the others with their causes."""
    for role, unit in table.units.items():
        if unit not in _SIZES[role]:
            raise invalid(f"expected the column of {role} to be in {' or '.join(_SIZES[role])}; rename it")
    labels: dict[tuple[Input, float | None, Input | None], Label] = {}
    unscored = []
    for row in table.rows:
        try:
            label = _label(row, table, folder, heart, areas)
            # Counted twice, a beat would narrow the confidence interval.
            if (
                first := labels.setdefault((label.recording, label.onset_ms, label.baseline), label)
            ) is not label:
                raise _RowError(
                    "repeated_row", f"line {first.line} has it already; give each beat its onset_ms"
                )
        except _RowError as error:
            unscored.append(
                Unscored(row.line, row.cells.get("file", ""), row.cells.get("label", ""), *error.args)
            )
    return list(labels.values()), unscored
