"""Lists the stroked lines and the words of a PDF with PDFium, as a `Session` for `files.native`.

Places are in mm with y upward, before the page's own rotation.
"""

import ctypes
import io
import json
import math
import sys
from collections.abc import Iterator
from typing import Any

import pypdfium2
from pypdfium2 import raw

# A page of twelve leads has some 30,000 points, and as many again if its grid is of dots.
_MAX_PAGES, _MAX_POINTS, _MAX_CHARACTERS, _MAX_DEPTH = 64, 1_000_000, 20_000, 12
_MM_A_POINT = 25.4 / 72


class _TooLargeError(Exception):
    pass


def _objects(page: Any) -> Iterator[tuple[Any, Any]]:
    """Yield each object with the matrix that takes it to mm on the page, through any forms that hold it."""
    outer = [pypdfium2.PdfMatrix().scale(_MM_A_POINT, _MM_A_POINT)]
    for item in page.get_objects(max_depth=_MAX_DEPTH):
        if item.type in (raw.FPDF_PAGEOBJ_PATH, raw.FPDF_PAGEOBJ_IMAGE, raw.FPDF_PAGEOBJ_FORM):
            outer[item.level + 1 :] = [item.get_matrix().multiply(outer[item.level])]
            yield item, outer[-1]


def _lines(path: Any, matrix: Any) -> list[list[float]]:
    """List a stroked path's unbroken lines, each as x, y, x, y and so on."""
    fill, is_stroked = ctypes.c_int(), ctypes.c_int()
    raw.FPDFPath_GetDrawMode(path, fill, is_stroked)
    a, b, c, d, e, f = matrix.get()
    x, y = ctypes.c_float(), ctypes.c_float()
    lines: list[list[float]] = []
    curve_count = 0
    for index in range(raw.FPDFPath_CountSegments(path) if is_stroked.value else 0):
        segment = raw.FPDFPath_GetPathSegment(path, index)
        kind = raw.FPDFPathSegment_GetType(segment)
        # A curve is two control points, which are not on it, and then its end.
        curve_count += kind == raw.FPDF_SEGMENT_BEZIERTO
        if curve_count % 3:
            continue
        if kind == raw.FPDF_SEGMENT_MOVETO or not lines:
            lines.append([])
        raw.FPDFPathSegment_GetPoint(segment, x, y)
        lines[-1] += (round(a * x.value + c * y.value + e, 4), round(b * x.value + d * y.value + f, 4))
    return [line for line in lines if len(line) >= 4 and math.isfinite(sum(line))]


def _pen(path: Any) -> str:
    colour, width = [ctypes.c_uint() for _ in "rgba"], ctypes.c_float()
    raw.FPDFPageObj_GetStrokeColor(path, *colour)
    raw.FPDFPageObj_GetStrokeWidth(path, width)
    return f"{[part.value for part in colour]} {width.value:.3g}"


def _characters(page: Any) -> Iterator[tuple[str, float, float, float, float, float]]:
    """Yield each character with its middle, its length and height as it is read, and its direction."""
    text, matrix = page.get_textpage(), raw.FS_MATRIX()
    for index in range(min(text.count_chars(), _MAX_CHARACTERS)):
        # The library's own spaces and line ends are guesses that take the text for upright.
        if raw.FPDFText_IsGenerated(text, index) != 1:
            left, bottom, right, top = (_MM_A_POINT * edge for edge in text.get_charbox(index, loose=True))
            raw.FPDFText_GetMatrix(text, index, matrix)
            angle = math.atan2(matrix.b, matrix.a)
            length, height = (right - left, top - bottom)[:: 1 if abs(matrix.a) >= abs(matrix.b) else -1]
            character = chr(min(raw.FPDFText_GetUnicode(text, index), sys.maxunicode))
            yield character, (left + right) / 2, (bottom + top) / 2, length, height, angle


def _phrases(page: Any) -> list[tuple[str, float, float, float]]:
    """List each run of words with where it starts and its direction. A gap of a letter's height ends one."""
    phrases: list[tuple[str, float, float, float]] = []
    end_x = end_y = math.inf
    for character, x, y, length, height, angle in _characters(page):
        if character.isspace():
            continue
        cos, sin = math.cos(angle), math.sin(angle)
        start_x, start_y = x - cos * length / 2, y - sin * length / 2
        along, across = (
            (start_x - end_x) * cos + (start_y - end_y) * sin,
            (start_y - end_y) * cos - (start_x - end_x) * sin,
        )
        if abs(along) < height and abs(across) < height / 2:
            text, *place = phrases[-1]
            phrases[-1] = (text + " " * (along > 0.15 * height) + character, place[0], place[1], place[2])
        else:
            phrases.append((character, start_x, start_y, angle))
        end_x, end_y = x + cos * length / 2, y + sin * length / 2
    return phrases


def _pages(document: Any) -> Iterator[dict[str, Any]]:
    if len(document) > _MAX_PAGES:
        raise _TooLargeError(f"{_MAX_PAGES} pages")
    point_count = 0
    for page in document:
        pens: dict[str, list[list[float]]] = {}
        has_picture = False
        for item, matrix in _objects(page):
            has_picture |= item.type == raw.FPDF_PAGEOBJ_IMAGE
            if item.type == raw.FPDF_PAGEOBJ_PATH:
                point_count += raw.FPDFPath_CountSegments(item)
                if point_count > _MAX_POINTS:
                    raise _TooLargeError(f"{_MAX_POINTS:,} points")
                pens.setdefault(_pen(item), []).extend(_lines(item, matrix))
        yield {"pens": list(pens.values()), "phrases": _phrases(page), "has_picture": has_picture}
        page.close()


class Session:
    """A session opens its file when that is asked for."""

    def __init__(self, source: str | io.BytesIO) -> None:
        self._source = source

    def answer(self, request: dict[str, Any]) -> bytes:
        """Return JSON with the `pages`, or with an `error` that says why there are none."""
        try:
            with pypdfium2.PdfDocument(self._source) as document:
                found: dict[str, Any] = {"pages": list(_pages(document))}
        except _TooLargeError as error:
            found = {"error": "size", "limit": str(error)}
        except pypdfium2.PdfiumError as error:
            found = {"error": "password" if error.err_code == raw.FPDF_ERR_PASSWORD else "structure"}
        return json.dumps(found).encode()
