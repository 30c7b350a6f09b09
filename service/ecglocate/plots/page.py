"""Lays out a result as one page: the strip, the fitted beat, the place and any references."""

import io
import textwrap

from matplotlib import rc_context
from matplotlib.figure import Figure, SubFigure

from ecglocate.findings import headline, is_located
from ecglocate.plots.evidence import draw_beat
from ecglocate.plots.heart import draw_heart
from ecglocate.plots.references import draw_references
from ecglocate.plots.signals import draw_levels, draw_strip
from ecglocate.plots.subject import Subject
from ecglocate.plots.tissue import draw_place
from ecglocate.results import Result
from ecglocate.stored.atlas import Atlas

_FONT_SIZE = 9
_MOST_WARNINGS = 6
# As many as fit across the page.
_TITLE_CHARACTERS = 140


class _Page(Figure):
    def _repr_png_(self) -> bytes:
        """Renders the page for a notebook, which would not know a figure that pyplot did not make."""
        buffer = io.BytesIO()
        self.savefig(buffer, format="png")
        return buffer.getvalue()


def _title(result: Result) -> str:
    lines = textwrap.wrap(f"{result.model}: {headline(result)}", _TITLE_CHARACTERS)
    if is_located(result):
        lines.append(f"The fit is {result.fit.verdict}, with a correlation of {result.fit.correlation:.3f}.")
    return "\n".join(lines)


def _draw_no_place(figure: SubFigure, finding: str) -> None:
    axes = figure.subplots()
    text = f"No place is shown.\n\n{textwrap.fill(finding, 40)}"
    axes.text(0.5, 0.5, text, ha="center", va="center", fontsize=13, transform=axes.transAxes)
    axes.set_axis_off()


def draw_figure(result: Result, subject: Subject) -> Figure:
    """Draws the page. The file's name is left out, since it may be a patient's."""
    warnings = [textwrap.fill(f"Warning: {one.message}", 200) for one in result.warnings[:_MOST_WARNINGS]]
    if more := len(result.warnings[_MOST_WARNINGS:]):
        warnings.append(f"And {more} more warnings.")
    footer = "\n".join([*warnings, "For research only."])
    heights = [1.6, 6.6, *([3.6] if result.referenced else [])]
    with rc_context({"text.parse_math": False, "font.size": _FONT_SIZE}):
        figure = _Page(
            figsize=(14, sum(heights) + 0.5 + 0.15 * footer.count("\n")), dpi=110, layout="constrained"
        )
        figure.suptitle(_title(result), fontsize=12)
        figure.supxlabel(footer, x=0.005, ha="left", fontsize=_FONT_SIZE)
        top, middle, *bottom = figure.subfigures(len(heights), 1, squeeze=False, height_ratios=heights).flat
        is_heart = subject.atlas_json is not None and is_located(result)
        left, right = middle.subfigures(1, 2, width_ratios=[1.1 if is_heart else 2.2, 1])
        draw_strip(top.subplots(), subject.strip, result)
        # A calibrated ECG of ischemia is the change alone, and has no beat to show.
        if result.ischemia and result.beat:
            draw_levels(left, result, result.ischemia)
        else:
            draw_beat(left, result)
        if not is_located(result):
            _draw_no_place(right, headline(result))
        elif subject.atlas_json is not None:
            draw_heart(right, result, Atlas.model_validate_json(subject.atlas_json))
        else:
            draw_place(right, result, subject.card)
        if result.referenced:
            draw_references(bottom[0], result, result.referenced, subject.references_cm)
    # Ticks are made only when the figure is drawn, outside the settings above.
    for axes in figure.axes:
        axes.tick_params(labelsize=_FONT_SIZE)
    return figure
