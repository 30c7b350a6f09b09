"""Lines of cells as an array. NumPy's parser takes the clean stretches, and Python the rest."""

import re
from collections.abc import Sequence

import numpy as np

from ecglocate.arrays import Floats
from ecglocate.ecg.errors import cut_off, damaged
from ecglocate.ecg.limits import MAX_SAMPLES, check_shape
from ecglocate.ecg.tables.cells import Dialect, dialect_of
from ecglocate.errors import InputError, LimitError

_PIECE_LINES = 2048
_MAX_LINES = MAX_SAMPLES // 4
_PROBES = 24
# A spreadsheet's #N/A or #DIV/0! in the first column is a cell.
_COMMENT = re.compile(r"\s*#(?!N/A\b|NV\b|[A-Z/0]+[!?])")
_BLANK = re.compile(r"""[\s,;|"']*""")


def split_lines(text: str) -> list[str]:
    if text.count("\n") > _MAX_LINES:
        raise LimitError("too_many_samples", f"the file has more than {_MAX_LINES:,} lines")
    return text.split("\n")


def is_blank(line: str) -> bool:
    return _BLANK.fullmatch(line) is not None


def is_comment(line: str) -> bool:
    return _COMMENT.match(line) is not None


def is_numeric(line: str) -> bool:
    """Whether digits outnumber letters, as in a line of samples and few titles."""
    start = re.sub(r"(?i)nan?|null|none", "", line[:400])
    digit_count = sum(map(str.isdigit, start))
    return digit_count > 0 and digit_count >= sum(map(str.isalpha, start)) and not is_comment(line)


def probes_of(lines: Sequence[str]) -> list[str]:
    """A few lines of samples from all over the table, clear of its titles."""
    # An odd step, or a file with every other line empty could show only those.
    spread = lines[len(lines) // 8 :: (len(lines) // (4 * _PROBES)) | 1]
    numeric = [line for line in spread if is_numeric(line)] or [one for one in lines[:99] if is_numeric(one)]
    longest = max(map(len, numeric), default=0)
    if longest >= 400 and len(lines) < 8 * _PROBES:
        # With leads in rows, the first row counts too: its times may hold the only decimal marks.
        numeric = [line for line in lines if is_numeric(line)]
    return [line for line in numeric if longest < 400 or 4 * len(line) > longest][::-1][: 4 * _PROBES]


def plain_columns(format_name: str, text: str, width: int, first_line: int = 1) -> Floats:
    """(width, rows) from a table that is nothing but samples."""
    lines = split_lines(text)
    probes = probes_of(lines)
    if not probes or not width:
        raise cut_off(format_name, "it holds no channels or no samples")
    return parse_rows(format_name, lines, dialect_of(probes), range(width), width, first_line).T


def parse_rows(
    format_name: str, lines: list[str], dialect: Dialect, columns: Sequence[int], width: int, first_line: int
) -> Floats:
    """(rows, columns) from lines of `width` cells, skipping empty lines and comments."""
    check_shape(len(columns), len(lines) - lines.count(""))
    pieces = [np.empty((0, len(columns)))]
    # Spreadsheets leave out empty cells at a row's end; that is safe where the columns are empty throughout.
    shortest = (width, 0)
    for start in range(0, len(lines), _PIECE_LINES):
        piece = lines[start : start + _PIECE_LINES]
        if (rows := _clean_rows(piece, dialect, width)) is not None:
            pieces.append(rows[:, columns])
            continue
        values = []
        for line_number, line in enumerate(piece, start=first_line + start):
            if not is_blank(line) and not is_comment(line):
                cells = dialect.split(line)
                if any(cells[width:]):
                    raise damaged(format_name, f"line {line_number} has {len(cells)} cells, expected {width}")
                shortest = min(shortest, (len(cells), line_number))
                cells += [""] * (width - len(cells))
                values.append(cell_values(cells, columns, dialect, line_number))
        pieces.append(np.array(values).reshape(-1, len(columns)))
    table = np.concatenate(pieces)
    if not np.isnan(table[:, np.array(columns) >= shortest[0]]).all():
        raise cut_off(format_name, f"line {shortest[1]} has {shortest[0]} cells, expected {width}")
    return table


def cell_values(cells: list[str], columns: Sequence[int], dialect: Dialect, line_number: int) -> list[float]:
    values = []
    for column in columns:
        try:
            values.append(dialect.value(cells[column]))
        except ValueError:
            mark = "comma" if dialect.decimal_comma else "point"
            raise InputError(
                "invalid_cell",
                f"line {line_number}, column {column + 1}: expected a number with a decimal {mark}, "
                "or an empty cell for a gap",
            ) from None
    return values


def _clean_rows(lines: list[str], dialect: Dialect, width: int) -> Floats | None:
    lines = [line for line in lines if line and not is_blank(line)]
    text, delimiter = "\n".join(lines), dialect.delimiter
    if not lines or (dialect.decimal_comma and ("." in text or delimiter == ",")):
        return None
    if dialect.decimal_comma:
        text = text.replace(",", ".")
    if delimiter is not None:
        text = f"\n{text}\n"
        for empty in (delimiter * 2, delimiter * 2, f"\n{delimiter}", f"{delimiter}\n"):
            text = text.replace(empty, f"{empty[0]}nan{empty[1]}")
    try:
        rows = np.loadtxt(text.split("\n"), delimiter=delimiter, comments=None, quotechar='"', ndmin=2)
    except ValueError:
        return None
    return rows if rows.shape == (len(lines), width) else None
