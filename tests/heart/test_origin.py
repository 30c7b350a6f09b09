"""`stimulus-heart` on strips, on lone beats, and on unseen bodies."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.signal

from ecglocate.ecg.leads import STANDARD_LEADS
from ecglocate.ecg.reading import read_recording
from ecglocate.ecg.recording import Recording
from ecglocate.errors import InputError
from ecglocate.inversion.posterior.body_fit import BodyFit, Target
from ecglocate.inversion.posterior.site_map import SiteMap
from ecglocate.locate.forward import model_ecg
from ecglocate.stored.dataset import Dataset
from ecglocate_training.evaluation.population.answers import Answers
from ecglocate_training.evaluation.population.cases import AUGMENTED, draw_cases
from hearts import middle_of

NAME = "stimulus-heart"


@pytest.fixture(scope="module")
def strip(example_of):
    return example_of(NAME)[1]


def in_leads(recording, leads):
    return replace(
        recording,
        leads=leads,
        samples_mv=recording.samples_mv[[recording.leads.index(name) for name in leads]],
    )


def error_cm(result, truth):
    return np.linalg.norm(np.array(list(result.parameters.values())) - truth)


def codes(result):
    return [one.code for one in result.warnings]


def test_a_strip_with_no_models_name_is_placed_in_the_whole_heart(answer, example_of, models):
    truth, strip = example_of(NAME)
    result = answer(strip)
    assert (result.model, result.place.chamber, result.beat.kind, codes(result)) == (
        NAME,
        "right",
        "ectopic",
        [],
    )
    assert result.regions[0].name.startswith("RVOT") and result.place.segment == 18
    assert error_cm(result, truth) < result.uncertainty.radius_95_cm < 3
    assert len(result.map.probability) == len(models[NAME].heart.sites)
    assert sum(result.map.probability) == pytest.approx(1, abs=1e-3)
    assert sum(one.probability for one in result.regions) == pytest.approx(1, abs=0.01)
    assert len(result.beat.estimates) == 2 and result.beat.spread_cm < 0.5


def test_the_correlation_is_of_the_whole_qrs_as_recorded(answer, strip):
    result = answer(strip)
    recorded, fitted = (
        np.array(each.samples) for each in (result.comparison.recorded, result.comparison.fitted)
    )
    times_ms = result.comparison.start_ms + 4 * np.arange(recorded.shape[1])
    raw = np.array([np.interp(times_ms / 2, np.arange(5000), lead) for lead in strip.samples_mv])
    assert times_ms[0] < result.beat.onsets_ms[0] and np.ptp(times_ms) >= 120
    assert np.corrcoef((raw - raw[:, :1]).ravel(), fitted.ravel())[0, 1] == pytest.approx(
        result.fit.correlation, abs=0.01
    )
    assert result.fit.correlation > 0.95


def test_eight_leads_are_a_whole_ecg(answer, strip):
    whole, eight = answer(strip), answer(in_leads(strip, ("I", "II", *STANDARD_LEADS[6:])))
    assert codes(eight) == []
    assert eight.parameters == pytest.approx(whole.parameters, abs=0.05)


@pytest.mark.parametrize("leads", [("I", "aVF", "V1", "V5"), ("II", "V1", "V3", "V6"), STANDARD_LEADS[6:]])
def test_four_independent_leads_at_100_hz_are_enough(answer, example_of, leads):
    truth, strip = example_of(NAME)
    slow = replace(
        strip, sample_rate_hz=100.0, samples_mv=scipy.signal.resample_poly(strip.samples_mv, 1, 5, axis=1)
    )
    result = answer(in_leads(slow, leads))
    assert codes(result) == ["missing_leads"]
    assert error_cm(result, truth) < result.uncertainty.radius_95_cm
    assert result.uncertainty.radius_95_cm > answer(strip).uncertainty.radius_95_cm


def test_three_independent_leads_are_refused(answer, strip):
    with pytest.raises(InputError, match="at least 4 independent"):
        answer(in_leads(strip, ("I", "II", "III", "aVF", "V1")))


def test_a_beat_that_only_three_leads_show_is_refused_and_goes_to_no_other_model(answer, root):
    strip = read_recording([("strip.csv", (root / "examples" / "strip.csv").read_bytes())])[0]
    samples_mv = strip.samples_mv.copy()
    samples_mv[:9, strip.index_at(2670) : strip.index_at(2790)] = np.nan
    with pytest.raises(InputError, match="shows only in V4, V5, V6"):
        answer(replace(strip, samples_mv=samples_mv), onset_ms=2680)


def test_gain_hum_and_wander_barely_move_the_place(answer, strip):
    seconds = np.arange(5000) / 500
    noisy = 0.4 * strip.samples_mv + 0.1 * np.sin(2 * np.pi * 60 * seconds) + 0.2 * np.sin(1.5 * seconds)
    result = answer(replace(strip, samples_mv=noisy))
    assert error_cm(result, list(answer(strip).parameters.values())) < 0.4
    assert result.fit.mains_hz == 60


@pytest.mark.parametrize("span_ms", [(0, 2400), (150, 1000)], ids=["a strip", "one beat"])
def test_a_normal_beat_gets_a_warning_and_no_radius(answer, strip, span_ms):
    result = answer(strip.between(*span_ms))
    assert (result.model, result.uncertainty, result.fit.verdict) == (NAME, None, "poor")
    assert "normal_beat" in codes(result)


def test_a_beat_that_no_body_gives_gets_no_radius(answer, strip):
    signs = np.array([1] * 6 + [1, -1, 1, 1, -1, -1])[:, None]
    result = answer(replace(strip, samples_mv=signs * strip.samples_mv))
    assert (result.uncertainty, codes(result)) == (None, ["unlike_simulations"])


def test_limb_leads_that_break_einthovens_law_are_named(answer, strip):
    result = answer(replace(strip, samples_mv=strip.samples_mv[[1, 0, *range(2, 12)]]))
    assert (result.uncertainty, codes(result)) == (None, ["inconsistent_limb_leads"])


def test_a_loose_electrode_is_left_out(answer, strip):
    samples_mv = strip.samples_mv.copy()
    samples_mv[8] = np.random.default_rng(0).normal(0, 0.01, 5000)
    result = answer(replace(strip, samples_mv=samples_mv))
    assert codes(result) == ["silent_leads"] and "V3" not in result.fit.leads


def test_the_ventricles_own_simulations_still_go_to_it(answer, example_of):
    truth, beat = example_of("stimulus-3d")
    for calibrated in (True, False):
        result = answer(beat, calibrated=calibrated)
        assert (result.model, result.fit.verdict) == ("stimulus-3d", "good")
        assert error_cm(result, truth) < 0.05


def test_the_models_own_ecg_comes_back_when_calibrated(answer, models):
    made = model_ecg(models[NAME], {"x": 4.2, "y": 3.2, "z": -0.5}, with_jacobian=False)
    result = answer(Recording(250.0, STANDARD_LEADS, made.samples_mv), NAME, calibrated=True)
    assert result.parameters == pytest.approx(made.parameters, abs=0.02)
    assert result.onset_ms == 0 and result.fit.nrmse < 1e-3


def test_a_point_in_the_blood_is_moved_into_the_muscle(models):
    moved = model_ecg(models[NAME], {"x": 2.0, "y": 1.2, "z": 0.0}, with_jacobian=False)
    again = model_ecg(models[NAME], moved.parameters, with_jacobian=False)
    assert [one.code for one in moved.warnings] == ["moved_into_muscle"] and not again.warnings
    np.testing.assert_allclose(again.samples_mv, moved.samples_mv)


def test_the_forward_ecg_starts_at_zero_and_takes_a_body(models):
    site = {"x": -0.8, "y": -1.6, "z": 4.6}
    mean, thick = (model_ecg(models[NAME], site, with_jacobian=True, body={"left_wall": n}) for n in (0, 2))
    np.testing.assert_allclose(
        mean.samples_mv, model_ecg(models[NAME], site, with_jacobian=False).samples_mv, atol=1e-5
    )
    np.testing.assert_allclose(thick.samples_mv[:, 0], 0, atol=1e-5)
    # More muscle gives a larger QRS.
    assert np.abs(thick.samples_mv).sum() > 1.1 * np.abs(mean.samples_mv).sum()
    for body in ({"left_wal": 1}, {"left_wall": 4}, {"left_wall": float("nan")}):
        with pytest.raises(InputError, match="left_wal"):
            model_ecg(models[NAME], site, with_jacobian=False, body=body)


def test_a_papillary_muscles_own_ecg_names_it(answer, models):
    for region in ("anterolateral papillary muscle", "posteromedial papillary muscle"):
        made = model_ecg(
            models[NAME], dict(zip("xyz", middle_of(models[NAME], region), strict=True)), with_jacobian=False
        )
        result = answer(
            Recording(250.0, STANDARD_LEADS, np.pad(made.samples_mv, ((0, 0), (25, 0)))),
            NAME,
            assume_ventricular=True,
        )
        assert result.finding.region == region


def test_the_fits_gradient_matches_finite_differences(models):
    surrogate, generator, times_ms = models[NAME], np.random.default_rng(0), np.arange(0.0, 140, 4)
    values_mv = generator.normal(size=(12, len(times_ms)))
    target = Target(STANDARD_LEADS, times_ms, values_mv, values_mv > -1, np.eye(12), np.zeros(5), np.ones(5))
    site_map = SiteMap(surrogate.heart, generator.dirichlet(np.ones(len(surrogate.heart.sites))), 0)
    count = 8 + len(surrogate.card.trait_names)
    fit, unknowns = BodyFit(surrogate, target, site_map, lambda: None), generator.normal(0, 0.3, count)
    differences = [
        (fit.at(unknowns + step).cost - fit.at(unknowns - step).cost) / 0.01 for step in 0.005 * np.eye(count)
    ]
    np.testing.assert_allclose(fit.at(unknowns).gradient, differences, rtol=0.02, atol=0.2)


@pytest.fixture(scope="module")
def trials(models, root):
    cases = draw_cases(Dataset(root / "datasets" / NAME), "test", AUGMENTED, 0, 80)
    return Answers.to(models[NAME], cases, "test").trials


def test_unseen_bodies_are_placed_within_9_mm_and_their_radius(trials):
    assert len(trials.held) >= 76 and np.mean(trials.held) >= 0.92
    assert np.median(trials.errors_mm) < 9
