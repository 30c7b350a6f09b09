"""HL7 annotated ECG (aECG). The longest set of sequences is read: the rhythm, not a derived beat."""

from xml.etree.ElementTree import Element

import numpy as np

from ecglocate.ecg import markup
from ecglocate.ecg.errors import damaged, unsupported
from ecglocate.ecg.limits import check_shape
from ecglocate.ecg.source import Channel, Contents, Source
from ecglocate.ecg.text import number
from ecglocate.ecg.units import MILLIVOLTS_IN, voltage_unit

NAME = "HL7 aECG"

_SECONDS_IN = {"s": 1.0, "ms": 1e-3, "us": 1e-6}


def recognise(content: bytes, text: str) -> bool:
    return markup.has_root(text, "AnnotatedECG")


def read(source: Source) -> Contents:
    root = markup.parse(NAME, source.content)
    sets = [one.findall("component/sequence") for one in root.iter("sequenceSet")]
    if not sets:
        raise unsupported("the aECG file holds no waveform")
    sequences = max(sets, key=lambda one: sum(len(part.findtext("value/digits", "")) for part in one))
    check_shape(len(sequences) - 1, 0)
    rate_hz, leads = None, []
    for sequence in sequences:
        code = sequence.find("code")
        name = "" if code is None else code.get("code", "")
        if name.startswith("TIME_"):
            step, unit = _quantity(sequence, "increment")
            if step and unit in _SECONDS_IN:
                rate_hz = round(1 / step / _SECONDS_IN[unit], 6)
        else:
            leads.append((name.removeprefix("MDC_ECG_LEAD_"), sequence))
    channels = []
    for name, sequence in leads:
        channels.append(_channel(name, sequence, rate_hz))
        check_shape(len(channels), len(channels[-1].values))
    return Contents(channels)


def _quantity(sequence: Element, tag: str) -> tuple[float | None, str]:
    element = sequence.find(f"value/{tag}")
    if element is None:
        return None, ""
    value = number(element.get("value"))
    if value is None:
        raise damaged(NAME, f"a sequence's {tag} is not a number")
    return value, element.get("unit", "")


def _channel(name: str, sequence: Element, rate_hz: float | None) -> Channel:
    """A sample is origin + scale × digit, and the two may be in different units."""
    scale, scale_unit = _quantity(sequence, "scale")
    origin, origin_unit = _quantity(sequence, "origin")
    unit, other_unit = voltage_unit(scale_unit), voltage_unit(origin_unit)
    if origin and unit and other_unit:
        origin *= MILLIVOLTS_IN[other_unit] / MILLIVOLTS_IN[unit]
    digits = markup.listed_numbers(NAME, sequence.findtext("value/digits"))
    with np.errstate(all="ignore"):
        values = (origin or 0.0) + (scale or 1.0) * digits
    return Channel(values, name or None, scale_unit if scale else None, rate_hz)
