from dataclasses import replace

import numpy as np
import pytest
import scipy.signal
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import CubicSpline

from ecglocate.ecg.leads import LIMB_WEIGHTS
from ecglocate.ecg.reading import read_recording
from ecglocate.ecg.recording import Recording
from ecglocate.errors import InputError
from ecglocate.inversion import check_recording, invert
from ecglocate.inversion.places import name_site
from ecglocate.inversion.usable_leads import select
from ecglocate.locate import prepare, solve
from ecglocate_training.evaluation.recorders import TYPICAL, exact

both_shapes = pytest.mark.parametrize("name", ["stimulus-2d", "stimulus-3d"])


@pytest.fixture
def fit(models, simulated):
    """Inverts a test ECG after `change`, and gives the result and its error in mm."""

    def run(name, change, case=0, **options):
        surrogate, (sites, ecgs) = models[name], simulated[name]
        recording = change(ecgs[case].copy())
        if not isinstance(recording, Recording):
            recording = exact(surrogate.card, recording)
        result = invert(surrogate, recording, **options)
        return result, 10 * np.linalg.norm(np.array(list(result.parameters.values())) - sites[case])

    return run


def codes(result):
    return {warning.code for warning in result.warnings}


def test_the_unknowns_are_reported(models, fit):
    leads, baselines = tuple(models["stimulus-3d"].card.leads), np.r_[np.zeros(6), np.arange(6.0)]

    def change(ecg):
        times_ms = np.arange(0, 400, 2.0)
        beat = CubicSpline(np.arange(201), ecg, axis=1)(np.clip((times_ms - 120.7) / 0.8, 0, 200))
        hum = 0.2 * np.sin(0.12 * np.pi * times_ms)
        return Recording(
            500, leads, 1.7 * np.repeat([2.5, 1], 6)[:, None] * beat + baselines[:, None] + hum, 1000
        )

    result, error_mm = fit("stimulus-3d", change)
    assert (result.fit.verdict, result.fit.mains_hz) == ("good", 60)
    assert error_mm < 1
    assert result.onset_ms == pytest.approx(1120.7, abs=1)
    assert (result.fit.gain, result.fit.limb_gain, result.fit.stretch) == pytest.approx(
        (1.7, 2.5, 0.8), rel=0.02
    )
    np.testing.assert_allclose(list(result.fit.baselines_mv.values()), baselines, atol=0.03)


@both_shapes
def test_lead_order_case_and_extras_do_not_matter_and_answers_repeat(models, fit, name):
    leads = (*(lead.lower() for lead in models[name].card.leads[::-1]), "Resp")
    other = fit(name, lambda ecg: Recording(1000, leads, np.vstack([ecg[::-1], np.arange(ecg.shape[1])])))[0]
    assert other == fit(name, lambda ecg: ecg)[0]


@pytest.mark.parametrize("name", ["stimulus-2d", "ischemia-2d", "ischemia-radius-2d", "stimulus-3d"])
def test_the_networks_own_error_is_not_taken_for_hum(fit, name):
    assert [fit(name, lambda ecg: ecg, case)[0].fit.mains_hz for case in range(4)] == [None] * 4


def test_six_limb_leads_count_as_two(models, fit, generator):
    card = models["stimulus-3d"].card
    noise = 0.05 * generator.standard_normal((12, 201))
    noise[:6] = np.array(list(LIMB_WEIGHTS.values())) @ noise[:2]
    kept = [0, 1, *range(6, 12)]
    twelve = fit("stimulus-3d", lambda ecg: ecg + noise)[0]
    eight = fit(
        "stimulus-3d",
        lambda ecg: Recording(1000, tuple(card.leads[row] for row in kept), (ecg + noise)[kept]),
    )[0]
    assert eight.parameters == pytest.approx(twelve.parameters, abs=1e-3)
    assert eight.uncertainty.radius_95_cm == pytest.approx(twelve.uncertainty.radius_95_cm, rel=0.01)
    with pytest.raises(InputError, match="at least 4 independent"):
        check_recording(card, Recording(1000, tuple(card.leads[:7]), noise[:7]), calibrated=False)


