"""Judges a beat with the learnt model: its pattern, its artery, and the map of its centre.

One network gives them all. It learnt what is not ischemia from real median beats, and what is from simulated
changes that were added to them.
"""

from dataclasses import replace

import numpy as np
import scipy
from pydantic import BaseModel, ConfigDict, Field, PositiveFloat

from ecglocate.arrays import Floats
from ecglocate.inversion.posterior.beat import Beat
from ecglocate.inversion.posterior.network import run_posterior
from ecglocate.questions.ischemia.baseline import moved_toward_normal, other_person
from ecglocate.questions.ischemia.features import LevelFeatures, Observations
from ecglocate.questions.ischemia.judgement import Judgement, ensemble_radius_cm
from ecglocate.questions.ischemia.measurement import Measurement
from ecglocate.stored.atlas import HeartMap
from ecglocate.stored.surrogate import Surrogate

PATTERNS_FILE = "patterns.json"
ARTERIES = ("LAD", "LCx", "RCA")
# The network's extra outputs are the logits of these classes, then the radius and the log of its spread.
CLASSES = ("none", "secondary", "subendocardial", *ARTERIES)
ISCHEMIC, OCCLUDED = slice(2, len(CLASSES)), slice(3, len(CLASSES))
# The AHA's segments of the left ventricle end here.
_LAST_LEFT_SEGMENT = 17


class PatternCalibration(BaseModel):
    """It holds what was measured on real patients, beside the network's weights."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    prior_log_odds: float = Field(description="Of ischemia. Set by the false alarms on tuning patients.")
    normal_st_mv: list[float] = Field(min_length=8, max_length=8, description="Medians in I, II and V1–V6.")
    normal_levels_mv: list[list[float]] = Field(description="The network's levels of the median normal beat.")
    spread_mv: list[PositiveFloat] = Field(min_length=8, max_length=8, description="Among normal ECGs.")
    daily_change_mv: list[PositiveFloat] = Field(
        min_length=8, max_length=8, description="The spread of the change between one person's ECGs."
    )
    least_qrs_similarity: float = Field(description="Below it, two ECGs are unlike one person's.")


def class_log_probabilities(extras: Floats) -> Floats:
    """Takes the ensemble's outputs (beats, members, outputs) to (beats, classes), at even prior odds."""
    logs = scipy.special.log_softmax(extras[..., : len(CLASSES)], axis=2).mean(axis=1)
    return np.asarray(scipy.special.log_softmax(logs, axis=1))


def log_likelihood_ratios(logs: Floats) -> Floats:
    """Returns each beat's evidence for ischemia of either kind, against none and a secondary change."""
    ischemic, other = logs[:, ISCHEMIC], logs[:, : ISCHEMIC.start]
    return np.asarray(np.logaddexp.reduce(ischemic, axis=1) - np.logaddexp.reduce(other, axis=1))


def _observe(features: LevelFeatures, measured: Measurement, carrier_mv: Floats) -> Observations:
    """Returns the beat against its baseline; and, if it has one, each of the two on its own."""
    interval_ms = measured.interval_ms or np.nan

    def levels_mv(beat: Beat) -> Floats:
        return np.asarray(
            features.levels_mv(beat.channels_mv[None], beat.times_ms, np.array([interval_ms]))[0]
        )

    beats = [measured.beat, *([measured.baseline] if measured.baseline else [])]
    now_mv, before_mv = levels_mv(beats[0]), levels_mv(beats[-1])
    if measured.is_change:
        now_mv, before_mv = now_mv + carrier_mv, carrier_mv
    rows_mv = np.array([now_mv, now_mv, before_mv] if measured.baseline else [now_mv])
    count = len(rows_mv)
    return Observations(
        levels_mv=rows_mv,
        baseline_levels_mv=np.tile(before_mv, (count, 1, 1)),
        has_baseline=(np.arange(count) == 0) & (measured.baseline_st_mv is not None),
        has_t_wave=np.full(count, all(features.shows_t_wave(beat, interval_ms) for beat in beats)),
        noise_mv=np.tile(np.sqrt(measured.noise_mv2.diagonal()), (count, 1)),
        # A change that is given as such has no noise, like the median of many beats.
        beat_counts=np.full(count, np.inf if measured.is_change else float(measured.beat_count)),
        intervals_ms=np.full(count, interval_ms),
    )


def _inner_left_wall(heart: HeartMap) -> Floats:
    inner = np.array([site.segment <= _LAST_LEFT_SEGMENT and site.depth < 0.5 for site in heart.sites])
    return np.asarray(inner / inner.sum())


def _likeliest_first(probabilities: dict[str, float]) -> dict[str, float]:
    return dict(sorted(probabilities.items(), key=lambda pair: -pair[1]))


def judge(surrogate: Surrogate, features: LevelFeatures, measured: Measurement) -> Judgement:
    """Runs the network on a measured beat. Ischemia is evident where it is likelier than not."""
    calibration, coverage = surrogate.document(PATTERNS_FILE, PatternCalibration), measured.beat.coverage
    seen = _observe(features, measured, coverage @ np.array(calibration.normal_levels_mv))
    belief = run_posterior(surrogate, features.network_input(seen), coverage)
    logs = class_log_probabilities(belief.extras)
    ratios = log_likelihood_ratios(logs)
    are_evident, warnings = ratios + calibration.prior_log_odds > 0, []
    normal_mv, before_mv = np.array(calibration.normal_st_mv), measured.baseline_st_mv
    if measured.baseline is not None and before_mv is not None:
        shifts_mv = [levels_mv - coverage @ normal_mv for levels_mv in (measured.st_mv, before_mv)]
        back = moved_toward_normal(*shifts_mv, was_ischemic=bool(are_evident[2] and not are_evident[1]))
        # A new shift may happen to undo an old one in some leads. Then the network has the last word.
        found = [
            other_person(measured.beat, measured.baseline, calibration.least_qrs_similarity),
            None if are_evident[0] else back,
        ]
        warnings = [notice for notice in found if notice]
    logs[:, ISCHEMIC] += calibration.prior_log_odds
    classes, arteries = scipy.special.softmax(logs[0]), scipy.special.softmax(logs[0, OCCLUDED])
    patterns = dict(zip(CLASSES[: OCCLUDED.start], classes.tolist(), strict=False))
    spread_mv = calibration.spread_mv if before_mv is None else calibration.daily_change_mv
    radius_cm, variance_cm2 = ensemble_radius_cm(belief.extras[0, :, len(CLASSES) :])
    judgement = Judgement(
        is_evident=bool(are_evident[0]),
        log_likelihood_ratio=float(ratios[0]),
        site_probabilities=belief.probabilities[0],
        radius_cm=radius_cm,
        radius_variance_cm2=variance_cm2,
        expected_mv=normal_mv if before_mv is None else before_mv,
        covariance_mv2=np.diag(np.square(spread_mv)) + measured.noise_mv2,
        patterns=_likeliest_first(patterns | {"occlusion": float(classes[OCCLUDED].sum())}),
        territories=_likeliest_first(dict(zip(ARTERIES, arteries.tolist(), strict=True))),
        warnings=warnings,
    )
    if not judgement.is_diffuse:
        return judgement
    # The network's map is of an occlusion. Diffuse ischemia lies under the whole lining.
    widest_cm = surrogate.card.parameters[3].upper
    return replace(judgement, site_probabilities=_inner_left_wall(surrogate.heart), radius_cm=widest_cm)
