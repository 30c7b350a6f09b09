"""The population's bodies against geometry and against the textbook."""

import numpy as np
import pytest

from ecglocate.ecg.leads import STANDARD_LEADS
from ecglocate.errors import InputError
from ecglocate.stored.dataset import Dataset
from ecglocate_hifi import verification
from ecglocate_hifi.body.body import Anatomy
from ecglocate_hifi.body.eikonal import Eikonal, Speeds
from ecglocate_hifi.heart.outflow import SLEEVED_MEAN_HEART, below_pulmonary_valve_mm
from ecglocate_hifi.heart.regions import named_regions, named_sites
from ecglocate_hifi.heart.shape import AORTIC, APEX, AXES, LEFT, MEAN_HEART, RIGHT
from ecglocate_hifi.heart.sites import into_muscle, sites_of
from ecglocate_hifi.runs.body_run import simulate_beats
from ecglocate_hifi.scenarios.leads import standard_lead_weights
from ecglocate_hifi.scenarios.sampling import orders
from ecglocate_hifi.scenarios.settings import changed, load_scenario


@pytest.fixture(scope="module")
def mean_body():
    return Anatomy(load_scenario("stimulus-heart"), None).body()


def by_lead(channels):
    return dict(zip(STANDARD_LEADS, standard_lead_weights() @ channels, strict=True))


def voxel_at(body, from_apex_mm):
    """Along the long, septal and anterior axes."""
    return body.anatomy.voxels_at(APEX + np.array([from_apex_mm]) @ AXES)[0]


@pytest.mark.parametrize("heart", [MEAN_HEART, SLEEVED_MEAN_HEART], ids=["joined", "apart"])
def test_the_mean_heart_has_its_apex_and_all_its_regions(heart):
    assert np.linalg.norm(into_muscle(APEX[None], heart) - APEX) < 3
    sites = named_sites(sites_of(1000, heart).points, heart)
    assert {site.region for site in sites} == {region.name for region in named_regions(heart)}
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


def test_a_wave_crosses_the_sheets_at_their_own_speed(mean_body):
    muscle, speed = mean_body.anatomy.muscle, np.full(len(mean_body.fibres), 0.8)
    in_wall = (muscle.tissue.part == LEFT) & (np.linalg.norm(muscle.places - [45, 25, -5], axis=1) < 15)
    inner = np.flatnonzero((muscle.tissue.part == LEFT) & (muscle.tissue.depth < 0.2))
    outer = in_wall & (muscle.tissue.depth > 0.8)
    plain_ms, slow_ms = (
        Eikonal(muscle, mean_body.fibres, Speeds(speed, speed, 0 * speed, through))
        .times_ms(inner[None], np.zeros(1))[0, outer]
        .mean()
        for through in (None, speed / 2)
    )
    assert slow_ms / plain_ms == pytest.approx(2, rel=0.08)


def test_the_right_outflow_tract_stands_free_and_passes_its_valve(mean_body):
    muscle = mean_body.anatomy.muscle
    below_mm = below_pulmonary_valve_mm(muscle.places)
    sleeve = (muscle.tissue.part == RIGHT) & (below_mm < 18)
    neighbours = muscle.neighbours[sleeve]
    assert set(muscle.tissue.part[neighbours[neighbours >= 0]]) == {RIGHT}
    assert below_mm[sleeve].min() < -5


@pytest.fixture(scope="module")
def fascicular_beat():
    population = changed(load_scenario("stimulus-heart"), {"voxel_mm": 3, "fascicular_share": 1})
    body = Anatomy(population, None).body()
    voxel = voxel_at(body, (44, 16, -15))
    assert body.anatomy.is_under_fascicle[voxel]
    return body, voxel, body.ectopic_times_ms(voxel)[0]


def test_a_beat_from_the_posterior_fascicle_has_a_right_bundle_pattern_and_a_superior_axis(fascicular_beat):
    body, _, times_ms = fascicular_beat
    areas = by_lead(body.qrs_mv(times_ms).sum(axis=1))
    assert areas["V1"] > 0 > max(areas["II"], areas["III"])
    assert body.anatomy.muscle.tissue.part[times_ms.argmax()] == RIGHT


@pytest.mark.xfail(strict=True, reason="It lasts 85.3% as long: the right free wall fires late.")
def test_a_beat_from_the_posterior_fascicle_is_narrower_than_one_from_the_muscle(fascicular_beat):
    body, voxel, times_ms = fascicular_beat
    assert times_ms.max() < 0.85 * body.eikonal.times_ms(voxel[None], np.zeros(1)).max()


def test_regions_get_their_share_of_the_beats():
    sites = sites_of(1000, SLEEVED_MEAN_HEART)
    points = sites.drawn(np.random.default_rng(0), 1000, region_shares={"RVOT free wall": 0.5})
    names = [site.region for site in named_sites(points, SLEEVED_MEAN_HEART)]
    assert names.count("RVOT free wall") == pytest.approx(500, abs=70)
    with pytest.raises(InputError, match="RVOT are unknown"):
        changed(load_scenario("stimulus-heart"), {"region_shares": {"RVOT": 0.1}})


def test_the_released_settings_still_give_the_released_beats(root):
    dataset = Dataset(root / "datasets" / "stimulus-heart" / "mismatch" / "second-population")
    population, runs = load_scenario("second-population"), dataset.runs("test").head(2)
    ecgs_mv = simulate_beats(population, orders(population, "test")[1].seed, is_training=False)[1]
    np.testing.assert_allclose(ecgs_mv, runs.ecgs_mv()[1], atol=2e-3)


def test_a_normal_beat_has_a_normal_axis(mean_body):
    areas = by_lead(mean_body.qrs_mv(mean_body.normal_times_ms()).sum(axis=1))
    assert min(areas["I"], areas["II"], areas["V6"]) > 0 > areas["V1"]


def test_the_aorta_has_no_muscle_above_its_cusps(mean_body):
    muscle = mean_body.anatomy.muscle
    axial_mm, radial_mm = AORTIC.axial_and_radial(muscle.places[muscle.tissue.part == LEFT])
    assert axial_mm[radial_mm < 20].max() < 12


def test_a_normal_beat_is_narrow(mean_body):
    assert 60 < mean_body.normal_times_ms().max() < 110


def test_the_eikonal_beat_follows_the_monodomain_one():
    figures = verification.eikonal_against_monodomain(2.5, np.array([42.0, 32.0, -5.0]))
    assert figures["correlation of firing times"] > 0.98
    assert figures["correlation of the QRS at one pace"] > 0.97
    assert 0.9 < figures["monodomain time over eikonal time"] < 1.35


def test_a_seed_makes_one_body():
    population = changed(load_scenario("stimulus-heart"), {"voxel_mm": 3})
    first, again, other = (simulate_beats(population, seed, is_training=False)[1] for seed in (1, 1, 2))
    np.testing.assert_allclose(first, again, atol=1e-4)
    assert np.abs(first - other).max() > 0.5


def test_a_misspelt_trait_is_named():
    with pytest.raises(InputError, match="heart_sise are unknown"):
        changed(load_scenario("stimulus-heart"), {"traits": {"heart_sise": {"mean": 1}}})