@both_shapes
@pytest.mark.parametrize("fault", ["flat_leads", "clipped_leads", "gapped_leads", "silent_leads"])
def test_a_faulty_lead_is_left_out_with_a_warning(fit, generator, name, fault):
    def change(ecg):
        row = np.ptp(ecg, axis=1).argmax()
        peak = np.abs(ecg[row]).max()
        ecg[row] = {
            "flat_leads": 0.3,
            "clipped_leads": np.clip(ecg[row], -0.6 * peak, 0.6 * peak),
            "gapped_leads": np.where(np.arange(ecg.shape[1]) // 30 == 2, np.nan, ecg[row]),
            "silent_leads": 0.02 * peak * generator.standard_normal(ecg.shape[1]),
        }[fault]
        return ecg

    result, error_mm = fit(name, change)
    assert (result.fit.verdict, codes(result) - {"on_bound"}) == ("good", {fault})
    assert error_mm < 1


@both_shapes
def test_round_peaks_in_coarse_digits_are_not_called_clipped(models, simulated, name):
    card = models[name].card
    for ecg in simulated[name][1][:50]:
        for samples in (ecg, ecg.round(3), np.pad(ecg, ((0, 0), (50, 50)))):
            assert not select(card, exact(card, samples), calibrated=False).warnings


@both_shapes
@pytest.mark.parametrize("shape", ["starts late", "ends early", "in ten seconds", "filtered to 100 Hz"])
def test_any_stretch_of_recording(models, fit, generator, name, shape):
    card = models[name].card

    def change(ecg):
        if shape == "in ten seconds":
            strip = np.pad(ecg, ((0, 0), (6543, 3000)))
            return strip + 0.03 * ecg.std() * generator.standard_normal(strip.shape)
        if shape == "filtered to 100 Hz":
            slow = scipy.signal.resample_poly(
                np.pad(ecg, ((0, 0), (103, 100)), "edge"), 1, 10, axis=1, padtype="edge"
            )
            return replace(exact(card, slow), sample_rate_hz=100)
        return ecg[:, 15:] if shape == "starts late" else ecg[:, :140]

    result, error_mm = fit(name, change)
    onset_ms = {"starts late": -15, "ends early": 0, "in ten seconds": 6543, "filtered to 100 Hz": 103}[shape]
    assert (result.fit.verdict, result.onset_ms) == ("good", pytest.approx(onset_ms, abs=2))
    assert error_mm < 1


@both_shapes
@pytest.mark.parametrize("calibrated", [False, True])
def test_noise_hum_and_scrambled_leads_are_poor(fit, generator, name, calibrated):
    for case in range(3):
        for change in (
            lambda ecg: generator.standard_normal(ecg.shape),
            lambda ecg: np.sin(
                0.1 * np.pi * np.arange(ecg.shape[1]) + generator.uniform(0, 6, (len(ecg), 1))
            ),
            lambda ecg: generator.permutation(ecg),
        ):
            result = fit(name, change, case, calibrated=calibrated)[0]
            assert (result.fit.verdict, result.uncertainty) == ("poor", None)


def test_two_chest_leads_in_each_others_place_are_noticed(fit):
    result = fit("stimulus-3d", lambda ecg: ecg[[*range(6), 6, 8, 7, 9, 10, 11]])[0]
    assert (result.fit.verdict, "leads_out_of_order" in codes(result)) == ("poor", True)


def test_a_flat_line_is_refused(fit):
    with pytest.raises(InputError, match="flat or empty"):
        fit("stimulus-2d", np.zeros_like)


@pytest.mark.parametrize(
    ("source", "name"),
    [
        ("ischemia-2d", "stimulus-2d"),
        ("stimulus-2d", "ischemia-2d"),
        ("stimulus-2d", "ischemia-radius-2d"),
        ("ischemia-radius-2d", "ischemia-2d"),
        ("ischemia-2d", "ischemia-radius-2d"),
    ],
)
def test_another_scenarios_ecg_is_not_good(models, simulated, source, name):
    for ecg in simulated[source][1][:4]:
        result = invert(models[name], exact(models[name].card, ecg))
        assert result.fit.verdict != "good"
        assert result.uncertainty is None


@pytest.mark.parametrize(
    ("pair", "swap"),
    [
        ("right arm and left arm", lambda one, two: (-one, two - one)),
        ("right arm and left leg", lambda one, two: (one - two, -two)),
        ("left arm and left leg", lambda one, two: (two, one)),
    ],
)
def test_swapped_limb_electrodes_are_named(fit, pair, swap):
    def change(ecg):
        ecg[:6] = np.array(list(LIMB_WEIGHTS.values())) @ swap(ecg[0], ecg[1])
        return ecg

    result = fit("stimulus-3d", change)[0]
    messages = {warning.code: warning.message for warning in result.warnings}
    assert pair in messages["limb_electrodes_swapped"]
    assert "left ventricle alone" in messages["origin_may_be_outside"]
    assert result.fit.verdict != "good"


@pytest.mark.parametrize("factor", [1e-3, 1e3])
def test_a_wrong_unit_moves_nothing_and_is_pointed_out(fit, factor):
    result, error_mm = fit("stimulus-2d", lambda ecg: factor * ecg)
    assert codes(result) == {"suspect_unit"}
    assert error_mm < 0.2


def test_an_estimate_on_a_bound_is_pointed_out(models):
    surrogate = models["ischemia-2d"]
    result = invert(surrogate, exact(surrogate.card, surrogate.forward(np.array([[2.0, 0.81]]))[0]))
    assert (result.parameters["y"], codes(result)) == (0.8, {"on_bound"})


@pytest.mark.parametrize("turns", [0.0, 0.2499, 0.2501, 0.999])
def test_no_seam_stops_a_descent(models, turns):
    surrogate = models["stimulus-3d"]
    site = surrogate.chart.parameters(np.array([0.5, 0.3, turns]))
    result = invert(surrogate, exact(surrogate.card, surrogate.forward(site[None])[0]), calibrated=True)
    np.testing.assert_allclose(list(result.parameters.values()), site, atol=1e-3)


def test_progress_rises_and_can_stop_the_fit(models, simulated, generator):
    surrogate, shares = models["stimulus-2d"], []
    recording = TYPICAL.record(surrogate.card, simulated["stimulus-2d"][1][0], generator)

    def progress(share):
        shares.append(share)
        if len(shares) == 5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        invert(surrogate, recording, progress=progress)
    assert 0 < shares[0] < shares[2] < shares[4] < 1


@pytest.mark.parametrize(
    ("site", "segment", "name", "layer"),
    [
        ((0, -2.3, 1.0), 1, "basal anterior", "subendocardial"),
        ((-2.3, -1.3, 1.0), 2, "basal anteroseptal", "mid-wall"),
        ((0, 3.1, -1.5), 10, "mid inferior", "subepicardial"),
        ((2.3, 1.3, -1.5), 11, "mid inferolateral", "mid-wall"),
        ((-1.7, 0, -4.8), 14, "apical septal", "mid-wall"),
        ((1.7, 0, -4.8), 16, "apical lateral", "mid-wall"),
    ],
)
def test_places_have_their_aha_names(models, site, segment, name, layer):
    place = name_site(models["stimulus-3d"].card, np.array(site))
    assert (place.segment, place.segment_name, place.layer) == (segment, name, layer)


@given(st.floats(0, 1), st.floats(0, 1), st.floats(-1, 2))
def test_every_site_in_the_wall_has_a_place(models, latitude, depth, turns):
    surrogate = models["stimulus-3d"]
    assert name_site(
        surrogate.card, surrogate.chart.parameters(np.array([latitude, depth, turns]))
    ).depth == pytest.approx(depth, abs=1e-6)


@pytest.mark.parametrize("name", ["JS20012", "JS20004", "JS20006"])
def test_a_real_beat_is_approximate_and_gets_no_simulated_radius(ecg_samples, models, name):
    files = [(path.name, path.read_bytes()) for path in ecg_samples.glob(f"wfdb_mat/{name}.*")]
    surrogate = models["stimulus-3d"]
    task = prepare(
        read_recording(files)[0], {"": surrogate.card}, model=None, calibrated=False, onset_ms=None
    )
    result = solve(task.model_copy(update={"single_beats": []}), surrogate)
    assert (result.fit.verdict, result.uncertainty) == ("approximate", None)
