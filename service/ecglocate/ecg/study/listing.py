"""Which of a set of files are reference beats, by a table of points or a CARTO export among them."""

import posixpath
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

from ecglocate.ecg.files.file import File
from ecglocate.ecg.formats.holter import wfdb_header
from ecglocate.ecg.formats.labs import carto_points
from ecglocate.ecg.study import points_table
from ecglocate.ecg.study.points_table import Point
from ecglocate.errors import InputError


@dataclass(frozen=True)
class Listing:
    """The points, each with the files of its recording; and the files that belong to no point."""

    points: list[tuple[Point, tuple[File, ...]]]
    others: list[File]
    is_carto: bool = False


def listing_of(members: Sequence[File]) -> Listing:
    if [file.base_name.lower() for file in members] == ["points.csv"] and points_table.is_points_table(
        members[0].head
    ):
        raise InputError(
            "no_beat_file",
            "files: this lists reference beats; send it with them and the beat, or give it to --references",
        )
    tables = [file for file in members if len(members) > 1 and _is_table(file)]
    if len(tables) > 1:
        raise InputError(
            "invalid_references", f"references: got {len(tables)} tables of points, expected one"
        )
    if tables:
        points = [
            (point, _files_of(point, tables[0], members))
            for point in points_table.points_in(tables[0].content)
        ]
        taken = {file for _, files in points for file in files} | set(tables)
        return Listing(points, [file for file in members if file not in taken])
    if (
        any(carto_points.is_export_file(file.name) for file in members)
        and (listing := _carto(members)).points
    ):
        return listing
    return Listing([], list(members))


def _is_table(file: File) -> bool:
    if not file.name.lower().endswith((".csv", ".tsv", ".txt")) or file.size > points_table.MAX_BYTES:
        return False
    # Under its usual name, a faulty table is still one, and is told what it lacks.
    return file.base_name.lower() == "points.csv" or points_table.is_points_table(file.read(0, 4096))


def _path(name: str) -> str:
    """Without `.gz`, which an unpacked file has lost. macOS stores an accent apart from its letter."""
    name = unicodedata.normalize("NFKC", name)
    return posixpath.normpath(name.replace("\\", "/")).lower().removesuffix(".gz")


def _files_of(point: Point, table: File, members: Sequence[File]) -> tuple[File, ...]:
    """By its path from the table or, since an upload has no folders, by its name alone."""
    wanted = _path(posixpath.join(posixpath.dirname(_path(table.name)), _path(point.file_name)))
    # WFDB's tools name a record without its suffix.
    paths = (wanted, f"{wanted}.hea")
    found = [file for file in members if _path(file.name) in paths] or [
        file for file in members if _path(file.base_name) in map(posixpath.basename, paths)
    ]
    if len(found) != 1:
        how = "several files of that name were" if found else "no such file was"
        raise InputError("missing_reference_file", f"references: {point.place} names a file, but {how} given")
    folder = posixpath.dirname(_path(found[0].name))
    beside = {
        file.base_name.lower(): file for file in members if posixpath.dirname(_path(file.name)) == folder
    }
    stem = found[0].stem
    if description := beside.get(f"{stem}.inf"):
        return tuple(filter(None, (description, beside.get(f"{stem}.txt"))))
    if (header := beside.get(f"{stem}.hea")) is None:
        return (found[0],)
    segments = [
        beside[name.lower()] for name in wfdb_header.segment_headers(header.head) if name.lower() in beside
    ]
    names = [name.lower() for one in (header, *segments) for name in wfdb_header.signal_files(one.head)]
    signals = (beside.get(name) or beside.get(f"{stem}.{name.rpartition('.')[2]}") for name in names)
    files = tuple(dict.fromkeys((header, *segments, *filter(None, signals))))
    return files if found[0] in files else (found[0],)


def _carto(members: Sequence[File]) -> Listing:
    by_name = {file.name: file for file in members}
    points: list[tuple[Point, tuple[File, ...]]] = []
    for index, one in enumerate(carto_points.points_of(members)):
        x, y, z = (value / 10 for value in one.position_mm)
        points.append(
            (Point(one.file_name, (x, y, z), one.time_ms, f"point {index}"), (by_name[one.file_name],))
        )
    # An export has many tables of numbers besides, which are no recordings.
    own = carto_points.export_files(members) | {files[0] for _, files in points}
    others = [file for file in members if file not in own]
    # A point's ECG that is sent again beside the export is the beat, and no reference to itself.
    beats = {file.base_name for file in others}
    return Listing([one for one in points if one[1][0].base_name not in beats], others, is_carto=True)
