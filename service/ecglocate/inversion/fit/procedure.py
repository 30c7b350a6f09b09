"""Runs one least-squares inversion from end to end: fit, judge, and report.

A `good` fit is reported as it is. For any other, the causes are ruled out in turn: leads that hold only noise
are dropped, wrong wiring is sought, and the bundle's measured mismatch is allowed for. A beat that is still
not explained is fitted and judged on its whole QRS, and gets no radius.
"""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from ecglocate.ecg.checks.wiring import swapped_limb_electrodes
from ecglocate.ecg.recording import Recording
from ecglocate.inversion.channels import observe
from ecglocate.inversion.fit.assessment import wiring
from ecglocate.inversion.fit.assessment.mismatch import allowing_for_mismatch
from ecglocate.inversion.fit.assessment.report import report
from ecglocate.inversion.fit.assessment.verdict import judge_correlation, judge_fit
from ecglocate.inversion.fit.calibrated_fit import calibrated_fit
from ecglocate.inversion.fit.default_fit import DefaultFit
from ecglocate.inversion.fit.solution import Solution
from ecglocate.inversion.fit.whole_qrs import covers, estimated_qrs_ms, on_whole_qrs
from ecglocate.inversion.usable_leads import Selection, independent_count, select
from ecglocate.results import Notice, Result, Verdict
from ecglocate.stored.surrogate import Surrogate

# For the progress bar: evaluations of the objective by which an inversion is about two thirds done.
_TYPICAL_EVALUATIONS = 40


@dataclass(frozen=True)
class _Judged:
    solution: Solution
    verdict: Verdict
    warnings: list[Notice] = field(default_factory=list)


def _miswired(fit: DefaultFit, solution: Solution, verdict: Verdict) -> Notice | None:
    if verdict == "good":
        return None
    if pair := wiring.swapped_electrodes(fit, solution):
        return swapped_limb_electrodes(pair)
    if wiring.leads_out_of_order(fit, solution):
        return Notice(
            code="leads_out_of_order",
            message="The fit is much better with the leads in another order: check their names.",
        )
    return None


def _default_fit(
    surrogate: Surrogate,
    selection: Selection,
    onset_range_ms: tuple[float, float],
    qrs_ms: tuple[float, float] | None,
    tick: Callable[[], None],
) -> _Judged:
    card = surrogate.card

    def attempt(leads: Selection) -> tuple[DefaultFit, Solution, Verdict, Notice | None]:
        fit = DefaultFit(surrogate, observe(card, leads, merge_limbs=True), onset_range_ms, tick)
        solution = fit.solve()
        verdict = judge_fit(solution)
        return fit, solution, verdict, _miswired(fit, solution, verdict)

    fit, solution, verdict, fault = attempt(selection)
    warnings = []
    if verdict != "good":
        silent = wiring.silent_leads(card, solution.objective.window)
        others = selection.without(silent)
        if silent and independent_count(others.recording.leads) >= card.minimum_leads:
            fit, solution, verdict, fault = attempt(others)
            warnings.append(
                Notice(
                    code="silent_leads", message=f"{', '.join(silent)}: only noise, and left out of the fit."
                )
            )
    if not fault and (qrs_ms is None or covers(solution, qrs_ms, fit.observation)):
        if verdict == "good":
            return _Judged(solution, verdict, warnings)
        if verdict == "approximate" and (allowed := allowing_for_mismatch(solution)):
            return _Judged(allowed, verdict, warnings)
    # Only a model that is stretched to fit a beat has a QRS to be held to.
    if card.unknowns.stretch and card.geometry.target == "stimulus":
        solution = on_whole_qrs(fit, solution, qrs_ms or estimated_qrs_ms(solution, fit.observation))
    if fault:
        return _Judged(solution, "poor", [*warnings, fault])
    return _Judged(solution, judge_correlation(solution), warnings)


def invert(
    surrogate: Surrogate,
    recording: Recording,
    *,
    calibrated: bool = False,
    onset_range_ms: tuple[float, float] | None = None,
    qrs_ms: tuple[float, float] | None = None,
    allow_good: bool = True,
    progress: Callable[[float], None] | None = None,
) -> Result:
    """Estimate the parameters at which the model's ECG best matches this recording.

    `calibrated` says that it starts at the stimulus and is on the model's scale. Otherwise the stimulus is
    sought, within `onset_range_ms` if given. `qrs_ms` is the beat's onset and end on the recording's clock,
    and is estimated if it is not given. `progress` is told the share done, and may raise to stop.
    """
    evaluations = itertools.count(1)

    def tick() -> None:
        if progress is not None:
            progress(0.95 * float(1 - np.exp(-next(evaluations) / _TYPICAL_EVALUATIONS)))

    selection = select(surrogate.card, recording, calibrated=calibrated)
    if calibrated:
        solution = calibrated_fit(
            surrogate, observe(surrogate.card, selection, merge_limbs=False), recording.start_ms, tick
        )
        judged = _Judged(solution, judge_fit(solution))
        if judged.verdict == "approximate":
            # The checks of the wiring need the freedom of the default fit.
            checked = _default_fit(surrogate, selection, (recording.start_ms,) * 2, qrs_ms, tick)
            if checked.verdict == "poor":
                judged = _Judged(
                    solution, "poor", [each for each in checked.warnings if each.code != "silent_leads"]
                )
    else:
        judged = _default_fit(surrogate, selection, onset_range_ms or (-np.inf, np.inf), qrs_ms, tick)
    if judged.verdict == "good" and not allow_good:
        judged = replace(judged, verdict="approximate")
    return report(judged.solution, judged.verdict, selection.warnings + judged.warnings)
