"""How a table's lines split into cells, and its cells read as numbers."""

import csv
import math
import re
from dataclasses import dataclass
from datetime import UTC, datetime

_GAPS = {"", "nan", "-nan", "na", "n/a", "#n/a", "#nv", "null", "none", "-", "--", "–", "—", "?", "."}
_NUMBER = re.compile(r"[-+]?(?:\d+(?:[.,]\d+)*\.?|[.,]\d+)(?:[eE][-+]?\d+)?")
_CLOCK = re.compile(r"(?:\d{1,4}:){1,2}\d\d(?:[.,]\d+)?")
_TIMESTAMP = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(?:[.,]\d+)?(?:Z|[-+]\d\d:?\d\d)?")
# Typeset minus signs, and the spaces and apostrophes that group thousands.
_PLAIN = str.maketrans({"−": "-", "–": "-", "\u00a0": None, "\u202f": None, "\u2009": None, "’": None})
_PADDING = " \t\u00a0\u200b\ufeff'\""
# White space is None.
_DELIMITERS = (";", "\t", "|", ",", None)


def is_gap(cell: str) -> bool:
    return cell.lower() in _GAPS


def is_time(cell: str) -> bool:
    return bool(_CLOCK.fullmatch(cell) or _TIMESTAMP.fullmatch(cell))


def is_value(cell: str) -> bool:
    return len(cell) < 64 and (_NUMBER.fullmatch(cell.translate(_PLAIN)) is not None or is_time(cell))


@dataclass(frozen=True)
class Dialect:
    delimiter: str | None
    decimal_comma: bool = False

    def split(self, line: str) -> list[str]:
        if self.delimiter is None:
            cells = re.findall(r'"[^"]*"|\S+', line) if '"' in line else line.split()
        elif '"' in line:
            try:
                cells = next(csv.reader([line], delimiter=self.delimiter, skipinitialspace=True))
            except csv.Error:
                cells = line.split(self.delimiter)
        else:
            cells = line.split(self.delimiter)
        return [cell.strip(_PADDING) for cell in cells]

    def value(self, cell: str) -> float:
        """A number, a time of day in seconds, or NaN for a gap; else ValueError."""
        if is_gap(cell):
            return math.nan
        if _CLOCK.fullmatch(cell):
            parts = reversed(cell.replace(",", ".").split(":"))
            return float(sum(float(part) * 60**power for power, part in enumerate(parts)))
        if _TIMESTAMP.fullmatch(cell):
            moment = datetime.fromisoformat(cell)
            return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
        cell = cell.translate(_PLAIN)
        decimal, grouping = ",." if self.decimal_comma else ".,"
        if grouping in cell:
            if not re.fullmatch(rf"[-+]?[1-9]\d{{0,2}}(?:[{grouping}]\d{{3}})+(?:[{decimal}]\d*)?", cell):
                raise ValueError("two kinds of decimal mark")
            cell = cell.replace(grouping, "")
        if "_" in cell:
            raise ValueError("only Python groups digits so")
        return float(cell.replace(",", "."))


def dialect_of(lines: list[str]) -> Dialect:
    """From a few lines of samples: the delimiter that leaves the most cells readable."""

    def score(delimiter: str | None) -> float:
        rows = [Dialect(delimiter).split(line[:2000])[:100] for line in lines]
        cells = [cell for row in rows for cell in row if not is_gap(cell)]
        if not cells or 2 * sum(len(row) > 1 for row in rows) < len(rows):
            return 0.0
        return sum(map(is_value, cells)) / len(cells)

    delimiter = max(_DELIMITERS, key=score)
    # A single column with decimal commas splits into two, but no whole number is written 05 or -0.
    if not score(delimiter) or (
        all(re.fullmatch(r"\s*-?\d+(,\d+)?\s*", line) for line in lines)
        and any(re.search(r"-0,|,0\d", line) for line in lines)
    ):
        delimiter = ";"
    cells = [cell for line in lines for cell in Dialect(delimiter).split(line[:200_000]) if is_value(cell)]
    marks = [max(",.", key=cell.rfind) for cell in cells if not is_time(cell) and re.search("[.,]", cell)]
    # Whole numbers so far, between semicolons or tabs, may yet be followed by either mark.
    return Dialect(delimiter, decimal_comma=marks.count(",") > marks.count("."))
