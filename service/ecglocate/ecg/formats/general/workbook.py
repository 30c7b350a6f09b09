"""Reads Excel's .xlsx. A sheet's rows become lines of text, and are read as any other table."""

import datetime
import posixpath
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import islice
from typing import Any

from ecglocate.ecg import limits
from ecglocate.ecg.errors import damaged, library_errors
from ecglocate.ecg.files import markup
from ecglocate.ecg.files.archives import is_zip, zip_members
from ecglocate.ecg.files.file import File
from ecglocate.ecg.files.source import Contents, Source
from ecglocate.ecg.tables.cells import is_value
from ecglocate.ecg.tables.channels import read_table_channels
from ecglocate.ecg.tables.labels import is_lead_label
from ecglocate.ecg.tables.transposed import LEAST_CELLS
from ecglocate.errors import InputError, LimitError

NAME = "Excel"

_MAX_SHEETS = 1024
# The format's own.
_MAX_ROWS = 2**20
# Empty cells count too, as one cell far to the right makes its row that long.
_MAX_CELLS = 8_000_000
# The library spends some 10 µs on each XML element. Real workbooks have under one for each packed byte.
_FREE_ELEMENTS, _MAX_ELEMENTS_A_BYTE = 100_000, 2
# Each cell may repeat one long shared string. A number or a date takes under 30 characters.
_FREE_CHARACTERS, _MAX_CHARACTERS_A_CELL = 2**20, 40
_PIECE_BYTES = 2**20
_OPENING_ROWS = 100
# A sheet with fewer numbers than this in its opening rows holds notes, and so does one too small
# for samples either way, such as a table of measurements.
_LEAST_NUMBERS = 50


def recognise(content: bytes, text: str) -> bool:
    """Take any zip, since the others have been unpacked by now."""
    return is_zip(content)


def read(source: Source) -> Contents:
    """Read the sheet that holds the samples. The other sheets serve as notes on them."""
    with _opened(source.file) as sheets:
        return _contents(sheets, source)


def sheet_lines(file: File) -> Iterator[Iterator[str]]:
    """Yield each sheet's rows as lines of tab-separated text. Read a sheet before asking for the next."""

    def guarded(sheet: Any) -> Iterator[str]:
        with library_errors(NAME):
            yield from _lines(sheet)

    with _opened(file) as sheets:
        yield from map(guarded, sheets)


@contextmanager
def _opened(file: File) -> Iterator[list[Any]]:
    import openpyxl

    parts = zip_members(File("", file.content))
    limits.check_unpacked(sum(part.size for part in parts), file.given_bytes)
    _check_markup(parts, file.given_bytes)
    _check_sheets({part.name: part for part in parts})
    # Its complaints may quote the file.
    warnings.filterwarnings("ignore", module=r"openpyxl\b")
    with library_errors(NAME), file.open() as stream:
        book = openpyxl.load_workbook(stream, read_only=True, data_only=True, keep_links=False)
        try:
            for sheet in book.worksheets:
                # The stated size is often wrong, and the library would pad or cut the rows to it.
                sheet.reset_dimensions()
            yield book.worksheets
        finally:
            book.close()


def _check_markup(parts: list[File], packed_bytes: int) -> None:
    """Count the elements before the library makes an object of each."""
    most, count = max(_FREE_ELEMENTS, _MAX_ELEMENTS_A_BYTE * packed_bytes), 0
    for part in parts:
        for start in range(0, part.size, _PIECE_BYTES):
            piece = part.read(start, start + _PIECE_BYTES)
            if b"<!ATTLIST" in piece:
                raise InputError(
                    "unsafe_file", "the workbook declares XML attributes, as no spreadsheet does"
                )
            count += piece.count(b"<") - piece.count(b"</")
            if count > most:
                raise LimitError(
                    "too_many_elements",
                    f"the workbook's cells and styles pass the limit of {most:,} XML elements "
                    f"for a file of {packed_bytes:,} bytes; save it as CSV",
                )


def _check_sheets(parts: dict[str, File]) -> None:
    """Refuse sheets that share their cells, which would be parsed once for each."""
    book, links = parts.get("xl/workbook.xml"), parts.get("xl/_rels/workbook.xml.rels")
    if book is None or links is None:
        raise damaged(NAME, "it lacks its list of sheets")
    targets = {
        link.get("Id"): posixpath.normpath(posixpath.join("/xl", link.get("Target", "")))
        for link in markup.parse(NAME, links.content)
    }
    sheets = list(markup.parse(NAME, book.content).iter("sheet"))
    if len(sheets) > _MAX_SHEETS:
        raise LimitError("too_many_elements", f"the workbook passes the limit of {_MAX_SHEETS:,} sheets")
    ids = [value for sheet in sheets for name, value in sheet.items() if name.endswith("}id")]
    named = [targets[one] for one in ids if one in targets]
    if len(set(named)) < len(named):
        raise damaged(NAME, "several sheets name one part, past the limit of one sheet a part")


def _contents(sheets: list[Any], source: Source) -> Contents:
    tables, with_leads, notes = [], [], []
    for sheet in sheets:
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
        return read_table_channels(_lines(tables[0]), source, notes)
    contents = read_table_channels(
        _lines(tables[source.record_among(len(tables))]), replace(source, record=None), notes
    )
    if contents.record_count > 1:
        raise InputError("several_recordings", "that sheet holds several ECGs itself; name it as variable")
    return replace(contents, record_count=len(tables))


def _lines(sheet: Any) -> Iterator[str]:
    """Yield the rows, each padded to the widest so far: a sheet stores no empty cells at a row's end."""
    width = cell_count = character_count = 0
    for row_count, row in enumerate(sheet.iter_rows(values_only=True)):
        width = max(width, len(row))
        cell_count += width
        if cell_count > _MAX_CELLS or row_count > _MAX_ROWS:
            raise LimitError("too_many_samples", f"the sheet spans over {_MAX_CELLS:,} cells; save it as CSV")
        character_count += sum(len(cell) for cell in row if isinstance(cell, str))
        if character_count > _FREE_CHARACTERS + _MAX_CHARACTERS_A_CELL * cell_count:
            raise LimitError(
                "unpacked_too_large",
                f"a sheet's text passes the limit of {_FREE_CHARACTERS:,} characters "
                f"and {_MAX_CHARACTERS_A_CELL} more for each cell",
            )
        yield "\t".join([*map(_text, row), *[""] * (width - len(row))])


def _text(cell: object) -> str:
    if isinstance(cell, str):
        return " ".join(cell.replace('"', "").split())
    if isinstance(cell, datetime.timedelta):
        cell = datetime.datetime.min + abs(cell)
    return "" if cell is None else str(cell)
