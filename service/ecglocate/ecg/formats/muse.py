"""GE MUSE XML. The rhythm strip is read, or the median beat where there is nothing else."""

from xml.etree.ElementTree import Element

import numpy as np

from ecglocate.ecg import markup
from ecglocate.ecg.errors import cut_off, damaged, unsupported
from ecglocate.ecg.limits import check_shape
from ecglocate.ecg.source import Channel, Contents, Source
from ecglocate.ecg.text import number

NAME = "GE MUSE XML"

_INVALID_COUNT = -32768


def recognise(content: bytes, text: str) -> bool:
    return markup.has_root(text, "RestingECG")


def read(source: Source) -> Contents:
    blocks = list(markup.parse(NAME, source.content).iter("Waveform"))
    if not blocks:
        raise unsupported("the MUSE file holds no waveform; export it with the waveforms included")
    block = max(blocks, key=lambda one: one.findtext("WaveformType", "").strip().lower() == "rhythm")
    rate_hz = number(block.findtext("SampleBase"))
    exponent = number(block.findtext("SampleExponent")) or 0.0
    if abs(exponent) > 6:
        raise damaged(NAME, "its SampleExponent is out of range")
    leads = block.findall("LeadData")
    check_shape(len(leads), 0)
    return Contents([_channel(lead, rate_hz * 10**exponent if rate_hz else None) for lead in leads])


def _channel(lead: Element, rate_hz: float | None) -> Channel:
    if (number(lead.findtext("LeadSampleSize")) or 2) != 2:
        raise unsupported("the MUSE file's samples are not of 2 bytes")
    encoded = markup.base64_bytes(NAME, lead.findtext("WaveFormData"))
    check_shape(1, len(encoded) // 2)
    promised = number(lead.findtext("LeadSampleCountTotal")) or 0
    if len(encoded) % 2 or len(encoded) < 2 * promised:
        raise cut_off(NAME, f"a lead promises {promised:g} samples and holds {len(encoded) // 2}")
    counts = np.frombuffer(encoded, dtype="<i2")
    step = number(lead.findtext("LeadAmplitudeUnitsPerBit"))
    return Channel(
        np.where(counts == _INVALID_COUNT, np.nan, counts * (step or 1.0)),
        lead.findtext("LeadID", "").strip() or None,
        lead.findtext("LeadAmplitudeUnits") if step else None,
        rate_hz,
    )
