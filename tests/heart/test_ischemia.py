"""`ischemia-heart` on strips to which simulated regions are added."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ecglocate.ecg.beats import find_beats
from ecglocate.ecg.leads import STANDARD_LEADS
from ecglocate.ecg.recording import Recording
from ecglocate.errors import InputError
from ecglocate.inversion.ischemia.evidence import whitening_of
from ecglocate.inversion.ischemia.st_levels import background_covariance_mv2
from ecglocate.inversion.posterior.beat import coverage_of
from ecglocate.inversion.usable_leads import independent_count
from ecglocate.locate.forward import model_ecg

NAME = "ischemia-heart"
ANTERIOR, INFERIOR, POSTERIOR = (3.4, -2.4, 0.0), (0.2, 2.4, -3.0), (3.1, 3.9, -2.2)
MIDDLING_SEVERITY = 0.65


@pytest.fixture(scope="module")
def healthy(example_of):
    """It has two ectopic beats among its normal ones."""
    return example_of("stimulus-heart")[1]


@pytest.fixture(scope="module")
def with_region(models, healthy):
    def with_region(centre, share=1.0):
        values = dict(zip(("x", "y", "z", "radius"), (*centre, 3.5), strict=True))
        change_mv, samples_mv = (
            model_ecg(models[NAME], values, with_jacobian=False).samples_mv,
            healthy.samples_mv.copy(),
        )
        for beat in find_beats(healthy):
            since_ms = 2 * np.arange(5000) - beat.onset_ms
            samples_mv += [share * np.interp(since_ms, 4 * np.arange(101), lead, 0, 0) for lead in change_mv]
        return replace(healthy, samples_mv=samples_mv)

    return with_region


def codes(result):
    return [one.code for one in result.warnings if one.code != "hypertrophy_pattern"]


def test_not_evident_does_not_read_as_healthy(answer, healthy):
    result = answer(healthy, NAME)
    assert (result.ischemia.evident, result.uncertainty, codes(result)) == (False, None, ["not_evident"])
    assert "does not mean that the heart is healthy" in result.warnings[-1].message
    assert result.beat.kind == "normal" and len(result.beat.onsets_ms) >= 8


@pytest.mark.parametrize(
    ("centre", "territory", "raised", "lowered"),
    [
        (ANTERIOR, "LAD", "V2 V3 V4", ""),
        (INFERIOR, "RCA", "II III aVF", "aVL"),
        (POSTERIOR, "LCx", "", "V1 V2 V3"),
    ],
)
def test_textbook_regions_are_found_in_their_territory(
    answer, healthy, with_region, centre, territory, raised, lowered
):
    # The textbook's patterns are of severe ischemia, and the model's own ECG is of the middling severity.
    severe = with_region(centre, 1 / MIDDLING_SEVERITY)
    before, result = answer(healthy, NAME).ischemia.st_mv, answer(severe, NAME)
    changes = {name: level - before[name] for name, level in result.ischemia.st_mv.items()}
    assert all(changes[name] > 0.03 for name in raised.split()), changes
    assert all(changes[name] < -0.03 for name in lowered.split()), changes
    assert result.ischemia.evident and next(iter(result.ischemia.territories)) == territory
    assert (
        np.linalg.norm(np.array(list(result.parameters.values())[:3]) - centre)
        < result.uncertainty.radius_95_cm
    )
    assert result.uncertainty.parameters == ["x", "y", "z", "radius"]


def test_st_levels_are_measured_from_the_pr_segment(answer, healthy):
    plain = answer(healthy, NAME).ischemia.st_mv
    assert answer(replace(healthy, samples_mv=healthy.samples_mv + 2), NAME).ischemia.st_mv == pytest.approx(
        plain, abs=2e-3
    )


def test_a_baseline_shows_a_fainter_change_and_excuses_an_old_shift(answer, healthy, with_region):
    # A tenth of this region shifts V3 by 0.07 mV.
    faint, old = with_region(ANTERIOR, 0.1), with_region(INFERIOR)
    assert not answer(faint, NAME).ischemia.evident
    assert answer(faint, NAME, baseline=healthy).ischemia.evident
    assert not answer(old, NAME, baseline=old).ischemia.evident


def test_a_lead_that_moves_from_beat_to_beat_is_no_evidence(answer, healthy):
    def with_steps(heights_mv):
        samples_mv = healthy.samples_mv.copy()
        for beat, height_mv in zip(find_beats(healthy), itertools.cycle(heights_mv)):
            since_ms = 2 * np.arange(5000) - beat.onset_ms
            samples_mv[7:9] += height_mv * np.interp(since_ms, [20, 70, 200, 500], [0, 1, 1, 0])
        return answer(replace(healthy, samples_mv=samples_mv), NAME, baseline=healthy).ischemia

    steady, unsteady = with_steps([0.07]), with_steps([0.07, 0.3, -0.16])
    assert unsteady.shift_mv["V2"] == pytest.approx(steady.shift_mv["V2"], abs=0.03)
    assert steady.evident and not unsteady.evident


def test_the_models_own_change_comes_back_when_calibrated(answer, models):
    made = model_ecg(
        models[NAME], dict(zip(("x", "y", "z", "radius"), (*INFERIOR, 3.0), strict=True)), with_jacobian=False
    )
    result = answer(Recording(250.0, STANDARD_LEADS, made.samples_mv), NAME, calibrated=True)
    assert result.parameters == pytest.approx(made.parameters, abs=0.1)


def with_spikes(recording):
    samples_mv = recording.samples_mv.copy()
    for beat in find_beats(recording):
        samples_mv[:, recording.index_at(beat.onset_ms - 6)] += np.linspace(-3, 4, 12)
    return replace(recording, samples_mv=samples_mv)


@pytest.mark.parametrize(
    ("spoil", "options", "causes"),
    [
        (with_spikes, {}, {"paced_rhythm"}),
        (lambda strip: replace(strip, sample_rate_hz=280.0), {}, {"wide_qrs", "left_bundle_branch_block"}),
        (lambda strip: strip, {"onset_ms": 2680}, {"no_normal_beat"}),
        (lambda strip: replace(strip, samples_mv=1000 * strip.samples_mv), {}, {"suspect_unit"}),
    ],
)
def test_nothing_is_claimed_where_st_shifts_mean_little(answer, with_region, spoil, options, causes):
    result = answer(spoil(with_region(ANTERIOR)), NAME, **options)
    assert (result.ischemia.evident, result.uncertainty) == (False, None)
    assert causes & set(codes(result)) and "not_evident" not in codes(result)


def test_tall_waves_are_warned_of(answer, healthy):
    def warned(gain):
        return [
            one.code for one in answer(replace(healthy, samples_mv=gain * healthy.samples_mv), NAME).warnings
        ]

    assert "hypertrophy_pattern" in warned(2) and "hypertrophy_pattern" not in warned(0.6)


def test_a_baseline_needs_the_ischemia_model_by_name(answer, healthy):
    with pytest.raises(InputError, match=r"baseline: stimulus-heart takes none.*ischemia-heart"):
        answer(healthy, baseline=healthy)


@given(st.sets(st.sampled_from(STANDARD_LEADS), min_size=1).map(tuple))
def test_whitening_leaves_one_unit_error_for_each_independent_lead(models, leads):
    covariance = background_covariance_mv2(models[NAME].healthy_st, has_baseline=False)
    whitening = whitening_of(covariance, coverage_of(leads))
    np.testing.assert_allclose(
        whitening @ covariance @ whitening.T, np.eye(independent_count(leads)), atol=1e-8
    )
