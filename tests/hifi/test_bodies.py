"""The population's bodies against geometry and against the textbook."""

import numpy as np
import pytest

from ecglocate.ecg.leads import STANDARD_LEADS
from ecglocate.errors import InputError
from ecglocate.locate.forward import model_ecg
from ecglocate_hifi import verification
from ecglocate_hifi.body.body import Anatomy
from ecglocate_hifi.body.eikonal import Eikonal, Speeds
from ecglocate_hifi.body.ischemia import change_mv
from ecglocate_hifi.heart.regions import REGIONS, named_sites
from ecglocate_hifi.heart.shape import APEX, AXES
from ecglocate_hifi.heart.sites import into_muscle, sites_of
from ecglocate_hifi.runs.body_run import beats_of
from ecglocate_hifi.scenarios.leads import standard_lead_weights
from ecglocate_hifi.scenarios.settings import changed, load_scenario


@pytest.fixture(scope="module")
def mean_body():
    return Anatomy(load_scenario("ischemia-heart"), None).body()


def by_lead(channels):
    return dict(zip(STANDARD_LEADS, standard_lead_weights() @ channels, strict=True))


def voxel_at(body, from_apex_mm):
    """Along the long, septal and anterior axes."""
    return body.anatomy.voxels_at(APEX + np.array([from_apex_mm]) @ AXES)[0]


def test_the_mean_heart_has_its_apex_and_all_its_regions():
    assert np.linalg.norm(into_muscle(APEX[None]) - APEX) < 3
    sites = named_sites(sites_of(1000).points)
    assert {site.region for site in sites} == {region.name for region in REGIONS}
    assert {site.segment for site in sites} == set(range(1, 22))


def test_an_even_voltage_gives_no_ecg(mean_body):
    assert np.abs(mean_body.weights.sum(axis=0, dtype=float)).max() < 1e-6 * np.abs(mean_body.weights).sum()


def test_a_wave_in_uniform_muscle_travels_at_its_speed(mean_body):
    muscle, origin = mean_body.anatomy.muscle, voxel_at(mean_body, (50, -35, 0))
    speed = np.full(len(muscle), 0.8)
    times_ms = Eikonal(muscle, mean_body.fibres, Speeds(speed, speed, 0 * speed)).times_ms(
        origin[None], np.zeros(1)
    )[0]
    distances_mm = np.linalg.norm(muscle.points - muscle.points[origin], axis=1)
    near = (distances_mm > 8) & (distances_mm < 16)
    assert np.median(distances_mm[near] / times_ms[near]) == pytest.approx(0.8, rel=0.04)


@pytest.mark.parametrize(
    ("from_apex_mm", "positive", "negative"),
    [
        pytest.param((77, 35, 45), ["II", "III", "aVF"], ["V1", "aVR"], id="right outflow tract"),
        pytest.param((20, 40, -10), ["aVL"], ["V1", "II", "III", "V4"], id="right apex"),
        pytest.param((70, -40, 10), ["V1", "V2"], ["I", "aVL"], id="left lateral wall"),
    ],
)
def test_ectopic_beats_have_the_textbooks_signs(mean_body, from_apex_mm, positive, negative):
    times_ms = mean_body.ectopic_times_ms(voxel_at(mean_body, from_apex_mm))[0]
    areas = by_lead(mean_body.qrs_mv(times_ms).sum(axis=1))
    assert min(areas[name] for name in positive) > 0 > max(areas[name] for name in negative)


def test_a_normal_beat_is_narrow_with_a_normal_axis(mean_body):
    times_ms = mean_body.normal_times_ms()
    areas = by_lead(mean_body.qrs_mv(times_ms).sum(axis=1))
    assert 60 < times_ms.max() < 110
    assert min(areas["I"], areas["II"], areas["V6"]) > 0 > areas["V1"]


@pytest.mark.parametrize(
    ("from_apex_mm", "raised", "lowered"),
    [
        pytest.param((25, 5, 25), ["V2", "V3", "V4"], [], id="anterior"),
        pytest.param((55, 5, -33), ["II", "III", "aVF"], ["aVL"], id="inferior"),
        pytest.param((55, -28, -25), [], ["V1", "V2", "V3"], id="posterior"),
    ],
)
def test_ischemic_regions_give_the_textbooks_st_shifts(mean_body, from_apex_mm, raised, lowered):
    centre = mean_body.anatomy.muscle.places[voxel_at(mean_body, from_apex_mm)[0]]
    change = change_mv(mean_body, mean_body.normal_times_ms(), centre, radius_mm=35, severity=1, wall_share=1)
    st_mv = by_lead(change[:, 25:32].mean(axis=1))
    assert all(st_mv[name] > 0.05 for name in raised), st_mv
    assert all(st_mv[name] < -0.03 for name in lowered), st_mv
    assert np.abs(change[:, 0]).max() < 0.01


def test_the_shipped_network_gives_the_mean_bodys_st_shifts(mean_body, models):
    surrogate, times_ms, errors_mv, shifts_mv = models["ischemia-heart"], mean_body.normal_times_ms(), [], []
    for centre_cm in surrogate.heart.positions_cm[::25]:
        change = change_mv(mean_body, times_ms, 10 * centre_cm, radius_mm=35, severity=0.65, wall_share=1)
        values = dict(zip(("x", "y", "z", "radius"), (*centre_cm, 3.5), strict=True))
        shifts_mv.append((standard_lead_weights() @ change)[:, 25:32])
        errors_mv.append(
            model_ecg(surrogate, values, with_jacobian=False).samples_mv[:, 25:32] - shifts_mv[-1]
        )
    assert np.linalg.norm(errors_mv) < np.linalg.norm(shifts_mv) / 4


def test_the_eikonal_beat_follows_the_monodomain_one():
    figures = verification.eikonal_against_monodomain(2.5, np.array([42.0, 32.0, -5.0]))
    assert figures["correlation of firing times"] > 0.98
    assert figures["correlation of the QRS at one pace"] > 0.97
    assert 0.9 < figures["monodomain time over eikonal time"] < 1.35


def test_a_seed_makes_one_body():
    population = changed(load_scenario("stimulus-heart"), {"voxel_mm": 3})
    first, again, other = (beats_of(population, seed, is_training=False)[1] for seed in (1, 1, 2))
    np.testing.assert_allclose(first, again, atol=1e-4)
    assert np.abs(first - other).max() > 0.5


def test_a_misspelt_trait_is_named():
    with pytest.raises(InputError, match="heart_sise are unknown"):
        changed(load_scenario("stimulus-heart"), {"traits": {"heart_sise": {"mean": 1}}})
