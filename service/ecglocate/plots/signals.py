"""Draws ECGs: the strip with the fitted beats shaded, beats over each other, and ST levels on a beat."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure

from ecglocate.ecg.recording import Recording
from ecglocate.findings import is_located
from ecglocate.plots.colours import FIT_COLOUR, MUTED_COLOUR, OTHER_COLOUR
from ecglocate.questions.ischemia.st_levels import ST_WINDOW_MS
from ecglocate.results import Comparison, Ecg, Ischemia, Result

# A tall QRS is cropped to this either way, or a shift of 0.1 mV would not show.
_LEAST_REACH_MV = 0.6


def draw_strip(axes: Axes, shown: Recording, result: Result) -> None:
    """Draws one lead of the recording, with the located beats shaded."""
    usable = [name for name in ("II", *result.fit.leads) if name in result.fit.leads and name in shown.leads]
    lead = (usable or shown.leads)[0]
    times_ms = np.linspace(shown.start_ms, shown.start_ms + shown.duration_ms, shown.samples_mv.shape[1])
    axes.plot(times_ms, shown.samples_mv[shown.leads.index(lead)], color="black", linewidth=0.6)
    fitted = result.comparison.fitted
    length_ms = 1000 * len(fitted.samples[0]) / fitted.sample_rate_hz
    onsets_ms = result.beat.onsets_ms if result.beat else [0.0]
    for onset_ms in onsets_ms:
        first_ms = result.comparison.start_ms + onset_ms - onsets_ms[0]
        axes.axvspan(first_ms, first_ms + length_ms, color=FIT_COLOUR, alpha=0.15, linewidth=0)
    axes.set(xlim=(times_ms[0], times_ms[-1]), xlabel="ms", ylabel=f"{lead} (mV)")
    axes.set_title(result.beat.reason if result.beat else "The recording was fitted as it is.", loc="left")


def draw_leads(
    figure: SubFigure,
    comparison: Comparison,
    names: tuple[str, str | None],
    most_columns: int = 4,
    *,
    sinus_beat: Ecg | None = None,
) -> dict[str, Axes]:
    """Draws each lead's two traces by their `names`, but not a second one without a name."""
    recorded, fitted = comparison.recorded, comparison.fitted
    row_count = math.ceil(len(recorded.leads) / most_columns)
    column_count = math.ceil(len(recorded.leads) / row_count)
    grid = figure.subplots(row_count, column_count, sharex=True, sharey=True, squeeze=False)
    times_ms = comparison.start_ms + np.arange(len(fitted.samples[0])) * 1000 / fitted.sample_rate_hz
    # Down the columns, as on a printed ECG.
    panels = grid.T.ravel()
    for axes, lead, own, model in zip(panels, recorded.leads, recorded.samples, fitted.samples, strict=False):
        axes.plot(times_ms, np.array(own, dtype=float), color="black", linewidth=1, label=names[0])
        if names[1]:
            axes.plot(times_ms, np.array(model, dtype=float), color=FIT_COLOUR, linewidth=1.5, label=names[1])
        if sinus_beat and lead in sinus_beat.leads:
            normal_mv = np.array(sinus_beat.samples[sinus_beat.leads.index(lead)], dtype=float)
            axes.plot(times_ms, normal_mv, "--", color=MUTED_COLOUR, linewidth=0.8, label="sinus beat")
        axes.set_title(lead, loc="left")
        axes.grid(alpha=0.25)
        axes.locator_params(axis="x", nbins=3)
    for axes in panels[len(recorded.leads) :]:
        axes.set_axis_off()
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
    figure.supylabel("mV, without hum and baseline, over ms", fontsize="medium")
    return dict(zip(recorded.leads, panels, strict=False))


def draw_levels(figure: SubFigure, result: Result, ischemia: Ischemia) -> None:
    """Draws a beat's leads with the ST level and shift of each."""
    names = "recorded; shaded: the ST level, and Δ its shift", "fitted" if is_located(result) else None
    reach_mv = max(_LEAST_REACH_MV, *(1.8 * abs(level) for level in ischemia.st_mv.values()))
    for lead, axes in draw_leads(figure, result.comparison, names).items():
        first_ms, last_ms = (ischemia.j_point_ms + after_ms for after_ms in ST_WINDOW_MS)
        axes.axvspan(first_ms, last_ms, color=OTHER_COLOUR, alpha=0.12, linewidth=0)
        note = f"{ischemia.st_mv[lead]:+z.2f}  Δ{ischemia.shift_mv[lead]:+z.2f}"
        axes.set_title(note, loc="right", fontsize="medium")
        axes.set_ylim(-reach_mv, reach_mv)
