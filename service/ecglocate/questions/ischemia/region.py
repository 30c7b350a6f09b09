"""Locates an ischemic region by the model's judgement, and checks that with a fit of the LDNet.

What is fitted is the shift of the ST levels: from those of an earlier ECG of the same person if there is
one, and else from those that healthy hearts have.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ecglocate.arrays import Floats
from ecglocate.inversion.posterior.answer import Answer, plain_target
from ecglocate.inversion.posterior.beat import INTERVAL_MS, Beat
from ecglocate.inversion.posterior.body_fit import Target
from ecglocate.inversion.posterior.site_map import SiteMap
from ecglocate.questions.ischemia import legacy, patterns
from ecglocate.questions.ischemia.features import LevelFeatures
from ecglocate.questions.ischemia.judgement import Judgement
from ecglocate.questions.ischemia.measurement import Measurement, measure, measure_change
from ecglocate.questions.ischemia.st_levels import in_st_window, lead_matrix, whitening_matrix
from ecglocate.questions.ischemia.task import IschemiaTask
from ecglocate.results import Comparison, Ecg, Ischemia, Notice, PatternOdds, Result
from ecglocate.stored.surrogate import Surrogate

# Bodies differ in more than the fitted traits, which leaves about this share of a shift unfitted.
_UNFITTED_SHARE = 0.1
# The spreads of the logs of the fit's gain and of its limb leads' gain.
_GAIN_SPREADS = (0.3, 0.15)
# The fit of diffuse ischemia starts from this share of the wall.
_DIFFUSE_WALL_SHARE = 0.45
_UNSEEN = (
    "That does not mean that the heart is healthy. Small and mild regions, regions whose shifts cancel, and "
    "ischemia that had passed when the ECG was taken are not seen. The place is only the best fit, and means "
    "nothing."
)


def _shifts_mv(measured: Measurement, judgement: Judgement) -> Floats:
    return measured.st_mv - measured.beat.coverage @ judgement.expected_mv


def _st_target(measured: Measurement, judgement: Judgement, simulated_j_point_ms: float) -> Target:
    beat, inside = measured.beat, in_st_window(measured.beat.times_ms, measured.width_ms)
    unfitted_mv2 = _UNFITTED_SHARE**2 * np.mean(_shifts_mv(measured, judgement) ** 2) * np.eye(8)
    whitening = whitening_matrix(judgement.covariance_mv2 + unfitted_mv2, beat.coverage) @ beat.unmixing
    # The window's samples share one background, so together they count as one.
    whitening /= np.sqrt(inside.sum())
    values_mv = beat.lead_samples_mv[:, inside] - (lead_matrix(beat.leads) @ judgement.expected_mv)[:, None]
    timing = np.array([measured.width_ms - simulated_j_point_ms, 0, 0, 0, 0])
    known, spreads = np.ones_like(values_mv, dtype=bool), np.array([0, 0, *_GAIN_SPREADS, 0])
    return Target(beat.leads, beat.times_ms[inside], values_mv, known, whitening, timing, spreads)


def _fit(
    surrogate: Surrogate, beat: Beat, target: Target, judgement: Judgement, tick: Callable[[], None]
) -> Answer:
    card = surrogate.card
    site_map = SiteMap(
        surrogate.heart, judgement.site_probabilities, surrogate.population_calibration.blur_cm
    )
    start = [float(np.clip(judgement.radius_cm, card.parameters[3].lower, card.parameters[3].upper))]
    if judgement.is_diffuse and card.population and not target.is_plain:
        start += [
            (_DIFFUSE_WALL_SHARE - trait.middle) / trait.spread if trait.name == "wall_share" else 0.0
            for trait in card.population.traits
        ]
    answer = Answer.fitted(surrogate, beat, target, site_map, start, tick)
    # Diffuse ischemia has no second place to offer.
    count = 1 if judgement.is_diffuse else None
    return replace(answer, starts=[one[:4] for one in answer.starts[:count]], firsts=answer.firsts[:count])


def _as_ecg(beat: Beat, samples_mv: Floats) -> Ecg:
    return Ecg.from_array(1000 / INTERVAL_MS, beat.leads, samples_mv.round(6))


def _recorded(beat: Beat) -> Ecg:
    return _as_ecg(beat, np.where(beat.known, beat.lead_samples_mv, np.nan))


def _comparison(answer: Answer, measured: Measurement, judgement: Judgement) -> Comparison:
    """Returns the whole beat, and within the ST window the levels that the fit gives."""
    beat = measured.beat
    fitted_mv = np.full_like(beat.lead_samples_mv, np.nan)
    expected_mv = lead_matrix(beat.leads) @ judgement.expected_mv
    fitted_mv[:, in_st_window(beat.times_ms, measured.width_ms)] = (
        answer.best.fitted_mv + expected_mv[:, None]
    )
    start_ms = beat.onset_ms + beat.times_ms[0]
    return Comparison(start_ms=start_ms, recorded=_recorded(beat), fitted=_as_ecg(beat, fitted_mv))


def _ischemia(answer: Answer, measured: Measurement, judgement: Judgement, *, may_claim: bool) -> Ischemia:
    beat, site_map = measured.beat, answer.site_map

    def by_lead(values_mv: Floats) -> dict[str, float]:
        return dict(zip(beat.leads, values_mv.round(4).tolist(), strict=True))

    territories = judgement.territories or site_map.shares(site.territory for site in site_map.heart.sites)
    odds = [PatternOdds(name=name, probability=round(p, 4)) for name, p in (judgement.patterns or {}).items()]
    return Ischemia(
        evident=judgement.is_evident and may_claim,
        st_mv=by_lead(beat.lead_samples_mv[:, in_st_window(beat.times_ms, measured.width_ms)].mean(axis=1)),
        territories={name: round(share, 4) for name, share in territories.items()},
        shift_mv=by_lead(lead_matrix(beat.leads) @ _shifts_mv(measured, judgement)),
        j_point_ms=beat.onset_ms + measured.width_ms,
        log_likelihood_ratio=judgement.log_likelihood_ratio if may_claim else None,
        patterns=odds if odds and may_claim else None,
        baseline_beat=_recorded(measured.baseline) if measured.baseline else None,
    )


def _doubts(answer: Answer, measured: Measurement, judgement: Judgement) -> list[Notice]:
    if not judgement.is_evident:
        what = "have not changed enough" if measured.baseline else "are not unusual enough"
        if judgement.patterns and next(iter(judgement.patterns)) == "secondary" and not measured.baseline:
            what = "are too like those of hypertrophy, an old infarct or drugs"
        elif any(notice.code == "toward_normal" for notice in judgement.warnings):
            what = "have not moved the way"
        return [Notice(code="not_evident", message=f"The ST levels {what} to show ischemia. {_UNSEEN}")]
    if judgement.is_diffuse:
        message = (
            "Diffuse subendocardial ischemia lies under the whole lining of the left ventricle, and tells no "
            "artery. The place is only the middle of that, and `territories` supposes an occlusion."
        )
        return [Notice(code="diffuse_ischemia", message=message)]
    if answer.verdict == "poor":
        message = (
            "The ST levels are unusual, but no single region gives their pattern, so the place has no error "
            "bar. Several regions, pericarditis or hypertrophy can cause that."
        )
        return [Notice(code="unlike_simulations", message=message)]
    return []


def locate_ischemia(surrogate: Surrogate, task: IschemiaTask, tick: Callable[[], None]) -> Result:
    """Measures the task's beat, judges it, and fits the region. `tick` is called at each step of the fit."""
    card = surrogate.card
    features = LevelFeatures.from_card(card.features) if card.features else None
    j_point_ms = features.simulated_j_point_ms if features else legacy.SIMULATED_J_POINT_MS
    measured = measure_change(card, task, j_point_ms) if task.calibrated else measure(card, task)
    judgement = (
        patterns.judge(surrogate, features, measured) if features else legacy.judge(surrogate, measured)
    )
    target = plain_target(measured.beat) if task.calibrated else _st_target(measured, judgement, j_point_ms)
    answer = _fit(surrogate, measured.beat, target, judgement, tick)
    may_claim, warnings = task.may_claim and not measured.reasons, measured.reasons + measured.warnings
    if may_claim:
        warnings += judgement.warnings + _doubts(answer, measured, judgement)
    # The fit has one site to move, so it says little about ischemia that has none.
    verdict = "approximate" if judgement.is_diffuse else answer.verdict
    verdict = verdict if may_claim and judgement.is_evident else "poor"
    result = answer.result(verdict, warnings, [judgement.radius_variance_cm2])
    result.ischemia = _ischemia(answer, measured, judgement, may_claim=may_claim)
    if not task.calibrated:
        result.comparison = _comparison(answer, measured, judgement)
    return result
