"""Where a table's titles, labels and samples are, with leads in columns or in rows."""

import re
from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from ecglocate.arrays import Floats
from ecglocate.ecg.errors import cut_off, damaged
from ecglocate.ecg.leads import STANDARD_LEADS, standard_name
from ecglocate.ecg.limits import MAX_CHANNELS, MAX_SAMPLES, check_shape
from ecglocate.ecg.tables import grid
from ecglocate.ecg.tables.cells import Dialect, dialect_of, is_gap, is_time, is_value
from ecglocate.ecg.tables.labels import are_automatic, is_signal_label, is_time_label, is_unit, split_label
from ecglocate.errors import InputError
from ecglocate.results import Notice

NAME = "CSV or text"

_MAX_TITLE_LINES = 1000
_MAX_FOOTER_LINES = 20
# Between spaces, "Lead II (mV)" is still one label.
_SPACED_LABEL = re.compile(
    r'"[^"]*"|(?:(?:lead|ecg|elapsed|sample) (?=\S))?[^\s(\[]+(?: ?[(\[][^)\]]*[)\]])?|\S+', re.IGNORECASE
)


@dataclass
class Table:
    """A label, which may be empty, for each series of values; and the lines that held neither."""

    labels: list[str]
    series: list[Floats]
    titles: list[str]
    warnings: list[Notice] = field(default_factory=list)


def read_table(text: str) -> Table:
    lines = grid.split_lines(text)
    if max(map(len, lines)) > 4 * MAX_CHANNELS:
        # Before a very long line is split into a string for each cell.
        separator_count = max(text.count(mark) for mark in ";\t|") or text.count(",") or text.count(" ") // 8
        check_shape(1, separator_count if separator_count > MAX_SAMPLES else 0)
    probes = grid.probes_of(lines)
    if not probes:
        raise InputError("no_samples", "the text file holds no lines of numbers")
    dialect = dialect_of(probes)
    rows = [dialect.split(line[:20_000]) for line in probes]
    width = Counter(map(len, rows)).most_common(1)[0][0]
    rows = [row for row in rows if len(row) == width]
    is_labelled = sum(_is_lead(row[0]) for row in rows) * 2 > len(rows)
    # Time runs along the longer side.
    if is_labelled or (width > len(lines) and sum(map(is_value, rows[0])) > 32) or width > 4 * MAX_CHANNELS:
        return _leads_in_rows(lines, dialect)
    return _leads_in_columns(lines, dialect, rows)


def _is_lead(label: str) -> bool:
    return standard_name(split_label(label)[0] or "") in STANDARD_LEADS


def _is_text(cell: str) -> bool:
    return not is_gap(cell) and not is_value(cell)


def _leads_in_rows(lines: list[str], dialect: Dialect) -> Table:
    table = Table([], [], [])
    for line_number, line in enumerate(lines, start=1):
        if grid.is_blank(line):
            continue
        cells = dialect.split(line)
        first = next((index for index, cell in enumerate(cells[:4]) if not _is_text(cell)), 4)
        label = " ".join(cells[:first])
        opening = cells[first : first + 40]
        filled = sum(map(is_value, opening))
        # A lead may open with a long gap; a title that a spreadsheet padded has no number at all after it.
        is_series = filled >= 8 or _is_lead(label) or sum(map(bool, cells)) > 40
        if not is_series or grid.is_comment(line) or sum(map(_is_text, opening)) > filled:
            if table.series and grid.is_numeric(line) and not label:
                raise cut_off(NAME, f"line {line_number} is shorter than those before it")
            table.titles.append(line)
            continue
        check_shape(len(table.series) + 1, len(cells))
        table.labels.append("time (s)" if any(map(is_time, opening[:1])) else label)
        table.series.append(np.array(grid.cell_values(cells, range(first, len(cells)), dialect, line_number)))
    # The empty corner above the labels is no sample, and nor is what follows a last delimiter.
    if len(table.series) > 1 and not table.labels[0] and all(table.labels[1:]):
        table.series[0] = table.series[0][1:]
    if table.series and all(np.isnan(values[-1:]).all() for values in table.series):
        table.series = [values[:-1] for values in table.series]
    if len({len(values) for values in table.series}) > 1:
        raise cut_off(NAME, "its rows, one a lead, are of different lengths")
    return table


def _leads_in_columns(lines: list[str], dialect: Dialect, rows: list[list[str]]) -> Table:
    width = len(rows[0])
    check_shape(width - 1, 0)
    numeric = [at for at in range(width) if 2 * sum(_is_text(row[at]) for row in rows) < len(rows)]
    filled = [at for at in numeric if any(is_value(row[at]) for row in rows)]
    if not filled:
        raise InputError("no_samples", "the text file holds no column of numbers")
    start, labels, titles = _opening(lines, dialect, filled, width)
    width = max(width, len(labels))
    labels += [""] * (width - len(labels))
    columns = [
        at
        for at, label in enumerate(labels)
        if _is_lead(label) or (at in numeric and (is_signal_label(label) or is_time_label(label)))
    ]
    if not columns:
        raise InputError("no_samples", "the text file holds no column of samples")
    stop = _end(lines, start, dialect, filled)
    body = lines[start:stop]
    values = grid.parse_rows(NAME, body, dialect, columns, width, start + 1)
    for at in filled:
        if is_time(rows[0][at]):
            labels[at] = "time (s)"
    table = Table([labels[at] for at in columns], list(values.T), titles + lines[stop:])
    # Every other line empty is only a doubled line end.
    if 0 < len(body) - len(values) < len(values) - 1 and not any(map(is_time_label, table.labels)):
        message = f"{len(body) - len(values)} empty or comment lines among the samples were skipped."
        table.warnings.append(Notice(code="lines_skipped", message=message))
    return table


