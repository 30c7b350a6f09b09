"""This module finds leads that are not what their names say.

The limb leads must obey Einthoven's law, and neighbouring chest leads look alike, whatever the beats. Swapped
electrodes keep both rules, but they are a known linear map of the leads. So each map is undone in turn, and
is named if that makes the normal beats' P wave and QRS far likelier among people's. The ST segment and the T
wave are not used, lest ischemia be taken for a swap.
"""

import functools
import json
from itertools import combinations
from pathlib import Path

import numpy as np

from ecglocate.arrays import Floats
from ecglocate.ecg.checks.heartbeat import without_spikes
from ecglocate.ecg.leads import CHEST_LEADS, LIMB_WEIGHTS
from ecglocate.ecg.recording import Recording
from ecglocate.results import Notice

CHANNELS = ("I", "II", *CHEST_LEADS)
# The mean and covariance of `wave_features` among people.
WAVES_FILE = Path(__file__).with_name("normal_waves.json")
# What I and II record, from the true I and II, with two electrodes swapped. Wilson's terminal stays.
LIMB_SWAPS = {
    "right arm and left arm": np.array([[-1, 0], [-1, 1]]),
    "right arm and left leg": np.array([[1, -1], [0, -1]]),
    "left arm and left leg": np.array([[0, 1], [1, 0]]),
}
# The share of the limb leads' size that may lie outside the plane of I and II. Separate filters leave some.
LIMB_TOLERANCE = 0.25
# No swap shortens the path of a real recording below 0.6, or that of a simulated beat below 0.45.
_SHORTER_PATH = 0.4
# The log of the likelihood ratio that names a fault. One real recording in 200 reaches it for left arm and
# left leg, and next to none for the others.
_LEAST_EVIDENCE = 5.0
# Student's distribution, since abnormal beats lie far out.
_FREEDOM = 8
# A P wave smaller than this, over all channels, is mostly noise.
_FAINT_P_MV = 0.03


def _with_limbs(limbs: Floats) -> Floats:
    return np.block([[limbs, np.zeros((2, 6))], [np.zeros((6, 2)), np.eye(6)]])


_PERPENDICULAR = _with_limbs(np.array([[1, 0], [-1 / 3**0.5, 2 / 3**0.5]]))
# Each fault's code, its map of the channels (which undoes itself), and what the normal beats then look like.
_MISWIRINGS = (
    (
        "inverted_limb_leads",
        _with_limbs(LIMB_SWAPS["right arm and left arm"]),
        "the arm electrodes were swapped",
    ),
    (
        "limb_electrodes_swapped",
        _with_limbs(LIMB_SWAPS["right arm and left leg"]),
        "the right arm and left leg electrodes were swapped",
    ),
    (
        "left_electrodes_in_doubt",
        _with_limbs(LIMB_SWAPS["left arm and left leg"]),
        "the left arm and left leg electrodes might be swapped",
    ),
    ("inverted_limb_leads", _with_limbs(-np.eye(2)), "the limb leads' polarity were inverted"),
    ("inverted_polarity", -np.eye(8), "every lead's polarity were inverted"),
    ("reversed_chest_leads", np.eye(8)[[0, 1, *range(7, 1, -1)]], "the chest leads were in reverse order"),
)


def limb_misfit(leads: tuple[str, ...], slopes: Floats) -> float:
    """Returns the share of the limb leads' QRS that breaks Einthoven's and Goldberger's equations."""
    rows = [row for row, name in enumerate(leads) if name in LIMB_WEIGHTS]
    if len(rows) < 3:
        return 0.0
    limbs = slopes[rows]
    # A calibration pulse lifts all leads alike, which no heart does; and a gap has no slope.
    is_heart = (np.ptp(limbs, axis=0) >= 0.25 * np.abs(limbs.mean(axis=0))) & (limbs != 0).all(axis=0)
    limbs, energies = limbs[:, is_heart], np.square(slopes[:, is_heart]).sum(axis=0)
    if not energies.size or not (steep := energies > np.quantile(energies, 0.9)).any():
        return 0.0
    # The lead of a loose electrode is no steeper in the QRS than elsewhere.
    shows = np.square(limbs[:, steep]).mean(axis=1) > 1.3 * np.square(limbs).mean(axis=1)
    weights, limbs = np.array([LIMB_WEIGHTS[leads[row]] for row in rows])[shows], limbs[shows]
    unexplained = np.square(limbs - weights @ np.linalg.pinv(weights) @ limbs).sum(axis=0)
    # Each lead's own noise breaks the law between the beats too. Four times that allows for its peaks.
    excess = max(unexplained[steep].mean() - 4 * np.mean(unexplained[energies <= np.median(energies)]), 0)
    return float(np.sqrt(excess / (np.square(limbs[:, steep]).sum(axis=0).mean() + 1e-30)))


def recording_limb_misfit(recording: Recording, slopes: Floats) -> float:
    """Returns `limb_misfit` without the pacing spikes, which each lead samples and clips in its own way."""
    misfit = limb_misfit(recording.leads, slopes)
    # Most recordings obey the law to a hundredth, and need no search for spikes.
    return misfit if misfit < 0.01 else limb_misfit(recording.leads, without_spikes(recording, slopes))


