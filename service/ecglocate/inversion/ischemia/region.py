"""An ischemic region from a normal beat: the evidence for one, the network's map, and a fit that checks it.

What is located is the shift of the ST levels: from those of an earlier ECG of the same person if there is
one, and else from those that healthy hearts have.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from ecglocate.arrays import Floats
from ecglocate.ecg.leads import LIMB_WEIGHTS
from ecglocate.ecg.recording import Recording
from ecglocate.inversion.ischemia.confounders import look_of_hypertrophy, reason_to_claim_nothing
from ecglocate.inversion.ischemia.evidence import log_likelihood_ratio, whitening_of
from ecglocate.inversion.ischemia.st_levels import (
    BEAT_TIMES_MS,
    SIMULATED_J_POINT_MS,
    ST_WINDOW_MS,
    Levels,
    background_covariance_mv2,
    in_st_window,
    st_input,
)
from ecglocate.inversion.posterior.answer import Answer, plain_target
from ecglocate.inversion.posterior.beat import CHANNELS, INTERVAL_MS, Beat
from ecglocate.inversion.posterior.body_fit import Target
from ecglocate.inversion.posterior.network import belief_of
from ecglocate.inversion.posterior.site_map import SiteMap
from ecglocate.inversion.posterior.usable_beat import Span, shared_leads, usable_beat
from ecglocate.results import Comparison, Ecg, Ischemia, Notice, Result
from ecglocate.stored.calibration import HealthySt
from ecglocate.stored.surrogate import Surrogate

# The regions that the evidence is tuned to find: those that shift some lead by this much.
SOUGHT_SHIFT_MV, SOUGHT_CHANGE_MV = 0.1, 0.05
# The calibrated threshold holds for all eight leads and no baseline. Elsewhere ischemia must be this many
# times likelier than none, which by Markov's inequality no more than that share of healthy hearts can reach.
_STRICT_RATIO = 10.0
# Bodies differ in more than the fitted traits, which leaves about this share of a shift unfitted.
_UNFITTED_SHARE = 0.1
_FEWEST_ST_SAMPLES = 4
_UNSEEN = (
    "That does not mean that the heart is healthy. Small, mild and subendocardial regions, regions whose "
    "shifts cancel, and ischemia that had passed when the ECG was taken are not seen. The place is only the "
    "best fit, and means nothing."
)


@dataclass(frozen=True)
class Shifts:
    """`from_mv` is what the beat's levels are compared with, for the eight channels."""

    beat: Beat
    width_ms: float
    from_mv: Floats
    has_baseline: bool
    noise_mv2: Floats = field(default_factory=lambda: np.zeros((8, 8)))

    def covariance_mv2(self, healthy: HealthySt) -> Floats:
        """Of the shifts, were there no ischemia."""
        return background_covariance_mv2(healthy, has_baseline=self.has_baseline) + self.noise_mv2

    @property
    def values_mv(self) -> Floats:
        return Levels.of(self.beat, self.width_ms).st_mv - self.beat.coverage @ self.from_mv


def _lead_matrix(leads: tuple[str, ...]) -> Floats:
    """(leads, 8): the leads from the channels."""
    limbs = {name: [*weights, *[0] * 6] for name, weights in LIMB_WEIGHTS.items()}
    return np.array([limbs.get(name) or [name == channel for channel in CHANNELS] for name in leads], float)


def _is_evident(surrogate: Surrogate, shifts: Shifts) -> tuple[bool, float]:
    healthy, library_mv = surrogate.healthy_st, surrogate.st_library_mv
    peaks_mv = np.abs(library_mv @ _lead_matrix(tuple(surrogate.card.leads)).T).max(axis=1)
    sought = peaks_mv >= min(SOUGHT_CHANGE_MV if shifts.has_baseline else SOUGHT_SHIFT_MV, peaks_mv.max())
    whitening = whitening_of(shifts.covariance_mv2(healthy), shifts.beat.coverage)
    log_ratio = log_likelihood_ratio(shifts.values_mv, library_mv[sought], whitening)
    is_calibrated = len(whitening) == 8 and not shifts.has_baseline
    return bool(log_ratio > (healthy.threshold if is_calibrated else np.log(_STRICT_RATIO))), log_ratio


