"""The one check of leads and signal, as each question's answer shows it."""

import csv
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ecglocate
from conftest import outside_data
from ecg.junk import SOURCES, junk, repeated
from ecg.strips import AXES, ECTOPIC, sinus_with, strip, with_noise
from ecglocate.ecg.beats import find_rhythm
from ecglocate.ecg.checks.faults import FAULTS, NO_HEARTBEAT, find_faults
from ecglocate.ecg.checks.heartbeat import slopes_mv
from ecglocate.ecg.checks.wiring import LIMB_SWAPS, limb_misfit
from ecglocate.ecg.leads import LIMB_WEIGHTS, STANDARD_LEADS
from ecglocate.ecg.recording import Recording
from ecglocate.errors import InputError
from ecglocate.interface.ecg import Ecg
from hearts import ISCHEMIA, ORIGIN

SECONDS = np.arange(5000) / 500


def swapped(recording, pair):
    limbs_mv = np.array(list(LIMB_WEIGHTS.values())) @ LIMB_SWAPS[pair] @ recording.samples_mv[:2]
    return replace(recording, samples_mv=np.vstack([limbs_mv, recording.samples_mv[6:]]))


def faults(recording, time_ms=0):
    return [one.code for one in find_faults(recording, find_rhythm(recording).complexes, time_ms)]


def reason_for_no_claim(ask, recording, **options):
    try:
        result = ask(recording, **options)
    except InputError as error:
        assert "unusable" in error.detail or "flat or empty" in error.detail
        return error.code
    assert (result.finding.status, result.uncertainty, result.outflow) == ("no_claim", None, None)
    assert not (result.ischemia and result.ischemia.evident) and "x =" not in str(result)
    assert result.finding.reason in [one.code for one in result.warnings]
    return result.finding.reason


@pytest.mark.parametrize("model", [None, ISCHEMIA])
@pytest.mark.parametrize("kind", SOURCES)
def test_junk_gets_no_claim(ask, kind, model):
    assert reason_for_no_claim(ask, junk(kind, 500 + bool(model)), model=model) in [
        *NO_HEARTBEAT,
        "no_beats",
        "too_few_leads",
    ]


@pytest.mark.parametrize("model", [None, ISCHEMIA, "stimulus-3d"])
@pytest.mark.parametrize(("frequency_hz", "reason"), [(1, "unusable_signal"), (3.5, "possible_fibrillation")])
def test_a_sine_wave_gets_no_claim(ask, frequency_hz, reason, model):
    sine = Recording(
        500.0, STANDARD_LEADS, np.outer(AXES @ (1, 1, -1), np.sin(2 * np.pi * frequency_hz * SECONDS))
    )
    assert reason_for_no_claim(ask, sine, model=model) in (reason, "no_beats")


def test_white_noise_goes_to_no_other_model(ask):
    noise = with_noise(strip([]), noise_mv=0.1)
    with pytest.raises(InputError, match="no beat was found"):
        ask(noise)
    assert [one.code for one in Ecg(noise).warnings] == ["no_beats"]


def test_fibrillation_that_starts_in_a_strip_is_judged_by_itself():
    samples_mv = strip(sinus_with({}, count=7)).samples_mv
    fibrillation = next(one for seed in range(9) if (one := junk("fibrillation", seed)).sample_rate_hz == 500)
    samples_mv[:, 2900:] += fibrillation.samples_mv[:, 2900:]
    recording = Recording(500.0, STANDARD_LEADS, samples_mv)
    assert find_faults(recording, find_rhythm(strip(sinus_with({}))).complexes, 8000)[0].code in NO_HEARTBEAT


@pytest.mark.parametrize("interval_ms", [250, 300, 400])
def test_a_tachycardia_is_a_heartbeat(interval_ms):
    beats = [(onset_ms, ECTOPIC) for onset_ms in range(100, 9900, interval_ms)]
    assert faults(with_noise(strip(beats), noise_mv=0.02, hum_mv=0.05, wander_mv=0.2)) == []


@pytest.mark.parametrize("model", [ORIGIN, ISCHEMIA])
@pytest.mark.parametrize(
    ("pair", "code"),
    [
        ("right arm and left arm", "inverted_limb_leads"),
        ("right arm and left leg", "limb_electrodes_swapped"),
    ],
)
def test_a_swap_is_named_whatever_is_asked(ask, example, model, pair, code):
    assert reason_for_no_claim(ask, swapped(example, pair), model=model) == code


def test_a_swap_in_the_baseline_is_named(ask, example):
    result = ask(example, model=ISCHEMIA, baseline=Ecg(swapped(example, "right arm and left leg")))
    assert result.finding.reason == "limb_electrodes_swapped"
    assert result.warnings[0].message.startswith(
        "Baseline: The normal beats look as if the right arm and left leg"
    )


def test_a_swapped_or_unpaced_reference_is_left_out(ask, example):
    strips = [swapped(example, "right arm and left leg"), example.between(0, 2400), example]
    result = ask(example, references=[{"ecg": Ecg(one), "position_cm": [0, 0, 0]} for one in strips])
    assert [match.left_out for match in result.referenced.matches] == [True, True, False]
    assert [one.code for one in result.warnings[:2]] == ["reference_unusable", "reference_not_paced"]


@settings(max_examples=10)
@given(st.floats(0, 0.05), st.floats(0, 0.3), st.floats(0, 1), st.floats(1e-3, 1e3), st.integers(0, 99))
def test_einthovens_law_is_judged_through_noise_hum_and_wander(noise_mv, hum_mv, wander_mv, gain, seed):
    clean = strip(sinus_with({}, count=4), 3500)
    slopes = gain * slopes_mv(with_noise(clean, noise_mv, hum_mv, wander_mv=wander_mv, seed=seed))
    assert limb_misfit(STANDARD_LEADS, slopes) < 0.1
    assert limb_misfit(STANDARD_LEADS, slopes[[0, 1, 3, 2, *range(4, 12)]]) > 0.25


def test_clipped_pacing_spikes_do_not_break_einthovens_law_nor_hide_a_wrong_order():
    clean = strip(sinus_with({}, count=4), 3500)
    samples_mv = clean.samples_mv.copy()
    for one in find_rhythm(clean).complexes:
        at = round((one.onset_ms - 10) * clean.sample_rate_hz / 1000)
        samples_mv[:6, at : at + 2] = np.array([5, 5, 5, -5, -5, 5])[:, None]
    assert "inconsistent_limb_leads" not in faults(replace(clean, samples_mv=samples_mv))
    misnamed = replace(clean, samples_mv=samples_mv[[0, 1, 3, 2, *range(4, 12)]])
    assert faults(misnamed) == ["inconsistent_limb_leads"]


def real_recordings(table, step):
    folder = outside_data("real-ecgs")
    for row in list(csv.DictReader((folder / table).read_text().splitlines()))[::step]:
        yield row, ecglocate.read(folder / row["file"])._whole


def test_real_recordings_pass_and_their_swaps_do_not():
    as_given, with_swap = [], []
    for _, recording in real_recordings("labels.csv", 10):
        complexes = find_rhythm(recording).complexes
        for found, one in ((as_given, recording), (with_swap, swapped(recording, "right arm and left leg"))):
            found.append(any(fault.code in FAULTS for fault in find_faults(one, complexes, 0)))
    assert sum(as_given) == 0 and np.mean(with_swap) >= 0.8


def test_real_beats_repeated_as_a_tachycardia_pass():
    for row, recording in real_recordings("beats.csv", 4):
        assert not set(faults(repeated(recording, float(row["onset_ms"]), 200))) & set(NO_HEARTBEAT)
