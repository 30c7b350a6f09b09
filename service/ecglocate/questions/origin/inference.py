"""This module finds where a beat began: the network's map of its QRS, checked by a fit of the whole QRS."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ecglocate.ecg.checks.wiring import LIMB_SWAPS, swapped_limb_electrodes
from ecglocate.ecg.leads import LIMB_WEIGHTS
from ecglocate.ecg.recording import Recording
from ecglocate.inversion.posterior.answer import Answer, lead_weights, plain_target
from ecglocate.inversion.posterior.beat import Beat
from ecglocate.inversion.posterior.body_fit import Target
from ecglocate.inversion.posterior.site_map import SiteMap
from ecglocate.inversion.posterior.usable_beat import Span, usable_beat
from ecglocate.questions.origin.features import origin_posterior
from ecglocate.questions.origin.probabilities import (
    outer_probability,
    outflow_probabilities,
    region_probabilities,
)
from ecglocate.results import Notice, Result
from ecglocate.stored.surrogate import Surrogate

# The fit runs this far past each end of the QRS, and over no less than a normal QRS, lest a short
# measure of it flatter the correlation.
_MARGIN_MS, _LEAST_WIDTH_MS = 10.0, 100.0
# A QRS in 8 leads holds some 25 independent numbers, and a good fit leaves 3% of its mean square.
_COST_OF_WHOLE_BEAT = 25 / 0.03
# Onset in ms from the visible one; the logs of stretch, gain and limb gain; droop. The gain is all but free.
_TIMING, _TIMING_SPREADS = np.array([-6, 0, 0, 0, 0.2]), np.array([15, 0.2, 10, 0.2, 0.15])
# Real beats give gains of 0.3 to 3, and units differ by a factor of 1000.
_PLAUSIBLE_GAIN = 30.0
# Another wiring fits much better if it leaves less than this share of the misfit, 1 − correlation².
_MUCH_BETTER = 0.3
# A fit above this cannot be bettered by that much, on a real beat.
_WIRING_IS_SOUND = 0.93


def predict_site_map(surrogate: Surrogate, beat: Beat) -> SiteMap:
    """Returns the network's map of a beat, times the odds that take its training's prior to patients'."""
    posterior = origin_posterior(surrogate, beat.channels_mv[None], beat.coverage)
    calibration, heart = surrogate.population_calibration, surrogate.heart
    weights = posterior.probabilities[0] * [
        calibration.region_odds.get(site.region, 1) for site in heart.sites
    ]
    return SiteMap(heart, weights / weights.sum(), calibration.blur_cm)


def _whole_qrs(beat: Beat, width_ms: float) -> Target:
    inside = (beat.times_ms >= -_MARGIN_MS) & (beat.times_ms <= max(width_ms, _LEAST_WIDTH_MS) + _MARGIN_MS)
    values_mv, known = beat.lead_samples_mv[:, inside], beat.known[:, inside]
    weights = lead_weights(beat.leads)
    energy = weights @ np.square(values_mv * known).sum(axis=1) + 1e-300
    whitening = np.diag(np.sqrt(weights * _COST_OF_WHOLE_BEAT / energy))
    return Target(beat.leads, beat.times_ms[inside], values_mv, known, whitening, _TIMING, _TIMING_SPREADS)


def fit_beat(surrogate: Surrogate, beat: Beat, width_ms: float, tick: Callable[[], None]) -> Answer:
    """Returns a beat's map, with the closest simulated beat."""
    return Answer.fitted(
        surrogate, beat, _whole_qrs(beat, width_ms), predict_site_map(surrogate, beat), [], tick
    )


def swapped_pair(answer: Answer, width_ms: float, tick: Callable[[], None]) -> str | None:
    """Names two limb electrodes if the beat fits far better with them changed back.

    This is the only test of the cables where the recording has no sinus beat.
    """
    beat = answer.beat
    rows = [row for row, name in enumerate(beat.leads) if name in LIMB_WEIGHTS]
    if len(rows) < 2 or answer.correlation > _WIRING_IS_SOUND:
        return None
    weights, pair_mv = np.array([LIMB_WEIGHTS[beat.leads[row]] for row in rows]), beat.channels_mv[:2]
    misfits = {}
    for pair, swap in LIMB_SWAPS.items():
        samples_mv = beat.lead_samples_mv.copy()
        # Each swap undoes itself.
        samples_mv[rows] = weights @ swap @ pair_mv
        rewired = fit_beat(answer.surrogate, replace(beat, lead_samples_mv=samples_mv), width_ms, tick)
        misfits[pair] = 1 - rewired.correlation**2
    best = min(misfits, key=misfits.__getitem__)
    return best if misfits[best] < _MUCH_BETTER * (1 - answer.correlation**2) else None


def locate_origin(
    surrogate: Surrogate,
    recording: Recording,
    qrs_ms: Span,
    *,
    calibrated: bool = False,
    has_origin: bool = True,
    tick: Callable[[], None] = lambda: None,
) -> Result:
    """Locates a beat. A `calibrated` recording starts at the stimulus. A claim needs `has_origin`."""
    card, width_ms = surrogate.card, qrs_ms[1] - qrs_ms[0]
    beat, warnings = usable_beat(card, recording, qrs_ms)
    if calibrated:
        span_ms = recording.start_ms, recording.start_ms + card.duration_ms
        whole, _ = usable_beat(card, recording, span_ms, np.linspace(0, card.duration_ms, card.sample_count))
        answer = Answer.fitted(
            surrogate, whole, plain_target(whole), predict_site_map(surrogate, beat), [], tick
        )
    else:
        answer = fit_beat(surrogate, beat, width_ms, tick)
    verdict = answer.verdict if has_origin else "poor"
    if has_origin and not calibrated and (pair := swapped_pair(answer, width_ms, tick)):
        verdict = "poor"
        warnings.append(swapped_limb_electrodes(pair))
    elif has_origin and verdict == "poor":
        message = (
            f"No simulated body gives a beat like this one (correlation {answer.correlation:.2f}), so the "
            "place has no error bar. Scar, a conduction block, noise or a misplaced lead can cause that."
        )
        warnings.append(Notice(code="unlike_simulations", message=message))
    temperatures = surrogate.population_calibration.temperatures
    regions = region_probabilities(answer.site_map, temperatures)
    result = answer.result(verdict, warnings, [], regions)
    if verdict != "poor":
        result.outflow = outflow_probabilities(surrogate.heart, regions)
    if verdict != "poor" and temperatures and result.place:
        result.place.outer_probability = round(outer_probability(answer.site_map, temperatures.depth), 3)
    if verdict != "poor" and not 1 / _PLAUSIBLE_GAIN < result.fit.gain < _PLAUSIBLE_GAIN:
        message = f"The recording is {result.fit.gain:.3g} times the model's size: is its unit right?"
        result.warnings.append(Notice(code="suspect_unit", message=message))
    return result