def _st_target(surrogate: Surrogate, shifts: Shifts) -> Target:
    beat, inside = shifts.beat, in_st_window(shifts.beat.times_ms, shifts.width_ms)
    unfitted_mv2 = _UNFITTED_SHARE**2 * np.mean(shifts.values_mv**2) * np.eye(8)
    covariance = shifts.covariance_mv2(surrogate.healthy_st) + unfitted_mv2
    # The window's samples share one background, so together they count as one.
    whitening = whitening_of(covariance, beat.coverage) @ beat.unmixing / np.sqrt(inside.sum())
    values_mv = beat.lead_samples_mv[:, inside] - (_lead_matrix(beat.leads) @ shifts.from_mv)[:, None]
    timing = np.array([shifts.width_ms - SIMULATED_J_POINT_MS, 0, 0, 0, 0])
    spreads = np.array([0, 0, 0.3, 0.15, 0])
    known = np.ones_like(values_mv, dtype=bool)
    return Target(beat.leads, beat.times_ms[inside], values_mv, known, whitening, timing, spreads)


def _on_whole_beat(answer: Answer, shifts: Shifts) -> Comparison:
    """The beat, and within the ST window the levels that the fit gives."""
    beat = answer.beat
    fitted_mv = np.full_like(beat.lead_samples_mv, np.nan)
    from_mv = _lead_matrix(beat.leads) @ shifts.from_mv
    fitted_mv[:, in_st_window(beat.times_ms, shifts.width_ms)] = answer.best.fitted_mv + from_mv[:, None]
    recorded_mv = np.where(beat.known, beat.lead_samples_mv, np.nan)
    return Comparison(
        start_ms=beat.onset_ms + beat.times_ms[0],
        recorded=Ecg.from_array(1000 / INTERVAL_MS, beat.leads, recorded_mv.round(6)),
        fitted=Ecg.from_array(1000 / INTERVAL_MS, beat.leads, fitted_mv.round(6)),
    )


def _measured(
    surrogate: Surrogate, recording: Recording, qrs_ms: Span
) -> tuple[Beat, list[Notice], list[Notice]]:
    """The beat, the warnings about its leads, and the reasons why its ST shifts mean little."""
    width_ms = qrs_ms[1] - qrs_ms[0]
    beat, warnings = usable_beat(surrogate.card, recording, qrs_ms, BEAT_TIMES_MS)
    reasons = [reason] if (reason := reason_to_claim_nothing(beat, width_ms)) else []
    if beat.known[:, in_st_window(beat.times_ms, width_ms)].sum(axis=1).min() < _FEWEST_ST_SAMPLES:
        message = "The ST segment runs into a gap or the recording's end, so nothing is claimed."
        reasons.append(Notice(code="no_st_segment", message=message))
    return beat, warnings, reasons


def _shifts(
    surrogate: Surrogate, recording: Recording, qrs_ms: Span, baseline: tuple[Recording, Span] | None
) -> tuple[Shifts, list[Notice], list[Notice]]:
    width_ms = qrs_ms[1] - qrs_ms[0]
    beat, warnings, reasons = _measured(surrogate, recording, qrs_ms)
    if not reasons and (hypertrophy := look_of_hypertrophy(beat, width_ms)):
        warnings.append(hypertrophy)
    if baseline is None:
        from_mv = Levels.of(beat, width_ms).healthy_mv(surrogate.healthy_st)
        return Shifts(beat, width_ms, from_mv, has_baseline=False), warnings, reasons
    earlier, earlier_warnings, earlier_reasons = _measured(surrogate, *baseline)
    warnings += [one.model_copy(update={"message": f"Baseline: {one.message}"}) for one in earlier_warnings]
    reasons += [one.model_copy(update={"message": f"Baseline: {one.message}"}) for one in earlier_reasons]
    beat, earlier = shared_leads(surrogate.card, [beat, earlier], "baseline")
    # An ST shift blurs the J point, so both are measured at one time, unless the earlier QRS still runs.
    from_mv = Levels.of(earlier, max(width_ms, baseline[1][1] - baseline[1][0] - ST_WINDOW_MS[0])).st_mv
    return Shifts(beat, width_ms, from_mv, has_baseline=True), warnings, reasons


