"""Judges a beat with a bundle of format 2, which has no learnt background.

Without ischemia, the ST shifts y follow a Student's t that was fitted to normal ECGs. With it, they are a
simulated region's shifts s plus that background, for any s of the bundle's library:

    ratio = mean over s of t(y − s) / t(y).

Its network gives only a map and a radius. No new bundle is made this way.
"""

import numpy as np

from ecglocate.arrays import Floats
from ecglocate.inversion.posterior.network import run_posterior
from ecglocate.questions.ischemia.judgement import Judgement, ensemble_radius_cm
from ecglocate.questions.ischemia.measurement import Measurement
from ecglocate.questions.ischemia.st_levels import lead_matrix, whitening_matrix
from ecglocate.stored.calibration import CALIBRATION_FILE, ST_LIBRARY_FILE, HealthySt
from ecglocate.stored.surrogate import Surrogate

SIMULATED_J_POINT_MS = 88.0
_DEGREES_OF_FREEDOM = 10
# Each simulated region stands for those within this share of its own size.
_LIBRARY_SPREAD = 0.1
# The regions that are sought shift some lead by this much, without a baseline and with one.
_SOUGHT_SHIFT_MV, _SOUGHT_CHANGE_MV = 0.1, 0.05
# The bundle's threshold holds for all eight leads and no baseline. Elsewhere the ratio must reach this.
_STRICT_RATIO = 10.0


def _log_likelihood_ratio(shifts: Floats, library: Floats) -> float:
    def log_density(offsets: Floats, variances: Floats) -> Floats:
        squares = np.square(offsets).sum(axis=-1) / variances / (_DEGREES_OF_FREEDOM - 2)
        powers = (_DEGREES_OF_FREEDOM + len(shifts)) * np.log1p(squares) + len(shifts) * np.log(variances)
        return np.asarray(-powers / 2)

    ischemic = log_density(shifts - library, 1 + _LIBRARY_SPREAD**2 * np.square(library).sum(axis=1))
    return float(np.logaddexp.reduce(ischemic) - np.log(len(library)) - log_density(shifts, np.ones(())))


def _background(healthy: HealthySt, measured: Measurement) -> tuple[Floats, Floats]:
    """Returns the levels without ischemia, and their covariance."""
    among_people = np.array(healthy.correlations) * np.outer(healthy.spread_mv, healthy.spread_mv)
    if (before_mv := measured.baseline_st_mv) is not None:
        return before_mv, healthy.serial_share**2 * among_people + healthy.serial_noise_mv**2 * np.eye(8)
    times_ms = measured.beat.times_ms
    qrs_mv = measured.beat.channels_mv[:, (times_ms >= 0) & (times_ms <= measured.width_ms)]
    waves_mv = np.column_stack([qrs_mv.min(axis=1), qrs_mv.max(axis=1)])
    return np.array(healthy.mean_mv) + waves_mv @ healthy.wave_slopes, among_people


def judge(surrogate: Surrogate, measured: Measurement) -> Judgement:
    """Weighs the shifts against the bundle's library, and runs its network for the place."""
    if (healthy := surrogate.population_calibration.healthy_st) is None:
        raise surrogate.damaged(f"{CALIBRATION_FILE} has no `healthy_st`")
    coverage, has_baseline = measured.beat.coverage, measured.baseline_st_mv is not None
    expected_mv, covariance_mv2 = _background(healthy, measured)
    shifts_mv, covariance_mv2 = measured.st_mv - coverage @ expected_mv, covariance_mv2 + measured.noise_mv2
    library_mv = surrogate.array(ST_LIBRARY_FILE).astype(np.float64)
    peaks_mv = np.abs(library_mv @ lead_matrix(tuple(surrogate.card.leads)).T).max(axis=1)
    sought = peaks_mv >= min(_SOUGHT_CHANGE_MV if has_baseline else _SOUGHT_SHIFT_MV, peaks_mv.max())
    whitening = whitening_matrix(covariance_mv2, coverage)
    log_ratio = _log_likelihood_ratio(whitening @ shifts_mv, library_mv[sought] @ whitening.T)
    threshold = healthy.threshold if len(whitening) == 8 and not has_baseline else np.log(_STRICT_RATIO)
    size_mv = np.sqrt(np.square(shifts_mv).mean() + 1e-6)
    features = np.array([[[*shifts_mv / size_mv, np.log(size_mv / 0.1), has_baseline]]], np.float32)
    belief = run_posterior(surrogate, features, coverage)
    radius = ensemble_radius_cm(belief.extras[0])
    return Judgement(
        bool(log_ratio > threshold), log_ratio, belief.probabilities[0], *radius, expected_mv, covariance_mv2
    )
