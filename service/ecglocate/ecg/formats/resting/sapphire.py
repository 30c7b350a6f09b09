"""Reads GE's Sapphire XML, which the MAC 2000 writes: an `ecgWaveform` a lead, with counts between spaces."""

from xml.etree.ElementTree import Element

import numpy as np

from ecglocate.ecg.errors import cut_off, unsupported
from ecglocate.ecg.files import markup
from ecglocate.ecg.files.source import Channel, Contents, Source
from ecglocate.ecg.files.text import number
from ecglocate.ecg.formats.parts import Part, check_part_count, join_parts
from ecglocate.ecg.limits import check_shape
from ecglocate.ecg.signals import scaled

NAME = "GE MAC 2000 XML"


def recognise(content: bytes, text: str) -> bool:
    """Tell the format by its root element."""
    return markup.has_root(text, "sapphire")


def read(source: Source) -> Contents:
    """Read the rhythm, or the median beat where there is nothing else."""
    root = markup.parse(NAME, source.content)
    for owner in ("wav", "medianTemplate"):
        # The leads stand in an `ecgWaveformMXG`, or directly in its owner.
        groups = [*root.findall(f".//{owner}/ecgWaveformMXG"), *root.findall(f".//{owner}")]
        if groups := [group for group in groups if any(_leads(group))]:
            check_part_count(len(groups))
            check_shape(1, sum(lead["V"].count(" ") for group in groups for lead in _leads(group)))
            return join_parts([_part(group) for group in groups], source)
    raise unsupported("the GE file holds no waveform; export it with the waveforms included")


def _leads(group: Element) -> list[dict[str, str]]:
    """List each lead's attributes, over those that its group gives for all."""
    return [group.attrib | lead.attrib for lead in group.findall("ecgWaveform") if lead.get("V", "").strip()]


def _part(group: Element) -> Part:
    rate = group.find("sampleRate")
    rate_hz = None if rate is None or rate.get("U", "Hz").lower() != "hz" else number(rate.get("V"))
    leads = _leads(group)
    check_shape(len(leads), 0)
    return Part([_channel(lead, rate_hz) for lead in leads])


def _channel(lead: dict[str, str], rate_hz: float | None) -> Channel:
    counts = markup.listed_numbers(NAME, lead["V"])
    if len(counts) < (promised := number(lead.get("asizeVT")) or 0):
        raise cut_off(NAME, f"a lead promises {promised:g} samples and holds {len(counts)}")
    # `INV` lists the counts that mark a gap, and all counts up to `INV_LE` do so too.
    is_gap = np.isin(counts, markup.listed_numbers(NAME, lead.get("INV", "")[:200]))
    if (highest_invalid := number(lead.get("INV_LE"))) is not None:
        is_gap |= counts <= highest_invalid
    step = number(lead.get("S"))
    values = scaled(np.where(is_gap, np.nan, counts), step or 1.0)
    return Channel(
        values, lead.get("lead") or lead.get("label"), lead.get("U") if step else None, rate_hz, step or 1.0
    )
