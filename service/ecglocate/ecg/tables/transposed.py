"""Transposes a table with a row for each lead into lines with a column for each.

Whatever opens a row (its number, its name, its unit) then stands above a column, and a header that counts the
samples becomes a first column, so the same rules read both kinds.
"""

import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice, repeat, zip_longest

from ecglocate.ecg.errors import cut_off, damaged
from ecglocate.ecg.leads import is_standard
from ecglocate.ecg.limits import check_shape
from ecglocate.ecg.tables import grid
from ecglocate.ecg.tables.cells import Dialect, is_text, is_value
from ecglocate.ecg.tables.labels import is_lead_column_label, is_lead_label, split_label
from ecglocate.errors import LimitError

# A row of samples has more cells than this, and no title does.
LEAST_CELLS = 32
_PIECE_CHARACTERS = 2**15
_MAX_TITLES = 1000
_NAMED = re.compile(r"([^,;|\t:=]{1,40})[:=] *(?=[-+.\d])")


def transpose(format_name: str, lines: Iterable[str], dialect: Dialect) -> tuple[Iterator[str], list[str]]:
    """Return the transposed lines, with tabs between their cells, and the title lines."""
    rows: list[tuple[list[str], Iterator[str]]] = []
    titles: list[str] = []
    for line_number, line in enumerate(lines, start=1):
        if line_number > 10 * _MAX_TITLES:
            raise damaged(format_name, "it has a few rows of samples, and thousands of other lines")
        if grid.is_blank(line):
            continue
        cells = _cells(_name_first(line, dialect.delimiter), dialect)
        opening = list(islice(cells, 2 * LEAST_CELLS))
        if _is_row(line, opening) and not grid.is_comment(line):
            # Between spaces, few samples take more than ten characters. Two rows may be times.
            cell_count = line.count(dialect.delimiter) if dialect.delimiter else len(line) // 10
            check_shape(max(len(rows) - 1, 1), cell_count)
            if cell_count > grid.MAX_LINES:
                raise LimitError("too_many_samples", f"line {line_number} has over {grid.MAX_LINES:,} cells")
            rows.append((opening if dialect.delimiter else _with_one_label(opening), cells))
        elif rows and grid.is_numeric(line) and is_value(opening[0]):
            raise cut_off(format_name, f"line {line_number} is shorter than those before it")
        elif len(titles) < _MAX_TITLES:
            titles.append(line[:1000])
    # A header may lack the empty cell above the rows' names.
    if len(rows) > 1 and is_value(rows[0][0][0]) and all(is_text(opening[0]) for opening, _ in rows[1:]):
        rows[0][0].insert(0, "")
    return _lines(format_name, [chain(*row) for row in rows]), titles


def _name_first(line: str, delimiter: str | None) -> str:
    """Move a lead's name to the first cell, if it closes the row or stands before a colon."""
    if delimiter is None:
        return line
    if (named := _NAMED.match(line)) and is_lead_label(named[1]):
        return named[1] + delimiter + line[named.end() :]
    rest, _, last = line.rpartition(delimiter)
    name = last[:100].strip("\"' ")
    is_name = is_lead_label(name) or is_lead_column_label(name)
    return last + delimiter + rest if is_name and is_value(rest.rpartition(delimiter)[2].strip('"')) else line


def _is_row(line: str, opening: list[str]) -> bool:
    """Return whether a line is a row of samples.

    A lead may open with a long gap, while a title that a spreadsheet padded has next to no numbers.
    """
    value_count = sum(map(is_value, opening))
    if len(opening) <= LEAST_CELLS or sum(map(is_text, opening)) > max(value_count, 4):
        return False
    is_empty_lead = any(is_standard(split_label(cell)[0] or "") for cell in opening[:4])
    return value_count >= 8 or is_empty_lead or sum(map(line.count, "0123456789")) > 4 * LEAST_CELLS


def _with_one_label(cells: list[str]) -> list[str]:
    """Join the words that open a space-separated row into one label."""
    first = next((index for index, cell in enumerate(cells) if not is_text(cell)), 0)
    return [" ".join(cells[:first]), *cells[first:]] if first else cells


def _cells(line: str, dialect: Dialect) -> Iterator[str]:
    """Yield a long line's cells piece by piece, since a string for every sample would fill the memory."""
    mark = dialect.delimiter or ("\t" if " " not in line[-1000:] else " ")
    start = 0
    while (stop := line.find(mark, start + _PIECE_CHARACTERS)) >= 0:
        if (
            line.count('"', start, stop) % 2
            and (stop := line.find(mark, line.find('"', stop) + 1 or len(line))) < 0
        ):
            break
        yield from dialect.split(line[start:stop])
        start = stop + 1
    yield from dialect.split(line[start:])


def _lines(format_name: str, rows: list[Iterator[str]]) -> Iterator[str]:
    """Yield a line for each column. An empty column is a gap, unless only empty ones follow it."""
    empty_count = 0
    for cells in zip_longest(*rows):
        if not any(cells):
            empty_count += 1
        elif None in cells:
            raise cut_off(format_name, "its rows, one a lead, are of different lengths")
        else:
            yield from repeat("\t".join(["nan"] * len(cells)), empty_count)
            line = "\t".join(cells)
            is_plain = line.count("\t") < len(cells)
            yield line if is_plain else "\t".join(cell.replace("\t", " ") for cell in cells)
            empty_count = 0
