"""Files to a recording: the one way in, for the API and the command line."""

from collections.abc import Sequence

from ecglocate.ecg import formats, limits
from ecglocate.ecg.archives import unpacked
from ecglocate.ecg.completion import complete
from ecglocate.ecg.plausibility import doubts
from ecglocate.ecg.recording import Recording
from ecglocate.ecg.source import Contents, File, Source
from ecglocate.errors import InputError
from ecglocate.results import Notice


def read_recording(
    files: Sequence[tuple[str, bytes]],
    *,
    sample_rate_hz: float | None = None,
    unit: str | None = None,
    leads: Sequence[str] | str | None = None,
    variable: str | None = None,
) -> tuple[Recording, list[Notice]]:
    """One recording from its files, each a name and its bytes. The format is told by content.

    The keywords supply what the files do not say; `MissingFieldsError` names those that are needed.
    """
    return recording_of(read_contents(files, variable), sample_rate_hz=sample_rate_hz, unit=unit, leads=leads)


def read_contents(files: Sequence[tuple[str, bytes]], variable: str | None = None) -> Contents:
    limits.check_upload(len(files), sum(len(content) for _, content in files))
    members = unpacked([File(*file) for file in files])
    if not any(file.content and not file.content.isspace() for file in members):
        raise InputError("empty_file", "files: the file is empty" if members else "files: got no file")
    found = [(file, reader) for file in members if (reader := formats.reader_of(file.content))]
    # A header's signal files may look like anything, so they are no recordings of their own.
    found = [(file, reader) for file, reader in found if reader in formats.HEADERS] or found
    if not found:
        raise formats.unknown(members)
    if len(found) > 1:
        raise InputError(
            "several_recordings", f"files: got {len(found)} recordings, expected the files of one"
        )
    file, reader = found[0]
    return reader.read(Source(file, [other for other in members if other is not file], variable or None))


def recording_of(
    contents: Contents, *, sample_rate_hz: float | None, unit: str | None, leads: Sequence[str] | str | None
) -> tuple[Recording, list[Notice]]:
    names = leads.split(",") if isinstance(leads, str) else leads
    recording, warnings = complete(contents, sample_rate_hz, unit or None, names if leads else None)
    return recording, warnings + doubts(recording)
