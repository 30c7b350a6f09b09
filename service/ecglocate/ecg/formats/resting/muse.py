"""Reads GE MUSE XML."""

import zlib
from xml.etree.ElementTree import Element

import numpy as np

from ecglocate.ecg.errors import cut_off, damaged, unsupported
from ecglocate.ecg.files import markup
from ecglocate.ecg.files.source import Channel, Contents, Source, checksum_warnings, fault_warnings, listed
from ecglocate.ecg.files.text import number
from ecglocate.ecg.formats.parts import Part, check_part_count, join_parts
from ecglocate.ecg.limits import check_shape
from ecglocate.ecg.signals import scaled
from ecglocate.results import Notice

NAME = "GE MUSE XML"

_INVALID_COUNT = -32768


def recognise(content: bytes, text: str) -> bool:
    """Recognise the root element RestingECG."""
    return markup.has_root(text, "RestingECG")


def read(source: Source) -> Contents:
    """Read the rhythm strip, or the median beat if the file holds nothing else."""
    blocks = [one for one in markup.parse(NAME, source.content).iter("Waveform") if one.findall("LeadData")]
    if not blocks:
        raise unsupported("the MUSE file holds no waveform; export it with the waveforms included")
    check_part_count(len(blocks))
    rhythms = [block for block in blocks if block.findtext("WaveformType", "").strip().lower() == "rhythm"]
    blocks = rhythms or blocks[:1]
    # Eight characters of base64 hold three samples.
    check_shape(1, sum(len(data.text or "") for one in blocks for data in one.iter("WaveFormData")) * 3 // 8)
    return join_parts([_part(block) for block in blocks], source)


def _part(block: Element) -> Part:
    rate_hz = number(block.findtext("SampleBase"))
    exponent = number(block.findtext("SampleExponent")) or 0.0
    if abs(exponent) > 6:
        raise damaged(NAME, "its SampleExponent is out of range")
    leads = block.findall("LeadData")
    check_shape(len(leads), 0)
    channels, off, corrupt = [], [], []
    for lead in leads:
        encoded = markup.base64_bytes(NAME, lead.findtext("WaveFormData"))
        channels.append(_channel(lead, encoded, rate_hz * 10**exponent if rate_hz else None))
        if lead.findtext("LeadOff", "").strip().upper() == "TRUE":
            off.append(channels[-1].name)
        # Writers that compute none leave 0.
        if (checksum := number(lead.findtext("LeadDataCRC32"))) and checksum % 2**32 != zlib.crc32(encoded):
            corrupt.append(channels[-1].name)
    delays = [round(number(lead.findtext("LeadOffsetFirstSample")) or 0) for lead in leads]
    warnings = checksum_warnings(listed(corrupt)) + fault_warnings(off, "off")
    if not any(delays) and len({number(lead.findtext("LeadTimeOffset")) or 0 for lead in leads}) > 1:
        message = "The leads differ in LeadTimeOffset, which was not applied: they may not be simultaneous."
        warnings.append(Notice(code="offset_ignored", message=message))
    return Part(channels, delays=delays, warnings=warnings)


def _channel(lead: Element, encoded: bytes, rate_hz: float | None) -> Channel:
    if (number(lead.findtext("LeadSampleSize")) or 2) != 2:
        raise unsupported("the MUSE file's samples are not of 2 bytes")
    promised = number(lead.findtext("LeadSampleCountTotal")) or 0
    if len(encoded) % 2 or len(encoded) < 2 * promised:
        raise cut_off(NAME, f"a lead promises {promised:g} samples and holds {len(encoded) // 2}")
    counts = np.frombuffer(encoded, dtype="<i2")
    step = number(lead.findtext("LeadAmplitudeUnitsPerBit"))
    return Channel(
        scaled(counts, step or 1.0, invalid=_INVALID_COUNT),
        lead.findtext("LeadID", "").strip() or None,
        lead.findtext("LeadAmplitudeUnits") if step else None,
        rate_hz,
        step or 1.0,
    )
