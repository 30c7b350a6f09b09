"""Reads HL7 annotated ECG (aECG): series of sequence sets, each set with a clock of its own."""

import re
from datetime import datetime
from xml.etree.ElementTree import Element

import numpy as np

from ecglocate.ecg.errors import damaged, unsupported
from ecglocate.ecg.files import markup
from ecglocate.ecg.files.source import Channel, Contents, Source
from ecglocate.ecg.files.text import number
from ecglocate.ecg.files.units import MILLIVOLTS_IN, seconds_in, voltage_unit
from ecglocate.ecg.formats.parts import Part, check_part_count, join_parts
from ecglocate.ecg.limits import check_shape

NAME = "HL7 aECG"

_MOMENT = re.compile(r"(\d{8})(\d{0,6})(\.\d+)?(?:[-+]\d{4})?")


def recognise(content: bytes, text: str) -> bool:
    """Recognise the root element AnnotatedECG."""
    return markup.has_root(text, "AnnotatedECG")


def read(source: Source) -> Contents:
    """Read each sequence set as a group of leads, and join the groups."""
    root = markup.parse(NAME, source.content)
    owners = {
        one: series
        for series in root.iter()
        if series.tag in ("series", "derivedSeries")
        for one in series.findall("component/sequenceSet")
    }
    sets = list(root.iter("sequenceSet"))
    check_part_count(len(sets))
    parts, sample_count = [], 0
    for one in sets:
        part = _part(one.findall("component/sequence"), owners.get(one, root))
        sample_count += sum(len(channel.values) for channel in part.channels)
        check_shape(1, sample_count)
        parts += [part] if part.channels else []
    if not parts:
        raise unsupported("the aECG file holds no waveform")
    return join_parts(parts, source)


def _attribute(element: Element, path: str, name: str) -> str:
    found = element.find(path)
    return "" if found is None else found.get(name, "")


def _part(sequences: list[Element], series: Element) -> Part:
    check_shape(len(sequences) - 1, 0)
    rate_hz, leads = None, []
    start_s = _seconds(_attribute(series, "effectiveTime/low", "value")) or 0.0
    for sequence in sequences:
        name = _attribute(sequence, "code", "code")
        if not name.startswith("TIME_"):
            leads.append((name.removeprefix("MDC_ECG_LEAD_"), sequence))
            continue
        step, unit = _quantity(sequence, "increment")
        if step and (unit_s := seconds_in(unit)):
            rate_hz = round(1 / step / unit_s, 6)
        head = _attribute(sequence, "value/head", "value")
        if name == "TIME_RELATIVE":
            start_s += (number(head) or 0.0) * (seconds_in(_attribute(sequence, "value/head", "unit")) or 1.0)
        else:
            start_s = _seconds(head) or start_s
    if not (abs(start_s) < 1e12 and 0 <= (rate_hz or 0) < 1e9):
        raise damaged(NAME, "a sequence's start or step in time is out of range")
    channels = []
    for name, sequence in leads:
        channels.append(_channel(name, sequence, rate_hz))
        check_shape(len(channels), len(channels[-1].values))
    is_beat = _attribute(series, "code", "code") == "REPRESENTATIVE_BEAT"
    return Part(channels, start_s, is_beat=is_beat, is_derived=series.tag == "derivedSeries")


def _seconds(moment: str) -> float | None:
    """Parse an HL7 timestamp as seconds since the year 2000, which keeps a sample's precision."""
    match = _MOMENT.fullmatch(moment.strip())
    try:
        whole = datetime.strptime(match[1] + match[2].ljust(6, "0"), "%Y%m%d%H%M%S") if match else None
    except ValueError:
        return None
    return (whole - datetime(2000, 1, 1)).total_seconds() + float(match[3] or 0) if match and whole else None


def _quantity(sequence: Element, tag: str) -> tuple[float | None, str]:
    element = sequence.find(f"value/{tag}")
    if element is None:
        return None, ""
    value = number(element.get("value"))
    if value is None:
        raise damaged(NAME, f"a sequence's {tag} is not a number")
    return value, element.get("unit", "")


def _channel(name: str, sequence: Element, rate_hz: float | None) -> Channel:
    """Decode a lead as origin + scale × digit, where origin and scale may be in different units."""
    scale, scale_unit = _quantity(sequence, "scale")
    origin, origin_unit = _quantity(sequence, "origin")
    unit, other_unit = voltage_unit(scale_unit), voltage_unit(origin_unit)
    if origin and unit and other_unit:
        origin *= MILLIVOLTS_IN[other_unit] / MILLIVOLTS_IN[unit]
    digits = markup.listed_numbers(NAME, sequence.findtext("value/digits"))
    with np.errstate(all="ignore"):
        values = (origin or 0.0) + (scale or 1.0) * digits
    return Channel(values, name or None, scale_unit if scale else None, rate_hz, scale or 1.0)
