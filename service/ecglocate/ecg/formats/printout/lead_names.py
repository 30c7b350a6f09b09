"""Names a page's traces from the text beside them, and cuts a row of several leads where each begins."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ecglocate.ecg.formats.printout.drawing import Drawing, Phrase, Trace
from ecglocate.ecg.leads import is_standard, is_surface_lead, standard_names
from ecglocate.ecg.limits import check_shape

# A lead's name stands within this many mm of where it starts, along and across the page.
_ALONG_MM, _ACROSS_MM = 25.0, 25.0
# Names or traces that start within this many mm of each other are one column.
COLUMN_MM = 8.0
# A name may have a word or two beside it, as in `II 10 mm/mV`. A longer phrase is a sentence of the report.
_MOST_WORDS = 3


class NamedTrace(NamedTuple):
    """This trace is of a known lead. Its name is None where no text gives it."""

    name: str | None
    trace: Trace


def name_traces(drawing: Drawing) -> list[NamedTrace]:
    """Return the page's leads column by column from the top, and then its rhythm strips."""
    check_shape(len(drawing.traces), 0)
    labels: dict[Trace, list[Phrase]] = defaultdict(list)
    rise_mm = None
    for column in _columns(_labels(drawing.phrases)):
        x = min(label.x for label in column)
        # The column before this one ends near the names, and so is left out.
        traces = [
            one for one in drawing.traces if one.x[0] < x + _ALONG_MM and one.x[-1] > x + 1.5 * COLUMN_MM
        ]
        levels = [_level_after(trace, x) + (rise_mm or 0.0) for trace in traces]
        pairs = pair_by_height([label.y for label in column], levels, _ACROSS_MM)
        for label, trace in pairs:
            labels[traces[trace]].append(column[label])
        # In later columns rhythm strips have no name, so there it helps to know how high names stand.
        if rise_mm is None and len(pairs) > 1:
            rise_mm = float(np.median([column[label].y - levels[trace] for label, trace in pairs]))
    if labels:
        found = [lead for trace in drawing.traces for lead in _cut_at(trace, labels[trace], drawing.traces)]
    else:
        found = [NamedTrace(None, column) for trace in drawing.traces for column in _cut_at_joints(trace)]
    widest = max((lead.trace.width for lead in found), default=0.0)
    starts = sorted(lead.trace.x[0] for lead in found)

    def order(lead: NamedTrace) -> tuple[bool, float, float]:
        column = next(start for start in starts if start > lead.trace.x[0] - COLUMN_MM)
        return lead.trace.width > 0.8 * widest, column, -lead.trace.level

    return sorted(found, key=order)


def pair_by_height(
    heights: Sequence[float], others: Sequence[float], reach_mm: float
) -> list[tuple[int, int]]:
    """Pair indices by least squares, which keeps their order even where each is nearer to its neighbour's."""
    from scipy.optimize import linear_sum_assignment

    squares = np.square(np.subtract.outer(heights, others))
    rows, columns = linear_sum_assignment(np.minimum(squares, 4 * reach_mm**2))
    return [
        (int(row), int(at)) for row, at in zip(rows, columns, strict=True) if squares[row, at] < reach_mm**2
    ]


def _labels(phrases: Sequence[Phrase]) -> list[Phrase]:
    short = [
        phrase for phrase in phrases if len(phrase.text.split()) <= _MOST_WORDS and len(phrase.text) < 30
    ]
    # A bare number is more likely a second on the time axis than lead I.
    short = [phrase for phrase in short if not phrase.text.isdigit()]
    texts = [phrase.text.split()[0] if "mm" in phrase.text else phrase.text for phrase in short]
    names = standard_names([text.strip(":*") for text in texts])
    labels = [
        phrase._replace(text=name)
        for phrase, name in zip(short, names, strict=True)
        if is_standard(name) or (is_surface_lead(name) and name[0] not in "eE")
    ]
    check_shape(len(labels), 0)
    # Bold type may be the same text printed twice.
    return list({(label.text, round(label.x / 2), round(label.y / 2)): label for label in labels}.values())


def _columns(labels: list[Phrase]) -> list[list[Phrase]]:
    columns: list[list[Phrase]] = []
    for label in sorted(labels, key=lambda label: label.x):
        if columns and label.x < columns[-1][0].x + COLUMN_MM:
            columns[-1].append(label)
        else:
            columns.append([label])
    return columns


def _level_after(trace: Trace, x: float) -> float:
    first, stop = np.searchsorted(trace.x, [x, max(x, trace.x[0]) + 2 * _ALONG_MM])
    return float(np.median(trace.y[first : max(stop, first + 1)]))


def _cut_at_joints(trace: Trace) -> list[Trace]:
    """Cut a row without names where the pen was lifted, if that gives two to four columns of one length."""
    columns = [trace.cut(first, stop) for first, stop in pairwise([0, *trace.joints, len(trace.x)])]
    widths = [column.width if len(column.x) else 0.0 for column in columns]
    return columns if len(columns) <= 4 and min(widths) > 0.9 * max(widths) else [trace]


def _cut_at(trace: Trace, labels: list[Phrase], rows: Sequence[Trace]) -> list[NamedTrace]:
    """Cut a row into equal columns, or where its names stand; and at the pen's own joint if one is near."""
    if not labels:
        return [NamedTrace(None, trace)]
    cuts = [0]
    # Samples of 0 mV beside a pulse are taken for its foot, so one row alone may seem shorter than it is.
    left = min(row.x[0] for row in rows if abs(row.x[0] - trace.x[0]) < COLUMN_MM)
    right = max(row.x[-1] for row in rows if abs(row.x[-1] - trace.x[-1]) < COLUMN_MM)
    for number, label in enumerate(labels[1:], start=1):
        even = left + number * (right - left + trace.width / (len(trace.x) - 1)) / len(labels)
        x = even if abs(even - label.x) < 2 * COLUMN_MM else trace.x[0] + label.x - labels[0].x
        joints = [at for at in trace.joints if abs(trace.x[at] - x) < COLUMN_MM / 2]
        nearest = int(np.abs(trace.x - x).argmin())
        cuts.append(min(joints, key=lambda at: abs(trace.x[at] - x), default=nearest))
    stretches = zip(labels, cuts, [*cuts[1:], len(trace.x)], strict=True)
    found = [
        NamedTrace(label.text, trace.cut(first, stop)) for label, first, stop in stretches if stop > first + 1
    ]
    return [lead for lead in found if lead.trace.width > 0]
