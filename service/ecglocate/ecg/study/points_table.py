"""Reads a table of reference points, with a file and a position in each row.

    file,x_mm,y_mm,z_mm,onset_ms
    pace1.xml,12.5,-40.1,88.0,

A position's unit is never guessed: millimetres taken for centimetres would still give an answer.
"""

import csv
import io
import re
from dataclasses import dataclass, replace

from ecglocate.ecg import limits
from ecglocate.ecg.files.text import decode, number
from ecglocate.ecg.files.words import UNIT, fold
from ecglocate.errors import InputError, LimitError

MAX_BYTES = 2**20
_MAX_TITLE_LINES = 20
_CENTIMETRES_IN = {"mm": 0.1, "cm": 1.0, "m": 100.0}
_MILLISECONDS_IN = {"ms": 1.0, "s": 1000.0}
_FILE = re.compile(
    r"(?:ecg ?)?(?:file ?(?:name|path)?|path|datei(?:name)?|fichier|archivo|arquivo)|ecg|recording"
)
_AXIS = re.compile(r"(?:pos(?:ition)? ?)?(?P<name>[xyz]) ?(?:in )?(?P<unit>[mc]?m|(?<= )\w+)?")
_ONSET = re.compile(r"(?P<name>onset) ?(?:in )?(?P<unit>m?s|(?<= )\w+)?")
_PADDING = " \t\u00a0\u200b\ufeff'\""


@dataclass(frozen=True)
class Point:
    """A point is where one reference beat was paced. `place` says where it was listed, for messages."""

    file_name: str
    position_cm: tuple[float, float, float]
    onset_ms: float | None
    place: str


@dataclass(frozen=True)
class _Header:
    """A table's header says which column holds what.

    The keys of `columns` and `units` are `file`, `x`, `y`, `z`, `onset` and `unit`.
    """

    delimiter: str
    line_index: int
    width: int
    columns: dict[str, int]
    units: dict[str, str | None]


def is_points_table(content: bytes) -> bool:
    """Return whether the text has a header with the columns file, x, y and z."""
    return _header(decode(content).split("\n")) is not None


def points_in(content: bytes) -> list[Point]:
    """Parse a table of points, with positions in cm, or raise an InputError that names the faulty line."""
    lines = decode(content[:MAX_BYTES]).split("\n")
    header = _header(lines)
    if header is None or len(content) > MAX_BYTES:
        raise _invalid("expected a short table with the columns file, x, y and z, as in file,x_mm,y_mm,z_mm")
    for name in ("x", "y", "z"):
        if header.units[name] not in _CENTIMETRES_IN and (header.units[name] or "unit" not in header.columns):
            raise _invalid(f"the header does not give {name} in mm, cm or m; write {name}_mm or {name} (cm)")
    if header.units.get("onset", "ms") not in _MILLISECONDS_IN:
        raise _invalid("the header does not give the onset in ms or s; write onset_ms")
    body = io.StringIO("\n".join(lines[header.line_index + 1 :]))
    rows = csv.reader(body, delimiter=header.delimiter, skipinitialspace=True)
    points = []
    try:
        for row in rows:
            cells = [cell.strip(_PADDING) for cell in row]
            if any(cells) and not cells[0].startswith(("# ", "```")):
                points.append(_point(cells, header, f"line {header.line_index + 1 + rows.line_num}"))
    except csv.Error:
        raise _invalid(f"line {header.line_index + 1 + rows.line_num} cannot be read") from None
    if not points:
        raise _invalid("the table lists no points")
    check_count(len(points))
    return points


def check_count(count: int) -> None:
    """Refuse more references than the limit."""
    if count > limits.MAX_REFERENCES:
        raise LimitError(
            "too_many_references",
            f"references: got {count}, expected at most {limits.MAX_REFERENCES}; keep the paced points only",
        )


def _invalid(reason: str) -> InputError:
    return InputError("invalid_references", f"references: {reason}")


def _header(lines: list[str]) -> _Header | None:
    for index, line in enumerate(lines[:_MAX_TITLE_LINES]):
        for delimiter in ",;\t|":
            columns: dict[str, int] = {}
            units: dict[str, str | None] = {}
            cells = line[:2000].split(delimiter)
            for at, cell in enumerate(cells):
                label = " ".join(re.findall(r"[^\W_]+", fold(cell)))
                if match := _AXIS.fullmatch(label) or _ONSET.fullmatch(label):
                    # Of two columns for one axis, one with a unit counts.
                    if match["name"] not in columns or (match["unit"] and not units[match["name"]]):
                        columns[match["name"]], units[match["name"]] = at, match["unit"]
                elif _FILE.fullmatch(label) or re.fullmatch(UNIT, label):
                    columns.setdefault("file" if _FILE.fullmatch(label) else "unit", at)
            if {"file", "x", "y", "z"} <= set(columns):
                return _with_units_row(_Header(delimiter, index, len(cells), columns, units), lines)
    return None


def _with_units_row(header: _Header, lines: list[str]) -> _Header:
    """Take the units from a row of their own under the labels, if there is one."""
    under = "".join(lines[header.line_index + 1 :][:1])[:2000]
    cells = [cell.strip(f"{_PADDING}()[]").lower() for cell in under.split(header.delimiter)]
    found = {name: "".join(cells[header.columns[name] :][:1]) for name in header.units}
    if not all(
        found[name] in _CENTIMETRES_IN and header.units[name] in (None, found[name]) for name in "xyz"
    ):
        return header
    units = {name: unit or found[name] or None for name, unit in header.units.items()}
    return replace(header, line_index=header.line_index + 1, units=units)


def _point(cells: list[str], header: _Header, place: str) -> Point:
    if any(cells[header.width :]):
        raise _invalid(
            f"{place} has {len(cells)} cells under {header.width} labels; is a decimal comma unquoted?"
        )
    found = {name: "".join(cells[at : at + 1]) for name, at in header.columns.items()}
    if not found["file"] or re.search(r"[\x00-\x1f]", found["file"]):
        raise _invalid(f"{place} names no file")

    def value(name: str, sizes: dict[str, float]) -> float:
        text = found[name].replace("−", "-").replace("\u00a0", "").replace("\u202f", "")
        size = sizes.get(header.units[name] or found.get("unit", "").lower())
        amount = None if "_" in text else number(text)
        if amount is None or size is None:
            raise _invalid(f"{place}: expected {'a number' if size else 'the unit mm, cm or m'} for {name}")
        if name == "onset" and size == 1 and re.fullmatch(r"[1-9]\d?[.,]\d{3}", text):
            raise _invalid(f"{place}: the onset {text} may have a thousands separator; write it without")
        return amount * size

    x, y, z = (value(name, _CENTIMETRES_IN) for name in ("x", "y", "z"))
    has_onset = found.get("onset", "").lower() not in ("", "nan", "na", "n/a", "#n/a", "none", "null", "-")
    return Point(found["file"], (x, y, z), value("onset", _MILLISECONDS_IN) if has_onset else None, place)
