"""Decodes bytes as text and text as numbers, whatever the encoding, line ends and decimal mark."""

import codecs
import io
import math
import re
from collections.abc import Iterator

from ecglocate.ecg.files.file import HEAD_BYTES, File
from ecglocate.ecg.files.words import TELLING
from ecglocate.errors import LimitError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Windows' Western page comes first, as the default where no known word decides. Digits are alike in all.
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1254", "cp1253", "gb18030", "cp932", "cp949", "cp950")
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_PIECE_BYTES = 2**18
# A lead in a row of its own, of the most samples that a table may have.
_MAX_LINE_CHARACTERS = 2**26


def _wide_encoding(content: bytes) -> str | None:
    if marked := next((name for mark, name in _MARKS if content.startswith(mark)), None):
        return marked
    # Without a mark, UTF-16 shows by the zero in every other byte.
    even_zeros, odd_zeros = content[0:400:2].count(0), content[1:400:2].count(0)
    if abs(even_zeros - odd_zeros) > 0.35 * len(content[:400]):
        return "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"
    return None


def detect_encoding(content: bytes) -> str:
    """Detect a Unicode encoding, or else pick the code page that shows the most known words."""
    if wide := _wide_encoding(content):
        return wide
    try:
        # The incremental decoder forgives a character that is cut in two at the end.
        codecs.getincrementaldecoder("utf-8")().decode(content)
    except UnicodeDecodeError:
        lines = [line[:400] for line in content[:HEAD_BYTES].splitlines() if not line.isascii()]
        words = b"\n".join(lines)[:1000]
        return max(_CODE_PAGES, key=lambda page: len("".join(TELLING.findall(words.decode(page, "replace")))))
    return "utf-8"


def decode(content: bytes) -> str:
    """Decode bytes in their detected encoding, with line feeds as line ends and no byte order mark."""
    text = content.removeprefix(codecs.BOM_UTF8).decode(detect_encoding(content), errors="replace")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def read_lines(file: File) -> Iterator[str]:
    """Yield a file's lines, with only a piece of it in memory at a time."""
    file.check_growth()
    head = file.head
    # The first words that are not ASCII may be a later row's label, or a note under the table.
    encoding = detect_encoding(head if not head.isascii() or b"\0" in head else _first_accents(file))
    decoder = io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(encoding)("replace"), translate=True)
    begun: list[str] = []
    for start in range(3 if head.startswith(codecs.BOM_UTF8) else 0, file.size, _PIECE_BYTES):
        stop = start + _PIECE_BYTES
        text = decoder.decode(file.read(start, stop), final=stop >= file.size)
        *ended, rest = text.replace("\ufeff", "").replace("\x1a", "").split("\n")
        if ended:
            ended[0], begun = "".join([*begun, ended[0]]), []
            yield from ended
        begun.append(rest)
        if sum(map(len, begun)) > _MAX_LINE_CHARACTERS:
            raise LimitError("too_many_samples", f"a line has over {_MAX_LINE_CHARACTERS:,} characters")
    yield "".join(begun)


def _first_accents(file: File) -> bytes:
    for start in range(0, file.size, _PIECE_BYTES):
        if not (piece := file.read(start, start + _PIECE_BYTES)).isascii():
            found = re.search(rb"[\x80-\xff]", piece)
            assert found is not None
            return file.read(start + found.start(), start + found.start() + 400)
    return b""


def opening(content: bytes) -> str:
    """Return the start of a file as text, to recognise its format by, or "" if it is binary."""
    head = content[:HEAD_BYTES]
    # Control bytes rule out every code page, and spare the search for the right one.
    if _CONTROL.search(head.decode("latin-1")) and not _wide_encoding(head):
        return ""
    text = decode(head)
    return "" if _CONTROL.search(text) else text.lstrip()


def number(text: str | None) -> float | None:
    """Parse a finite number with a decimal point or comma, or return None."""
    try:
        value = float((text or "").replace(",", "."))
    except ValueError:
        return None
    return value if math.isfinite(value) else None


def natural_order(name: str) -> list[str]:
    """Return a sort key that puts `ecg2` before `ecg10`."""
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", name.lower())]
