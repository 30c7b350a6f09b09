"""Rhythms in doubt, artefacts at one electrode, and beats that hide behind others."""

from dataclasses import replace

import numpy as np
import pytest

from ecg import strips
from ecg.strips import BUNDLE_BLOCK, ECTOPIC, NORMAL, sinus_with, strip, with_noise
from ecglocate.ecg.beats import Complex, find_rhythm
from ecglocate.ecg.beats.doubt import mark_doubtful_rhythm
from ecglocate.ecg.beats.kinds.classifier import load_shipped_classifier
from ecglocate.ecg.beats.runs import complete_runs
from ecglocate.ecg.beats.scan import measure_pieces
from ecglocate.ecg.choice import choose
from ecglocate.errors import StoredFormatError

# How one electrode's movement shows in the 12 leads.
LEFT_ARM = np.array([1, 0, -1, -0.5, 1, -0.5, *[-1 / 3] * 6])
RIGHT_ARM = np.array([-1, -1, 0, 1, -0.5, -0.5, *[-1 / 3] * 6])
V3 = np.eye(12)[8]


def steady(interval_ms, width_ms, kind="normal", jitter=0.0):
    onsets_ms = np.cumsum(interval_ms * (1 + jitter * (-1) ** np.arange(12)))
    return [Complex(at, width_ms, kind, 0, True) for at in onsets_ms.tolist()]


def warning_codes(complexes):
    return [one.code for one in choose(complexes).warnings]


@pytest.mark.parametrize(
    ("complexes", "ectopic_probability", "codes"),
    [
        (steady(450, 140), 0.01, ["rhythm_in_doubt"]),
        (steady(850, 140), 0.3, ["rhythm_in_doubt"]),
        (steady(850, 140, "ectopic"), 0.9, ["rhythm_in_doubt"]),
        (steady(850, 140), 0.01, ["normal_beat"]),
        (steady(450, 140, jitter=0.2), 0.01, ["normal_beat"]),
        (steady(320, 85), 0.3, ["normal_beat"]),
        (steady(550, 160, "paced"), 0.3, []),
    ],
    ids=["fast and wide", "suspect", "ectopic throughout", "block", "fibrillation", "narrow", "paced"],
)
def test_which_rhythms_are_in_doubt(complexes, ectopic_probability, codes):
    assert warning_codes(mark_doubtful_rhythm(complexes, [ectopic_probability])) == codes


@pytest.mark.parametrize(("interval_ms", "family"), [(350, 0), (550, 1)])
def test_only_a_very_fast_doubtful_rhythm_outranks_an_ectopic_beat(interval_ms, family):
    complexes = [*steady(interval_ms, 140), Complex(9000, 150, "ectopic", 1, True)]
    assert choose(mark_doubtful_rhythm(complexes, [0.1, 0.9])).complexes[0].family == family


@pytest.mark.parametrize("shape", [ECTOPIC, BUNDLE_BLOCK[1:]], ids=["ventricular", "block"])
def test_a_wide_tachycardia_is_located_with_a_proviso(shape):
    recording = with_noise(strip([(at, shape) for at in range(200, 9500, 340)]), noise_mv=0.01)
    assert warning_codes(find_rhythm(recording).complexes) == ["rhythm_in_doubt"]


@pytest.mark.parametrize(
    ("onset_ms", "probability", "kind"), [(0, 0.4, "ectopic"), (0, 0.1, "normal"), (-400, 0.4, "normal")]
)
def test_a_borderline_beat_that_keeps_a_runs_cycle_opens_it(onset_ms, probability, kind):
    complexes = [Complex(onset_ms, 110, "normal", 1, True), *steady(300, 140, "ectopic")]
    assert complete_runs(complexes, [0.9, probability])[0].kind == kind


def test_a_run_beside_conducted_beats_is_not_in_doubt():
    beats = [(300, NORMAL), (1100, NORMAL), (1900, NORMAL), *((at, ECTOPIC) for at in range(2400, 9600, 350))]
    complexes = find_rhythm(strip(beats)).complexes
    assert (choose(complexes).complexes[0].kind, warning_codes(complexes)) == ("ectopic", [])


@pytest.mark.parametrize("pattern", [LEFT_ARM, RIGHT_ARM, V3], ids=["left arm", "right arm", "V3"])
@pytest.mark.parametrize("muscle_mv", [0, 0.4])
def test_a_tug_at_one_electrode_is_no_beat(pattern, muscle_mv):
    recording = with_noise(strip(sinus_with({}, interval_ms=1000, count=10)), noise_mv=0.01)
    muscle = muscle_mv * np.random.default_rng(1).normal(size=90)
    recording.samples_mv[:, 1960:2050] += np.outer(pattern, np.hanning(90) * (1.8 + muscle))
    assert [one.kind for one in find_rhythm(recording).complexes] == ["normal"] * 10


@pytest.mark.parametrize("seed", range(3))
def test_hum_and_drift_hold_no_ectopic_beat(seed):
    recording = with_noise(strip([], 2500, 1000), noise_mv=0.005, hum_mv=0.3, wander_mv=0.5, seed=seed)
    recording.samples_mv[:] += 0.004 * np.random.default_rng(seed).normal(size=(12, 2500)).cumsum(axis=1)
    assert {one.kind for one in find_rhythm(recording).complexes} <= {"normal"}


def test_the_second_beat_of_a_repeating_couplet_is_no_t_wave():
    fusion = [(0, 60, (0.9, 2.0, -1.3)), (35, 65, (0.3, 0.9, -1.2)), (160, 200, (0, -0.4, 0.3))]
    cycle = [(0, NORMAL), (620, fusion), (1070, ECTOPIC)]
    beats = [(start + at, shape) for start in range(300, 8500, 1900) for at, shape in cycle]
    complexes = find_rhythm(with_noise(strip(beats), noise_mv=0.01)).complexes
    assert [one.kind for one in complexes[2::3]] == ["ectopic"] * 5


def test_a_classifier_of_other_features_is_refused():
    (piece,) = measure_pieces(strip([(300, strips.NORMAL)], 1000))
    with pytest.raises(StoredFormatError, match="train-beats"):
        load_shipped_classifier().predict(replace(piece.features, names=piece.features.names[::-1]))