def locate_ischemia(
    surrogate: Surrogate,
    recording: Recording,
    qrs_ms: Span,
    *,
    baseline: tuple[Recording, Span] | None = None,
    noise_mv2: Floats | None = None,
    calibrated: bool = False,
    may_claim: bool = True,
    tick: Callable[[], None] = lambda: None,
) -> Result:
    """A `calibrated` recording is the change itself, from the stimulus on, as the model gives it.

    `noise_mv2` is the covariance of the measured shifts' own error.
    """
    card, reasons = surrogate.card, list[Notice]()
    if calibrated:
        times_ms = np.linspace(0, card.duration_ms, card.sample_count)
        span_ms = recording.start_ms, recording.start_ms + card.duration_ms
        beat, warnings = usable_beat(card, recording, span_ms, times_ms)
        shifts = Shifts(beat, SIMULATED_J_POINT_MS, np.zeros(8), has_baseline=True)
    else:
        shifts, warnings, reasons = _shifts(surrogate, recording, qrs_ms, baseline)
    if noise_mv2 is not None:
        shifts = replace(shifts, noise_mv2=noise_mv2)
    beat, (is_evident, log_ratio) = shifts.beat, _is_evident(surrogate, shifts)
    belief = belief_of(
        surrogate, st_input(shifts.values_mv[None], np.array([shifts.has_baseline])), beat.coverage
    )
    site_map = SiteMap(surrogate.heart, belief.probabilities[0], surrogate.population_calibration.blur_cm)
    radii_cm, log_spreads = belief.extras[0].T
    radius_cm = float(np.clip(radii_cm.mean(), card.parameters[3].lower, card.parameters[3].upper))
    target = plain_target(beat) if calibrated else _st_target(surrogate, shifts)
    answer = Answer.fitted(surrogate, beat, target, site_map, [radius_cm], tick)
    may_claim = may_claim and not reasons
    if may_claim and not is_evident:
        what = "The ST levels have not changed enough" if baseline else "The ST levels are not unusual enough"
        warnings.append(Notice(code="not_evident", message=f"{what} to show ischemia. {_UNSEEN}"))
    elif may_claim and answer.verdict == "poor":
        message = (
            "The ST levels are unusual, but no single region gives their pattern, so the place has no error "
            "bar. Several regions, pericarditis or hypertrophy can cause that."
        )
        warnings.append(Notice(code="unlike_simulations", message=message))
    is_evident = is_evident and may_claim
    variance_cm2 = float(np.exp(2 * log_spreads).mean() + radii_cm.var())
    result = answer.result(answer.verdict if is_evident else "poor", reasons + warnings, [variance_cm2])
    st_mv = beat.lead_samples_mv[:, in_st_window(beat.times_ms, shifts.width_ms)].mean(axis=1)
    territories = site_map.shares(site.territory for site in surrogate.heart.sites)
    result.ischemia = Ischemia(
        evident=is_evident,
        st_mv=dict(zip(beat.leads, st_mv.round(4).tolist(), strict=True)),
        territories={name: round(share, 4) for name, share in territories.items()},
        shift_mv=dict(
            zip(beat.leads, (_lead_matrix(beat.leads) @ shifts.values_mv).round(4).tolist(), strict=True)
        ),
        j_point_ms=beat.onset_ms + shifts.width_ms,
        log_likelihood_ratio=log_ratio if may_claim else None,
    )
    if not calibrated:
        result.comparison = _on_whole_beat(answer, shifts)
    return result
