"""Draws an evaluation as one figure."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ecglocate_training.evaluation.accuracy import Evaluation


def _worst_ecg(axes: Axes, evaluation: Evaluation) -> None:
    card, ecgs = evaluation.surrogate.card, evaluation.cases[1]
    worst = np.square(evaluation.predicted - ecgs).sum(axis=(1, 2)).argmax()
    times_ms = np.linspace(0, card.duration_ms, card.sample_count)
    axes.plot(times_ms, ecgs[worst].T, color="0.7", linewidth=2.5)[0].set_label("simulator")
    axes.plot(times_ms, evaluation.predicted[worst].T, color="C0", linewidth=0.8)[0].set_label("network")
    axes.set(title="The test ECG that the network gets most wrong", xlabel="ms", ylabel="mV")
    axes.legend()


def _error_map(axes: Axes, evaluation: Evaluation) -> None:
    # A model of one parameter has it on both axes.
    pair = [0, min(1, len(evaluation.surrogate.card.parameters) - 1)]
    first, second = (evaluation.surrogate.card.parameters[index] for index in pair)
    sites, labels = evaluation.cases[0], (f"{first.name} ({first.unit})", f"{second.name} ({second.unit})")
    if evaluation.surrogate.card.domain.kind == "wall":
        sites, labels = (
            np.stack([np.degrees(np.arctan2(sites[:, 1], sites[:, 0])), sites[:, 2]], axis=1),
            ("azimuth (°)", "z (cm)"),
        )
    dots = axes.scatter(sites[:, pair[0]], sites[:, pair[1]], c=evaluation.plain.errors_mm, s=16)
    axes.figure.colorbar(dots, label="mm")
    axes.set(title="The calibrated fit's error, by site", xlabel=labels[0], ylabel=labels[1])


def _conditions(errors: Axes, coverage: Axes, evaluation: Evaluation) -> None:
    trials = [evaluation.plain, *evaluation.imperfect, *evaluation.mismatched][::-1]
    rows = np.arange(len(trials))
    for share, marker, label in ((0.5, "o", "median"), (0.95, "|", "95th percentile")):
        errors.plot([np.quantile(each.errors_mm, share) for each in trials], rows, marker, label=label)
    errors.set(title="Localisation error", xlabel="mm", xscale="log")
    errors.set_yticks(rows, [each.name for each in trials], parse_math=False)
    errors.legend()
    coverage.plot([100 * np.mean(each.held) if each.held else np.nan for each in trials], rows, "o")
    coverage.axvline(95, color="0.5", linestyle=":")
    coverage.set(title="Stated 95% radii that held the truth", xlabel="%", yticks=rows, yticklabels=[])
    for axes in (errors, coverage):
        axes.grid(color="0.92")


def plot_evaluation(evaluation: Evaluation, path: Path) -> None:
    """Save a figure of the worst predicted ECG, the error by site, and error and coverage by condition."""
    figure = Figure(figsize=(12, 7.5), layout="constrained")
    upper, lower = figure.subfigures(2, 1, squeeze=False).flat
    left, right = upper.subplots(1, 2)
    _worst_ecg(left, evaluation)
    _error_map(right, evaluation)
    left, right = lower.subplots(1, 2)
    _conditions(left, right, evaluation)
    figure.savefig(path, dpi=80)
