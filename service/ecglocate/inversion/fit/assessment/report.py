"""Turns a solution into the result that users get.

The verdict decides the error bar: the linearised fit's if it is `good`, the one measured under mismatch if it
is `approximate`, and none if it is `poor`. Warnings are added for an estimate on a bound and for an odd gain.
"""

from collections.abc import Iterator

from ecglocate.arrays import Floats
from ecglocate.inversion.fit.agreement import agreement_at
from ecglocate.inversion.fit.assessment.error_bar import (
    find_rivals,
    mismatch_uncertainty,
    simulator_uncertainty,
)
from ecglocate.inversion.fit.descent import is_converged
from ecglocate.inversion.fit.objective import LIMB_GAIN, ONSET, SITE, STRETCH
from ecglocate.inversion.fit.solution import Solution
from ecglocate.inversion.places import name_site
from ecglocate.results import Alternative, Comparison, Ecg, Fit, Notice, Result, Verdict
from ecglocate.stored.card import Description

# Real hearts give gains of 1 to 4, and units differ by a factor of 1000. This is about its square root.
_PLAUSIBLE_GAIN = 30.0
_WALL_AXES = ("the apical or basal rim", "the inner or outer surface", "")


def _named(card: Description, parameters: Floats) -> dict[str, float]:
    return dict(zip(card.parameter_names, parameters.tolist(), strict=True))


def _cautions(solution: Solution, verdict: Verdict) -> Iterator[Notice]:
    objective, point = solution.objective, solution.point
    card, (lower, upper) = objective.surrogate.card, objective.bounds
    on_bound = (lower < upper) & ((point.unknowns <= lower + 1e-6) | (point.unknowns >= upper - 1e-6))
    names = (
        _WALL_AXES if card.domain.kind == "wall" else [f"a bound of {name}" for name in card.parameter_names]
    )
    if edges := [name for name, flag in zip(names, on_bound[SITE], strict=True) if flag]:
        yield Notice(
            code="on_bound", message=f"The estimate lies on {' and '.join(edges)}: the truth may lie beyond."
        )
    if others := [
        name for name, flag in zip(("onset", "stretch", "limb gain"), on_bound[ONSET:], strict=True) if flag
    ]:
        yield Notice(
            code="unknown_on_bound", message=f"The fit went to the limit of its {' and '.join(others)}."
        )
    if verdict != "poor" and not 1 / _PLAUSIBLE_GAIN < point.gain < _PLAUSIBLE_GAIN:
        yield Notice(
            code="suspect_unit",
            message=f"The recording is {point.gain:.3g} times the model's size: is its unit right?",
        )
    if objective.fixed_gain and verdict != "good":
        yield Notice(
            code="not_calibrated",
            message="A calibrated fit needs an ECG that starts at the stimulus and is on the model's own "
            "scale. This one may not be: try it without `calibrated`.",
        )
    if verdict != "good" and card.anatomy is not None:
        yield Notice(code="origin_may_be_outside", message=card.anatomy.caveat)


def report(solution: Solution, verdict: Verdict, warnings: list[Notice]) -> Result:
    """Build the result: the site, the fit's statistics, its error bar, alternatives and warnings."""
    objective, point = solution.objective, solution.point
    card, chart, window = objective.surrogate.card, objective.surrogate.chart, objective.window
    match, parameters = solution.agreement, chart.parameters(point.unknowns[SITE])
    rivals = find_rivals(solution, good=verdict == "good")
    uncertainty = None
    if verdict == "good":
        uncertainty = simulator_uncertainty(solution, rivals)
    elif verdict == "approximate":
        uncertainty = mismatch_uncertainty(solution)
    rival_sites = [chart.parameters(rival.point.unknowns[SITE]) for rival in rivals]
    rate_hz = 1000 / window.interval_ms
    return Result(
        model=card.name,
        model_version=card.version,
        parameters=_named(card, parameters),
        place=name_site(card, parameters),
        fit=Fit(
            mse=match.mse,
            nrmse=match.nrmse,
            correlation=match.correlation,
            converged=is_converged(objective, point),
            verdict=verdict,
            leads=match.leads,
            gain=point.gain,
            limb_gain=point.unknowns[LIMB_GAIN],
            stretch=point.unknowns[STRETCH],
            baselines_mv=dict(zip(match.leads, match.baselines_mv.tolist(), strict=True)),
            noise_mv=(solution.noise.variance * window.averaged) ** 0.5,
            mains_hz=next(iter(objective.background.mains_hz), None),
        ),
        uncertainty=uncertainty,
        alternatives=[
            Alternative(
                parameters=_named(card, site),
                mse=agreement_at(objective, rival.point, solution.noise).mse,
                distance_cm=rival.distance_cm,
                place=name_site(card, site),
            )
            for rival, site in zip(rivals, rival_sites, strict=True)
        ],
        onset_ms=point.unknowns[ONSET],
        beat=None,
        fitted_ecg=Ecg.from_array(card.sample_rate_hz, card.leads, match.model_ecg),
        comparison=Comparison(
            start_ms=window.times_ms[0],
            recorded=Ecg.from_array(rate_hz, match.leads, match.recorded),
            fitted=Ecg.from_array(rate_hz, match.leads, match.fitted),
        ),
        warnings=[*warnings, *_cautions(solution, verdict)],
    )
