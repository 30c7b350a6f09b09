"""Leads that are upside down or out of order, as their normal beats show.

A narrow, conducted QRS complex points left and down: it is mostly upright in I, V5 and V6, and inverted in
aVR, V1 and V2. A lead's balance, (R - S) / (R + S), is 1 where it is all upright and -1 where it is all
inverted. An ectopic or paced beat may point anywhere, so a recording without normal beats is not judged so.

Whatever the beats, neighbouring chest leads look alike. Two of them are called swapped if the path from V1 to
V6, as the sum of the squared angles between neighbours, is far shorter with the two changed back.
"""

from itertools import combinations

import numpy as np

from ecglocate.arrays import Floats
from ecglocate.ecg.leads import CHEST_LEADS, live_rows
from ecglocate.ecg.recording import Recording
from ecglocate.results import Notice

_LEADS = ("I", "II", "V1", "V2", "V5", "V6")
# Long enough to hold a beat.
_BLOCK_MS = 1250.0
_LEAST_BEATS = 2
# A bundle branch block, which is wider, may turn any lead.
_NARROW_MS = 130.0
_BASELINE_MS = 20.0
# Changes over this long are mostly the QRS complex's.
_LAG_MS = 20.0
# No swap shortens the path of a real recording below 0.6, or that of a simulated beat below 0.45.
_SHORTER_PATH = 0.4


def polarity_doubts(recording: Recording) -> list[Notice]:
    return _by_normal_beats(recording) or _swapped_chest_leads(recording)


def _swapped_chest_leads(recording: Recording) -> list[Notice]:
    if not set(CHEST_LEADS) <= set(recording.leads) or recording.duration_ms < 2 * _BLOCK_MS:
        return []
    chest_mv = recording.samples_mv[[recording.leads.index(name) for name in CHEST_LEADS]]
    lag = max(round(_LAG_MS * recording.sample_rate_hz / 1000), 1)
    changes = chest_mv[:, lag:] - chest_mv[:, :-lag]
    changes = changes[:, np.isfinite(changes).all(axis=0)]
    sizes = np.linalg.norm(changes, axis=1)
    if not sizes.all():
        return []
    squares = np.arccos((changes @ changes.T / np.outer(sizes, sizes)).clip(-1, 1)) ** 2

    def path(one: int, other: int) -> float:
        order = np.arange(len(CHEST_LEADS))
        order[[one, other]] = other, one
        return float(squares[order[:-1], order[1:]].sum())

    one, other = min(combinations(range(len(CHEST_LEADS)), 2), key=lambda pair: path(*pair))
    # Leads that are all but equal have no order.
    if path(one, other) + 0.01 >= _SHORTER_PATH * path(0, 0):
        return []
    message = (
        f"The chest leads do not follow on from each other. Are {CHEST_LEADS[one]} and "
        f"{CHEST_LEADS[other]} swapped?"
    )
    return [Notice(code="swapped_chest_leads", message=message)]


def _by_normal_beats(recording: Recording) -> list[Notice]:
    if not set(_LEADS) <= set(recording.leads) or recording.duration_ms < _BLOCK_MS:
        return []
    rows = [recording.leads.index(name) for name in _LEADS]
    if not live_rows(recording.samples_mv[rows]).all() or _looks_usual(recording.samples_mv[rows], recording):
        return []
    if (beat := _normal_beat(recording, rows)) is None:
        return []
    one, _, v1, v2, v5, v6 = _balance(beat)
    avr = _balance(-beat[0] - beat[1])
    # The thresholds lie outside all but a few of the real recordings that docs/files.md reports on.
    if avr > 0 and one < 0 and v5 + v6 < 0:
        message = (
            "The normal beats are upside down in I, V5 and V6, and upright in aVR. Is the polarity inverted?"
        )
        return [Notice(code="inverted_polarity", message=message)]
    if (v1 + v2) - (v5 + v6) > 0.5 and v6 < 0.2:
        message = (
            "The R wave of the normal beats shrinks from V1 to V6, where it should grow. "
            "Are the chest leads in reverse order, or inverted?"
        )
        return [Notice(code="reversed_chest_leads", message=message)]
    if one < -0.4 and v6 > 0.3:
        message = (
            "The normal beats are inverted in I but upright in V6. "
            "Are the arm electrodes swapped, or the limb leads' polarity inverted?"
        )
        return [Notice(code="inverted_limb_leads", message=message)]
    return []


def _balance(waves_mv: Floats) -> Floats:
    """Along the last axis, of waves whose baseline is zero."""
    up, down = waves_mv.max(axis=-1).clip(0), (-waves_mv.min(axis=-1)).clip(0)
    return np.asarray((up - down) / (up + down + 1e-12))


def _looks_usual(samples_mv: Floats, recording: Recording) -> bool:
    """A quick look at I and V6, which spares most recordings the search for beats."""
    length = round(_BLOCK_MS * recording.sample_rate_hz / 1000)
    blocks = samples_mv[[0, -1], : samples_mv.shape[1] // length * length].reshape(2, -1, length)
    balances = _balance(blocks - np.median(blocks, axis=-1, keepdims=True))
    return bool((np.count_nonzero(balances > 0.2, axis=1) > 0.7 * blocks.shape[1]).all())


def _normal_beat(recording: Recording, rows: list[int]) -> Floats | None:
    """The median QRS complex of the narrow normal beats, from the level before it."""
    # SciPy's filters take a second to import, and most readings never come here.
    from ecglocate.ecg.beats import find_rhythm

    recording.known_rhythm[:] = [find_rhythm(recording)]
    complexes = recording.known_rhythm[0].complexes
    normal = [one for one in complexes if one.kind == "normal" and one.whole and one.width_ms < _NARROW_MS]
    if len(normal) < max(_LEAST_BEATS, len(complexes) / 3):
        return None
    per_ms = recording.sample_rate_hz / 1000
    before, after = (
        round(_BASELINE_MS * per_ms),
        round(np.median([one.width_ms for one in normal]) * per_ms) + 1,
    )
    onsets = [recording.index_at(one.onset_ms) for one in normal]
    waves = [recording.samples_mv[rows, at - before : at + after] for at in onsets if at >= before]
    waves = [wave for wave in waves if wave.shape[1] == before + after and np.isfinite(wave).all()]
    if len(waves) < _LEAST_BEATS:
        return None
    return np.asarray(
        np.median([wave - wave[:, :before].mean(axis=1, keepdims=True) for wave in waves], axis=0)
    )
