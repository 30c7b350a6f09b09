"""Reads the table of labels as rows of cells, from a workbook or however a spreadsheet saved it as text."""

import csv
import io
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from ecglocate.ecg.errors import within
from ecglocate.ecg.files.archives import is_workbook
from ecglocate.ecg.files.file import File
from ecglocate.ecg.files.text import decode
from ecglocate.ecg.files.words import fold
from ecglocate.ecg.formats.general.workbook import sheet_lines
from ecglocate.errors import InputError, LimitError

MAX_BYTES = 2**24
_MAX_TITLE_LINES = 20
_DELIMITERS = ",;\t|"
_PADDING = ' \t\u00a0\u200b\ufeff"“”'
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f]")
# A database may leave a control character in a note. In a binary file one byte in ten is such.
_MOST_CONTROL_SHARE = 0.05
# The columns of Zheng's database, all of whose origins are in an outflow tract.
_OUTFLOW_COLUMNS = {"hospitalid", "leftright", "sublocation"}
_EMPTY = ("", "-", "na", "n/a", "#n/a", "nan", "null")
# By role, the names of its column, the best first. A row's label is in the best column that it fills.
_NAMES = {
    "file": (
        r"(ecg ?)?(file ?(name|path)?|path)|datei(name)?|fichier|archivo|arquivo",
        r"ecg( ?id)?|recording|record( ?(name|id))?",
        r"((hospital|patient|case|subject) ?)?id|name|patient|case|subject",
    ),
    "label": (
        r"(true |ablation )?(labels?|origin|site( of origin)?|region|(sub)?location|locali[sz]ation)|soo",
        r"truth|class|(culprit )?(artery|vessel)|culprit|territory|wall",
        r"chamber|left ?right|side",
    ),
    **{axis: (rf"(true |pos(ition)? ?)?{axis}( ?(in )?(?P<unit>[mc]m)| \w+)?",) for axis in "xyz"},
    "onset": (r"onset( ?(in )?(?P<unit>m?s)| \w+)?",),
    "baseline": (r"baseline( ?file)?",),
}


@dataclass(frozen=True)
class Row:
    """A row holds its filled `cells` by role.

    `wider` are its further labels, and `fault` why it cannot be used.
    """

    line: int
    cells: dict[str, str]
    wider: Sequence[str] = ()
    fault: str = ""


@dataclass(frozen=True)
class Table:
    """A table holds the rows, and what its header says of them.

    `units` is by role, where the column's name has more words than the role: its unit, or else "?".
    In a table of outflow tracts, the labels `left` and `right` mean those and not the whole ventricles.
    """

    rows: list[Row]
    units: dict[str, str]
    is_of_outflow: bool = False


def invalid(reason: str) -> InputError:
    """Return the error for a table that cannot be used at all."""
    return InputError("invalid_labels", f"--labels: {reason}")


