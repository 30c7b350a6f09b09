"""Reads HL7 FHIR, as JSON or XML: `Observation` resources, alone or in a `Bundle`, with `SampledData`.

An observation has a component for each lead, or is one lead itself. A value is origin + factor × datum.
"""

import json
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from ecglocate.ecg.errors import damaged, unsupported
from ecglocate.ecg.files import markup
from ecglocate.ecg.files.source import Channel, Contents, Source
from ecglocate.ecg.files.text import decode, number
from ecglocate.ecg.files.units import seconds_in
from ecglocate.ecg.formats.parts import Part, check_part_count, join_parts
from ecglocate.ecg.formats.resting.lead_codes import LEAD_CODES
from ecglocate.ecg.leads import is_standard
from ecglocate.ecg.limits import MAX_XML_ELEMENTS, check_shape
from ecglocate.errors import LimitError

NAME = "FHIR"

# IEEE 11073 adds SCP-ECG's number of a lead to the first for its potential, and to the second for the lead.
_CODE_BASES = (131328, 131072)
# An error, or a value below or above the limits of detection.
_NO_VALUE = re.compile(r"(?<!\S)[ELU](?!\S)")
# Bundles in bundles, and resources contained in those.
_MAX_DEPTH = 16

_Node = dict[str, Any]


def recognise(content: bytes, text: str) -> bool:
    """Tell the format by its keys, or by its namespace."""
    if text.startswith("<"):
        return re.search(r"""xmlns(:\w+)?=["']http://hl7\.org/fhir["']""", text) is not None
    return (
        text.startswith(("{", "[")) and re.search(r'"(resourceType|valueSampledData)"\s*:', text) is not None
    )


def read(source: Source) -> Contents:
    """Read the observations that hold samples, and put them on one clock."""
    parts: list[Part] = []
    sample_count = 0
    for observation in _observations(_document(source), depth=0):
        channels: list[Channel] = []
        for holder in (observation, *_children(observation, "component")):
            added = _channels(holder)
            sample_count += sum(len(channel.values) for channel in added)
            channels += added
            check_shape(1, sample_count)
            check_shape(len(channels), 0)
        if channels:
            parts.append(Part(_joined(channels), _start_s(observation)))
            check_part_count(len(parts))
    if not parts:
        raise unsupported("the FHIR file holds no Observation with valueSampledData, so no waveform")
    return join_parts(parts, source)


def _document(source: Source) -> _Node:
    if (text := decode(source.content).lstrip()).startswith("<"):
        return _as_json(markup.parse(NAME, source.content), depth=0)
    # Samples stand in strings, so real files have few elements; parsed, each takes a hundred bytes.
    if text.count(",") + text.count("[") + text.count("{") > 2 * MAX_XML_ELEMENTS:
        raise LimitError("too_many_elements", f"the FHIR file has over {2 * MAX_XML_ELEMENTS:,} elements")
    try:
        return {"resource": json.loads(text)}
    except ValueError, RecursionError:
        raise damaged(NAME, "its JSON is cut off or malformed") from None


def _as_json(element: Element, depth: int) -> _Node:
    node: _Node = {}
    for child in element if depth < _MAX_DEPTH else ():
        if "value" in child.attrib:
            node[child.tag] = child.get("value")
        else:
            node.setdefault(child.tag, []).append(_as_json(child, depth + 1))
    return node


def _children(node: _Node, key: str) -> list[_Node]:
    found = node.get(key)
    return [child for child in (found if isinstance(found, list) else [found]) if isinstance(child, dict)]


def _child(node: _Node, key: str) -> _Node:
    return next(iter(_children(node, key)), {})


def _text(node: _Node, key: str) -> str:
    return str(value) if isinstance(value := node.get(key), str | int | float) else ""


def _observations(node: _Node, depth: int) -> Iterator[_Node]:
    if node.get("status") != "entered-in-error":
        yield node
    for key in ("entry", "resource", "contained", "Observation", "Bundle") if depth < _MAX_DEPTH else ():
        for child in _children(node, key):
            yield from _observations(child, depth + 1)


def _start_s(observation: _Node) -> float:
    moments = (_text(observation, "effectiveDateTime"), _text(observation, "effectiveInstant"))
    try:
        start = datetime.fromisoformat(
            "".join(moments) or _text(_child(observation, "effectivePeriod"), "start")
        )
    except ValueError:
        return 0.0
    return (start.replace(tzinfo=start.tzinfo or UTC) - datetime(2000, 1, 1, tzinfo=UTC)).total_seconds()


def _lead(holder: _Node) -> str | None:
    concept = _child(holder, "code")
    codings = _children(concept, "coding")
    codes = [int(code) for coding in codings if re.fullmatch("[0-9]{6}", code := _text(coding, "code"))]
    names = [LEAD_CODES[code - base] for code in codes for base in _CODE_BASES if code - base in LEAD_CODES]
    texts = [
        *(_text(coding, key) for coding in codings for key in ("code", "display")),
        _text(concept, "text"),
    ]
    texts = [re.sub("(?i)^MDC_ECG_(ELEC_POTL|LEAD)_", "", text) for text in texts]
    return next(iter([*names, *filter(is_standard, texts)]), None)


def _number(node: _Node, key: str, default: float) -> float:
    value = number(_text(node, key)) if key in node else default
    if value is None:
        raise damaged(NAME, f"a SampledData's {key} is not a number")
    return value


def _channels(holder: _Node) -> list[Channel]:
    sampled = _child(holder, "valueSampledData")
    if not (data := _text(sampled, "data")).strip():
        return []
    if "offsets" in sampled or "codeMap" in sampled:
        raise unsupported("the FHIR file's samples are coded or unevenly spaced")
    # Release 4 has a period in ms, and release 5 an interval with its unit.
    unit_s = seconds_in(_text(sampled, "intervalUnit")) if "interval" in sampled else 1e-3
    interval_s = _number(sampled, "interval" if "interval" in sampled else "period", 0.0) * (unit_s or 0.0)
    origin, factor = _child(sampled, "origin"), _number(sampled, "factor", 1.0)
    with np.errstate(all="ignore"):
        values = _number(origin, "value", 0.0) + factor * markup.listed_numbers(
            NAME, _NO_VALUE.sub("nan", data)
        )
    dimensions = round(_number(sampled, "dimensions", 1))
    if dimensions < 1 or len(values) % dimensions:
        raise damaged(NAME, "a SampledData's samples do not divide among its dimensions")
    check_shape(dimensions, 0)
    # Nothing says which leads several dimensions are, so those are asked for.
    name = _lead(holder) if dimensions == 1 else None
    unit = _text(origin, "code") or _text(origin, "unit") or None
    rate_hz = round(1 / interval_s, 6) if interval_s > 1e-9 else None
    return [
        Channel(values[index::dimensions], name, unit, rate_hz, factor or 1.0) for index in range(dimensions)
    ]


def _joined(channels: list[Channel]) -> list[Channel]:
    """Join the stretches of leads that each come as several components, as exports of an Apple Watch do."""
    keys = [(channel.name, channel.unit, channel.sample_rate_hz) for channel in channels]
    if len(set(Counter(keys).values())) > 1 or not all(channel.name for channel in channels):
        return channels
    stretches = {key: [one for one, its in zip(channels, keys, strict=True) if its == key] for key in keys}
    return [
        replace(some[0], values=np.concatenate([np.asarray(one.values) for one in some]))
        for some in stretches.values()
    ]
