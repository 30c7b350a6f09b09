"""Reads the recordings that come with an ECG: its reference beats and its baseline."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ecglocate.ecg import limits
from ecglocate.ecg.completion import Fields
from ecglocate.ecg.errors import MissingFieldsError, within
from ecglocate.ecg.files.file import File, file_at
from ecglocate.ecg.formats.paths import gather
from ecglocate.ecg.reading import finish_recording, read_contents, unpack_files
from ecglocate.ecg.recording import PacedRecording, Recording
from ecglocate.ecg.study import points_table
from ecglocate.ecg.study.listing import sort_files
from ecglocate.ecg.study.points_table import Point
from ecglocate.errors import InputError, LimitError
from ecglocate.results import Notice

# Where a reference marks its beat, only this much on either side is kept.
_CONTEXT_MS = 15_000.0
_BASELINE_MS = 120_000.0


@dataclass(frozen=True)
class Companions:
    """An ECG's companions are its reference beats and baseline, with the warnings from reading them."""

    references: list[PacedRecording] = field(default_factory=list)
    baseline: Recording | None = None
    warnings: list[Notice] = field(default_factory=list)

    def joined(self, other: Companions) -> Companions:
        """Combine two sets of companions, and refuse references or a baseline that both have."""
        if (self.references and other.references) or (self.baseline and other.baseline):
            raise InputError("invalid_references", "the references, or the baseline, were given twice")
        return Companions(
            self.references or other.references,
            self.baseline or other.baseline,
            self.warnings + other.warnings,
        )


def _read(members: Sequence[File], fields: Fields, what: str) -> tuple[Recording, list[Notice]]:
    own = Fields()
    with within(what):
        # Once an array is chosen, more may turn out to be missing.
        while True:
            try:
                recording, warnings = finish_recording(read_contents(members, own), own)
            except MissingFieldsError as error:
                wanted = {*error.fields, *(["gain"] if "unit" in error.fields else [])} - {"record"}
                filled = replace(own, **{name: getattr(fields, name) for name in wanted})
                if filled == own:
                    raise
                own = filled
            else:
                return recording, [
                    Notice(code=one.code, message=f"{what}: {one.message}") for one in warnings
                ]


def read_baseline(members: Sequence[File], fields: Fields) -> Companions:
    """Read a baseline recording. `fields` supply only what its own files leave out."""
    recording, warnings = _read(members, fields, "baseline")
    if not isinstance(recording.samples_mv, np.ndarray):
        # Workers are sent their copy, and a median beat needs no more.
        recording = recording.between(0, _BASELINE_MS)
        message = f"baseline: only the first {_BASELINE_MS / 1000:g} s of that long recording were used."
        warnings.append(Notice(code="baseline_shortened", message=message))
    return Companions(baseline=recording, warnings=warnings)


def read_references(points: Sequence[tuple[Point, tuple[File, ...]]], fields: Fields) -> Companions:
    """Read each point's recording as a reference beat, in the order of the points.

    A recording that several points share is read once.
    """
    points_table.check_count(len(points))
    found: dict[int, PacedRecording] = {}
    warnings: list[Notice] = []
    sample_count = 0
    for files in dict.fromkeys(files for _, files in points):
        own = [(index, point) for index, (point, its_files) in enumerate(points) if its_files == files]
        recording, notices = _read(files, fields, f"references[{own[0][0]}] ({own[0][1].place})")
        warnings += notices
        for index, point in own:
            start_ms, end_ms = 0.0, recording.duration_ms
            if point.onset_ms is not None and 0 <= point.onset_ms <= end_ms:
                start_ms, end_ms = (
                    max(point.onset_ms - _CONTEXT_MS, 0),
                    min(point.onset_ms + _CONTEXT_MS, end_ms),
                )
            sample_count += len(recording.leads) * (recording.index_at(end_ms) - recording.index_at(start_ms))
            if sample_count > limits.MAX_SAMPLES:
                raise LimitError(
                    "too_many_samples",
                    f"references: together they pass {limits.MAX_SAMPLES:,} samples; give "
                    "onset_ms for the long ones",
                )
            part = recording.between(start_ms, end_ms)
            found[index] = PacedRecording(
                replace(part, samples_mv=part.samples_mv.copy()), point.position_cm, point.onset_ms
            )
    return Companions([found[index] for index in range(len(points))], warnings=warnings)


def companions_at(
    references: Path | None, baseline: Sequence[Path], fields: Fields, without: Sequence[Path] = ()
) -> Companions:
    """Read references and a baseline from disk.

    `references` is a table of points, or a folder or a zip with one or with a CARTO export. The points of an
    export whose ECG is among `without` are left out: those are the beats to locate.
    """
    found = Companions()
    if references is not None:
        found = read_references(_points_at(references, {path.resolve() for path in without}), fields)
    if baseline:
        found = found.joined(read_baseline(_members_at(baseline), fields))
    return found


def _members_at(paths: Sequence[Path]) -> list[File]:
    return unpack_files([file for one in gather(paths) for file in one.read()])


def _points_at(path: Path, without: set[Path]) -> list[tuple[Point, tuple[File, ...]]]:
    if path.is_dir() or path.suffix.lower() == ".zip":
        paths = (
            sorted(one for one in path.iterdir() if one.is_file() and one.stat().st_size)
            if path.is_dir()
            else []
        )
        if tables := [one for one in paths if one.name.lower() == "points.csv"]:
            return _points_at(tables[0], without)
        listing = sort_files(
            [file_at(one) for one in paths] if path.is_dir() else unpack_files([file_at(path)])
        )
        if not listing.points:
            raise InputError(
                "invalid_references", "references: expected a points.csv or a CARTO export's points in it"
            )
        return [
            one
            for one in listing.points
            if not listing.is_carto or (path / one[0].file_name).resolve() not in without
        ]
    points = points_table.points_in(file_at(path).read(0, points_table.MAX_BYTES + 1))
    files: dict[str, tuple[File, ...]] = {}
    for point in points:
        named = path.parent / point.file_name.replace("\\", "/")
        # A table made on another machine has that one's folders in it.
        there = (one for one in (named, path.parent / named.name) if _is_recording(one))
        if (chosen := next(there, None)) is None:
            raise InputError(
                "missing_reference_file", f"references: {point.place} names a file that is not there"
            )
        files.setdefault(point.file_name, tuple(_members_at([chosen])))
    return [(point, files[point.file_name]) for point in points]


def _is_recording(path: Path) -> bool:
    """Return whether a path is a file, or a WFDB record named without its suffix."""
    with suppress(OSError):
        return path.is_file() or Path(f"{path}.hea").is_file()
    return False
