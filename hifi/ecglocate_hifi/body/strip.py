"""Ten seconds of a body's 12 leads as a recorder would give them: P waves, T waves, wander and noise.

They are for examples and tests. The QRS complexes are the simulator's own. The T waves come from plain action
potentials, which are shorter where the muscle fires late, toward the apex and toward the epicardium, and the
P wave from one dipole.
"""

import numpy as np
from scipy.special import expit, ndtr

from ecglocate.arrays import Floats, Floats32
from ecglocate.ecg.leads import STANDARD_LEADS
from ecglocate.results import Ecg
from ecglocate_hifi.body.body import BLUR_MS, Anatomy, Body, weights_by_time
from ecglocate_hifi.body.population import Population
from ecglocate_hifi.heart.shape import levels_mm
from ecglocate_hifi.ischemia.regions import ball_change_mv
from ecglocate_hifi.scenarios.leads import standard_lead_weights

# In the right outflow tract, where most ectopic beats start; and in the anterior wall.
EXAMPLE_POINTS_CM = {"stimulus": [-0.8, -1.6, 4.6], "ischemia": [3.4, -2.4, 0.0, 3.5]}
# Each split's seeds are whole millions and a count, so no dataset holds this body.
EXAMPLE_SEED = 999_006
_RATE_HZ, _LENGTH_MS, _CYCLE_MS = 500.0, 10_000.0, 830.0
_ECTOPIC_BEATS, _COUPLING_SHARE = (3, 8), 0.62
_BEAT_MS: Floats = np.arange(-240.0, 560.0, 1000 / _RATE_HZ)
# The atria fire toward the left, the front and the feet.
_P_DIRECTION, _P_MV = np.array([0.55, -0.2, -0.8]), 0.11
_NOISE_MV, _WANDER_MV = 0.006, 0.04


def _waves_mv(body: Body, fired_ms: Floats32, recovered_ms: Floats32) -> Floats:
    """Returns (8, _BEAT_MS): the QRS complex and the T wave."""
    lags_ms = _BEAT_MS - np.arange(500)[:, None]
    upstrokes = weights_by_time(body.weights, fired_ms, 500).T @ ndtr(lags_ms / (1.5 * BLUR_MS) - 1)
    downstrokes = weights_by_time(body.weights, recovered_ms, 500).T @ expit(lags_ms / 24)
    waves: Floats = 100 * (upstrokes - downstrokes)
    return waves


def _normal_mv(body: Body) -> Floats:
    muscle, fired_ms = body.anatomy.muscle, body.normal_times_ms()
    atria = (muscle.points @ -_P_DIRECTION) @ body.weights
    p_wave = _P_MV * atria[:, None] / np.abs(atria).max() * np.exp(-0.5 * ((_BEAT_MS + 115) / 22) ** 2)
    recovered_ms = 290 - 0.35 * fired_ms + 0.3 * levels_mm(muscle.places) - 12 * muscle.tissue.depth
    normal: Floats = p_wave + _waves_mv(body, fired_ms, recovered_ms.astype(np.float32))
    return normal


def simulate_strip(population: Population, point_cm: Floats, seed: int = EXAMPLE_SEED) -> Ecg:
    """Simulate a strip with two ectopic beats from the point or, for ischemia, with a region there."""
    anatomy = Anatomy(population, seed)
    body, generator = anatomy.body(), anatomy.generator
    voxels, _ = anatomy.voxels_at(10 * point_cm[None, :3])
    normal_mv, ectopic_mv = _normal_mv(body), None
    if population.target == "ischemia":
        centre = anatomy.muscle.places[voxels[0]]
        change = ball_change_mv(body, centre, 10 * point_cm[3], severity=0.8, wall_share=1.0)
        times_ms = np.linspace(0, population.time.duration_ms, change.shape[1])
        normal_mv += [np.interp(_BEAT_MS, times_ms, lead, right=0) for lead in change]
    else:
        fired_ms = body.ectopic_times_ms(voxels)[0]
        ectopic_mv = _waves_mv(body, fired_ms, 270 + np.float32(0.55) * fired_ms)
    clock_ms = np.arange(0, _LENGTH_MS, 1000 / _RATE_HZ)
    channels_mv = _WANDER_MV * np.sin(clock_ms / 600 + generator.uniform(0, 2 * np.pi, (8, 1)))
    channels_mv += generator.normal(0, _NOISE_MV, channels_mv.shape)
    for number, due_ms in enumerate(np.arange(450, _LENGTH_MS - 300, _CYCLE_MS)):
        beat_mv, onset_ms = normal_mv, due_ms + generator.normal(0, 12)
        if ectopic_mv is not None and number in _ECTOPIC_BEATS:
            beat_mv, onset_ms = ectopic_mv, due_ms - (1 - _COUPLING_SHARE) * _CYCLE_MS
        channels_mv += [np.interp(clock_ms - onset_ms, _BEAT_MS, lead, 0, 0) for lead in beat_mv]
    return Ecg.from_array(_RATE_HZ, STANDARD_LEADS, (standard_lead_weights() @ channels_mv).round(3))
