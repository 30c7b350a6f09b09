import json

import numpy as np
import pytest

import ecglocate
from ecglocate.cli import main
from ecglocate.stored.atlas import Atlas
from ecglocate.stored.dataset import Dataset
from ecglocate.stored.surrogate import Surrogate
from ecglocate_hifi.body.body import Anatomy, Body
from ecglocate_hifi.body.population import CONDUCTION_TRAITS
from ecglocate_hifi.heart.regions import region_names
from ecglocate_hifi.person import command
from ecglocate_hifi.scenarios.settings import validated

SETTINGS = f"""
extends = "{command.SETTINGS_FILE}"
name = "tiny"
voxel_mm = 2.5
sites = 150
runs = {{ train = 2, validation = 1, test = 1, variants = 10, placements = 1, beats = 12, close_beats = 3 }}
"""
RECIPE = """
stages = [{ optimiser = "soap", steps = 120, learning_rate = 2e-2, batch_runs = 64, batch_samples = 16 }]
architecture = { latent_states = 8, dynamics_widths = [16], reconstruction_widths = [24], step = 0.2 }

[posterior]
smoothing_ms = [30]
width = 32
blocks = 1
stages = [{ optimiser = "soap", steps = 120, learning_rate = 2e-2, anneal = true, batch_runs = 120 }]
"""


@pytest.fixture(scope="module")
def made(body, tmp_path_factory):
    folder = tmp_path_factory.mktemp("person")
    body.write(folder)
    (folder / "settings.toml").write_text(SETTINGS)
    (folder / "recipe.toml").write_text(RECIPE)
    words = "personalise --ventricles ventricles.obj --torso torso.obj --electrodes electrodes.csv"
    words += " --name p7 --output p7 --work-dir work"
    words += " --settings settings.toml --recipe recipe.toml --processes 1"
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        assert main(words.split()) == 0
    return folder


def test_the_bundle_lies_in_the_meshes_frame_and_needs_its_name(made, anatomy, body):
    model = Surrogate(made / "p7")
    atlas = Atlas.model_validate_json(model.files["anatomy.json"])
    assert np.array(atlas.body_axes) == pytest.approx(body.frame.axes, abs=0.06)
    assert model.card.population.without_name == "never"
    assert (made / "p7/anatomy.png").read_bytes().startswith(b"\x89PNG")
    muscle, sites = anatomy.muscle, body.frame.into_patient(10 * model.heart.positions_cm)
    voxels = muscle.nearest(muscle.pose.into_heart(sites))
    assert np.linalg.norm(muscle.points[voxels] - sites, axis=1).max() < 3
    # The simulator knows where each of its own places lies in the mean heart.
    known = region_names(anatomy.voxels_at(muscle.places[voxels])[1])
    chambers = model.heart.chambers
    assert (
        np.mean(
            [chambers[site.region] == chambers[name] for site, name in zip(atlas.sites, known, strict=True)]
        )
        > 0.75
    )


def test_the_persons_simulation_gives_the_bodys_own_ecgs(made, anatomy, body):
    settings = Dataset(next(made.glob("work/*/dataset"))).manifest.settings
    for name in (*CONDUCTION_TRAITS, "lung_s_per_m", "blood_s_per_m", "muscle_s_per_m"):
        settings["traits"][name] = anatomy.population.traits[name].model_dump()
    settings["traits"]["speed_through_wall"], settings["fascicular_share"] = {"mean": 1}, 0
    twin, true = Anatomy(validated(settings, "the twin"), None), anatomy.body()
    simulated = twin.body()
    true = Body(
        anatomy, true.traits | {"speed_m_per_s": simulated.traits["speed_m_per_s"]}, anatomy._gradients[0]
    )
    voxels = np.arange(16) * len(anatomy.muscle) // 16
    own_voxels, _ = twin.voxels_at(body.frame.into_meshes(anatomy.muscle.points[voxels]))
    expected = np.array([true.qrs_mv(times) for times in true.ectopic_times_ms(voxels)])
    found = np.array([simulated.qrs_mv(times) for times in simulated.ectopic_times_ms(own_voxels)])
    assert np.linalg.norm(found - expected) < 0.15 * np.linalg.norm(expected)


def test_it_answers_beside_the_shipped_models_and_draws_in_its_frame(made, tmp_path, capsys):
    models = f"shipped:{made / 'p7'}"
    assert main(["example", "p7", "--models-dir", models]) == 0
    (tmp_path / "strip.csv").write_text(capsys.readouterr().out)
    assert ecglocate.invert(tmp_path / "strip.csv", models_dir=models).model == "stimulus-heart"
    result = ecglocate.invert(tmp_path / "strip.csv", model="p7", models_dir=models)
    heart = Surrogate(made / "p7").heart
    estimate_cm = [result.parameters[name] for name in "xyz"]
    outflow_cm = heart.positions_cm[[site.region.startswith("RVOT") for site in heart.sites]]
    assert np.linalg.norm(outflow_cm - estimate_cm, axis=1).min() < 2.5
    assert any(axes.get_title().startswith("From outside") for axes in result.plot().axes)


def test_its_example_starts_in_the_right_outflow_tract(made):
    truth = json.loads((made / "p7" / "example.json").read_text())["parameters"]
    assert Surrogate(made / "p7").heart.site_at(np.array(list(truth.values()))).region.startswith("RVOT")


def test_another_models_folder_is_not_overwritten(made, capsys):
    words = [
        "--ventricles",
        "none.stl",
        "--electrodes",
        "none.csv",
        "--name",
        "p8",
        "--output",
        str(made / "p7"),
    ]
    assert main(["personalise", *words]) == 1
    assert "holds another model (p7)" in capsys.readouterr().err
