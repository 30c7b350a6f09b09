"""Files to a recording: the one way in, for the API, the command line and Python."""

from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path

from ecglocate.ecg import formats, limits
from ecglocate.ecg.checks.blanks import with_blanks_as_gaps
from ecglocate.ecg.checks.plausibility import doubts
from ecglocate.ecg.checks.printout import with_columns_in_place
from ecglocate.ecg.completion import Fields, complete
from ecglocate.ecg.files.archives import unpacked
from ecglocate.ecg.files.file import File
from ecglocate.ecg.files.source import Contents, Source
from ecglocate.ecg.files.text import natural_order
from ecglocate.ecg.formats.holter import wfdb_header
from ecglocate.ecg.formats.paths import gather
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
    """One recording from its files, each a name and its bytes. The format is told by content.

    The keywords supply what the files do not say; `MissingFieldsError` names those that are needed.
    """
    fields = Fields(sample_rate_hz, unit, leads, variable, gain, record)
    return recording_of(read_contents(members_of(files), fields), fields)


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
    """As `read_recording`, from disk and whatever the upload limit. Any one file of a recording will do."""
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


def members_of(files: Sequence[Given]) -> list[File]:
    """The files within the limits of an upload, with each archive replaced by its members."""
    given = [file if isinstance(file, File) else File(*file) for file in files]
    uploads = [file for file in given if not file.on_disk]
    limits.check_upload(len(uploads), sum(file.size for file in uploads))
    return unpacked(given)


def read_contents(members: Sequence[File], fields: Fields) -> Contents:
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


def recording_of(contents: Contents, fields: Fields) -> tuple[Recording, list[Notice]]:
    recording, warnings = complete(contents, fields)
    recording, blanks = with_blanks_as_gaps(recording)
    recording, columns = with_columns_in_place(recording)
    steps = [channel.step for channel in contents.channels if channel.is_standard]
    has_own_gains = fields.gain is None and len(set(steps)) > max(len(steps) / 2, 2)
    return recording, warnings + blanks + columns + doubts(recording, has_own_gains=has_own_gains)


def _recordings_among(members: Sequence[File], fields: Fields) -> list[tuple[File, formats.Reader]]:
    """In the order of their names. There is just one, unless `record` chooses."""
    headers = [file for file in members if wfdb_header.has_suffix(file.name)]
    if not headers and fields.record is None and not all(file.on_disk for file in members):
        limits.check_upload(len(members), 0)
    if not any(file.size > len(head := file.head) or head.strip() for file in members):
        raise InputError("empty_file", "files: the file is empty" if members else "files: got no file")
    candidates = headers if headers and len(members) > limits.MAX_FILES else members
    found = [(file, reader) for file in candidates if (reader := formats.reader_of(file))]
    # A header's signal files may look like anything, so they are no recordings of their own.
    found = [(file, reader) for file, reader in found if reader in formats.HEADERS] or found
    if len(found) > 1:
        segments = {name.lower() for file in headers for name in wfdb_header.segment_headers(file.head)}
        found = [(file, reader) for file, reader in found if file.base_name.lower() not in segments] or found
    if not found:
        raise formats.unknown(members)
    if len(found) > 1 and fields.record is None:
        raise InputError(
            "several_recordings",
            f"files: got {len(found)} recordings, expected the files of one, "
            f"or record (0 to {len(found) - 1}, in the order of their names) to choose",
        )
    return sorted(found, key=lambda pair: natural_order(pair[0].name))
