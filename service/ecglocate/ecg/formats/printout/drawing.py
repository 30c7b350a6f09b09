"""Finds the traces, the calibration pulses and the grid among a page's lines.

Everything here is in mm on the page, turned so that time runs to the right and voltage upward.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ecglocate.arrays import Floats
from ecglocate.errors import LimitError

# Two ends this close are one point, and two heights this close one level.
_SAME_MM = 0.02
# A pulse lasts 80 to 400 ms at 25 or 50 mm/s, and stands 2.5 to 20 mm high, on a page that may be shrunk.
_PULSE_WIDTH_MM, _PULSE_HEIGHT_MM = (1.2, 12.0), (1.5, 25.0)
# Its edges are narrower than any QRS complex's, and it lies this near an end of its line.
_EDGE_MM, _PULSE_REACH_MM = 0.6, 20.0
# A trace shows at least half a second. A piece of one has more points than a tick or a frame.
_LEAST_TRACE_MM, _LEAST_TRACE_POINTS, _LEAST_PIECE_POINTS = 12.0, 30, 8
# A flat line with fewer points than this to the mm, 50 Hz at 25 mm/s, is a rule and no silent lead.
_LEAST_FLAT_DENSITY = 2.0
_LEAST_RULE_MM, _LEAST_GRID_LINES = 25.0, 8
_MAX_PIECES = 4096

Line = Sequence[float]


class Phrase(NamedTuple):
    """A phrase is a run of words, and where it starts."""

    text: str
    x: float
    y: float


class Pulse(NamedTuple):
    """A calibration pulse is 1 mV tall.

    One with a step at half its height says that the chest leads are at half the gain.
    """

    x: float
    foot: float
    height: float
    is_stepped: bool


@dataclass(frozen=True, eq=False)
class Trace:
    """A trace is a line that runs forward in time. `joints` are the indices at which the pen was lifted."""

    x: Floats
    y: Floats
    pen: int
    joints: Sequence[int] = ()

    @property
    def level(self) -> float:
        """Return the height at which it mostly lies."""
        return float(np.median(self.y))

    @property
    def width(self) -> float:
        """Return the distance from its first point to its last."""
        return float(self.x[-1] - self.x[0])

    def cut(self, first: int, stop: int) -> Trace:
        """Return the points from `first` up to `stop`."""
        joints = [at - first for at in self.joints if first < at < stop]
        return Trace(self.x[first:stop], self.y[first:stop], self.pen, joints)


@dataclass
class Drawing:
    """A drawing is the traces, pulses and words that a page shows.

    `rules` has the heights of long level lines by pen, `uprights` the others' x.
    """

    phrases: list[Phrase]
    traces: list[Trace] = field(default_factory=list)
    pulses: list[Pulse] = field(default_factory=list)
    rules: dict[int, list[float]] = field(default_factory=dict)
    uprights: list[float] = field(default_factory=list)


def find_drawing(
    pens: Sequence[Sequence[Line]], phrases: Sequence[tuple[str, float, float, float]]
) -> Drawing:
    """Sort out a page, given each pen's lines and each phrase's text, start and direction in radians."""
    lines = [line for pen, own in enumerate(pens) for line in _welded(own, pen)]
    turn = _turn_upright(lines, [angle for *_, angle in phrases])
    places = [(text, complex(x, y) * turn) for text, x, y, _ in phrases]
    drawing = Drawing([Phrase(text, place.real, place.imag) for text, place in places])
    pieces = []
    for line in lines:
        points = (line.x + 1j * line.y) * turn
        upright = Trace(points.real, points.imag, line.pen, line.joints)
        if upright.width < 0:
            upright = Trace(
                upright.x[::-1], upright.y[::-1], line.pen, [len(points) - at for at in line.joints]
            )
        _note_rules(upright, drawing)
        for stretch in _forward_stretches(upright) if len(points) >= 4 else ():
            pieces += _without_pulses(stretch, drawing.pulses)
    pieces = [piece for piece in pieces if len(piece.x) >= _LEAST_PIECE_POINTS and piece.width > 0]
    if len(pieces) + len(drawing.pulses) > _MAX_PIECES:
        raise LimitError("too_many_elements", f"a page of the PDF has over {_MAX_PIECES:,} curves")
    drawing.traces = [trace for trace in _chained(pieces) if _is_trace(trace)]
    return drawing


def grid_spacing(places: Sequence[float]) -> float | None:
    """Return the distance between the lines of a grid, or None if most are not evenly spaced."""
    lines = np.unique(np.round(places, 3))
    gaps = np.diff(lines)
    gaps = gaps[gaps > 0.2]
    if len(gaps) < _LEAST_GRID_LINES:
        return None
    # A printer's pixels make single gaps uneven, but not their mean.
    even = gaps[np.abs(gaps / np.median(gaps) - 1) < 0.2]
    return float(even.mean()) if len(even) > 0.7 * len(gaps) else None


def _welded(lines: Sequence[Line], pen: int) -> Iterator[Trace]:
    """Join lines that start where an earlier one ends, as writers draw a trace in pieces or step by step."""
    joined: list[tuple[list[float], list[int]]] = []
    ends: dict[tuple[float, float], int] = {}
    for line in lines:
        at = ends.pop((round(line[0], 3), round(line[1], 3)), len(joined))
        if at == len(joined):
            joined.append((list(line), []))
        else:
            points, joints = joined[at]
            if len(line) >= 2 * _LEAST_PIECE_POINTS:
                joints.append(len(points) // 2 - 1)
            points += line[2:]
        ends[round(line[-2], 3), round(line[-1], 3)] = at
    for points, joints in joined:
        # The dots and dashes of a grid are left out here, as there may be a hundred thousand.
        if len(points) > 4 or abs(points[2] - points[0]) + abs(points[3] - points[1]) > _LEAST_RULE_MM:
            yield Trace(np.array(points[::2]), np.array(points[1::2]), pen, joints)


def _turn_upright(lines: Sequence[Trace], text_angles: Sequence[float]) -> complex:
    """Return the factor that turns the page. Time runs along the axis on which no trace turns back."""
    directions = (1, 1j, -1, -1j)
    votes = dict.fromkeys(directions, 0)
    for line in lines:
        steps = np.diff(line.x + 1j * line.y) if len(line.x) >= _LEAST_TRACE_POINTS else np.zeros(0)
        for direction in directions if len(steps) else ():
            forward = (steps / direction).real
            if forward.min() > -_SAME_MM and forward.sum() > 1:
                votes[direction] += len(steps)
    along = max(directions, key=votes.__getitem__)
    # A writer may draw from the end; the text along the traces is never upside down.
    is_backward = np.cos(np.array(text_angles) - np.angle(along)).sum() < -0.5
    return complex(-1 / along if is_backward else 1 / along)


def _note_rules(line: Trace, drawing: Drawing) -> None:
    across, up = np.abs(np.diff(line.x)), np.abs(np.diff(line.y))
    drawing.rules.setdefault(line.pen, []).extend(line.y[1:][(across > _LEAST_RULE_MM) & (up < _SAME_MM)])
    drawing.uprights.extend(line.x[1:][(up > _LEAST_RULE_MM) & (across < _SAME_MM)])


def _forward_stretches(line: Trace) -> list[Trace]:
    turns = np.flatnonzero(np.diff(line.x) < -_SAME_MM) + 1
    return [line.cut(first, stop) for first, stop in pairwise([0, *turns, len(line.x)]) if stop - first >= 4]


def _without_pulses(line: Trace, pulses: list[Pulse]) -> list[Trace]:
    """Move the pulses at a line's ends to `pulses`, with their feet, and return what is left."""
    is_level = np.abs(np.diff(line.y)) < _SAME_MM / 4
    runs = np.flatnonzero(np.diff(is_level, prepend=False, append=False)).reshape(-1, 2)
    plateaus = runs[line.x[runs[:, 1]] - line.x[runs[:, 0]] >= _PULSE_WIDTH_MM[0] / 2]
    near_ends = np.minimum(line.x[plateaus[:, 0]] - line.x[0], line.x[-1] - line.x[plateaus[:, 1]])
    first, stop = 0, len(line.x)
    tops = plateaus[near_ends < _PULSE_REACH_MM].tolist()
    # A stepped pulse has two plateaus, and is tried first.
    for start, end in [*((one[0], other[1]) for one, other in pairwise(tops)), *tops]:
        if first <= start and end < stop and (pulse := _pulse(line, start, end)):
            pulses.append(pulse)
            off_foot = np.abs(line.y - pulse.foot) > _SAME_MM / 4
            if line.x[start] - line.x[0] <= line.x[-1] - line.x[end]:
                landed = end + int(np.argmin(off_foot[end:]))
                risen = landed + int(np.argmax(np.append(off_foot[landed:], True)))
                first = min([risen, *(at for at in line.joints if at >= landed)])
            else:
                left = start - int(np.argmin(off_foot[start::-1]))
                stop = left + 1 - int(np.argmax(np.append(off_foot[left::-1], True)))
    return [line.cut(first, stop)] if first < stop else []


