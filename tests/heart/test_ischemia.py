"""`ischemia-heart` on simulated strips, with patients' mean ST changes and simulated regions added."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ecg.strips import P_WAVE, T_WAVE, sinus_with, strip
from ecglocate.ecg.beats import find_beats
from ecglocate.ecg.leads import STANDARD_LEADS
from ecglocate.ecg.recording import Recording
from ecglocate.errors import InputError, StoredFormatError
from ecglocate.inversion.posterior.beat import lead_coverage
from ecglocate.inversion.usable_leads import independent_count
from ecglocate.locate.forward import model_ecg
from ecglocate.questions.ischemia.features import LevelFeatures
from ecglocate.questions.ischemia.st_levels import lead_matrix, whitening_matrix
from ecglocate_training.ischemia.changes import PATIENT_MEANS_MV, with_change
from ecglocate_training.ischemia.people import TextbookPerson

NAME = "ischemia-heart"
# The centres of three beds: the mid LAD's, the mid RCA's and the proximal LCx's.
ANTERIOR, INFERIOR, POSTERIOR = (2.7, -1.8, 0.5), (0.1, 2.3, -1.9), (3.3, 3.4, -0.8)
# The textbook's: depression in I, II and V4 to V6, and so elevation in aVR.
DIFFUSE_MV = np.array([-0.12, -0.15, 0.05, -0.05, -0.15, -0.25, -0.25, -0.2])
TIMES_MS = np.arange(0.0, 420.0, 4.0)


@pytest.fixture(scope="module")
def healthy():
    """Returns 5 s of a textbook normal ECG, in all 12 leads."""
    strip = TextbookPerson(5000).read()
    return replace(strip, leads=STANDARD_LEADS, samples_mv=lead_matrix(STANDARD_LEADS) @ strip.samples_mv)


def shifted(recording, shift_mv, rise_ms=(55, 85)):
    course = np.interp(TIMES_MS, [*rise_ms, 280, 380], [0, 1, 1.3, 0])
    return with_change(recording, np.outer(shift_mv, course), TIMES_MS)


def codes(result):
    return [one.code for one in result.warnings if one.code != "hypertrophy_pattern"]


def patterns(result):
    return {one.name: one.probability for one in result.ischemia.patterns}


def test_not_evident_does_not_read_as_healthy(answer, example_of):
    result = answer(example_of("stimulus-heart")[1], NAME)
    assert (result.ischemia.evident, result.uncertainty, codes(result)) == (False, None, ["not_evident"])
    assert "does not mean that the heart is healthy" in result.warnings[-1].message
    assert result.beat.kind == "normal" and len(result.beat.onsets_ms) >= 8
    assert result.finding.status == "not_evident"
    assert set(patterns(result)) == {"none", "occlusion", "subendocardial", "secondary"}
    assert sum(patterns(result).values()) == pytest.approx(1, abs=1e-3)
    assert patterns(result)["occlusion"] + patterns(result)["subendocardial"] < 0.5


@pytest.mark.parametrize("artery", PATIENT_MEANS_MV)
def test_patients_mean_changes_name_their_artery(answer, healthy, artery):
    result = answer(shifted(healthy, PATIENT_MEANS_MV[artery]), NAME)
    assert (
        result.ischemia.patterns[0].name == "occlusion" and next(iter(result.ischemia.territories)) == artery
    )
    assert result.finding.status == "located" and f"of the {artery} (" in result.finding.text


@pytest.mark.parametrize(
    ("centre", "territory", "raised", "lowered"),
    [
        (ANTERIOR, "LAD", "V2 V3 V4", ""),
        (INFERIOR, "RCA", "II III aVF", "aVL"),
        (POSTERIOR, "LCx", "V6", "V1 V2 V3"),
    ],
)
def test_the_models_own_regions_are_found_in_their_bed(
    answer, models, healthy, centre, territory, raised, lowered
):
    values = dict(zip(("x", "y", "z", "radius"), (*centre, 4.2), strict=True))
    change_mv = model_ecg(models[NAME], values, with_jacobian=False).samples_mv[[0, 1, *range(6, 12)]]
    result = answer(with_change(healthy, change_mv, TIMES_MS[:101]), NAME)
    before = answer(healthy, NAME).ischemia.st_mv
    changes = {name: level - before[name] for name, level in result.ischemia.st_mv.items()}
    assert all(changes[name] > 0.03 for name in raised.split()), changes
    assert all(changes[name] < -0.03 for name in lowered.split()), changes
    assert result.ischemia.evident and next(iter(result.ischemia.territories)) == territory
    error_cm = np.linalg.norm(np.array(list(result.parameters.values())[:3]) - centre)
    assert error_cm < min(1.5, result.uncertainty.radius_95_cm)
    assert result.uncertainty.parameters == ["x", "y", "z", "radius"]


def test_diffuse_depression_is_a_pattern_that_names_no_artery(answer, healthy):
    result = answer(shifted(healthy, DIFFUSE_MV), NAME)
    assert result.ischemia.evident and result.ischemia.patterns[0].name == "subendocardial"
    assert codes(result) == ["diffuse_ischemia"] and result.uncertainty.radius_95_cm > 5
    assert not any(artery in result.finding.text for artery in PATIENT_MEANS_MV)


def test_a_slow_late_r_wave_is_a_wide_qrs_and_no_elevation(answer):
    block = [*P_WAVE, (0, 60, (3, 1.5, 0.8)), (50, 90, (-0.45, -0.15, 0.45)), *T_WAVE]
    result = answer(strip(sinus_with({}, normal=block)), NAME)
    assert (result.finding.status, result.finding.reason) == ("no_claim", "wide_qrs")


def test_elevation_in_v1_is_not_taken_for_right_hypertrophy(answer, healthy):
    result = answer(shifted(healthy, np.array([0, 0, 0.8, 1, 1, 0.6, 0.2, 0])), NAME)
    assert result.ischemia.evident and result.warnings == []


@pytest.mark.parametrize("rise_ms", [(40, 70), (60, 135)])
def test_a_huge_elevation_is_no_wide_qrs(answer, healthy, rise_ms):
    result = answer(shifted(healthy, 7.5 * PATIENT_MEANS_MV["LAD"], rise_ms), NAME)
    assert result.ischemia.evident and next(iter(result.ischemia.territories)) == "LAD"
    assert result.ischemia.j_point_ms - result.beat.onsets_ms[0] < 110


def test_st_levels_are_measured_from_the_pr_segment(answer, healthy):
    plain = answer(healthy, NAME).ischemia.st_mv
    lifted = answer(replace(healthy, samples_mv=healthy.samples_mv + 2), NAME).ischemia.st_mv
    assert lifted == pytest.approx(plain, abs=2e-3)


def test_a_baseline_shows_a_fainter_change_and_excuses_an_old_shift(answer, healthy):
    # A third of it raises V3 by 0.11 mV, to a level that many healthy people have.
    faint = shifted(healthy, PATIENT_MEANS_MV["LAD"] / 3)
    old = shifted(healthy, PATIENT_MEANS_MV["RCA"])
    alone, against = answer(faint, NAME).ischemia, answer(faint, NAME, baseline=healthy).ischemia
    assert against.evident and not alone.evident
    assert alone.baseline_beat is None and against.baseline_beat.leads == list(STANDARD_LEADS)
    assert codes(answer(old, NAME, baseline=old)) == ["not_evident"]


@pytest.mark.parametrize("artery", PATIENT_MEANS_MV)
@pytest.mark.parametrize("share_left", [0, 0.5])
def test_levels_that_moved_back_toward_normal_are_not_new_ischemia(answer, healthy, artery, share_left):
    before, now = (shifted(healthy, 1.3 * share * PATIENT_MEANS_MV[artery]) for share in (1, share_left))
    result = answer(now, NAME, baseline=before)
    assert codes(result) == ["toward_normal", "not_evident"] and "back toward normal" in result.finding.text


def test_a_baseline_of_another_shape_is_doubted(answer, healthy):
    # A heart whose transition lies two leads farther to the left, and whose axis points upward.
    channels_mv = healthy.samples_mv[[0, 6, 6, 6, 7, 7, 8, 9]]
    other = replace(healthy, samples_mv=lead_matrix(STANDARD_LEADS) @ channels_mv)
    assert "baseline_differs" in codes(answer(healthy, NAME, baseline=other))
    assert "baseline_differs" not in codes(
        answer(shifted(healthy, PATIENT_MEANS_MV["LAD"]), NAME, baseline=healthy)
    )


def test_a_lead_that_moves_from_beat_to_beat_is_no_evidence(answer, healthy):
    def with_steps(heights_mv):
        samples_mv = healthy.samples_mv.copy()
        for beat, height_mv in zip(find_beats(healthy), itertools.cycle(heights_mv)):
            since_ms = 4 * np.arange(samples_mv.shape[1]) - beat.onset_ms
            samples_mv[7:9] += height_mv * np.interp(since_ms, [20, 70, 200, 500], [0, 1, 1, 0])
        return answer(replace(healthy, samples_mv=samples_mv), NAME, baseline=healthy).ischemia

    steady, unsteady = with_steps([0.16]), with_steps([0.16, 0.56, -0.24])
    assert unsteady.shift_mv["V2"] == pytest.approx(steady.shift_mv["V2"], abs=0.06)
    assert steady.evident and not unsteady.evident


def test_one_beat_is_weaker_evidence_than_a_median(answer, healthy):
    strip = shifted(healthy, 0.5 * PATIENT_MEANS_MV["RCA"])
    median = answer(strip, NAME)
    single = answer(strip, NAME, onset_ms=median.beat.onsets_ms[2])
    assert single.ischemia.log_likelihood_ratio < median.ischemia.log_likelihood_ratio - 0.5


def test_the_models_own_change_comes_back_when_calibrated(answer, models):
    values = dict(zip(("x", "y", "z", "radius"), (*INFERIOR, 4.0), strict=True))
    made = model_ecg(models[NAME], values, with_jacobian=False)
    result = answer(Recording(250.0, STANDARD_LEADS, made.samples_mv), NAME, calibrated=True)
    assert result.parameters == pytest.approx(made.parameters, abs=0.1)


def with_spikes(recording):
    samples_mv = recording.samples_mv.copy()
    for beat in find_beats(recording):
        samples_mv[:, recording.index_at(beat.onset_ms - 6)] += lead_matrix(STANDARD_LEADS) @ np.linspace(
            -3, 4, 8
        )
    return replace(recording, samples_mv=samples_mv)


@pytest.mark.parametrize(
    ("alter", "options", "causes"),
    [
        (with_spikes, {}, {"paced_rhythm"}),
        (lambda strip: replace(strip, sample_rate_hz=240.0), {}, {"wide_qrs", "left_bundle_branch_block"}),
        (lambda strip: strip, {"onset_ms": 2680}, {"no_normal_beat"}),
        (lambda strip: replace(strip, samples_mv=1000 * strip.samples_mv), {}, {"suspect_unit"}),
    ],
)
def test_nothing_is_claimed_where_st_shifts_mean_little(answer, example_of, alter, options, causes):
    strip = shifted(example_of("stimulus-heart")[1], PATIENT_MEANS_MV["LAD"])
    result = answer(alter(strip), NAME, **options)
    assert (result.ischemia.evident, result.ischemia.patterns, result.uncertainty) == (False, None, None)
    assert result.finding.reason in causes and "not_evident" not in codes(result)


def test_tall_waves_are_warned_of(answer, healthy):
    def warned(gain):
        return [
            one.code for one in answer(replace(healthy, samples_mv=gain * healthy.samples_mv), NAME).warnings
        ]

    assert "hypertrophy_pattern" in warned(2.5) and "hypertrophy_pattern" not in warned(1)


def test_a_baseline_needs_the_ischemia_model_by_name(answer, healthy):
    with pytest.raises(InputError, match=r"baseline: stimulus-heart takes none.*ischemia-heart"):
        answer(healthy, baseline=healthy)


def test_features_of_a_later_release_are_named_as_such(models):
    features = models[NAME].card.features
    assert LevelFeatures.from_card(features).for_card() == features
    with pytest.raises(StoredFormatError, match="upgrade ecglocate"):
        LevelFeatures.from_card(features.model_copy(update={"version": 2}))


@given(st.sets(st.sampled_from(STANDARD_LEADS), min_size=1).map(tuple))
def test_whitening_leaves_one_unit_error_for_each_independent_lead(leads):
    covariance = 0.03**2 * 0.7 ** np.abs(np.arange(8)[:, None] - np.arange(8))
    whitening = whitening_matrix(covariance, lead_coverage(leads))
    np.testing.assert_allclose(
        whitening @ covariance @ whitening.T, np.eye(independent_count(leads)), atol=1e-8
    )
