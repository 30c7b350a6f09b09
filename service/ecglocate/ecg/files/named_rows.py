"""Reads a small table whose rows each hold one name and some numbers, however a spreadsheet saved it."""

import csv
import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from ecglocate.ecg.files.text import decode
from ecglocate.errors import InputError, LimitError

_MOST_BYTES = 20 * 2**20
_MOST_TITLE_LINES = 20
# Spaces come last, since they also stand inside cells.
_DELIMITERS = ("\t", ";", "|", ",", " ")
_WITH_UNIT = re.compile(r"(.*?)\s*[(\[]\s*([^()\[\]]*?)\s*[)\]]")
_PLAIN_SIGNS = str.maketrans({"−": "-", "–": "-", "\u00a0": " ", "\u202f": " "})


@dataclass(frozen=True)
class Column:
    """A column's heading is split into its name and the unit in its brackets."""

    name: str
    unit: str | None


@dataclass(frozen=True)
class NamedRows:
    """Holds a table's cells by their line's number. `code` is that of the errors about it."""

    path: Path
    code: str
    columns: list[Column]
    rows: dict[int, list[str]]

    def error(self, reason: str) -> InputError:
        """Returns an error about this table."""
        return InputError(self.code, f"{self.path}: {reason}")

    def number(self, line: int, column: int) -> float:
        """Returns a cell's number, which may have a decimal point or a decimal comma."""
        cell = self.rows[line][column]
        try:
            value = math.nan if "_" in cell else float(cell.replace(",", "."))
        except ValueError:
            value = math.nan
        place = f"line {line}, column {self.columns[column].name[:40]!r}: got {cell[:40]!r}"
        if not math.isfinite(value):
            raise self.error(f"{place}, expected a number")
        if "," in cell and any(re.fullmatch(r"[-+]?\d*\.\d+", other) for other in self.rows[line]):
            raise self.error(f"{place} beside decimal points, expected one kind of decimal mark")
        return value


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        # A unit in brackets belongs to the heading before it.
        line = re.sub(r"\s+(?=[(\[])", "", " ".join(line.split()))
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        cells = line.split(delimiter)
    return [cell.strip() for cell in cells]


def _column(heading: str) -> Column:
    found = _WITH_UNIT.fullmatch(heading[:200])
    return Column(found[1], found[2] or None) if found else Column(heading, None)


def read_named_rows(
    path: Path, code: str, is_header: Callable[[list[str]], bool], expected: str
) -> NamedRows:
    """Reads the rows under the first line whose column names, in lower case, satisfy `is_header`.

    Empty lines, comments and columns with no heading are left out. `expected` describes the header.
    """
    with path.open("rb") as file:
        content = file.read(_MOST_BYTES + 1)
    if len(content) > _MOST_BYTES:
        raise LimitError("file_too_large", f"{path} is too large for a table: over {_MOST_BYTES >> 20} MB")
    lines = decode(content).translate(_PLAIN_SIGNS).split("\n")
    for index, line in enumerate(lines[:_MOST_TITLE_LINES]):
        for delimiter in _DELIMITERS:
            columns = [_column(cell) for cell in _cells(line.lstrip("# "), delimiter)]
            if is_header([column.name.lower() for column in columns]):
                table = NamedRows(path, code, [column for column in columns if column.name], {})
                for number, below in enumerate(lines[index + 1 :], index + 2):
                    cells = [] if below.startswith("#") or below == line else _cells(below, delimiter)
                    if any(cells[len(columns) :]):
                        raise table.error(
                            f"line {number} has {len(cells)} cells, and the header {len(columns)}"
                        )
                    cells += [""] * len(columns)
                    if any(cells):
                        table.rows[number] = [cells[at] for at, one in enumerate(columns) if one.name]
                return table
    raise InputError(code, f"{path}: found no header, expected {expected}")
