"""Bytes as text, and text as numbers, however they were saved."""

import codecs
import math
import re

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OPENING_BYTES = 65_536
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")


def decode(content: bytes) -> str:
    """Text with plain line ends. A code page is read as Windows-1252: all have digits and µ in common."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    # Without a mark, UTF-16 shows by the zero in every other byte.
    even_zeros, odd_zeros = content[0:400:2].count(0), content[1:400:2].count(0)
    if encoding is None and abs(even_zeros - odd_zeros) > 0.35 * len(content[:400]):
        encoding = "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"
    if encoding is None:
        try:
            # The incremental decoder forgives a character that is cut in two at the end.
            text = codecs.getincrementaldecoder("utf-8")().decode(content)
        except UnicodeDecodeError:
            text = content.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    else:
        text = content.decode(encoding, errors="replace")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def opening(content: bytes) -> str:
    """Enough of a file to recognise it by; empty if it is not text."""
    text = decode(content[:_OPENING_BYTES])
    return "" if _CONTROL.search(text) else text.lstrip()


def number(text: str | None) -> float | None:
    """A finite number, with a decimal point or comma; else None."""
    try:
        value = float((text or "").replace(",", "."))
    except ValueError:
        return None
    return value if math.isfinite(value) else None