def _opening(
    lines: list[str], dialect: Dialect, filled: list[int], width: int
) -> tuple[int, list[str], list[str]]:
    """The first line of samples, the labels, and the title lines."""
    first_samples, run = None, 0
    labels: list[str] = []
    titles: list[str] = []
    for index, line in enumerate(lines[:_MAX_TITLE_LINES]):
        if grid.is_blank(line):
            continue
        cells = dialect.split(line[:20_000])
        found = [cells[at] for at in filled if at < len(cells)]
        counts_columns = first_samples is None and not labels and width > 3 and _counts_columns(cells)
        is_whole = len(found) == len(filled) or run
        if is_whole and any(map(is_value, found)) and not any(map(_is_text, found)) and not counts_columns:
            first_samples = index if first_samples is None else first_samples
            run += 1
            if run == 8:
                break
            continue
        header = _header(line, dialect, filled, width, index)
        if header is None and (labels or run) and grid.is_numeric(line) and len(cells) > width / 2 > 1:
            # Faulty samples, which the parser will name.
            first_samples = index if first_samples is None else first_samples
            break
        titles.append(line)
        if header is not None:
            first_samples, run = None, 0
            labels = _merged(labels, header)
    if first_samples is None:
        raise InputError("no_samples", "the text file holds no table of samples")
    named = [label for label in labels if label]
    return first_samples, [] if are_automatic(named) else labels, titles


def _counts_columns(cells: list[str]) -> bool:
    return are_automatic([cell for cell in cells if cell])


def _header(line: str, dialect: Dialect, filled: list[int], width: int, index: int) -> list[str] | None:
    """The line's labels, if it labels the columns."""
    bare = line.lstrip("#% ")[:20_000] if not line.startswith(f"#{dialect.delimiter}") else line
    splits = [dialect.split(bare), [cell.strip("\"'") for cell in _SPACED_LABEL.findall(bare)]]
    splits += [Dialect(mark).split(bare) for mark in ",;\t"]
    if dialect.delimiter is None:
        splits[:2] = splits[1::-1]
    cells = max(splits, key=lambda cells: sum(map(_is_lead, cells)) > 1 and len(cells) >= len(filled))
    lead_count = sum(map(_is_lead, cells))
    # R leaves out the label of its row numbers.
    if len(cells) == width - 1 == filled[-1] and filled[0] == 0 and is_signal_label(cells[0]) and lead_count:
        cells = ["row", *cells] if dialect.delimiter is None or '"' in line else cells
    if len(cells) <= filled[-1] or (any(cells[width:]) and dialect.delimiter is None):
        if lead_count > 1 and 2 * lead_count > len(cells):
            raise damaged(NAME, f"line {index + 1} has {len(cells)} labels for {width} columns")
        return None
    texts = [cells[at] for at in filled if _is_text(cells[at])]
    is_sentence = not lead_count and any(re.search(r"[:=]\s|[:=]$|^\S+ \S+ \S+ \S", text) for text in texts)
    has_numbers = any(is_value(cells[at]) for at in filled)
    if is_sentence or (has_numbers and lead_count < 2) or len(texts) < max(len(filled) - 1, 1):
        return cells if lead_count > 1 else None
    return cells


def _merged(labels: list[str], header: list[str]) -> list[str]:
    """A row of units joins the names above it; any other row replaces them, unless they name leads."""
    if 2 * sum(map(is_unit, header)) > sum(map(bool, header)):
        names = labels + [""] * (len(header) - len(labels))
        units = header + [""] * (len(names) - len(header))
        return [
            f"{name} ({unit.strip('()[] ')})" if unit else name
            for name, unit in zip(names, units, strict=True)
        ]
    return labels if sum(map(_is_lead, labels)) > sum(map(_is_lead, header)) else header


def _end(lines: list[str], start: int, dialect: Dialect, filled: list[int]) -> int:
    """Past the last line of samples. Text may follow it."""
    stop, footer_count = len(lines), 0
    while stop > start + 1 and footer_count < _MAX_FOOTER_LINES:
        line = lines[stop - 1]
        if not grid.is_blank(line):
            cells = dialect.split(line[:20_000])
            if not _is_text(cells[0]) or (
                filled[0] and len(cells) > filled[0] and is_value(cells[filled[0]])
            ):
                break
            if grid.is_numeric(line) and not re.match(r"[^\W\d]{3}", cells[0]):
                break
            footer_count += 1
        stop -= 1
    return stop
