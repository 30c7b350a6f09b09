"""Philips Sierra XML, versions 1.03 and 1.04.

sierraecg undoes the LZW compression. Its `read_file` is not used: it gives counts without their scale,
takes a Python step for every sample, and never returns from a block whose length is negative.
"""

import struct
from itertools import islice
from xml.etree.ElementTree import Element

import numpy as np

from ecglocate.arrays import Integers
from ecglocate.ecg.errors import cut_off, damaged, library_errors, unsupported
from ecglocate.ecg.files import markup
from ecglocate.ecg.files.source import Channel, Contents, Source
from ecglocate.ecg.files.text import number
from ecglocate.ecg.leads import STANDARD_LEADS
from ecglocate.ecg.limits import check_shape

NAME = "Philips Sierra XML"

_BLOCK_HEADER = struct.Struct("<ihh")


def recognise(content: bytes, text: str) -> bool:
    """Recognise the root element restingecgdata."""
    return markup.has_root(text, "restingecgdata")


def read(source: Source) -> Contents:
    """Decode the leads of the element parsedwaveforms."""
    root = markup.parse(NAME, source.content)
    waveforms, details = root.find(".//parsedwaveforms"), root.find(".//signalcharacteristics")
    if waveforms is None or details is None:
        raise unsupported("the Philips file holds no waveform; export it with the waveforms included")
    rate_hz = number(waveforms.get("samplespersecond") or details.findtext("samplingrate"))
    step_uv = number(
        waveforms.get("resolution") or details.findtext("resolution") or details.findtext("signalresolution")
    )
    labels = _labels(waveforms, details)
    length = (number(waveforms.get("durationperchannel")) or 0) * (rate_hz or 0) / 1000
    if not labels or not 2 <= length < 1e15:
        raise damaged(NAME, "it does not give its leads, sample rate and duration")
    check_shape(len(labels), round(length))
    counts = _counts(waveforms, len(labels), round(length))
    unit = "uV" if step_uv else None
    return Contents(
        [
            Channel(row * (step_uv or 1.0), label, unit, rate_hz, step_uv or 1.0)
            for row, label in zip(counts, labels, strict=True)
        ]
    )


def _labels(waveforms: Element, details: Element) -> list[str | None]:
    if listed := waveforms.get("leadlabels", "").split():
        return list(listed[: int(number(waveforms.get("numberofleads")) or len(listed))])
    # Version 1.03 has no labels: the kind of acquisition fixes the order.
    count = int(number(details.findtext("numberchannelsvalid")) or len(STANDARD_LEADS))
    check_shape(count, 0)
    is_standard = details.findtext("acquisitiontype", "").strip() in ("STD-12", "10-WIRE")
    return [STANDARD_LEADS[index] if is_standard and index < 12 else None for index in range(count)]


def _counts(waveforms: Element, lead_count: int, sample_count: int) -> Integers:
    method = waveforms.get("compressmethod") or waveforms.get("compression") or "Uncompressed"
    if waveforms.get("compressflag", "").lower() == "false":
        method = "Uncompressed"
    if method not in ("XLI", "Uncompressed"):
        raise unsupported("the Philips file is compressed by another method than XLI")
    if waveforms.get("dataencoding") == "Plain":
        counts = np.nan_to_num(markup.listed_numbers(NAME, waveforms.text)).clip(-(2**31), 2**31)
    else:
        encoded = markup.base64_bytes(NAME, waveforms.text)
        if method == "XLI":
            return _decompress(encoded, lead_count, sample_count)
        counts = np.frombuffer(encoded, dtype="<i2", count=len(encoded) // 2)
    if len(counts) < lead_count * sample_count:
        raise cut_off(NAME, f"it holds fewer than the {sample_count} samples a lead that it promises")
    # Leads follow each other whole, so leads that are longer than promised must be taken at their length.
    if len(counts) % sample_count and not len(counts) % lead_count:
        sample_count = len(counts) // lead_count
    return counts[: lead_count * sample_count].reshape(lead_count, sample_count).astype(np.int64)


def _decompress(encoded: bytes, lead_count: int, sample_count: int) -> Integers:
    from sierraecg.lzw import LzwDecoder

    rows: list[Integers] = []
    offset = 0
    for _ in range(lead_count):
        size, first = 0, 0
        if offset + _BLOCK_HEADER.size <= len(encoded):
            size, _, first = _BLOCK_HEADER.unpack_from(encoded, offset)
        offset += _BLOCK_HEADER.size
        with library_errors(NAME):
            decoder = LzwDecoder(encoded[offset : offset + max(size, 0)], bits=10)
            unpacked = bytes(islice(iter(decoder.read, -1), 2 * sample_count + 2))
        offset += max(size, 0)
        # The coder may drop a last zero.
        if len(unpacked) not in (2 * sample_count - 1, 2 * sample_count):
            raise damaged(NAME, f"lead {len(rows) + 1} does not unpack to its {sample_count} samples")
        rows.append(_integrate(unpacked.ljust(2 * sample_count, b"\0"), first))
    if lead_count >= 6:
        # These four are stored as what is left after deriving them from I and II.
        rows[2] = rows[1] - rows[0] - rows[2]
        rows[3] = -rows[3] - (rows[0] + rows[1]) // 2
        rows[4] = (rows[0] - rows[2]) // 2 - rows[4]
        rows[5] = (rows[1] + rows[2]) // 2 - rows[5]
    return np.array(rows)


def _integrate(unpacked: bytes, first: int) -> Integers:
    """Rebuild a lead's samples from its second differences.

    All high bytes come first, then all low ones. The values are two samples, and then 64 less each second
    difference after `first`.
    """
    high, low = np.frombuffer(unpacked, dtype=np.uint8).reshape(2, -1).astype(np.int64)
    words = (high << 8 | low).astype(np.int16).astype(np.int64)
    curvature = np.concatenate([[-first], 64 - words[2:-1]])[: len(words) - 2]
    slopes = np.cumsum(np.concatenate([[words[1] - words[0]], curvature]))
    return np.cumsum(np.concatenate([words[:1], slopes])).astype(np.int16).astype(np.int64)