def _words(cell: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", fold(cell)))


def _records(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if reader.line_num > line:
                # It may be a note of several lines; but rows that are swallowed must not go unnoticed.
                _check_quotes(text, line, reader.line_num)
            yield line, [_bare(cell) for cell in cells]
            line = reader.line_num + 1
    except csv.Error:
        raise invalid(f"line {line} cannot be read; is a quotation mark left open?") from None


def _check_quotes(text: str, first: int, last: int) -> None:
    if "\n".join(text.split("\n")[first - 1 : last]).count('"') % 2:
        raise invalid(f"line {first} has a quotation mark that is never closed")


def _bare(cell: str) -> str:
    """Spreadsheets mark text as ="text" or 'text."""
    return cell.strip(_PADDING).removeprefix('="').strip("'").strip(_PADDING)


def _columns(header: list[str], chosen: dict[str, str]) -> tuple[dict[str, list[int]], dict[str, str]]:
    names = [_words(cell) for cell in header]
    columns: dict[str, list[int]] = {}
    units: dict[str, str] = {}
    for role, patterns in _NAMES.items():
        if role in chosen and _words(chosen[role]) not in names:
            continue
        # Beside a chosen column of labels, one of sides still says which side a label is on.
        own = [re.escape(_words(chosen.get(role, ""))), *(patterns[-1:] if role == "label" else ())]
        for pattern in own if role in chosen else patterns:
            for at, name in enumerate(names):
                if (match := re.fullmatch(pattern, name)) and at not in columns.get(role, ()):
                    columns.setdefault(role, []).append(at)
                    if "unit" in match.re.groupindex and not name.endswith(role):
                        units.setdefault(role, match["unit"] or "?")
    if not {*"xyz"} <= set(columns):
        # Without the other two, a column such as "Y/N" is no coordinate.
        columns = {role: some for role, some in columns.items() if role not in ("x", "y", "z")}
        units = {role: unit for role, unit in units.items() if role in columns}
    others = [
        at for at, name in enumerate(names) if name and not any(at in some for some in columns.values())
    ]
    # Beside the file, a lone column holds the label, whatever it is called.
    if (
        "file" in columns
        and len(others) == 1
        and names[others[0]] not in ("x", "y", "z")
        and not {"label", "x"} & {*columns, *chosen}
    ):
        columns["label"] = others
    return {role: some if role == "label" else some[:1] for role, some in columns.items()}, units


def _row(line: int, cells: list[str], columns: dict[str, list[int]], width: int) -> Row:
    found: dict[str, str] = {}
    wider: list[str] = []
    for role, places in columns.items():
        if filled := [cells[at] for at in places if at < len(cells) and cells[at].lower() not in _EMPTY]:
            found[role] = filled[0]
            wider += filled[1:]
    if any(cells[width:]):
        return Row(line, found, fault=f"it has {len(cells)} cells for {width} columns; is a comma unquoted?")
    return Row(line, found, wider)


def _is_data(cells: list[str], header: list[str] | None) -> bool:
    """Say that it is not an empty line, a comment, a rule, or the header once more."""
    text = "".join(cells)
    return bool(text.strip("-:=+ ")) and not text.startswith(("# ", "```")) and cells != header


def read_table(path: Path, chosen: dict[str, str], is_recording: Callable[[str], bool]) -> Table:
    """Read the table; of a workbook, the first sheet that is one.

    `chosen` names the column of a role. A table without a header is `file,label` or `file,x,y,z`.
    """
    with path.open("rb") as stream:
        content = stream.read(MAX_BYTES + 1)
    if len(content) > MAX_BYTES:
        raise LimitError("too_many_labels", f"--labels: the file is over {MAX_BYTES // 2**20} MiB")
    if is_workbook(file := File(path.name, content)):
        with within("--labels"):
            sheets = (_table(list(lines), "\t", chosen, is_recording) for lines in sheet_lines(file))
            table = next(filter(None, sheets), None)
    else:
        text, control_count = _CONTROL.subn("", decode(content))
        if not text.strip() or control_count > _MOST_CONTROL_SHARE * len(text) + 1:
            raise invalid("the file is empty, or is neither text nor .xlsx; save it as one of those")
        table = _table(text.split("\n"), _DELIMITERS, chosen, is_recording)
    if table is not None:
        return table
    wanted = " and ".join(f"the column {name!r}" for name in chosen.values())
    raise invalid(
        f"found no header with {wanted or 'the columns file and label, or file, x, y and z'}; "
        "name your own with --file-column and --label-column"
    )


def _table(
    lines: list[str], delimiters: str, chosen: dict[str, str], is_recording: Callable[[str], bool]
) -> Table | None:
    for index, line in enumerate(lines[:_MAX_TITLE_LINES]):
        for delimiter in delimiters:
            header = next(_records(line[:10_000], delimiter), (0, []))[1]
            columns, units = _columns(header, chosen)
            has_header = "file" in columns and ("label" in columns or {*"xyz"} <= set(columns))
            if not has_header or set(chosen) - set(columns):
                if chosen or len(header) not in (2, 4) or not is_recording(header[0]):
                    continue
                if any(one.count(delimiter) == len(header) - 1 for one in lines[:index]):
                    # That line may be a strange header, or a row: neither is to be passed over.
                    continue
                columns, units = _columns(["file", "label"] if len(header) == 2 else ["file", *"xyz"], {})
            # Blank lines stand in for those above, so that the others keep their numbers.
            skipped = index + has_header
            records = _records("\n" * skipped + "\n".join(lines[skipped:]), delimiter)
            repeated = header if has_header else None
            rows = [
                _row(at, cells, columns, len(header)) for at, cells in records if _is_data(cells, repeated)
            ]
            return Table(rows, units, {_words(cell).replace(" ", "") for cell in header} >= _OUTFLOW_COLUMNS)
    return None
