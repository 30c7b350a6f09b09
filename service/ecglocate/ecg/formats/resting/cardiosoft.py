"""Reads GE CardioSoft XML, whose counts stand between commas.

The strip is read; failing that the full disclosure; failing both, the median beat. A file with a strip may
hold a longer full disclosure too, which `variable` picks.
"""

import re
from xml.etree.ElementTree import Element

import numpy as np

from ecglocate.arrays import Floats
from ecglocate.ecg.errors import cut_off, damaged, unsupported
from ecglocate.ecg.files import markup
from ecglocate.ecg.files.source import Channel, Contents, Source, unread_signal_warnings
from ecglocate.ecg.files.text import number
from ecglocate.ecg.limits import check_shape
from ecglocate.ecg.signals import scaled

NAME = "GE CardioSoft XML"

_STRIP, _DISCLOSURE, _MEDIAN = "StripData", "FullDisclosure", "MedianSamples"
_INVALID_COUNT = -32768
# The layout of a full disclosure is judged by this many samples of each lead.
_JUDGED_SAMPLES = 20_000

_Leads = list[tuple[str | None, Floats]]


def recognise(content: bytes, text: str) -> bool:
    """Tell the format by its root element."""
    return markup.has_root(text, "CardiologyXML")


def read(source: Source) -> Contents:
    """Read the first kind of waveform that the file holds, and say which others were passed over."""
    root = markup.parse(NAME, source.content)
    blocks = {
        tag: block
        for tag in (_STRIP, _DISCLOSURE, _MEDIAN)
        if (block := root.find(f".//{tag}")) is not None and _holds_samples(block)
    }
    if not blocks:
        raise unsupported("the CardioSoft file holds no waveform; export it with the strip data included")
    # An exercise test has a strip for each of its stages, which are excerpts of its full disclosure.
    is_exercise = _DISCLOSURE in blocks and _STRIP in blocks and blocks[_STRIP].find("WaveformData") is None
    usual = _DISCLOSURE if is_exercise else next(iter(blocks))
    tag = next((tag for tag in blocks if tag.lower() == (source.variable or "").lower()), usual)
    block = blocks[tag]
    rate_hz = number(block.findtext("SampleRate"))
    strips = [strip for strip in block.iter() if strip.find("WaveformData") is not None]
    if tag == _DISCLOSURE:
        leads = _disclosed(block, rate_hz)
    else:
        leads = _listed(strips[source.record_among(len(strips))], block)
    unread = ""
    if tag == _STRIP and _DISCLOSURE in blocks:
        unread = f"a full disclosure beside its strip; give {_DISCLOSURE} as variable to read that"
    return Contents(
        _channels(leads, block, rate_hz), unread_signal_warnings(unread), record_count=len(strips) or 1
    )


def _holds_samples(block: Element) -> bool:
    if block.tag == _DISCLOSURE:
        return re.search(r"\d", _disclosure_text(block)) is not None
    return any((waveform.text or "").strip() for waveform in block.iter("WaveformData"))


def _channels(leads: _Leads, block: Element, rate_hz: float | None) -> list[Channel]:
    resolution = block.find("Resolution")
    step = None if resolution is None else number(resolution.text)
    # As in "uVperLsb".
    unit = re.split("(?i)per|/", resolution.get("units", ""))[0] if resolution is not None and step else None
    return [
        Channel(scaled(counts, step or 1.0, invalid=_INVALID_COUNT), name, unit, rate_hz, step or 1.0)
        for name, counts in leads
    ]


def _listed(strip: Element, block: Element) -> _Leads:
    promised = number(block.findtext("ChannelSampleCountTotal")) or 0
    leads: _Leads = []
    for waveform in strip.findall("WaveformData"):
        counts = markup.listed_numbers(NAME, waveform.text)
        check_shape(len(leads) + 1, len(counts))
        if len(counts) < promised:
            raise cut_off(NAME, f"a lead promises {promised:g} samples and holds {len(counts)}")
        leads.append((waveform.get("lead") or waveform.get("Lead"), counts))
    return leads


def _disclosure_text(block: Element) -> str:
    """Join the samples' text, among which a count of them may stand as an element."""
    data = block.find("FullDisclosureData")
    return "" if data is None else "\n".join([data.text or "", *(child.tail or "" for child in data)])


def _disclosed(block: Element, rate_hz: float | None) -> _Leads:
    """Sort a full disclosure's counts into leads, which take turns.

    In real files a turn is a line of one second. Some readers take it for one sample, so the data decide: any
    wrong length of turn splices different leads together, and makes the signal rougher.
    """
    names = re.findall(r"[^,\s]+", block.findtext("LeadOrder", ""))
    if not names:
        raise damaged(NAME, "its full disclosure has no LeadOrder")
    check_shape(len(names), 0)
    text = _disclosure_text(block)
    counts = markup.listed_numbers(NAME, text)
    if len(counts) % len(names):
        raise cut_off(NAME, f"its {len(counts)} samples do not divide among its {len(names)} leads")
    if len(counts) < (promised := number(block.findtext(".//SampleCountTotal")) or 0):
        raise cut_off(NAME, f"its full disclosure promises {promised:g} samples and holds {len(counts)}")
    line_length = len(markup.listed_numbers(NAME, text.lstrip().partition("\n")[0]))
    turns = [turn for turn in (round(rate_hz or 0), line_length, 1) if 0 < turn <= len(counts)]
    turn = min(turns, key=lambda turn: _roughness(_in_turns(counts, len(names), turn)))
    return list(zip(names, _in_turns(counts, len(names), turn), strict=True))


def _in_turns(counts: Floats, lead_count: int, turn: int) -> Floats:
    """Return (leads, samples). The last round of turns may be shorter than the others."""
    whole = len(counts) - len(counts) % (lead_count * turn)
    rounds = counts[:whole].reshape(-1, lead_count, turn).swapaxes(0, 1).reshape(lead_count, -1)
    return np.hstack([rounds, counts[whole:].reshape(lead_count, -1)])


def _roughness(leads: Floats) -> float:
    judged = leads[:, :_JUDGED_SAMPLES]
    with np.errstate(all="ignore"):
        return float(np.nansum(np.abs(np.diff(np.where(judged == _INVALID_COUNT, np.nan, judged)))))
