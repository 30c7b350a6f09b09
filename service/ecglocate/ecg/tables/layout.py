"""Finds a table's title lines, header and samples.

The first few thousand lines decide the layout, and the rest are streamed.
"""

import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain, islice

import numpy as np

from ecglocate.arrays import Floats
from ecglocate.ecg.errors import damaged
from ecglocate.ecg.files import words
from ecglocate.ecg.limits import MAX_CHANNELS, check_shape
from ecglocate.ecg.tables import clock, grid, header, summaries, transposed
from ecglocate.ecg.tables.cells import Dialect, detect_dialect, is_gap, is_text, is_time, is_value
from ecglocate.ecg.tables.labels import (
    are_automatic,
    is_index_label,
    is_lead_column_label,
    is_lead_label,
    is_record_label,
    is_signal_label,
    is_summary_label,
    is_time_label,
    is_unit,
)
from ecglocate.errors import InputError, LimitError
from ecglocate.results import Notice

NAME = "CSV or text"

_OPENING_LINES, _OPENING_CHARACTERS = 4000, 2**21
_MAX_TITLE_LINES = 1000
_MAX_TAGS = 100_000


@dataclass
class Column:
    """A column is a table's label with the values under it.

    In a column of names, `values` are indices into `tags`, and `role` says what they name: each row's "lead",
    "unit" or "record".
    """

    label: str
    values: Floats
    role: str | None = None
    tags: list[str] = field(default_factory=list)


@dataclass
class Table:
    """A table has columns, whose labels may be empty, and `titles`: the lines that held no samples."""

    columns: list[Column]
    titles: list[str]
    warnings: list[Notice] = field(default_factory=list)


class _Tags(dict[str, float]):
    """Gives each distinct text a number, in the order in which they are met."""

    def __missing__(self, cell: str) -> float:
        if len(self) > _MAX_TAGS:
            raise LimitError("too_many_elements", f"a column has over {_MAX_TAGS:,} different names")
        self[cell] = float(len(self))
        return self[cell]


def read_table(lines: Iterable[str]) -> Table:
    """Read lines of text as a table, whether its leads are in columns or in rows."""
    rest = iter(lines)
    opening = _first_lines(rest)
    probes = grid.probe_lines(opening)
    if not probes:
        raise InputError("no_samples", "the text file holds no lines of numbers")
    dialect = detect_dialect(probes)
    rows = [dialect.split(line[:20_000]) for line in probes]
    width = Counter(map(len, rows)).most_common(1)[0][0]
    is_labelled = 2 * sum(any(map(is_lead_label, filter(is_text, row[:3]))) for row in rows) > len(rows)
    # Time runs along the longer side.
    if width <= 4 * MAX_CHANNELS and not (
        width > transposed.LEAST_CELLS and (is_labelled or width > len(opening))
    ):
        return _in_columns(opening, rest, dialect, rows, "line {line}, column {column}")
    rest, titles = transposed.transpose(NAME, chain(opening, rest), dialect)
    opening = _first_lines(rest)
    probes = grid.probe_lines(opening)
    dialect = Dialect("\t", detect_dialect(probes).decimal_mark if probes else None)
    table = _in_columns(
        opening, rest, dialect, list(map(dialect.split, probes)), "row {column} of samples, column {line}"
    )
    table.titles[:0] = titles
    return table


def _first_lines(lines: Iterator[str]) -> list[str]:
    opening, character_count = [], 0
    for line in lines:
        opening.append(line)
        character_count += len(line)
        if len(opening) >= _OPENING_LINES or (character_count > _OPENING_CHARACTERS and len(opening) > 3):
            break
    return opening


