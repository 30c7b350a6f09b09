"""Turns a page's named traces into leads in mV, each at its time, by the paper's speed, gain and grid."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ecglocate.arrays import Floats
from ecglocate.ecg.errors import unsupported
from ecglocate.ecg.files.source import unread_signal_warnings
from ecglocate.ecg.files.text import number
from ecglocate.ecg.formats.printout.drawing import Drawing, Pulse, Trace, grid_spacing
from ecglocate.ecg.formats.printout.lead_names import COLUMN_MM, NamedTrace, name_traces, pair_by_height
from ecglocate.ecg.leads import LIMB_WEIGHTS, standard_name
from ecglocate.ecg.limits import check_shape
from ecglocate.results import Notice

_NUMBER = r"(?<![\d.,])(\d{1,3}(?:[.,]\d{1,2})?)"
_SPEED = re.compile(rf"{_NUMBER} ?(?:mm|мм) ?/ ?[sс]", re.IGNORECASE)
_GAIN = re.compile(rf"(?:{_NUMBER} ?/ ?)?{_NUMBER} ?(?:mm|мм) ?/ ?(?:mv|мв)", re.IGNORECASE)
_ONLY_LEAD = re.compile(r"\b(?:lead|ableitung|dérivation|derivación|derivazione) (i{1,3})\b", re.IGNORECASE)
_USUAL_SPEED_MM_S = 25.0
_USUAL_RATES_HZ = (100, 125, 128, 150, 200, 250, 256, 300, 360, 400, 500, 512, 600, 1000, 1024, 2000)
# A row's pulse or baseline lies within this many mm of where its trace mostly does.
_ZERO_REACH_MM = 15.0


@dataclass(frozen=True)
class Stretch:
    """A stretch is one lead from the page's sample `start` on, in mV or, without `mm_per_mv`, in mm."""

    name: str | None
    start: int
    values: Floats
    mm_per_mv: float | None
    zero_mm: float

    @property
    def stop(self) -> int:
        """Return the sample after its last."""
        return self.start + len(self.values)


@dataclass(frozen=True)
class Page:
    """A page holds its leads as stretches of samples.

    In a strip each runs over the whole width, so the next page may go on with it.
    """

    stretches: list[Stretch]
    rate_hz: float
    is_strip: bool
    warnings: list[Notice] = field(default_factory=list)


def states_speed(text: str) -> bool:
    """Say whether text gives a paper's speed, as an ECG's printout does and other documents do not."""
    return _SPEED.search(text) is not None


def read_page(drawing: Drawing, document_text: str, before: Page | None) -> Page:
    """Scale a page that has traces. What it does not say is taken from the document and the page before."""
    text = "\n".join(phrase.text for phrase in drawing.phrases)
    speed_mm_s, warnings = _speed(text if states_speed(text) else document_text)
    found = (_GAIN.findall(text) or _GAIN.findall(document_text))[:8]
    gains = sorted({gain for pair in found for one in pair if (gain := number(one))})
    leads, unnamed_count = _named(name_traces(drawing), document_text, before)
    warnings += unread_signal_warnings(
        f"{unnamed_count} traces without a lead's name" if unnamed_count else ""
    )
    across, up = _paper_millimetre(drawing, gains)
    step_mm = _step_mm([lead.trace for lead in leads], finest_mm=across * speed_mm_s / _USUAL_RATES_HZ[-1])
    left_mm = min(lead.trace.x[0] for lead in leads)
    width_mm = max(lead.trace.x[-1] for lead in leads) - left_mm
    check_shape(len(leads), round(width_mm / step_mm))
    earlier = {one.name: one for one in before.stretches} if before else {}
    pulses = _row_pulses([lead.trace for lead in leads], drawing.pulses)
    stretches = []
    for name, trace in leads:
        pulse = pulses.get(trace)
        gain = _mm_per_mv(name, pulse or next(iter(drawing.pulses), None), gains, up)
        gain = gain or (earlier[name].mm_per_mv if name in earlier else None)
        zero_mm = pulse.foot if pulse else _zero_mm(trace, drawing.rules, earlier.get(name))
        start = round((trace.x[0] - left_mm) / step_mm)
        stretches.append(
            Stretch(name, start, (_samples(trace, step_mm) - zero_mm) / (gain or up), gain, zero_mm)
        )
    is_strip = all(lead.trace.x[0] < left_mm + 2 * COLUMN_MM for lead in leads)
    rate_hz = across * speed_mm_s / step_mm
    # The page's coordinates are rounded.
    rate_hz = next(
        (usual for usual in _USUAL_RATES_HZ if abs(rate_hz / usual - 1) < 0.004), round(rate_hz, 1)
    )
    return Page(stretches, float(rate_hz), is_strip, warnings)


def _speed(text: str) -> tuple[float, list[Notice]]:
    speeds = {speed for found in _SPEED.findall(text) if (speed := number(found))}
    if len(speeds) > 1:
        raise unsupported("a PDF's page has traces at several speeds; print the leads alone, at one speed")
    if speeds:
        return speeds.pop(), []
    message = f"The PDF's text gives no paper speed, so the sample rate rests on {_USUAL_SPEED_MM_S:g} mm/s."
    return _USUAL_SPEED_MM_S, [Notice(code="sample_rate_assumed", message=message)]


