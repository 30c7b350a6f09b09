"""Reads the ECG waveforms that Abbott's EnSite Precision and EnSite X export as CSV.

Lines of settings come first. The table has four columns of time, and then three for each lead: its value, and
two words of status. The file names no unit.
"""

import re
from collections.abc import Iterator
from itertools import chain, islice, takewhile

from ecglocate.arrays import Floats
from ecglocate.ecg.errors import cut_off, unsupported
from ecglocate.ecg.files.source import Channel, Contents, Source
from ecglocate.ecg.files.text import read_lines
from ecglocate.ecg.leads import is_standard
from ecglocate.ecg.limits import check_shape
from ecglocate.ecg.tables.axis import is_axis, timed
from ecglocate.ecg.tables.cells import detect_dialect
from ecglocate.ecg.tables.grid import Grid, is_blank, probe_lines

NAME = "EnSite CSV"

_MARK = re.compile(r"(?i)export data element\s*:|st\. ?jude medical.{0,40}(file revision|data export)")
_SHOWN_TIME, _SECONDS, _MICROSECONDS, _ELAPSED = "t_dws", "t_secs", "t_usecs", "t_ref"
_SHOWN_TIME_LABEL = re.compile(r"\bt[ _]?dws\b", re.IGNORECASE)
_MAX_SETTING_LINES, _MAX_HEADER_CHARACTERS = 5000, 20_000
_PROBED_LINES = 200


def recognise(content: bytes, text: str) -> bool:
    """Tell the format by its header of times."""
    return not text.startswith(("<", "{")) and _labels_in(text) is not None


def is_other_export(text: str) -> bool:
    """Say whether a file's opening is EnSite's, but of catheters, positions or maps and not of the ECG."""
    labels = _labels_in(text)
    return not any(map(is_standard, labels)) if labels else bool(_MARK.search(text[:2000]))


def read(source: Source) -> Contents:
    """Read the leads at the rate that the file's clock gives."""
    lines = read_lines(source.file)
    labels, settings = _header(lines)
    leads = [at for at, label in enumerate(labels) if is_standard(label)]
    if not leads:
        raise unsupported("this EnSite file holds no surface ECG; send ECG_RAW or ECG_Waveforms_Raw")
    check_shape(len(leads), 0)
    clocks = {name: labels.index(name) for name in (_SECONDS, _MICROSECONDS, _ELAPSED) if name in labels}
    columns, skipped_count = _columns(lines, labels, [*clocks.values(), *leads], first_line=len(settings) + 2)
    contents = Contents(
        [Channel(row, labels[at]) for at, row in zip(leads, columns[len(clocks) :], strict=True)]
    )
    times = dict(zip(clocks, columns, strict=False))
    # The elapsed time is written with fewer digits than the clock.
    times_s = times[_SECONDS] - times[_SECONDS][0] + 1e-6 * times.get(_MICROSECONDS, 0.0)
    contents = timed(contents, "time (s)", times_s if is_axis(times_s) else times.get(_ELAPSED, times_s))
    if skipped_count:
        contents = contents.warned("lines_skipped", f"{skipped_count} rows without a time were left out.")
    promised = re.search(r"(?i)number of samples \(rows\)\W{0,9}(\d{1,12})", "\n".join(settings))
    if promised and columns.shape[1] < int(promised[1]):
        message = f"The file promises {int(promised[1])} rows and holds {columns.shape[1]}; those were read."
        return contents.warned("fewer_samples", message)
    return contents


def _labels_in(text: str) -> list[str] | None:
    """Return the labels of the first line that has the columns of time. A legend may name one of them."""
    for match in islice(_SHOWN_TIME_LABEL.finditer(text), 8):
        line = text[text.rfind("\n", 0, match.start()) + 1 :][:_MAX_HEADER_CHARACTERS].partition("\n")[0]
        cells = [cell.strip().strip("\"'# ") for cell in line.split(max(",;\t|", key=line.count))]
        # A channel's number may follow its name.
        labels = [re.sub(r"_c\d+$", "", cell) for cell in cells]
        labels = [
            re.sub(r"(?i)^t[ _]?(dws|u?secs|ref)$", lambda time: f"t_{time[1].lower()}", one)
            for one in labels
        ]
        if {_SHOWN_TIME, _SECONDS} <= set(labels):
            return labels
    return None


def _header(lines: Iterator[str]) -> tuple[list[str], list[str]]:
    """Take the lines up to the table's header. Return its labels, and the settings above it."""
    settings: list[str] = []
    for line in islice(lines, _MAX_SETTING_LINES):
        if labels := _labels_in(line[:_MAX_HEADER_CHARACTERS]):
            return labels, settings
        settings.append(line[:200])
    raise cut_off(NAME, "no line names its columns")


def _columns(
    lines: Iterator[str], labels: list[str], wanted: list[int], first_line: int
) -> tuple[Floats, int]:
    """Parse the rows up to `EOF`. Also count those without a time, as a spreadsheet's sums and units are."""
    rows = takewhile(lambda line: line.strip("\"',;\t ").upper() != "EOF", lines)
    first_rows = list(islice(rows, _PROBED_LINES))
    dialect, time_at = detect_dialect(probe_lines(first_rows) or ["0"]), labels.index(_SHOWN_TIME)
    skipped_count = 0

    def timed_rows() -> Iterator[str]:
        nonlocal skipped_count
        for line in chain(first_rows, rows):
            has_time = re.search(r"\d", "".join(line.split(dialect.delimiter, time_at + 1)[time_at:][:1]))
            skipped_count += not (has_time or is_blank(line))
            yield line if has_time else ""

    columns = Grid(NAME, dialect, wanted, len(labels)).parse(timed_rows(), first_line).T
    if not columns.size:
        raise cut_off(NAME, "it holds no samples")
    return columns, skipped_count
