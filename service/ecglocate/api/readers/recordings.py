"""Sorts the files of a batch into recordings, each with the name that its caller knows it by."""

from collections.abc import Sequence
from dataclasses import dataclass

from ecglocate.api.limits import MAX_BATCH_RECORDINGS
from ecglocate.ecg.files.archives import is_zip, unpacked
from ecglocate.ecg.files.file import File
from ecglocate.ecg.formats.groups import group_recordings
from ecglocate.ecg.study.listing import sort_files
from ecglocate.errors import InputError, LimitError


@dataclass(frozen=True)
class Entry:
    """An entry is one recording's files, with any reference beats; or the reason why there are none."""

    name: str
    files: Sequence[File] = ()
    error: InputError | None = None


def list_recordings(uploads: Sequence[File]) -> list[Entry]:
    """Return the recordings of each zip, and then the loose ones. A file pairs only with its neighbours."""
    entries: list[Entry] = []
    loose: dict[File, str] = {}
    for upload in uploads:
        try:
            members = unpacked([upload])
            if members == [upload] or not is_zip(upload.read(0, 4)):
                loose[members[0]] = upload.name
            else:
                entries += _in_archive(upload.name, members, is_alone=len(uploads) == 1)
        except InputError as error:
            if len(uploads) == 1:
                raise
            entries.append(Entry(upload.name, error=error))
        _check_count(len(entries))
    entries += [Entry(loose[files[0]], files) for files in _grouped(list(loose))]
    _check_count(len(entries))
    if not entries:
        raise InputError("empty_file", "files: got no recording")
    return entries


def _check_count(count: int) -> None:
    if count > MAX_BATCH_RECORDINGS:
        raise LimitError(
            "too_many_recordings",
            f"files: got {count:,} recordings or more, expected at most {MAX_BATCH_RECORDINGS:,} in a batch",
        )


def _in_archive(archive_name: str, members: list[File], *, is_alone: bool) -> list[Entry]:
    groups = _grouped(members)
    if not groups:
        raise InputError("empty_file", "files: the zip holds no recording")
    if is_alone:
        return [Entry(files[0].name, files) for files in groups]
    if len(groups) == 1:
        return [Entry(archive_name, groups[0])]
    return [Entry(f"{archive_name}/{files[0].name}", files) for files in groups]


def _grouped(members: list[File]) -> list[list[File]]:
    """Give each recording the table of points and the reference beats that lie among the same files."""
    listing = sort_files(members)
    if listing.points and not listing.others:
        return [members]
    others = set(listing.others)
    shared = [file for file in members if file not in others]
    return [[*files, *shared] for files in group_recordings(listing.others)]