def _pulse(line: Trace, start: int, end: int) -> Pulse | None:
    """Return the pulse whose top runs from point `start` to point `end`, if it is one."""
    before = line.y[np.searchsorted(line.x, line.x[start] - _EDGE_MM) : start]
    after = line.y[end + 1 : np.searchsorted(line.x, line.x[end] + _EDGE_MM)]
    if not (len(before) and len(after)) or abs(before[0] - after[-1]) > _SAME_MM:
        return None
    heights = line.y[start : end + 1] - after[-1]
    lower, height = sorted((heights[0], heights[-1]))
    is_stepped = abs(2 * lower - height) < 0.05 * height
    is_square = is_stepped or np.ptp(heights) < 5 * _SAME_MM
    is_sized = _PULSE_WIDTH_MM[0] <= line.x[end] - line.x[start] <= _PULSE_WIDTH_MM[1]
    if is_square and is_sized and _PULSE_HEIGHT_MM[0] <= height <= _PULSE_HEIGHT_MM[1]:
        return Pulse(float(line.x[start]), float(after[-1]), float(height), bool(is_stepped))
    return None


def _chained(pieces: list[Trace]) -> list[Trace]:
    """Join each piece to one that ends a sample before it. Of several, those nearest in height are paired."""
    starts = np.array([(piece.x[0], piece.level) for piece in pieces]).reshape(-1, 2)
    links = []
    for index, piece in enumerate(pieces):
        steps = (starts[:, 0] - piece.x[-1]) * (len(piece.x) - 1) / piece.width
        near = np.flatnonzero((steps > -0.1) & (steps < 1.6))[:64]
        rises = np.abs(starts[near, 1] - starts[index, 1])
        links += [(rise, index, other) for rise, other in zip(rises, near.tolist(), strict=True) if rise < 12]
    following: dict[int, int] = {}
    followers = set()
    for _, index, other in sorted(links):
        if index not in following and other not in followers:
            following[index] = other
            followers.add(other)
    traces = []
    for index in sorted(set(range(len(pieces))) - followers):
        chain = [pieces[index]]
        while (index := following.get(index, -1)) >= 0:
            chain.append(pieces[index])
        offsets = np.cumsum([0, *(len(piece.x) for piece in chain[:-1])]).tolist()
        joints = [
            offset + at for offset, piece in zip(offsets, chain, strict=True) for at in (0, *piece.joints)
        ]
        x, y = np.concatenate([piece.x for piece in chain]), np.concatenate([piece.y for piece in chain])
        traces.append(Trace(x, y, chain[0].pen, joints[1:]))
    return traces


def _is_trace(trace: Trace) -> bool:
    if trace.width < _LEAST_TRACE_MM or len(trace.x) < _LEAST_TRACE_POINTS:
        return False
    # A grid may be drawn as one line that snakes over the page, with level and upright strokes only.
    is_slanted = (np.diff(trace.x) > 1e-3) & (np.abs(np.diff(trace.y)) > 1e-3)
    return bool(is_slanted.any()) or len(trace.x) > _LEAST_FLAT_DENSITY * trace.width
