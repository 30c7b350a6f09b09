"""Finds which of a set of files are reference beats, by a table of points or a CARTO export among them."""

import posixpath
from collections.abc import Sequence
from dataclasses import dataclass

from ecglocate.ecg.files.file import File
from ecglocate.ecg.formats.groups import Folders, plain_path
from ecglocate.ecg.formats.labs import carto_points, exports
from ecglocate.ecg.study import points_table
from ecglocate.ecg.study.points_table import Point
from ecglocate.errors import InputError


@dataclass(frozen=True)
class Listing:
    """A listing gives the points, each with its recording's files; and the files that belong to no point."""

    points: list[tuple[Point, tuple[File, ...]]]
    others: list[File]
    is_carto: bool = False


def sort_files(members: Sequence[File]) -> Listing:
    """Split the files into reference points with their recordings, and the rest."""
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
            (point, _point_files(point, tables[0], members))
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


def _point_files(point: Point, table: File, members: Sequence[File]) -> tuple[File, ...]:
    """Find a point's files by their path from the table or, as an upload has no folders, by name alone."""
    wanted = plain_path(
        posixpath.join(posixpath.dirname(plain_path(table.name)), plain_path(point.file_name))
    )
    # WFDB's tools name a record without its suffix.
    paths = (wanted, f"{wanted}.hea")
    found = [file for file in members if plain_path(file.name) in paths] or [
        file for file in members if plain_path(file.base_name) in map(posixpath.basename, paths)
    ]
    if len(found) != 1:
        how = "several files of that name were" if found else "no such file was"
        raise InputError("missing_reference_file", f"references: {point.place} names a file, but {how} given")
    return Folders(members).recording_files(found[0])


def _carto(members: Sequence[File]) -> Listing:
    by_name = {file.name: file for file in members}
    points: list[tuple[Point, tuple[File, ...]]] = []
    for index, one in enumerate(carto_points.read_points(members)):
        x, y, z = (value / 10 for value in one.position_mm)
        points.append(
            (Point(one.file_name, (x, y, z), one.time_ms, f"point {index}"), (by_name[one.file_name],))
        )
    # An export has many tables of numbers besides, which are no recordings.
    own = carto_points.export_files(members) | {files[0] for _, files in points}
    others = [file for file in members if file not in own]
    others = exports.ecg_files(others)
    # A point's ECG that is sent again beside the export is the beat, and no reference to itself.
    beats = {file.base_name for file in others}
    return Listing([one for one in points if one[1][0].base_name not in beats], others, is_carto=True)
