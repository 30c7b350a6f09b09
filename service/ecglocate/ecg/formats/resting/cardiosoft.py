"""GE CardioSoft XML, with counts between commas.

The 10 s of StripData are read. An exercise test has FullDisclosure instead, whose leads take turns sample by
sample; failing both, the median beat is read.
"""

import re
from xml.etree.ElementTree import Element

from ecglocate.arrays import Floats
from ecglocate.ecg.errors import cut_off, unsupported
from ecglocate.ecg.files import markup
from ecglocate.ecg.files.source import Channel, Contents, Source
from ecglocate.ecg.files.text import number
from ecglocate.ecg.limits import check_shape
from ecglocate.ecg.signals import scaled

NAME = "GE CardioSoft XML"

_INVALID_COUNT = -32768


def recognise(content: bytes, text: str) -> bool:
    return markup.has_root(text, "CardiologyXML")


def read(source: Source) -> Contents:
    root = markup.parse(NAME, source.content)
    for tag, leads_of in (
        ("StripData", _listed),
        ("FullDisclosure", _interleaved),
        ("MedianSamples", _listed),
    ):
        block = root.find(f".//{tag}")
        if block is not None and (leads := leads_of(block)):
            break
    else:
        raise unsupported("the CardioSoft file holds no waveform; export it with the strip data included")
    resolution = block.find("Resolution")
    step = None if resolution is None else number(resolution.text)
    # As in "uVperLsb".
    unit = re.split("(?i)per|/", resolution.get("units", ""))[0] if resolution is not None and step else None
    rate_hz = number(block.findtext("SampleRate"))
    return Contents(
        [
            Channel(scaled(counts, step or 1.0, invalid=_INVALID_COUNT), name, unit, rate_hz, step or 1.0)
            for name, counts in leads
        ]
    )


def _listed(block: Element) -> list[tuple[str | None, Floats]]:
    promised = number(block.findtext("ChannelSampleCountTotal")) or 0
    leads: list[tuple[str | None, Floats]] = []
    for waveform in block.findall("WaveformData"):
        counts = markup.listed_numbers(NAME, waveform.text)
        check_shape(len(leads) + 1, len(counts))
        if len(counts) < promised:
            raise cut_off(NAME, f"a lead promises {promised:g} samples and holds {len(counts)}")
        leads.append((waveform.get("lead") or waveform.get("Lead"), counts))
    return leads


def _interleaved(block: Element) -> list[tuple[str | None, Floats]]:
    names = re.findall(r"[^,\s]+", block.findtext("LeadOrder", ""))
    data = block.find("FullDisclosureData")
    if data is None or not names:
        return []
    check_shape(len(names), 0)
    # A count of the samples may stand among them, as an element.
    counts = markup.listed_numbers(NAME, " ".join([data.text or "", *(child.tail or "" for child in data)]))
    if len(counts) % len(names):
        raise cut_off(NAME, f"its {len(counts)} samples do not divide among its {len(names)} leads")
    return [(name, counts[index :: len(names)]) for index, name in enumerate(names) if len(counts)]
