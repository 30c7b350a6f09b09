"""Splits a table's lines into cells, and reads the cells as numbers."""

import csv
import math
import re
from dataclasses import dataclass

from ecglocate.ecg.tables import clock

_GAPS = {
    "",
    "nan",
    "-nan",
    "na",
    "<na>",
    "nat",
    "n/a",
    "#n/a",
    "#nv",
    "null",
    "none",
    "-",
    "--",
    "–",
    "—",
    "?",
    ".",
}
_NUMBER = re.compile(r"[-+]?(?:\d+(?:[.,]\d+)*\.?|[.,]\d+)(?:[eE][-+]?\d+)?")
# A fast path: nearly every cell looks like this.
_PLAIN_NUMBER = re.compile(r"-?[0-9]{1,20}(?:[.,][0-9]{1,20})?")
# Typeset minus signs, and the spaces and apostrophes that group thousands.
_PLAIN = str.maketrans({"−": "-", "–": "-", "\u00a0": None, "\u202f": None, "\u2009": None, "’": None})
_PLAIN |= str.maketrans({"．": ".", "，": ",", "－": "-", "＋": "+"})
_PADDING = " \t\u00a0\u200b\ufeff'\""
# None stands for white space.
_DELIMITERS = (";", "\t", "|", ",", None)
# Between spaces, a quoted text or a date with its time is still one cell.
_SPACED = re.compile(rf"""\"[^"]*"|'[^']*'|(?:{clock.MOMENT})(?!\S)|\S+""", re.IGNORECASE)


def is_gap(cell: str) -> bool:
    """Return whether a cell marks a missing sample, as an empty cell or `NaN` does."""
    return cell.lower() in _GAPS


def is_time(cell: str) -> bool:
    """Return whether a cell is a time of day or a duration."""
    return len(cell) < 64 and clock.parse_seconds(cell) is not None


def is_value(cell: str) -> bool:
    """Return whether a cell is a number or a time. A date alone is neither."""
    if _PLAIN_NUMBER.fullmatch(cell):
        return True
    if len(cell) >= 64:
        return False
    return (_NUMBER.fullmatch(cell.translate(_PLAIN)) is not None and not clock.is_date(cell)) or is_time(
        cell
    )


def is_text(cell: str) -> bool:
    """Return whether a cell is neither a number, a time nor a missing sample."""
    return not is_gap(cell) and not is_value(cell)


@dataclass(frozen=True)
class Dialect:
    """A dialect is a table's delimiter (None for white space) and decimal mark."""

    delimiter: str | None
    # None where only whole numbers have been seen, so that either mark may follow.
    decimal_mark: str | None = None

    def split(self, line: str) -> list[str]:
        """Split a line into cells, without their quotes and padding."""
        if self.delimiter is None:
            is_plain = '"' not in line and ":" not in line and "'" not in line
            cells = line.split() if is_plain else [match[0] for match in _SPACED.finditer(line)]
        elif '"' in line:
            try:
                cells = next(csv.reader([line], delimiter=self.delimiter, skipinitialspace=True))
            except csv.Error:
                cells = line.split(self.delimiter)
        else:
            cells = line.split(self.delimiter)
        return [cell.strip(_PADDING) for cell in cells]

    def value(self, cell: str) -> float:
        """Parse a cell as a number. Return NaN for a missing sample, and raise ValueError for text."""
        if is_gap(cell):
            return math.nan
        cell = cell if cell.isascii() else cell.translate(_PLAIN)
        decimal = self.decimal_mark or max(".,", key=cell.rfind)
        grouping = "." if decimal == "," else ","
        if grouping in cell:
            if not re.fullmatch(rf"[-+]?[1-9]\d{{0,2}}(?:[{grouping}]\d{{3}})+(?:[{decimal}]\d*)?", cell):
                raise ValueError("two kinds of decimal mark")
            cell = cell.replace(grouping, "")
        if "_" in cell:
            raise ValueError("only Python groups digits so")
        return float(cell.replace(",", "."))


def detect_dialect(lines: list[str]) -> Dialect:
    """Detect the delimiter and decimal mark from a few lines of samples.

    The delimiter that leaves the most cells readable wins.
    """

    def score(delimiter: str | None) -> float:
        rows = [Dialect(delimiter).split(line[:2000])[:100] for line in lines[:: len(lines) // 24 + 1]]
        cells = [cell for row in rows for cell in row if not is_gap(cell)]
        if not cells or 2 * sum(len(row) > 1 for row in rows) < len(rows):
            return 0.0
        # A cell with another delimiter in it is two cells, even if it is text.
        texts = sum(0.9 for cell in cells if not is_value(cell) and not re.search(r"[;\t|]|,\S|\d \d", cell))
        value_count = sum(map(is_value, cells))
        return (value_count + texts) / len(cells) if value_count else 0.0

    scores = {delimiter: score(delimiter) for delimiter in _DELIMITERS}
    # Spaces also stand inside cells, so they must do clearly better to be the delimiter.
    scores[None] -= 0.05 * any(scores[mark] > 0.8 for mark in ";\t|")
    delimiter = max(scores, key=lambda delimiter: scores[delimiter])
    # A single column with decimal commas splits into two, but no whole number is written 05 or -0.
    if scores[delimiter] <= 0 or (
        all(re.fullmatch(r"\s*-?\d+(,\d+)?\s*", line) for line in lines)
        and any(re.search(r"-0,|,0\d", line) for line in lines)
    ):
        delimiter = ";"
    cells = [
        cell
        for line in lines
        for cell in Dialect(delimiter).split(line[:20_000])
        if "." in cell or "," in cell
    ]
    marks = [max(",.", key=cell.rfind) for cell in cells[:2000] if is_value(cell) and not is_time(cell)]
    return Dialect(delimiter, max(".,", key=marks.count) if marks else None)
