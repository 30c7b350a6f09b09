"""Draws a beat beside the sinus beat, over its measurements and what the criteria say."""

import textwrap

from matplotlib.figure import SubFigure

from ecglocate.findings import UNBROKEN
from ecglocate.plots.signals import draw_leads
from ecglocate.questions.origin.rows import evidence_rows
from ecglocate.results import Result

_LINE_CHARACTERS = 112


def draw_beat(figure: SubFigure, result: Result) -> None:
    """Draws the recorded and the fitted beat, with whatever evidence the result holds."""
    lines = [
        line.replace(UNBROKEN, " ")
        for label, text in evidence_rows(result)
        for line in textwrap.wrap(f"{label}: {text}", _LINE_CHARACTERS, subsequent_indent="    ")
    ]
    if lines:
        figure, below = figure.subfigures(2, 1, height_ratios=[38, len(lines) + 1], squeeze=False)[:, 0]
        below.text(0.02, 0.95, "\n".join(lines), va="top")
    draw_leads(figure, result.comparison, ("recorded", "fitted"), sinus_beat=result.sinus_beat)
