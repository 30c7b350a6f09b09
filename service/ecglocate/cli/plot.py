"""One page for a result: the recording, each lead against the fit, and the place."""

import math
from pathlib import Path

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from ecglocate.card import ModelCard
from ecglocate.cli.plot_place import FIT_COLOUR, draw_place
from ecglocate.ecg.recording import Recording
from ecglocate.results import Result

_STRIP_MS = 11_000.0


def save_plot(path: Path, recording: Recording, result: Result, card: ModelCard) -> None:
    """The file's name is left out, since it may be a patient's."""
    with rc_context({"text.parse_math": False, "font.size": 9}):
        figure = Figure(figsize=(14, 8.5), layout="constrained")
        figure.suptitle(_title(result), fontsize=12)
        top, bottom = figure.subfigures(2, 1, squeeze=False, height_ratios=[1, 4]).flat
        left, right = bottom.subfigures(1, 2, width_ratios=[2.2, 1])
        _draw_strip(top.subplots(), recording, result)
        _draw_leads(left, result)
        draw_place(right, result, card)
        figure.savefig(path, dpi=110)


def _title(result: Result) -> str:
    position = ", ".join(f"{name} = {value:.2f}" for name, value in result.parameters.items())
    place = f" ({result.place.segment_name}, {result.place.layer})" if result.place else ""
    fit = f"{result.fit.verdict} fit, correlation {result.fit.correlation:.3f}"
    return f"{result.model}: {position} cm{place}; {fit}. For research only."


def _draw_strip(axes: Axes, recording: Recording, result: Result) -> None:
    end_ms = recording.start_ms + recording.duration_ms
    start_ms = max(min(result.onset_ms - _STRIP_MS / 2, end_ms - _STRIP_MS), recording.start_ms)
    shown = recording.between(start_ms, start_ms + _STRIP_MS)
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


def _draw_leads(figure: SubFigure, result: Result) -> None:
    recorded, fitted = result.comparison.recorded, result.comparison.fitted
    row_count = math.ceil(len(recorded.leads) / 4)
    column_count = math.ceil(len(recorded.leads) / row_count)
    grid = figure.subplots(row_count, column_count, sharex=True, sharey=True, squeeze=False)
    times_ms = result.comparison.start_ms + np.arange(len(fitted.samples[0])) * 1000 / fitted.sample_rate_hz
    # Down the columns, as on a printed ECG.
    panels = grid.T.ravel()
    for axes, lead, own, model in zip(panels, recorded.leads, recorded.samples, fitted.samples, strict=False):
        axes.plot(times_ms, np.array(own, dtype=float), color="black", linewidth=1, label="recorded")
        axes.plot(times_ms, np.array(model, dtype=float), color=FIT_COLOUR, linewidth=1.2, label="fitted")
        axes.set_title(lead, loc="left")
        axes.grid(alpha=0.25)
        axes.locator_params(axis="x", nbins=4)
    for axes in panels[len(recorded.leads) :]:
        axes.set_axis_off()
    panels[0].legend(frameon=False)
    figure.supxlabel("ms")
    figure.supylabel("mV, without hum and baseline")
