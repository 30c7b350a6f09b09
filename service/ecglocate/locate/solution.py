"""Solving a task, by the inversion that its model's card calls for."""

import itertools
from collections.abc import Callable, Mapping
from contextlib import suppress

import numpy as np

from ecglocate import inversion
from ecglocate.errors import InputError
from ecglocate.inversion.ischemia.region import locate_ischemia
from ecglocate.inversion.posterior.beat import Beat
from ecglocate.inversion.posterior.origin import locate_origin, map_of
from ecglocate.inversion.posterior.site_map import SiteMap
from ecglocate.inversion.posterior.usable_beat import usable_beat
from ecglocate.inversion.references.pace_map import PacedBeat, among_references
from ecglocate.locate.task import Excerpt, Task
from ecglocate.results import Result
from ecglocate.stored.surrogate import Surrogate

Progress = Callable[[float], None]
Estimate = dict[str, float]
# Evaluations of the network by which a typical fit of a whole heart is about two thirds done.
_TYPICAL_EVALUATIONS = 15


def warm_up(surrogate: Surrogate) -> None:
    """Builds what a model's first inversion would otherwise wait for."""
    if surrogate.card.population is None:
        inversion.warm_up(surrogate)
        return
    surrogate.posterior.get_inputs()
    even = np.ones(len(surrogate.heart.sites))
    SiteMap(surrogate.heart, even, surrogate.population_calibration.blur_cm).probabilities.sum()


def _tissue_fit(task: Task, surrogate: Surrogate, index: int, progress: Progress) -> Result:
    excerpts = [task.excerpt, *task.single_beats]
    return inversion.invert(
        surrogate,
        excerpts[index].recording(),
        calibrated=task.calibrated,
        onset_range_ms=excerpts[index].onset_range_ms,
        qrs_ms=excerpts[index].qrs_ms,
        allow_good=task.beat is None or task.beat.kind != "normal",
        progress=lambda share: progress((index + share) / len(excerpts)),
    )


def _beat_of(surrogate: Surrogate, excerpt: Excerpt) -> Beat:
    return usable_beat(surrogate.card, excerpt.recording(), excerpt.marked_qrs_ms)[0]


def _heart_result(task: Task, surrogate: Surrogate, progress: Progress) -> Result:
    recording, qrs_ms, evaluations = task.excerpt.recording(), task.excerpt.marked_qrs_ms, itertools.count(1)

    def tick() -> None:
        progress(0.95 * float(1 - np.exp(-next(evaluations) / _TYPICAL_EVALUATIONS)))

    if surrogate.card.geometry.target == "ischemia":
        baseline = None if task.baseline is None else (task.baseline.recording(), task.baseline.marked_qrs_ms)
        return locate_ischemia(
            surrogate,
            recording,
            qrs_ms,
            baseline=baseline,
            noise_mv2=None if task.st_noise_mv2 is None else np.array(task.st_noise_mv2),
            calibrated=task.calibrated,
            may_claim=task.may_claim,
            tick=tick,
        )
    result = locate_origin(
        surrogate, recording, qrs_ms, calibrated=task.calibrated, has_origin=task.may_claim, tick=tick
    )
    if task.references:
        paced = [
            PacedBeat(_beat_of(surrogate, one.excerpt), np.array(one.position_cm)) for one in task.references
        ]
        result.referenced, warnings = among_references(
            surrogate,
            _beat_of(surrogate, task.excerpt),
            qrs_ms[1] - qrs_ms[0],
            paced,
            has_origin=task.may_claim,
        )
        result.warnings += warnings
    return result


def _single_estimates(task: Task, surrogate: Surrogate, progress: Progress) -> list[Estimate]:
    estimates = []
    for index, excerpt in enumerate(task.single_beats, 1):
        # A lead may be off during one beat, and the median still stands.
        with suppress(InputError):
            if surrogate.card.population is None:
                estimates.append(_tissue_fit(task, surrogate, index, progress).parameters)
            else:
                position_cm = map_of(surrogate, _beat_of(surrogate, excerpt)).estimate_cm
                estimates.append(dict(zip("xyz", position_cm.round(5).tolist(), strict=True)))
    return estimates


def _completed(result: Result, task: Task, surrogate: Surrogate, progress: Progress) -> Result:
    """With what the task knows of the strip."""
    beat, estimates = task.beat, _single_estimates(task, surrogate, progress)
    if beat is not None and len(estimates) > 1:
        points = np.array([[one[name] for name in surrogate.card.parameter_names] for one in estimates])
        spread_cm = float(np.sqrt(points[:, surrogate.card.position_axes].var(axis=0).sum()))
        beat = beat.model_copy(update={"estimates": estimates, "spread_cm": spread_cm})
    said = {one.code for one in task.warnings} | ({"gapped_leads"} if task.gaps_are_spikes else set())
    found = [one for one in result.warnings if one.code not in said]
    return result.model_copy(
        update={"beat": beat, "warnings": [*task.warnings, *found], "shapes": task.shapes}
    )


def solve(
    task: Task,
    surrogate: Surrogate,
    progress: Progress | None = None,
    models: Mapping[str, Surrogate] | None = None,
) -> Result:
    """`progress` is told the share that is done, and may raise to cancel. `models` serve a first try."""
    report = progress or (lambda share: None)
    first = task.first_try
    if (
        first is not None
        and (other := (models or {}).get(first.model)) is not None
        and inversion.could_be_good(other, first.excerpt.recording(), first.excerpt.onset_range_ms)
    ):
        result = _tissue_fit(first, other, 0, lambda share: report(share / 2))
        if result.fit.verdict == "good":
            return _completed(result, first, other, report)
    if surrogate.card.population is None:
        return _completed(_tissue_fit(task, surrogate, 0, report), task, surrogate, report)
    return _completed(_heart_result(task, surrogate, report), task, surrogate, report)