def _in_columns(
    opening: list[str], rest: Iterator[str], dialect: Dialect, rows: list[list[str]], place: str
) -> Table:
    """Read a table with a column for each series. `rows` are some of its first rows of samples, in order."""
    # Take the greatest width that is common, since rows may leave out their last empty cells.
    lengths = Counter(map(len, rows))
    least = min(max(lengths.values(), default=0), max(len(rows) // 8, 3))
    width = max((length for length, count in lengths.items() if count >= least), default=0)
    rows = [row + [""] * (width - len(row)) for row in rows if len(row) <= width]
    check_shape(width - 1, 0)
    numeric = [at for at in range(width) if 2 * sum(is_text(row[at]) for row in rows) < len(rows)]
    filled = [at for at in numeric if any(is_value(row[at]) for row in rows)]
    if not filled:
        raise InputError("no_samples", "the text file holds no column of numbers")
    shape = header.Columns(width, filled, 0 not in numeric or _rises([row[0] for row in rows], dialect))
    start, labels, titles = _heading(opening, dialect, shape)
    numeric += range(width, len(labels))
    labels += [""] * (width - len(labels))
    roles = _roles(labels, rows, numeric)
    converters: dict[int, grid.Converter] = {}
    tags = {at: _Tags() for at in roles}
    clocks = [at for at in filled if 2 * sum(is_time(row[at]) for row in rows) > len(rows)]
    wanted = []
    for at, label in enumerate(labels):
        if at in roles:
            converters[at] = tags[at].__getitem__
        elif at in clocks:
            converters[at], labels[at] = _clock_seconds, "time (s)"
        elif not is_lead_label(label):
            if at not in numeric or not (
                is_signal_label(label) or is_time_label(label) or is_index_label(label)
            ):
                continue
            if at not in filled and header.lead_count(labels):
                # Empty so far, it may be a column of notes.
                converters[at] = lambda cell: math.nan if is_text(cell) else dialect.value(cell)
        wanted.append(at)
    if not wanted:
        raise InputError("no_samples", "the text file holds no column of samples")
    parser = grid.Grid(NAME, dialect, wanted, len(labels), converters, titles[-3:], place)
    footer: list[str] = []
    values = parser.parse(
        _above_footer(chain(opening[start:], rest), footer, dialect, rows[-1], filled), start + 1
    )
    columns = [
        Column(labels[at], clock.unwrap(one) if at in clocks else one, roles.get(at), list(tags.get(at, ())))
        for at, one in zip(wanted, values.T, strict=True)
    ]
    table = Table(columns, titles + footer)
    # Every other line empty is only a doubled line end.
    skipped = parser.line_count - len(values)
    if 0 < skipped < len(values) - 1 and not any(is_time_label(column.label) for column in columns):
        message = f"{skipped} empty or comment lines among the samples were skipped."
        table.warnings.append(Notice(code="lines_skipped", message=message))
    return table


def _clock_seconds(cell: str) -> float:
    seconds = math.nan if is_gap(cell) else clock.parse_seconds(cell[:64])
    if seconds is None:
        raise ValueError("no time of day")
    return seconds


def _rises(cells: list[str], dialect: Dialect) -> bool:
    try:
        steps = np.diff([clock.parse_seconds(cell[:64]) or dialect.value(cell) for cell in cells])
    except ValueError:
        return False
    return bool(np.count_nonzero(steps > 0) > 0.9 * len(steps))


def _roles(labels: list[str], rows: list[list[str]], numeric: list[int]) -> dict[int, str]:
    """Find the columns that say which lead, which unit or which ECG a row belongs to."""
    roles: dict[int, str] = {}
    is_wide = header.lead_count(labels) > 0
    has_values = any(re.match(words.VALUE, words.fold(label)) for label in labels)
    # A column of the leads' names comes before one of their numbers.
    for at, label in sorted(enumerate(labels[: len(rows[0])]), key=lambda pair: pair[0] in numeric):
        cells = [row[at] for row in rows]
        says_lead = is_lead_column_label(label)
        if at in numeric:
            # Leads may be numbered, but `ECG` over numbers is a signal.
            is_lead = says_lead and has_values and all(re.fullmatch(r"\d{1,2}", cell) for cell in cells)
        else:
            is_lead = says_lead or 2 * sum(map(is_lead_label, cells)) > len(cells)
        if is_lead and not is_wide and "lead" not in roles.values():
            roles[at] = "lead"
        elif at not in numeric and all(map(is_unit, cells)):
            roles[at] = "unit"
        elif is_record_label(label) and 2 * len(set(cells)) <= len(cells):
            roles[at] = "record"
    return roles


def _heading(lines: list[str], dialect: Dialect, shape: header.Columns) -> tuple[int, list[str], list[str]]:
    """Return the index of the first line of samples, the columns' labels, and the title lines."""
    first_samples, misfit, run = None, None, 0
    labels: list[str] = []
    titles: list[str] = []
    for index, line in enumerate(lines[:_MAX_TITLE_LINES]):
        if grid.is_blank(line):
            continue
        cells = dialect.split(line[:20_000])
        found = [cells[at] for at in shape.filled if at < len(cells)]
        counts_columns = first_samples is None and not labels and _counts_columns(cells)
        is_whole = len(found) == len(shape.filled) or run or header.lead_count(labels) > 1
        is_other = (
            counts_columns or grid.is_comment(line) or any(map(is_summary_label, filter(is_text, cells)))
        )
        if is_whole and any(map(is_value, found)) and not any(map(is_text, found)) and not is_other:
            first_samples = index if first_samples is None else first_samples
            run += 1
            if run == 8:
                break
            continue
        named = header.labels_in(line, dialect, shape)
        if named is None and header.is_misfit(line):
            misfit = index
        elif named is None and (labels or run) and not is_other and _is_faulty_row(line, cells, shape, run):
            # The parser will name the fault.
            first_samples = index if first_samples is None else first_samples
            break
        if named is not None and first_samples is not None:
            # What looked like samples were settings.
            titles += lines[first_samples:index]
        titles.append(line)
        if named is not None:
            first_samples, run = None, 0
            labels = header.merged(labels, named)
    if misfit is not None and not header.lead_count(labels):
        raise damaged(
            NAME, f"line {misfit + 1} names leads, but not one for each of the {shape.width} columns"
        )
    if first_samples is None:
        raise InputError("no_samples", "the text file holds no table of samples")
    return first_samples, [] if are_automatic([label for label in labels if label]) else labels, titles


def _is_faulty_row(line: str, cells: list[str], shape: header.Columns, run: int) -> bool:
    """Return whether an unreadable line is a damaged row of samples, and not a title.

    Right under the header, a row that opens with a plain word still describes the columns.
    """
    value_count = sum(is_value(cells[at]) for at in shape.filled if at < len(cells))
    is_row = grid.is_numeric(line) or (len(cells) == shape.width and 2 * value_count >= len(shape.filled))
    is_about = not run and re.fullmatch(r"(?!inf)[^\W\d][^\d]*", cells[0].lower())
    return is_row and len(cells) > shape.width / 2 > 1 and not is_about


def _counts_columns(cells: list[str]) -> bool:
    return (len(cells) > 3 or not cells[0]) and are_automatic([cell for cell in cells if cell])


def _above_footer(
    lines: Iterator[str], footer: list[str], dialect: Dialect, usual: list[str], filled: list[int]
) -> Iterator[str]:
    """Yield the lines down to the last row of samples, and append those after it to `footer`."""
    tail: list[str] = []
    while piece := list(islice(lines, _OPENING_LINES)):
        tail += piece
        yield from tail[:-_MAX_TITLE_LINES]
        del tail[:-_MAX_TITLE_LINES]
    ending = [index for index, line in enumerate(tail) if index and not grid.is_blank(line)][
        -2 * summaries.MAX_ROWS :
    ]
    stop = ending[-1] + 1 if ending else 1
    for index in reversed(ending):
        line = tail[index][:20_000]
        if not (grid.is_comment(line) or summaries.is_footer(dialect.split(line), usual, filled)):
            stop = index + 1
            break
        stop = index
    rows = [dialect.split(tail[index][:20_000]) for index in ending]
    # Whatever follows a row that is called a sum or a mean is no sample either.
    firsts = [at for at, row in enumerate(rows) if summaries.is_labelled(row[: filled[0] + 1], usual)]
    firsts += filter(None, [summaries.first_named_row(rows, filled[0])])
    stop = min([stop, *(ending[at] for at in firsts)])
    footer += [line for line in tail[stop:] if not grid.is_blank(line)]
    yield from tail[:stop]
