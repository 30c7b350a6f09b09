"""Parses lines of cells into an array, a few thousand lines at a time.

NumPy's fast parser takes the clean pieces, and Python takes the rest cell by cell.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import islice

import numpy as np

from ecglocate.arrays import Floats
from ecglocate.ecg.errors import cut_off, damaged
from ecglocate.ecg.limits import MAX_SAMPLES, check_shape
from ecglocate.ecg.tables.cells import Dialect, detect_dialect
from ecglocate.errors import InputError, LimitError

# Reads a cell that is no plain number, or raises ValueError.
Converter = Callable[[str], float]

_PIECE_LINES = 2048
MAX_LINES = MAX_SAMPLES // 4
_MAX_LINE_CHARACTERS = 100_000
_PROBES = 96
# If this many rows leave out their last cells, they do so on purpose; fewer were truncated.
_SHORT_ROWS = 16
# A spreadsheet's #N/A or #DIV/0! in the first column is a cell.
_COMMENT = re.compile(r"\s*#(?!N/A\b|NV\b|[A-Z/0]+[!?])")
_BLANK = re.compile(r"""[\s,;|"']*""")


def is_blank(line: str) -> bool:
    """Return whether a line holds only white space, delimiters and quotes."""
    return _BLANK.fullmatch(line) is not None


def is_comment(line: str) -> bool:
    """Return whether a line is a `#` comment, and not a spreadsheet's error such as #N/A."""
    return _COMMENT.match(line) is not None


def is_numeric(line: str) -> bool:
    """Return whether digits outnumber letters, as they do in most lines of samples and few titles."""
    start = re.sub(r"(?i)nan?|null|none", "", line[:400])
    digit_count = sum(map(str.isdigit, start))
    return digit_count > 0 and digit_count >= sum(map(str.isalpha, start)) and not is_comment(line)


