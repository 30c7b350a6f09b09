"""From the paths on a command line to recordings: folders opened, headers joined with their signals."""

import contextlib
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from ecglocate.ecg import limits
from ecglocate.ecg.formats import cardiolab, wfdb_record
from ecglocate.ecg.text import opening

_TABLE_START = b"file,model,"
_MAX_HEADER_BYTES = 65_536
# What lies beside the recordings in a database's folder.
_NO_RECORDING = re.compile(
    r"(readme|licen[cs]e|records|annotators|sha256sums|md5sums)(\..*)?|thumbs\.db|desktop\.ini"
    r"|.*\.(atr|qrs|xws|md|html?|png|svg|jpe?g|pdf|py|m|ipynb)",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Input:
    """The files of one recording, a header first."""

    paths: tuple[Path, ...]

    def read(self) -> list[tuple[str, bytes]]:
        limits.check_upload(len(self.paths), sum(path.stat().st_size for path in self.paths))
        files = []
        for path in self.paths:
            # A pipe has no size to check beforehand.
            with path.open("rb") as stream:
                files.append((path.name, stream.read(path.stat().st_size or limits.MAX_UPLOAD_BYTES + 1)))
        return files


def gather(paths: Sequence[Path]) -> list[Input]:
    """In the order given. Any one file of a recording stands for all of them."""
    files = [file for path in paths for file in _expanded(path)]
    by_name = {file.name.lower(): file for file in files}
    parts: dict[Path, Input] = {}
    for header in dict.fromkeys(header for file in files for header in (file, *_headers_beside(file))):
        if (signals := _signals_of(header, by_name)) is not None:
            recording = Input((header, *signals))
            parts[header.resolve()] = recording
            for signal in signals:
                parts.setdefault(signal.resolve(), recording)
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


def _signals_of(header: Path, by_name: dict[str, Path]) -> list[Path] | None:
    """None if it is no header. Only names are taken from it, never folders."""
    try:
        if not header.is_file() or header.stat().st_size > _MAX_HEADER_BYTES:
            return None
        content = header.read_bytes()
    except OSError:
        # Reading it as a recording will say why.
        return None
    text = opening(content)
    if wfdb_record.recognise(content, text):
        names = wfdb_record.signal_files(content)[: limits.MAX_FILES]
    elif cardiolab.recognise(content, text):
        names = [f"{header.stem}.txt"]
    else:
        return None
    found = (_signal_file(header, name, by_name) for name in names)
    return [path for path in dict.fromkeys(found) if path is not None and path != header]


def _signal_file(header: Path, name: str, by_name: dict[str, Path]) -> Path | None:
    """Beside the header, perhaps renamed along with it; failing that, among the files that were given."""
    suffix = name.rpartition(".")[2]
    for wanted in (name, f"{header.stem}.{suffix}", f"{header.stem}.{suffix.upper()}"):
        if len(wanted.encode(errors="replace")) < 256 and (header.parent / wanted).is_file():
            return header.parent / wanted
    return by_name.get(name.lower())
