"""Sorts files in memory or in an archive into recordings, as `paths` does for files on disk."""

import contextlib
import posixpath
import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence

from ecglocate.ecg.files.file import File
from ecglocate.ecg.files.text import natural_order
from ecglocate.ecg.formats.holter import wfdb_header
from ecglocate.ecg.formats.labs import carto_points, claris, exports
from ecglocate.errors import InputError

# What lies beside the recordings in a database's folder.
NO_RECORDING = re.compile(
    r"(readme|licen[cs]e|records|annotators|sha256sums|md5sums)(\..*)?|thumbs\.db|desktop\.ini|~\$.*"
    r"|.*\.(atr|qrs|xws|md|html?|png|svg|jpe?g|py|m|ipynb)",
    re.IGNORECASE,
)


def plain_path(name: str) -> str:
    """Spell a path for comparing: without case, the `.gz` that an unpacked file loses, or split accents."""
    name = unicodedata.normalize("NFKC", name)
    return posixpath.normpath(name.replace("\\", "/")).lower().removesuffix(".gz")


class Folders:
    """Files by their folders and names, to find those that belong together."""

    def __init__(self, members: Sequence[File]) -> None:
        self._folders: dict[str, dict[str, File]] = defaultdict(dict)
        for file in members:
            self.beside(file)[file.base_name.lower()] = file

    def beside(self, file: File) -> dict[str, File]:
        """Return the files of the same folder, by their names in lower case."""
        return self._folders[posixpath.dirname(plain_path(file.name))]

    def recording_files(self, file: File) -> tuple[File, ...]:
        """Return the files of the recording that `file` is part of, its header first."""
        beside, stem = self.beside(file), file.stem
        if session := claris.session_key(file.name):
            files = [other for other in beside.values() if claris.session_key(other.name) == session]
            return tuple(sorted(files, key=lambda other: not claris.is_information(other.name)))
        if description := beside.get(f"{stem}.inf"):
            files = list(filter(None, (description, beside.get(f"{stem}.txt"))))
        elif header := beside.get(f"{stem}.hea"):
            named = (beside.get(name.lower()) for name in wfdb_header.segment_headers(header.head))
            headers = [header, *filter(None, named)]
            names = [name.lower() for one in headers for name in wfdb_header.signal_files(one.head)]
            signals = (beside.get(name) or beside.get(f"{stem}.{name.rpartition('.')[2]}") for name in names)
            files = [*headers, *filter(None, signals)]
        else:
            return (file,)
        return tuple(dict.fromkeys(files)) if file in files else (file,)


def group_recordings(members: Sequence[File]) -> list[list[File]]:
    """Return each recording's files, its header first, in the order of their names.

    What databases and mapping systems keep beside their ECGs is left out. Any other file is a group of its
    own, so that reading can refuse it by name.
    """
    folders = Folders(members)
    files = [file for file in members if not NO_RECORDING.fullmatch(file.base_name)]
    marks = [plain_path(file.name) for file in files if exports.marks_export(file.base_name)]
    roots = tuple({mark.removesuffix(posixpath.basename(mark)) for mark in marks})
    if inside := [file for file in files if plain_path(file.name).startswith(roots)]:
        others = set(inside).difference(exports.ecg_files(inside))
        files = [file for file in files if file not in others]
    groups = []
    sessions = {claris.session_key(file.name) or file: file for file in files}
    for file in sessions.values():
        group = [file]
        with contextlib.suppress(InputError):
            group = list(folders.recording_files(file))
            if "ecg_export" in file.base_name.lower():
                group += filter(
                    None, [carto_points.point_file_for(file.base_name, list(folders.beside(file).values()))]
                )
        groups.append(group)
    # A segment or a signal file belongs to the record that names it.
    parts = {file for group in groups for file in group[1:]}
    whole = {group[0]: group for group in groups if group[0] not in parts}
    return sorted(whole.values(), key=lambda group: natural_order(group[0].name))
