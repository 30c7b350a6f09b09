"""Groups paths on disk into recordings: it opens folders, and joins headers with the files that they name."""

import contextlib
import functools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from ecglocate.ecg import limits
from ecglocate.ecg.files.archives import zip_members
from ecglocate.ecg.files.file import HEAD_BYTES, DiskFile, File, file_at
from ecglocate.ecg.files.text import opening
from ecglocate.ecg.formats.groups import NO_RECORDING
from ecglocate.ecg.formats.holter import wfdb_header
from ecglocate.ecg.formats.labs import cardiolab, carto_points, claris, exports
from ecglocate.ecg.formats.printout import pdf

_TABLE_START = b"file,model,"


@dataclass(frozen=True)
class Input:
    """An input is one recording's files, a header first; or a zip, and the `member` that is the recording."""

    paths: tuple[Path, ...]
    member: str = ""

    def read(self) -> list[File]:
        """Open the files. Their bytes stay on disk until they are needed."""
        files = [file_at(path) for path in self.paths]
        return [one for one in zip_members(files[0]) if one.name == self.member] if self.member else files


def gather(paths: Sequence[Path]) -> list[Input]:
    """Group files and folders into recordings, in the order given. Any one file stands for its recording."""
    files = [file for path in paths for file in _expanded(path)]
    by_name = {file.name.lower(): file for file in files}
    headers = dict.fromkeys(header for file in files for header in (file, *_headers_beside(file)))
    recordings = [Input((one, *named)) for one in headers if (named := _named_by(one, by_name)) is not None]
    parts = {one.paths[0].resolve(): one for one in recordings}
    for recording in recordings:
        # A segment is a recording too, but belongs to its record where that is given.
        is_whole = any(wfdb_header.has_suffix(path.name) for path in recording.paths[1:])
        for path in recording.paths[1:]:
            if is_whole or path.resolve() not in parts:
                parts[path.resolve()] = recording
    listing = functools.cache(_files_in)
    found = (parts.get(file.resolve()) or _with_lab_files(file, listing) for file in files)
    return list({one.paths[0].resolve(): one for one in found}.values())


def _files_in(folder: Path) -> list[DiskFile]:
    with contextlib.suppress(OSError):
        return [DiskFile(path) for path in sorted(folder.iterdir()) if path.is_file()]
    return []


def _with_lab_files(path: Path, listing: Callable[[Path], list[DiskFile]]) -> Input:
    """Add the rest of a Claris session, its information first; or the file of a CARTO ECG's point."""
    if (session := claris.session_key(path.name)) and path.is_file():
        paths = [file.path for file in listing(path.parent) if claris.session_key(file.name) == session]
        return Input(tuple(sorted(paths, key=lambda one: not claris.is_information(one.name))))
    if "ecg_export" in path.name.lower():
        with contextlib.suppress(OSError):
            if point := carto_points.point_file_for(path.name, listing(path.parent)):
                return Input((path, path.with_name(point.name)))
    return Input((path,))


def _expanded(path: Path) -> Iterator[Path]:
    if not path.is_dir():
        # WFDB's tools name a record without its suffix.
        header = Path(f"{path}.hea")
        yield header if header.is_file() and not path.exists() else path
        return
    files = []
    for file in sorted(path.rglob("*")):
        is_hidden = any(part.startswith((".", "__MACOSX")) for part in file.relative_to(path).parts)
        if file.is_file() and not (is_hidden or NO_RECORDING.fullmatch(file.name) or _is_our_table(file)):
            files.append(file)
    yield from _without_export_data(_without_documents(files), path)


def _without_documents(files: list[Path]) -> list[Path]:
    """Among other files, leave out a PDF that is no ECG, or is the printout of a recording of its name."""
    others = {file.with_suffix("") for file in files if file.suffix.lower() != ".pdf"}

    def is_wanted(file: Path) -> bool:
        with contextlib.suppress(OSError):
            return file.with_suffix("") not in others and pdf.is_printout(DiskFile(file))
        return True

    return [file for file in files if not others or file.suffix.lower() != ".pdf" or is_wanted(file)]


def _without_export_data(files: list[Path], root: Path) -> list[Path]:
    """Leave out what a mapping system writes beside and below its ECGs."""
    folders = {file.parent for file in files if exports.marks_export(file.name)}
    exported = [
        DiskFile(file, str(file.relative_to(root))) for file in files if folders.intersection(file.parents)
    ]
    with contextlib.suppress(OSError):
        others = {file.path for file in set(exported).difference(exports.ecg_files(exported))}
        return [file for file in files if file not in others]
    return files


def _is_our_table(file: Path) -> bool:
    """Return whether a file is a table that --csv left in the folder on an earlier run."""
    with contextlib.suppress(OSError), file.open("rb") as stream:
        return stream.read(len(_TABLE_START)) == _TABLE_START
    return False


def _headers_beside(file: Path) -> list[Path]:
    return [file.with_suffix(suffix) for suffix in (".hea", ".HEA", ".inf", ".INF")]


def _named_by(header: Path, by_name: dict[str, Path], *, is_segment: bool = False) -> list[Path] | None:
    """List the files that a header names, or return None if it is no header. Its folders are ignored."""
    try:
        if (
            not header.is_file()
            or header.stat().st_size > (16 if header.suffix == ".hea" else 1) * HEAD_BYTES
        ):
            return None
        content = header.read_bytes()
    except OSError:
        # Reading it as a recording will say why.
        return None
    text = opening(content)
    segments: list[str] = []
    if cardiolab.recognise(content, text):
        names = [f"{header.stem}.txt"]
    elif text and (wfdb_header.has_suffix(header.name) or wfdb_header.is_header(text)):
        segments = [] if is_segment else wfdb_header.segment_headers(content)[: limits.MAX_MEMBERS]
        names = [] if segments else wfdb_header.signal_files(content)[: limits.MAX_CHANNELS]
    else:
        return None
    found = [_beside(header, name, by_name) for name in names]
    for segment in filter(None, (_beside(header, name, by_name) for name in segments)):
        found += [segment, *(_named_by(segment, by_name, is_segment=True) or [])]
    return [path for path in dict.fromkeys(found) if path is not None and path != header]


def _beside(header: Path, name: str, by_name: dict[str, Path]) -> Path | None:
    """Find a file beside its header, perhaps renamed along with it, or else among the files given."""
    suffix = name.rpartition(".")[2]
    for wanted in (name, f"{header.stem}.{suffix}", f"{header.stem}.{suffix.upper()}"):
        if len(wanted.encode(errors="replace")) < 256 and (header.parent / wanted).is_file():
            return header.parent / wanted
    return by_name.get(name.lower())