def probe_lines(lines: Sequence[str]) -> list[str]:
    """Pick about a hundred lines of samples from all over a table, to judge its layout by."""
    # An odd step, or a file with every other line empty could show only those.
    spread = lines[len(lines) // 8 :: (len(lines) // _PROBES) | 1]
    numeric = [line for line in spread if is_numeric(line)] or [one for one in lines[:99] if is_numeric(one)]
    # Names in every row may outweigh its digits.
    wordy = [line for line in spread if re.search(r"\d", line[:400]) and not is_comment(line)]
    if len(wordy) >= 32 and 5 * len(numeric) < len(wordy):
        return wordy
    longest = max(map(len, numeric), default=0)
    if longest >= 400 and len(lines) < 2 * _PROBES:
        # With leads in rows, the first row counts too: its times may hold the only decimal marks.
        numeric = [line for line in lines if is_numeric(line)]
    return [line for line in numeric if longest < 400 or 8 * len(line) > longest]


def plain_columns(format_name: str, text: str, width: int, first_line: int = 1) -> Floats:
    """Parse a table of nothing but samples, into an array of (width, rows)."""
    check_shape(width, 0)
    probes = probe_lines(text[: 2**20].split("\n")[:4000])
    if not probes or not width:
        raise cut_off(format_name, "it holds no channels or no samples")
    lines = (match[0] for match in re.finditer(r"(?m)^.*$", text))
    return Grid(format_name, detect_dialect(probes), range(width), width).parse(lines, first_line).T


class Grid:
    """Parses the wanted `columns` from lines of `width` cells.

    Empty lines, comments and `repeats` of the header are skipped. `converters` read the columns that are not
    plain numbers, and `place` words a cell's position for error messages.
    """

    def __init__(
        self,
        format_name: str,
        dialect: Dialect,
        columns: Sequence[int],
        width: int,
        converters: Mapping[int, Converter] | None = None,
        repeats: Sequence[str] = (),
        place: str = "line {line}, column {column}",
    ) -> None:
        self._format_name, self._dialect, self._columns, self._width = format_name, dialect, columns, width
        self._converters, self._repeats, self._place = converters or {}, set(repeats), place
        is_number = [at in columns and at not in self._converters for at in range(width)]
        self._dtype = np.dtype([(f"c{at}", "f8" if is_number[at] else "O") for at in range(width)])
        # For each length of a short row: how many there are, and the first one's line.
        self._short_counts: Counter[int] = Counter()
        self._short_lines: dict[int, int] = {}
        self.line_count = 0

    def parse(self, lines: Iterable[str], first_line: int) -> Floats:
        """Parse the lines into an array of (rows, columns). Errors count lines from `first_line`."""
        # A bytearray grows in place, where joining the pieces would take twice the memory.
        values = bytearray()
        remaining = iter(lines)
        while piece := list(islice(remaining, _PIECE_LINES)):
            if max(map(len, piece)) > _MAX_LINE_CHARACTERS:
                raise damaged(self._format_name, "one of its lines is far longer than the others")
            rows = self._clean_rows(piece)
            values += (self._rows(piece, first_line + self.line_count) if rows is None else rows).tobytes()
            self.line_count += len(piece)
            check_shape(len(self._columns), len(values) // (8 * len(self._columns)))
            if self.line_count > MAX_LINES:
                raise LimitError("too_many_samples", f"the file has more than {MAX_LINES:,} lines")
        table = np.frombuffer(values, dtype=np.float64).reshape(-1, len(self._columns))
        # Spreadsheets leave out empty cells at a row's end.
        for length, line_number in self._short_lines.items():
            is_rare = self._short_counts[length] < _SHORT_ROWS or self._dialect.delimiter is None
            if is_rare and not np.isnan(table[:, np.array(self._columns) >= length]).all():
                raise cut_off(
                    self._format_name, f"line {line_number} has {length} cells, expected {self._width}"
                )
        return table

    def _rows(self, lines: list[str], first_line: int) -> Floats:
        rows = []
        for line_number, line in enumerate(lines, start=first_line):
            if not line or is_blank(line) or is_comment(line) or line in self._repeats:
                continue
            cells = self._dialect.split(line)
            if any(cells[self._width :]):
                reason = f"line {line_number} has {len(cells)} cells, expected {self._width}"
                raise damaged(self._format_name, reason)
            if len(cells) < self._width:
                self._short_counts[len(cells)] += 1
                self._short_lines.setdefault(len(cells), line_number)
                cells += [""] * (self._width - len(cells))
            rows.append([self._value(cells[at], at, line_number) for at in self._columns])
        return np.array(rows, dtype=np.float64)

    def _value(self, cell: str, column: int, line_number: int) -> float:
        try:
            return self._converters.get(column, self._dialect.value)(cell)
        except ValueError:
            mark = "comma" if self._dialect.decimal_mark == "," else "point"
            expected = (
                "a time like the others" if column in self._converters else f"a number with a decimal {mark}"
            )
            place = self._place.format(line=line_number, column=column + 1)
            raise InputError(
                "invalid_cell", f"{place}: expected {expected}, or an empty cell for a gap"
            ) from None

    def _clean_rows(self, lines: list[str]) -> Floats | None:
        lines = [line for line in lines if line and not is_blank(line)]
        text, delimiter, mark = "\n".join(lines), self._dialect.delimiter, self._dialect.decimal_mark
        if not lines or "#" in text or (mark == "," and ("." in text or delimiter == ",")):
            return None
        if mark != "." and delimiter != ",":
            text = text.replace(",", ".")
        if delimiter is not None:
            text = f"\n{text}\n"
            for empty in (delimiter * 2, delimiter * 2, f"\n{delimiter}", f"{delimiter}\n"):
                text = text.replace(empty, f"{empty[0]}nan{empty[1]}")
        rows = np.empty((len(lines), len(self._columns)))
        try:
            table = np.loadtxt(
                text.split("\n"),
                dtype=self._dtype,
                delimiter=delimiter,
                comments=None,
                quotechar='"',
                ndmin=1,
            )
            for target, at in zip(rows.T, self._columns, strict=True):
                cells, convert = table[f"c{at}"], self._converters.get(at)
                target[:] = [convert(cell.strip(" \t'")) for cell in cells] if convert else cells
        except ValueError:
            return None
        return rows if len(table) == len(lines) else None
