"""Beats that are not the model's own are judged on their whole QRS, and told from its own at little cost."""

import csv
from dataclasses import replace

import numpy as np
import pytest

from conftest import outside_data
from ecglocate.ecg.beats import find_rhythm
from ecglocate.ecg.reading import read_recording
from ecglocate.ecg.recording import Recording
from ecglocate.ecg.windows import beat_window
from ecglocate.inversion import could_be_good, invert
from ecglocate.inversion.usable_leads import select
from ecglocate_training.evaluation.recorders import RECORDERS, TYPICAL, exact


@pytest.fixture
def ventricle(models):
    return models["stimulus-3d"]


@pytest.fixture
def ecgs(simulated):
    return simulated["stimulus-3d"][1]


@pytest.fixture(scope="module")
def real_beats():
    """Each with its QRS. The simulated mismatch's modes explain these four better than any others."""
    folder, beats = outside_data("real-ecgs"), []
    for row in csv.DictReader((folder / "beats.csv").read_text().splitlines()):
        stem = row["file"].removesuffix(".hea")
        if stem in {"ludb-105", "ludb-74", "ptbxl-01275_lr", "ptbxl-00219_hr"}:
            strip = read_recording([(path.name, path.read_bytes()) for path in folder.glob(f"{stem}.*")])[0]
            rhythm = find_rhythm(strip)
            beat = min(rhythm.complexes, key=lambda one: abs(one.onset_ms - float(row["onset_ms"])))
            beats.append(
                (beat_window(strip, rhythm, beat.onset_ms), (beat.onset_ms, beat.onset_ms + beat.width_ms))
            )
    return beats


def with_second_lobe(ecg):
    """A QRS from 100 to 300 ms: the model's at twice its speed, then a lobe that the model cannot make."""
    lobe = 0.8 * np.sin(np.linspace(0, np.pi, 101)) * ecg[[*range(6), 9, 6, 11, 7, 10, 8], 100:101]
    return np.pad(np.hstack([ecg[:, :-1:2], ecg[:, -1:] - lobe]), ((0, 0), (100, 100)), "edge")


@pytest.mark.parametrize("qrs_ms", [(100, 300), None])
def test_a_fit_of_half_a_qrs_does_not_pass_for_a_fit_of_all(ventricle, ecgs, qrs_ms):
    samples = with_second_lobe(ecgs[3])
    # Without marks, a fit that leaves nothing unexplained is taken to be the whole beat.
    samples[8] *= 1.0 if qrs_ms else 2.0
    result = invert(ventricle, exact(ventricle.card, samples), onset_range_ms=(45, 110), qrs_ms=qrs_ms)
    start_ms, count = result.comparison.start_ms, len(result.comparison.recorded.samples[0])
    assert start_ms <= 115
    assert start_ms + count >= 285
    assert result.fit.correlation < 0.9
    assert result.uncertainty is None


def test_a_sloping_baseline_is_taken_from_beside_the_qrs(ventricle, ecgs):
    samples = with_second_lobe(ecgs[3])
    slopes = np.outer(np.r_[np.zeros(6), np.arange(6.0)], np.arange(401) / 400)
    level, sloping = (
        invert(ventricle, exact(ventricle.card, each), onset_range_ms=(45, 110), qrs_ms=(100, 300))
        for each in (samples, samples + slopes)
    )
    assert sloping.parameters == pytest.approx(level.parameters, abs=0.05)
    assert sloping.fit.baselines_mv["V6"] - level.fit.baselines_mv["V6"] == pytest.approx(2.5, abs=0.01)


def test_marks_do_not_change_the_answer_for_the_models_own_beat(ventricle, ecgs):
    recording = exact(ventricle.card, np.pad(ecgs[0], ((0, 0), (100, 100)), "edge"))
    assert invert(ventricle, recording, qrs_ms=(105, 315)) == invert(ventricle, recording)


def test_a_real_beat_is_judged_on_its_whole_qrs_and_gets_no_radius(ventricle, real_beats):
    assert len(real_beats) == 5
    for beat, (onset_ms, end_ms) in real_beats:
        onset_range_ms = (onset_ms - 55, onset_ms + 10)
        assert not could_be_good(ventricle, beat, onset_range_ms)
        result = invert(ventricle, beat, onset_range_ms=onset_range_ms, qrs_ms=(onset_ms, end_ms))
        recorded = result.comparison.recorded
        assert result.comparison.start_ms <= onset_ms
        assert (
            result.comparison.start_ms + len(recorded.samples[0]) * 1000 / recorded.sample_rate_hz >= end_ms
        )
        assert result.uncertainty is None


def test_the_models_own_beats_could_be_good(ventricle, ecgs, generator):
    card = ventricle.card
    for number, ecg in enumerate(ecgs[:36]):
        assert could_be_good(ventricle, RECORDERS[number % len(RECORDERS)].record(card, ecg, generator), None)
    for ecg in ecgs[36:46]:
        fast = TYPICAL.record(card, ecg * np.repeat([3, 1], 6)[:, None], generator)
        assert could_be_good(ventricle, replace(fast, sample_rate_hz=800), None)
        strip = np.pad(ecg, ((0, 0), (4000, 2000)))
        strip[8] = 0.01 * generator.standard_normal(strip.shape[1])
        assert could_be_good(ventricle, exact(card, strip), (3960, 4025))


def test_other_beats_could_not(ventricle, ecgs):
    card = ventricle.card
    for ecg in ecgs[:5]:
        assert not could_be_good(ventricle, exact(card, ecg[[*range(6), 9, 6, 11, 7, 10, 8]]), None)
    assert not could_be_good(ventricle, exact(card, np.zeros((12, 300))), None)


@pytest.mark.parametrize(
    ("absent", "missed"),
    [
        ("III aVR aVL aVF", None),
        ("I II III aVR", None),
        ("III aVR aVL aVF V3", "V3:"),
        ("II III aVR aVL aVF", "II, III, aVR, aVL, aVF:"),
    ],
)
def test_limb_leads_that_follow_from_two_others_are_not_missed(ventricle, ecgs, absent, missed):
    card = ventricle.card
    rows = [row for row, name in enumerate(card.leads) if name not in absent.split()]
    recording = Recording(1000, tuple(card.leads[row] for row in rows), ecgs[0][rows])
    messages = [one.message for one in select(card, recording, calibrated=False).warnings]
    assert messages == ([f"{missed} absent, and left out of the fit."] if missed else [])
