"""Excel's .xlsx. A sheet's rows become lines of text, and are read as any other table."""

import datetime
import warnings
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import Any

from ecglocate.ecg import limits
from ecglocate.ecg.errors import library_errors
from ecglocate.ecg.files.archives import is_zip, zip_members
from ecglocate.ecg.files.file import File
from ecglocate.ecg.files.source import Contents, Source
from ecglocate.ecg.tables.cells import is_value
from ecglocate.ecg.tables.channels import contents_of_lines
from ecglocate.ecg.tables.labels import is_lead_label
from ecglocate.ecg.tables.transposed import LEAST_CELLS
from ecglocate.errors import InputError, LimitError

NAME = "Excel"

_MAX_SHEETS = 256
# The format's own.
_MAX_ROWS = 2**20
# Empty cells count too, as one cell far to the right makes its row that long.
_MAX_CELLS = 8_000_000
_OPENING_ROWS = 100
# A sheet with fewer numbers than this in its opening rows holds notes, and so does one too small
# for samples either way, such as a table of measurements.
_LEAST_NUMBERS = 50


def recognise(content: bytes, text: str) -> bool:
    """Other zips have been unpacked by now."""
    return is_zip(content)


def read(source: Source) -> Contents:
    import openpyxl

    members = zip_members(File("", source.content))
    limits.check_unpacked(sum(member.size for member in members), source.file.given_bytes)
    # Its complaints may quote the file.
    warnings.filterwarnings("ignore", module=r"openpyxl\b")
    with library_errors(NAME), source.file.open() as stream:
        book = openpyxl.load_workbook(stream, read_only=True, data_only=True, keep_links=False)
        try:
            return _contents(book.worksheets[:_MAX_SHEETS], source)
        finally:
            book.close()


def _contents(sheets: list[Any], source: Source) -> Contents:
    tables, with_leads, notes = [], [], []
    for sheet in sheets:
        # The stated size is often wrong, and the library would pad or cut the rows to it.
        sheet.reset_dimensions()
        opening = list(islice(_lines(sheet), _OPENING_ROWS))
        cells = [cell for line in opening for cell in line.split("\t", 200)[:200] if cell]
        is_small = len(opening) <= LEAST_CELLS and all(line.count("\t") < LEAST_CELLS for line in opening)
        if is_small or sum(map(is_value, cells)) < _LEAST_NUMBERS:
            notes += opening
            continue
        tables.append(sheet)
        with_leads += [sheet] if any(is_lead_label(cell) for cell in cells if not is_value(cell)) else []
    named = [sheet for sheet in tables if sheet.title == source.variable]
    tables = named or with_leads or tables
    if not tables:
        raise InputError("no_samples", "no sheet of the workbook holds a table of samples")
    if len(tables) == 1:
        return contents_of_lines(_lines(tables[0]), source, notes)
    contents = contents_of_lines(
        _lines(tables[source.record_among(len(tables))]), replace(source, record=None), notes
    )
    if contents.record_count > 1:
        raise InputError("several_recordings", "that sheet holds several ECGs itself; name it as variable")
    return replace(contents, record_count=len(tables))


def _lines(sheet: Any) -> Iterator[str]:
    """No line is shorter than one before it, as a sheet stores no empty cells at a row's end."""
    width = cell_count = 0
    for row_count, row in enumerate(sheet.iter_rows(values_only=True)):
        width = max(width, len(row))
        cell_count += width
        if cell_count > _MAX_CELLS or row_count > _MAX_ROWS:
            raise LimitError("too_many_samples", f"the sheet spans over {_MAX_CELLS:,} cells; save it as CSV")
        yield "\t".join([*map(_text, row), *[""] * (width - len(row))])


def _text(cell: object) -> str:
    if isinstance(cell, str):
        return " ".join(cell.replace('"', "").split())
    if isinstance(cell, datetime.timedelta):
        cell = datetime.datetime.min + abs(cell)
    return "" if cell is None else str(cell)
