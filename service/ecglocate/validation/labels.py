"""From a table's rows to labels: a recording each, and where its beat began or its ischemia lies."""

import re
from dataclasses import dataclass
from unicodedata import normalize

import numpy as np

from ecglocate.ecg.files.text import number
from ecglocate.ecg.formats.paths import Input
from ecglocate.stored.atlas import HeartMap
from ecglocate.validation.areas import Area, Areas
from ecglocate.validation.folder import Folder
from ecglocate.validation.table import Row, Table, invalid

_SIZES = {**{axis: {"cm": 1.0, "mm": 0.1} for axis in "xyz"}, "onset": {"ms": 1.0, "s": 1000.0}}
# No point of a cavity is further from the muscle. One that is, is in another unit or frame.
_FARTHEST_CM = 2.5


@dataclass(frozen=True)
class Label:
    """`file` and `text` are as the table has them. A point's `area` is the one round it."""

    line: int
    file: str
    text: str
    recording: Input
    area: Area
    position_cm: list[float] | None
    onset_ms: float | None
    baseline: Input | None


@dataclass(frozen=True)
class Unscored:
    """A row that cannot be scored, through no fault of the model's."""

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


def _truth(row: Row, units: dict[str, str], heart: HeartMap, areas: Areas) -> tuple[Area, list[float] | None]:
    if {*"xyz"} & set(row.cells):
        position_cm = [_amount(row, axis, units) for axis in "xyz"]
        distances_cm = np.linalg.norm(heart.positions_cm - np.clip(position_cm, -1e6, 1e6), axis=1)
        if distances_cm.min() > _FARTHEST_CM:
            raise _RowError(
                "point_outside_heart",
                f"the point lies {distances_cm.min():.3g} cm from the mean heart; "
                "is it in mm, or in another frame?",
            )
        return areas.around(int(distances_cm.argmin())), position_cm
    if "label" not in row.cells:
        raise _RowError("missing_label", "it has no label")
    text = row.cells["label"]
    if area := areas.find(text):
        return area, None
    close = areas.nearest_name(text)
    raise _RowError("unknown_label", f"unknown label {text[:80]!r}" + (f"; is it {close}?" if close else ""))


def _label(row: Row, units: dict[str, str], folder: Folder, heart: HeartMap, areas: Areas) -> Label:
    cells = row.cells
    if row.fault or "file" not in cells:
        raise _RowError("invalid_row", row.fault or "it names no file")
    area, position_cm = _truth(row, units, heart, areas)
    return Label(
        row.line,
        cells["file"],
        "" if position_cm else cells["label"],
        _recording(cells["file"], folder, "recording"),
        area,
        position_cm,
        _amount(row, "onset", units) if "onset" in cells else None,
        _recording(cells["baseline"], folder, "baseline") if "baseline" in cells else None,
    )


def labels_of(
    table: Table, folder: Folder, heart: HeartMap, areas: Areas
) -> tuple[list[Label], list[Unscored]]:
    """Every row is in one of the two lists."""
    for role, unit in table.units.items():
        if unit not in _SIZES[role]:
            raise invalid(f"expected the column of {role} to be in {' or '.join(_SIZES[role])}; rename it")
    labels: dict[tuple[Input, float | None, Input | None], Label] = {}
    unscored = []
    for row in table.rows:
        try:
            label = _label(row, table.units, folder, heart, areas)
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
