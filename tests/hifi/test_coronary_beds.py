"""Simulated ischemia, held to the textbook's patterns and to the mean ST changes of patients."""

import numpy as np
import pytest

from ecglocate.ecg.leads import STANDARD_LEADS
from ecglocate.locate.forward import model_ecg
from ecglocate.questions.ischemia.patterns import CLASSES
from ecglocate.stored.dataset import Dataset
from ecglocate_hifi.body.body import Anatomy
from ecglocate_hifi.heart.shape import APEX, AXES
from ecglocate_hifi.ischemia.regions import ball_change_mv, ischemic_cases
from ecglocate_hifi.scenarios.leads import standard_lead_weights
from ecglocate_hifi.scenarios.settings import changed, load_scenario
from ecglocate_training.ischemia.changes import PATIENT_MEANS_MV, Changes

# 100 to 128 ms after the stimulus, and the T wave.
ST, T_WAVE = slice(25, 33), slice(65, 85)


@pytest.fixture(scope="module")
def mean_body():
    return Anatomy(load_scenario("ischemia-heart"), None).body()


@pytest.fixture(scope="module")
def drawn(mean_body):
    """Returns the artery, the parameters and the ST shift of each of 200 beds in the mean body."""
    population = mean_body.anatomy.population
    cases = list(ischemic_cases(mean_body, np.zeros(200, int), np.zeros((200, 3))))
    return (
        np.array([population.beds[int(traits["bed"])].artery or "diffuse" for _, traits, _ in cases]),
        cases,
        np.array([change[:, ST].mean(axis=1) for _, _, change in cases]),
    )


def by_lead(channels):
    return dict(zip(STANDARD_LEADS, standard_lead_weights() @ channels, strict=True))


def cosine(first, second):
    return first @ second / np.linalg.norm(first) / np.linalg.norm(second)


def place(body, from_apex_mm):
    """Returns the muscle nearest to a point along the long, septal and anterior axes."""
    return body.anatomy.muscle.places[body.anatomy.voxels_at(APEX + np.array([from_apex_mm]) @ AXES)[0][0]]


@pytest.mark.parametrize("artery", PATIENT_MEANS_MV)
def test_each_arterys_mean_shift_is_that_of_patients(drawn, root, models, artery):
    arteries, _, shifts_mv = drawn
    shipped = Changes.load(
        Dataset(root / "datasets" / "ischemia-heart"), "test", models["ischemia-heart"].heart
    )
    for own_mv in (
        shifts_mv[arteries == artery],
        shipped.shifts_mv[shipped.classes == CLASSES.index(artery)],
    ):
        mean_mv, patients_mv = own_mv.mean(axis=0), PATIENT_MEANS_MV[artery]
        assert cosine(mean_mv, patients_mv) >= 0.85
        # The docs say up to about twice the size.
        assert 0.8 < np.linalg.norm(mean_mv) / np.linalg.norm(patients_mv) < 2.3


def test_diffuse_ischemia_lowers_the_left_leads_and_raises_avr(drawn):
    arteries, _, shifts_mv = drawn
    st_mv = by_lead(shifts_mv[arteries == "diffuse"].mean(axis=0))
    assert all(st_mv[name] < -0.05 for name in ("I", "II", "V4", "V5", "V6")) and st_mv["aVR"] > 0.05, st_mv


@pytest.mark.parametrize(
    ("from_apex_mm", "raised", "lowered"),
    [
        pytest.param((25, 5, 25), ["V2", "V3", "V4"], [], id="anterior"),
        pytest.param((55, 5, -33), ["II", "III", "aVF"], ["aVL"], id="inferior"),
        pytest.param((55, -28, -25), [], ["V1", "V2", "V3"], id="posterior"),
    ],
)
def test_ischemic_regions_give_the_textbooks_st_shifts(mean_body, from_apex_mm, raised, lowered):
    change = ball_change_mv(mean_body, place(mean_body, from_apex_mm), 35, severity=1)
    st_mv = by_lead(change[:, ST].mean(axis=1))
    assert all(st_mv[name] > 0.05 for name in raised), st_mv
    assert all(st_mv[name] < -0.03 for name in lowered), st_mv
    assert np.abs(change[:, 0]).max() < 0.01


def test_the_t_wave_grows_or_turns_over_while_the_st_shift_stays(mean_body):
    centre = place(mean_body, (25, 5, 25))
    early, late = (ball_change_mv(mean_body, centre, 35, recovery_scale=each)[4] for each in (1, 2.8))
    assert late[ST].mean() == pytest.approx(early[ST].mean(), rel=0.1)
    assert early[T_WAVE].max() > 2 * early[ST].mean() and late[T_WAVE].min() < -0.5 * late[ST].mean()


def test_a_population_with_no_beds_has_balls_about_the_given_places():
    body = Anatomy(changed(load_scenario("ischemia-heart"), {"beds": [], "voxel_mm": 3}), None).body()
    voxels, places_mm = body.anatomy.voxels_at(APEX + np.array([(25, 5, 25)]) @ AXES)
    ((parameters, traits, change),) = ischemic_cases(body, voxels, places_mm)
    region = {name: traits[name] for name in body.anatomy.population.region_traits}
    assert parameters[:3] == pytest.approx(places_mm[0] / 10) and "bed" not in traits
    expected = ball_change_mv(body, body.anatomy.muscle.places[voxels[0]], **region)
    np.testing.assert_allclose(change, expected, atol=1e-4)


def test_the_shipped_network_gives_the_mean_bodys_st_shifts(drawn, models):
    surrogate, (_, cases, shifts_mv) = models["ischemia-heart"], drawn
    card, errors_mv = surrogate.card, []
    for (parameters, traits, _), shift_mv in zip(cases, shifts_mv, strict=True):
        body = {one.name: (traits[one.name] - one.middle) / one.spread for one in card.population.traits}
        ecg = model_ecg(
            surrogate,
            dict(zip(card.parameter_names, parameters, strict=True)),
            with_jacobian=False,
            body=body,
        )
        errors_mv.append(ecg.samples_mv[:, ST].mean(axis=1) - standard_lead_weights() @ shift_mv)
    # The network is told a bed's centre and radius, not its outline or how its injury grows through the wall.
    assert np.linalg.norm(errors_mv) < 0.4 * np.linalg.norm(shifts_mv @ standard_lead_weights().T)