def _named(leads: list[NamedTrace], text: str, before: Page | None) -> tuple[list[NamedTrace], int]:
    """Name what has no text beside it, where that is certain. Also return how many were left out."""
    names = {lead.name for lead in leads} - {None}
    is_one_column = np.ptp([lead.trace.x[0] for lead in leads]) < 2 * COLUMN_MM
    if not names and before and len(before.stretches) == len(leads):
        return [NamedTrace(old.name, new.trace) for old, new in zip(before.stretches, leads, strict=True)], 0
    # A watch's one lead runs over several rows, and is named once.
    names = names or {standard_name(name) for name in _ONLY_LEAD.findall(text)}
    if len(names) == 1 and is_one_column and len(leads) < len(LIMB_WEIGHTS):
        return [NamedTrace(next(iter(names)), lead.trace) for lead in leads], 0
    named = [lead for lead in leads if lead.name]
    for _, trace in sorted((lead for lead in leads if not lead.name), key=lambda lead: lead.trace.x[0]):
        # A trace that starts where no column does goes on after a gap in the lead to its left.
        row = [
            one for one in named if one.trace.x[-1] <= trace.x[0] and abs(one.trace.level - trace.level) < 6
        ]
        if row and all(abs(one.trace.x[0] - trace.x[0]) > COLUMN_MM for one in leads if one.name):
            named.append(NamedTrace(max(row, key=lambda one: one.trace.x[-1]).name, trace))
    return (named, len(leads) - len(named)) if named else (leads, 0)


def _paper_millimetre(drawing: Drawing, gains: Sequence[float]) -> tuple[float, float]:
    """Return the size on this page of the paper's mm, across and upward: a printout may be shrunk to fit."""
    by_pulse = drawing.pulses[0].height / gains[-1] if drawing.pulses and len(gains) == 1 else 1.0
    sizes = []
    for places in (drawing.uprights, [height for heights in drawing.rules.values() for height in heights]):
        spacing = grid_spacing(places) or 0.0
        # The lines are 1 mm or 5 mm apart, and no page is scaled by so much that one passes for the other.
        sizes.append(next((spacing / mm for mm in (1, 5) if 0.45 < spacing / mm < 1.6), None))
    return sizes[0] or sizes[1] or by_pulse, sizes[1] or sizes[0] or by_pulse


def _mm_per_mv(name: str | None, pulse: Pulse | None, gains: Sequence[float], up: float) -> float | None:
    """Return the height of 1 mV on this page. Where there are two gains, the lower is the chest leads'."""
    is_chest = (name or "").startswith("V")
    if len(gains) > 1 and not (pulse and pulse.height < 0.75 * up * gains[-1]):
        return up * gains[0 if is_chest else -1] if name else None
    if pulse:
        return pulse.height / 2 if pulse.is_stepped and is_chest else pulse.height
    return up * gains[0] if gains else None


def _row_pulses(traces: Sequence[Trace], pulses: Sequence[Pulse]) -> dict[Trace, Pulse]:
    """Give each trace its row's pulse: the last one before it or, failing that, the first one after it."""
    found = {}
    for trace in traces:
        places = sorted(pulse.x for pulse in pulses)
        x = max(
            (place for place in places if place < trace.x[0] + COLUMN_MM), default=min(places, default=0.0)
        )
        own = [pulse for pulse in pulses if abs(pulse.x - x) < COLUMN_MM]
        column = [one for one in traces if one is trace or one.x[0] <= trace.x[0] + COLUMN_MM < one.x[-1]]
        levels = [other.level for other in column]
        pairs = pair_by_height(levels, [pulse.foot for pulse in own], _ZERO_REACH_MM)
        if (paired := dict(pairs).get(column.index(trace))) is not None:
            found[trace] = own[paired]
    return found


def _zero_mm(trace: Trace, rules: Mapping[int, Sequence[float]], earlier: Stretch | None) -> float:
    """Return the zero of a row without a pulse: a baseline in its pen, the last page's, or the median."""
    level = trace.level
    near = [height for height in rules.get(trace.pen, []) if abs(height - level) < _ZERO_REACH_MM / 2]
    if len(set(near)) == 1:
        return near[0]
    return earlier.zero_mm if earlier and abs(earlier.zero_mm - level) < _ZERO_REACH_MM / 2 else level


def _has_every_sample(trace: Trace) -> bool:
    """Say whether the points are evenly spaced, but for rounding."""
    even = np.linspace(trace.x[0], trace.x[-1], len(trace.x))
    return bool(np.abs(trace.x - even).max() < max(0.6 * (even[1] - even[0]), 0.05))


def _step_mm(traces: Sequence[Trace], finest_mm: float) -> float:
    """Return the distance between samples. Some writers leave out the points that lie on a straight line."""
    if even := [trace for trace in traces if _has_every_sample(trace)]:
        widest = max(even, key=lambda trace: trace.width)
        return max(widest.width / (len(widest.x) - 1), finest_mm / 8)
    gaps = np.concatenate([np.diff(trace.x) for trace in traces])
    gaps = gaps[gaps > 1e-3]
    if not len(gaps) or (least := np.percentile(gaps, 5)) < finest_mm:
        return finest_mm
    least = gaps[gaps < 1.5 * least].mean()
    return float(gaps.sum() / np.round(gaps / least).sum())


def _samples(trace: Trace, step_mm: float) -> Floats:
    count = round(trace.width / step_mm) + 1
    if abs(count - len(trace.x)) <= 1 and _has_every_sample(trace):
        return trace.y
    return np.asarray(np.interp(trace.x[0] + step_mm * np.arange(count), trace.x, trace.y))
