"""Reads files into a recording. It is the one way in, for the API, the command line and Python."""

import posixpath
from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path

from ecglocate.ecg import formats, limits
from ecglocate.ecg.checks.blanks import with_blanks_as_gaps
from ecglocate.ecg.checks.plausibility import doubts
from ecglocate.ecg.checks.printout import with_columns_in_place
from ecglocate.ecg.checks.sample_rate import sample_rate_doubts
from ecglocate.ecg.completion import Fields, complete
from ecglocate.ecg.errors import RecordChoiceError
from ecglocate.ecg.files.archives import unpacked
from ecglocate.ecg.files.file import File, PackedFile
from ecglocate.ecg.files.source import Contents, Source
from ecglocate.ecg.files.text import natural_order
from ecglocate.ecg.formats.holter import wfdb_header
from ecglocate.ecg.formats.labs import claris, exports
from ecglocate.ecg.formats.paths import gather
from ecglocate.ecg.formats.printout import pdf
from ecglocate.ecg.recording import Recording
from ecglocate.errors import InputError
from ecglocate.results import Notice

Given = File | tuple[str, bytes]


def read_recording(
    files: Sequence[Given],
    *,
    sample_rate_hz: float | None = None,
    unit: str | None = None,
    leads: Sequence[str] | str | None = None,
    variable: str | None = None,
    gain: float | None = None,
    record: int | None = None,
) -> tuple[Recording, list[Notice]]:
    """Read one recording from its files, each a name and its bytes. The content tells the format.

    The keywords supply what the files do not say; `MissingFieldsError` names those that are needed.
    """
    fields = Fields(sample_rate_hz, unit, leads, variable, gain, record)
    return finish_recording(read_contents(unpack_files(files), fields), fields)


def read_paths(
    paths: str | PathLike[str] | Sequence[str | PathLike[str]],
    *,
    sample_rate_hz: float | None = None,
    unit: str | None = None,
    leads: Sequence[str] | str | None = None,
    variable: str | None = None,
    gain: float | None = None,
    record: int | None = None,
) -> tuple[Recording, list[Notice]]:
    """Read a recording from disk as `read_recording` does, but with no upload limit.

    Any one of the recording's files will do.
    """
    given = [paths] if isinstance(paths, str | PathLike) else paths
    files = [file for one in gather([Path(path) for path in given]) for file in one.read()]
    return read_recording(
        files,
        sample_rate_hz=sample_rate_hz,
        unit=unit,
        leads=leads,
        variable=variable,
        gain=gain,
        record=record,
    )


def unpack_files(files: Sequence[Given]) -> list[File]:
    """Check the files against the limits of an upload, and replace each archive by its members."""
    given = [file if isinstance(file, File) else File(*file) for file in files]
    uploads = [file for file in given if not (file.on_disk or isinstance(file, PackedFile))]
    limits.check_upload(len(uploads), sum(file.size for file in uploads))
    return unpacked(given)


def read_contents(members: Sequence[File], fields: Fields) -> Contents:
    """Find the chosen recording among the files, and run its format's reader."""
    found = _recordings_among(members, fields)
    leads = fields.lead_names
    source = Source(
        found[0][0], members, fields.variable or None, fields.record, len(leads) if leads else None
    )
    file, reader = found[source.record_among(len(found)) if len(found) > 1 else 0]
    source = replace(
        source,
        file=file,
        companions=[other for other in members if other is not file],
        record=fields.record if len(found) == 1 else None,
    )
    contents = reader.read(source)
    if len(found) > 1 and contents.record_count > 1:
        raise InputError("several_recordings", "files: that file holds several ECGs itself; send it alone")
    source.record_among(contents.record_count)
    source.check_length(sum(len(channel.values) for channel in contents.channels))
    return contents


def finish_recording(contents: Contents, fields: Fields) -> tuple[Recording, list[Notice]]:
    """Complete a file's contents into a recording, repair a printout's layout, and list the doubts."""
    recording, warnings = complete(contents, fields)
    recording, blanks = with_blanks_as_gaps(recording)
    recording, columns = with_columns_in_place(recording)
    steps = [channel.step for channel in contents.channels if channel.is_standard]
    has_own_gains = fields.gain is None and len(set(steps)) > max(len(steps) / 2, 2)
    return recording, warnings + blanks + columns + doubts(
        recording, has_own_gains=has_own_gains
    ) + sample_rate_doubts(recording)


def _recordings_among(members: Sequence[File], fields: Fields) -> list[tuple[File, formats.Reader]]:
    """List the recordings with their readers, by name. Several are an error unless `record` chooses."""
    if any(exports.marks_export(file.base_name) for file in members):
        members = exports.ecg_files(members) or members
    # One file stands for each session of a WorkMate Claris.
    members = list({claris.session_key(file.name) or file: file for file in members}.values())
    headers = [file for file in members if wfdb_header.has_suffix(file.name)]
    if not headers and fields.record is None and not all(file.on_disk for file in members):
        limits.check_upload(len(members), 0)
    if not any(file.size > len(head := file.head) or head.strip() for file in members):
        raise InputError("empty_file", "files: the file is empty" if members else "files: got no file")
    candidates = headers if headers and len(members) > limits.MAX_FILES else members
    found = [(file, reader) for file in candidates if (reader := formats.pick_reader(file))]
    # A header's signal files may look like anything, so they are no recordings of their own.
    found = [(file, reader) for file, reader in found if reader in formats.HEADERS] or found
    # A PDF beside a recording is its printout, or a report.
    found = [(file, reader) for file, reader in found if reader is not pdf] or found
    if len(found) > 1:
        segments = {name.lower() for file in headers for name in wfdb_header.segment_headers(file.head)}
        found = [(file, reader) for file, reader in found if file.base_name.lower() not in segments] or found
    if not found:
        raise formats.unknown(members)
    found.sort(key=lambda pair: natural_order(_recording_name(pair[0])))
    if len(found) > 1 and fields.record is None:
        raise RecordChoiceError(
            "several_recordings",
            f"files: got {len(found)} recordings, expected the files of one, "
            f"or record (0 to {len(found) - 1}, in the order of their names) to choose",
            [_recording_name(file) for file, _ in found],
        )
    return found


def _recording_name(file: File) -> str:
    session = claris.session_key(file.name)
    return posixpath.join(session[0], f"Session {session[1]}") if session else file.name