def einthoven_fault(misfit: float) -> Notice | None:
    """Returns a warning if the limb leads' misfit is more than separate filters could leave."""
    message = (
        "The limb leads do not add up (I + III = II). Check the leads' names and order, and that they are "
        "simultaneous, which a printout's columns are not."
    )
    return Notice(code="inconsistent_limb_leads", message=message) if misfit > LIMB_TOLERANCE else None


def chest_order_fault(leads: tuple[str, ...], slopes: Floats) -> Notice | None:
    """Names two chest leads if the path of angles from V1 to V6 is far shorter with them changed back."""
    if not set(CHEST_LEADS) <= set(leads):
        return None
    chest = slopes[[leads.index(name) for name in CHEST_LEADS]]
    chest = chest[:, (chest != 0).all(axis=0)]
    if not (sizes := np.linalg.norm(chest, axis=1)).all():
        return None
    squares = np.arccos((chest @ chest.T / np.outer(sizes, sizes)).clip(-1, 1)) ** 2

    def path(one: int, other: int) -> float:
        order = np.arange(len(CHEST_LEADS))
        order[[one, other]] = other, one
        return float(squares[order[:-1], order[1:]].sum())

    one, other = min(combinations(range(len(CHEST_LEADS)), 2), key=lambda pair: path(*pair))
    # Leads that are all but equal have no order.
    if path(one, other) + 0.01 >= _SHORTER_PATH * path(0, 0):
        return None
    pair = f"{CHEST_LEADS[one]} and {CHEST_LEADS[other]}"
    return Notice(
        code="swapped_chest_leads", message=f"The chest leads are out of order. Are {pair} swapped?"
    )


def normal_waves_mv(recording: Recording, onsets_ms: list[float], width_ms: float) -> Floats:
    """Returns the median beat's P wave and thirds of the QRS, as (4, channels), with NaN for a lost one."""
    times_ms = np.arange(-220, width_ms, 4.0)
    indices = (np.add.outer(onsets_ms, times_ms) - recording.start_ms) * recording.sample_rate_hz / 1000
    rows, samples = (
        dict(zip(recording.leads, recording.samples_mv, strict=True)),
        np.arange(recording.samples_mv.shape[1]),
    )
    beats_mv = np.array([np.interp(indices, samples, rows.get(name, samples * np.nan)) for name in CHANNELS])

    def level_mv(start_ms: float, end_ms: float) -> Floats:
        return np.asarray(beats_mv[..., (times_ms >= start_ms) & (times_ms < end_ms)].mean(axis=2))

    zero_mv = level_mv(-28, -4)
    thirds_mv = [level_mv(part * width_ms / 3, (part + 1) * width_ms / 3) - zero_mv for part in range(3)]
    waves_mv = np.ma.masked_invalid([level_mv(-160, -60) - (level_mv(-220, -200) + zero_mv) / 2, *thirds_mv])
    medians_mv = np.ma.median(waves_mv, axis=2).filled(np.nan)
    return np.where(np.abs(medians_mv).sum(axis=0) > 1e-9, medians_mv, np.nan)


def wave_features(waves_mv: Floats) -> Floats:
    """Scales the P wave and the QRS to unit size, in frontal axes in which a swap changes no size."""
    waves_mv = waves_mv @ _PERPENDICULAR.T
    p_wave_mv, qrs_mv = waves_mv[0], waves_mv[1:].ravel()
    return np.append(p_wave_mv / (np.linalg.norm(p_wave_mv) + _FAINT_P_MV), qrs_mv / np.linalg.norm(qrs_mv))


@functools.cache
def _people() -> tuple[Floats, Floats]:
    stored = json.loads(WAVES_FILE.read_text(encoding="utf-8"))
    return np.array(stored["mean"]), np.array(stored["covariance"])


def electrode_fault(waves_mv: Floats) -> Notice | None:
    """Names the miswiring that makes these normal waves far likelier, if there is one."""
    known = ~np.isnan(waves_mv).any(axis=0)
    # With fewer chest leads, the features' scale is too far from that of a whole ECG.
    if not known[:2].all() or known.sum() < 6:
        return None
    (mean, covariance), kept = _people(), np.tile(known, 4)
    precision, waves_mv = np.linalg.inv(covariance[kept][:, kept]), np.nan_to_num(waves_mv)

    def log_likelihood(mixing: Floats) -> float:
        offsets = (wave_features(waves_mv @ mixing.T) - mean)[kept]
        return float(-(_FREEDOM + kept.sum()) / 2 * np.log1p(offsets @ precision @ offsets / _FREEDOM))

    possible = [fault for fault in _MISWIRINGS if not fault[1][known][:, ~known].any()]
    code, mixing, cause = max(possible, key=lambda fault: log_likelihood(fault[1]))
    if log_likelihood(mixing) - log_likelihood(np.eye(8)) < _LEAST_EVIDENCE:
        return None
    return Notice(
        code=code, message=f"The normal beats look as if {cause}. Check the cables and the leads' names."
    )


def swapped_limb_electrodes(pair: str) -> Notice:
    """Returns the warning of a model that fits a beat far better with this pair changed back."""
    return Notice(
        code="limb_electrodes_swapped",
        message=f"The fit is much better with the {pair} electrodes swapped. This answer is for the "
        "leads as they are named: check the cables, and send the corrected ECG.",
    )
