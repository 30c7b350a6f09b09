"""Scenarios and recipes that run in moments."""

import subprocess

from ecglocate_hifi.scenarios.settings import changed, load_scenario
from servers import ECGLOCATE, clean_environment

PAPERS_SCENARIOS = ["ischemia-2d", "ischemia-radius-2d", "stimulus-2d", "stimulus-3d"]
SHEET = """
extends = "stimulus-2d"
name = "tiny"
time = { duration_ms = 20 }
mesh = { size_cm = [0.8, 0.4], elements = [40, 20] }
runs = { train = 6, validation = 2, test = 2 }
"""
VENTRICLE = """
extends = "stimulus-3d"
name = "tiny-wall"
time = { duration_ms = 40, sample_interval_ms = 2 }
mesh = { elements = [24, 8, 3], equatorial_radii_cm = [0.4, 0.7], polar_radii_cm = [0.8, 1.1] }
runs = { train = 12, validation = 3, test = 2, turns = 8 }
"""


def scenario_file(folder, text):
    path = folder / "scenario.toml"
    path.write_text(text)
    return str(path)


def ischemic_sheet(duration_ms):
    return changed(
        load_scenario("ischemia-radius-2d"),
        {
            "time": {"duration_ms": duration_ms},
            "mesh": {"size_cm": [0.8, 0.32], "elements": [40, 16]},
            "stimulus": {"site_cm": [0.0, 0.16]},
            "bounds": {"x": [0.3, 0.7], "y": [0.1, 0.22], "radius": [0.05, 0.12]},
        },
    )


def command(*words, cwd=None, program=ECGLOCATE):
    """Its output."""
    done = subprocess.run(
        [*program, *map(str, words)],
        cwd=cwd,
        env=clean_environment(),
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def population_files(folder, extends):
    """A population of a few coarse bodies, and a recipe for networks of a few weights."""
    scenario = f"""
extends = "{extends}"
name = "tiny-heart"
voxel_mm = 3
sites = 60
runs = {{ train = 3, validation = 1, test = 1, variants = 3, placements = 1, beats = 12 }}
"""
    stages = (
        'stages = [{ optimiser = "soap", steps = 120, learning_rate = 1e-2, anneal = true, batch_runs = 96 }]'
    )
    side_weight = 0.5 if extends == "stimulus-heart" else 0
    recipe = f"""
{stages}
pace = {{ speed_m_per_s = 1 }}

[architecture]
encoder_widths = [8]
latent_states = 6
dynamics_widths = [8]
reconstruction_widths = [12]
step = 0.2
starts_at_zero = true

[posterior]
smoothing_ms = [0, 40]
with_peaks = [false, true]
weights = [1, 3]
blends = true
side_weight = {side_weight}
map_rank = 12
convolution_widths = [4, 4]
width = 16
blocks = 1
{stages}
"""
    (folder / "recipe.toml").write_text(recipe)
    return scenario_file(folder, scenario), str(folder / "recipe.toml")
