"""From paths on disk to recordings: folders opened, and headers joined with the files that they name."""

import contextlib
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from ecglocate.ecg import limits
from ecglocate.ecg.files.file import HEAD_BYTES, File, file_at
from ecglocate.ecg.files.text import opening
from ecglocate.ecg.formats.holter import wfdb_header
from ecglocate.ecg.formats.labs import cardiolab

_TABLE_START = b"file,model,"
# What lies beside the recordings in a database's folder.
_NO_RECORDING = re.compile(
    r"(readme|licen[cs]e|records|annotators|sha256sums|md5sums)(\..*)?|thumbs\.db|desktop\.ini|~\$.*"
    r"|.*\.(atr|qrs|xws|md|html?|png|svg|jpe?g|pdf|py|m|ipynb)",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Input:
    """The files of one recording, a header first."""

    paths: tuple[Path, ...]

    def read(self) -> list[File]:
        """Their bytes stay on disk until they are needed."""
        return [file_at(path) for path in self.paths]


def gather(paths: Sequence[Path]) -> list[Input]:
    """In the order given. Any one file of a recording stands for all of them."""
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
    found = (parts.get(file.resolve()) or Input((file,)) for file in files)
    return list({one.paths[0].resolve(): one for one in found}.values())


def _expanded(path: Path) -> Iterator[Path]:
    if not path.is_dir():
        # WFDB's tools name a record without its suffix.
        header = Path(f"{path}.hea")
        yield header if header.is_file() and not path.exists() else path
        return
    for file in sorted(path.rglob("*")):
        is_hidden = any(part.startswith((".", "__MACOSX")) for part in file.relative_to(path).parts)
        if file.is_file() and not (is_hidden or _NO_RECORDING.fullmatch(file.name) or _is_our_table(file)):
            yield file


def _is_our_table(file: Path) -> bool:
    """What --csv left in the folder on an earlier run."""
    with contextlib.suppress(OSError), file.open("rb") as stream:
        return stream.read(len(_TABLE_START)) == _TABLE_START
    return False


def _headers_beside(file: Path) -> list[Path]:
    return [file.with_suffix(suffix) for suffix in (".hea", ".HEA", ".inf", ".INF")]


def _named_by(header: Path, by_name: dict[str, Path], *, is_segment: bool = False) -> list[Path] | None:
    """None if it is no header. Only names are taken from it, never folders."""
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
    """Beside the header, perhaps renamed along with it; failing that, among the files that were given."""
    suffix = name.rpartition(".")[2]
    for wanted in (name, f"{header.stem}.{suffix}", f"{header.stem}.{suffix.upper()}"):
        if len(wanted.encode(errors="replace")) < 256 and (header.parent / wanted).is_file():
            return header.parent / wanted
    return by_name.get(name.lower())
