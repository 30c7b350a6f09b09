"""Reads the ECG that a vector PDF draws. A scanned or photographed one is refused as a picture."""

import json
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ecglocate.arrays import Floats
from ecglocate.ecg.errors import unsupported
from ecglocate.ecg.files.file import File
from ecglocate.ecg.files.native import NativeParser
from ecglocate.ecg.files.source import Channel, Contents, Source, unread_signal_warnings
from ecglocate.ecg.formats.printout.drawing import find_drawing
from ecglocate.ecg.formats.printout.page import Page, read_page, states_speed
from ecglocate.ecg.formats.printout.timing import join_pages
from ecglocate.ecg.limits import check_shape
from ecglocate.errors import InputError, LimitError

NAME = "vector PDF"

_UNNAMED = "#"
_ADVICE = "export the samples from the recorder, or have it write the PDF itself"


def recognise(content: bytes, text: str) -> bool:
    """Tell the format by its mark, before which a mailer may have put a few bytes."""
    return content.lstrip(b"\xef\xbb\xbf\r\n\t ").startswith(b"%PDF")


def is_printout(file: File) -> bool:
    """Say whether a PDF is an ECG's printout, with traces and a paper speed, and no other document."""
    try:
        pages = _listed_pages(file)
        return states_speed(_text(pages)) and any(
            find_drawing(one["pens"], one["phrases"]).traces for one in pages
        )
    except InputError:
        return False


def read(source: Source) -> Contents:
    """Read each lead at its own time, with gaps where the printout does not show it."""
    listed = _listed_pages(source.file)
    text = _text(listed)
    pages: list[Page] = []
    refusals: list[InputError] = []
    for one in listed:
        with np.errstate(all="ignore"):
            drawing = find_drawing(one["pens"], one["phrases"])
            try:
                pages += [read_page(drawing, text, pages[-1] if pages else None)] if drawing.traces else []
            except InputError as error:
                refusals.append(error)
        check_shape(1, sum(len(stretch.values) for page in pages for stretch in page.stretches))
    if not pages:
        what = (
            "a scanned picture, not the samples" if any(one["has_picture"] for one in listed) else "no traces"
        )
        raise refusals[0] if refusals else unsupported(f"a PDF that holds {what} cannot be read; {_ADVICE}")
    # A cover page may show a curve of something else.
    named = [page for page in pages if any(one.name for one in page.stretches)]
    ecgs = join_pages(named or [_numbered(page, source.lead_count) for page in pages])
    ecg = ecgs[source.record_among(len(ecgs))]
    unread = unread_signal_warnings(f"{len(refusals)} pages whose layout is not known" if refusals else "")
    warnings = list({notice.message: notice for notice in ecg.warnings}.values())
    return Contents(list(_channels(ecg)), warnings + unread, record_count=len(ecgs))


def _numbered(page: Page, lead_count: int | None) -> Page:
    """Number rows without names by the count of the caller's leads, which they may show several times."""
    if not (page.is_strip and lead_count) or len(page.stretches) % lead_count:
        return page
    rows = [replace(one, name=f"{_UNNAMED}{row % lead_count}") for row, one in enumerate(page.stretches)]
    return replace(page, stretches=rows)


def _text(pages: list[dict[str, Any]]) -> str:
    return "\n".join(phrase[0] for page in pages for phrase in page["phrases"])


def _listed_pages(file: File) -> list[dict[str, Any]]:
    fault = "its structure is broken, or it is too intricate"
    answer = json.loads(NativeParser(f"{__package__}.pdf_session", file, "PDF", fault).ask({}))
    match answer.get("error"):
        case None:
            return list(answer["pages"])
        case "size":
            raise LimitError(
                "too_many_elements", f"the PDF has over {answer['limit']}; send the ECG's pages alone"
            )
        case "password":
            raise unsupported("a PDF with a password cannot be read; save it without")
        case _:
            raise unsupported("a PDF that is cut off or damaged cannot be read")


def _channels(ecg: Page) -> Iterator[Channel]:
    """Join each lead's stretches. One that overlaps another, as a rhythm strip does, is a second copy."""
    length = max(one.stop for one in ecg.stretches)
    rows: list[tuple[Channel, Floats]] = []
    for one in ecg.stretches:
        free = (row for channel, row in rows if one.name and channel.name == one.name)
        row = next((row for row in free if np.isnan(row[one.start : one.stop]).all()), None)
        if row is None:
            check_shape(len(rows) + 1, length)
            row = np.full(length, np.nan)
            # The numbers that the file stores are mm, so a given gain is in mm a mV.
            unit, step = ("mV", 1 / one.mm_per_mv) if one.mm_per_mv else (None, 1.0)
            rows.append((Channel(row, one.name, unit, ecg.rate_hz, step), row))
        row[one.start : one.stop] = one.values
    return (replace(one, name=None) if (one.name or "").startswith(_UNNAMED) else one for one, _ in rows)
