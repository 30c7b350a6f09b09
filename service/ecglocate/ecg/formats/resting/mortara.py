"""Reads Mortara (Welch Allyn) ELI XML, which has a CHANNEL in base64 for each lead."""

import re
from xml.etree.ElementTree import Element

import numpy as np

from ecglocate.ecg.errors import cut_off, unsupported
from ecglocate.ecg.files import markup
from ecglocate.ecg.files.source import Channel, Contents, Source
from ecglocate.ecg.files.text import number
from ecglocate.ecg.limits import check_shape
from ecglocate.ecg.signals import scaled

NAME = "Mortara ELI XML"


def recognise(content: bytes, text: str) -> bool:
    """Recognise the root element ECG, with one of Mortara's own attributes."""
    return (
        markup.has_root(text, "ECG")
        and re.search("UNITS_PER_MV|ACQUISITION_TIME|SAMPLE_FREQ", text) is not None
    )


def read(source: Source) -> Contents:
    """Read the rhythm strip, or the typical cycle if the file holds nothing else."""
    root = markup.parse(NAME, source.content)
    leads = [lead.attrib for lead in root.iter("CHANNEL")] or [
        cycle.attrib | lead.attrib
        for cycle in _first_cycle(root)
        for lead in cycle.iter("TYPICAL_CYCLE_CHANNEL")
    ]
    if not leads:
        raise unsupported("the Mortara file holds no waveform; export it with the waveforms included")
    # Eight characters of base64 hold three samples.
    check_shape(len(leads), max(len(lead.get("DATA", "")) for lead in leads) * 3 // 8)
    contents = Contents([_channel(lead) for lead in leads])
    if len({number(lead.get("OFFSET")) or 0 for lead in leads}) > 1:
        # It is 0 in every export that open readers know, and its unit is not published.
        message = "The leads differ in OFFSET, which was not applied: they may not be simultaneous."
        return contents.warned("offset_ignored", message)
    return contents


def _first_cycle(root: Element) -> list[Element]:
    return root.findall(".//TYPICAL_CYCLE")[:1]


def _channel(lead: dict[str, str]) -> Channel:
    usual = {"BITS": "16", "FORMAT": "SIGNED", "ENCODING": "BASE64"}
    bits, kind, encoding = (lead.get(key, value).strip().upper() for key, value in usual.items())
    if bits not in ("8", "16", "32") or (kind, encoding) != ("SIGNED", "BASE64"):
        raise unsupported("the Mortara file's samples are not signed numbers of 8, 16 or 32 bits in base64")
    encoded, width = markup.base64_bytes(NAME, lead.get("DATA")), int(bits) // 8
    promised = number(lead.get("DURATION")) or 0
    if len(encoded) % width or len(encoded) < width * promised:
        raise cut_off(NAME, f"a lead promises {promised:g} samples and holds {len(encoded) // width}")
    gain = number(lead.get("UNITS_PER_MV"))
    step = 1 / gain if gain else 1.0
    values = scaled(np.frombuffer(encoded, dtype=f"<i{width}"), step, invalid=-(2 ** (8 * width - 1)))
    return Channel(values, lead.get("NAME"), "mV" if gain else None, number(lead.get("SAMPLE_FREQ")), step)
