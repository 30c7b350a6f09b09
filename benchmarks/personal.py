"""Measures `ecglocate personalise` on simulated bodies that are made in another way than its own.

Each body is written out as meshes in a random frame and personalised. Its own beats, under new draws of its
population's conduction, then go to the personal model and to stimulus-heart. The personal model's error is
measured in the meshes' frame, and stimulus-heart's in its mean heart. Finished bundles are used again.
"""

import argparse
import resource
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

from ecglocate.stored.surrogate import CARD_FILE, Surrogate
from ecglocate_hifi.body.body import Anatomy
from ecglocate_hifi.body.population import ANATOMY_TRAITS, ELECTRODE_TRAITS
from ecglocate_hifi.person.example import ScannedBody
from ecglocate_hifi.scenarios.leads import standard_lead_weights
from ecglocate_hifi.scenarios.settings import load_scenario
from ecglocate_training.evaluation.population.answers import Answers
from ecglocate_training.evaluation.population.cases import AS_SIMULATED, Case
from ecglocate_training.posterior.augmentation import CLOCK_MS
from records import shipped_model

BEATS_A_CONDUCTION = 16
# VTK runs apart, as its libraries clash with torch's.
DECIMATE = """
import sys, vtk
path, points = sys.argv[1], int(sys.argv[2])
reader, fewer, writer = vtk.vtkOBJReader(), vtk.vtkQuadricDecimation(), vtk.vtkOBJWriter()
reader.SetFileName(path); reader.Update()
fewer.SetInputData(reader.GetOutput()); fewer.VolumePreservationOn()
fewer.SetTargetReduction(1 - points / reader.GetOutput().GetNumberOfPoints()); fewer.Update()
writer.SetInputData(fewer.GetOutput()); writer.SetFileName(path); writer.Write()
"""


def personalise(body, folder, arguments):
    """Runs the command on a body's files, and prints what it took."""
    body.write(folder)
    if arguments.points:
        for name in ("ventricles.obj", "torso.obj"):
            subprocess.run([sys.executable, "-c", DECIMATE, folder / name, str(arguments.points)], check=True)
    words = ["--ventricles", folder / "ventricles.obj", "--electrodes", folder / "electrodes.csv"]
    words += [] if arguments.no_torso else ["--torso", folder / "torso.obj"]
    words += ["--name", "person", "--output", folder / "bundle", "--work-dir", folder / "work"]
    start_s, before = time.monotonic(), resource.getrusage(resource.RUSAGE_CHILDREN)
    command = [sys.executable, "-m", "ecglocate", "personalise", "--processes", str(arguments.processes)]
    subprocess.run([*command, *words], check=True)
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    processor_s = used.ru_utime + used.ru_stime - before.ru_utime - before.ru_stime
    size_mb = sum(path.stat().st_size for path in (folder / "bundle").iterdir()) / 1e6
    print(
        f"{folder.name}: {(time.monotonic() - start_s) / 60:.1f} min, {processor_s / 60:.1f} of processor "
        "time; "
        f"largest process {used.ru_maxrss / 2**20:.1f} GB; bundle {size_mb:.1f} MB"
    )


def own_beats(anatomy, frame, conductions):
    """Returns the body's beats twice: with their origins in the meshes' frame, and in the mean heart."""
    generator, time_settings, own, in_mean_heart = anatomy.generator, anatomy.population.time, [], []
    times_ms = np.linspace(0, time_settings.duration_ms, time_settings.sample_count)
    for _ in range(conductions):
        body = anatomy.body()
        voxels, places = anatomy.voxels_at(anatomy.geometry.drawn_sites(generator, BEATS_A_CONDUCTION))
        for voxel, place, fired_ms in zip(voxels, places, body.ectopic_times_ms(voxels), strict=True):
            leads_mv = [np.interp(CLOCK_MS, times_ms, lead) for lead in body.qrs_mv(fired_ms)]
            recording = AS_SIMULATED.recording(standard_lead_weights() @ leads_mv, generator)
            own.append(Case(frame.into_meshes(anatomy.muscle.points[voxel]) / 10, recording))
            in_mean_heart.append(Case(place / 10, recording))
    return own, in_mean_heart


def with_waves(population, other):
    """Returns the population with another's conduction and sources."""
    names = [
        name for name in other.traits if name not in (*ANATOMY_TRAITS, *ELECTRODE_TRAITS, "insulated_mm")
    ]
    traits = population.traits | {name: other.traits[name] for name in names}
    return population.model_copy(update={"traits": traits, "purkinje": other.purkinje})


def report(name, personal, shipped):
    """Prints one row for these trials of both models."""
    own_mm, other_mm = (np.concatenate([one.errors_mm for one in trials]) for trials in (personal, shipped))
    radii_mm = np.concatenate([one.radii_mm for one in personal])
    stated = ~np.isnan(radii_mm)
    print(
        f"{name}: {len(own_mm)} beats; median {np.median(own_mm):.1f} mm, 95th percentile "
        f"{np.quantile(own_mm, 0.95):.1f}; stimulus-heart {np.median(other_mm):.1f} mm "
        f"(ratio {np.median(own_mm) / np.median(other_mm):.2f}); {stated.mean():.0%} have a radius, of "
        "median "
        f"{np.median(radii_mm[stated]):.1f} mm, which covers {np.mean((own_mm <= radii_mm)[stated]):.0%}",
        flush=True,
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path, help="for the meshes and the bundles")
    parser.add_argument("--population", default="second-population", help="default: %(default)s")
    parser.add_argument("--bodies", type=int, nargs="+", default=[1, 2, 3], metavar="SEED")
    parser.add_argument("--conductions", type=int, default=10, help="draws a body, of 16 beats each")
    parser.add_argument("--waves", metavar="POPULATION", help="give the same bodies its kind of conduction")
    parser.add_argument("--points", type=int, metavar="N", help="decimate each mesh to this many points")
    parser.add_argument("--no-torso", action="store_true", help="have one fitted to the electrodes")
    parser.add_argument("--processes", type=int, default=2)
    arguments = parser.parse_args()
    population, shipped = load_scenario(arguments.population), shipped_model("stimulus-heart")
    personal_trials, shipped_trials = [], []
    for seed in arguments.bodies:
        anatomy = Anatomy(population, seed)
        variant = [f"{arguments.points}-points"] * bool(arguments.points) + ["no-torso"] * arguments.no_torso
        body, name = ScannedBody.from_anatomy(anatomy, seed), "-".join([population.name, str(seed), *variant])
        if not (arguments.folder / name / "bundle" / CARD_FILE).exists():
            personalise(body, arguments.folder / name, arguments)
        if arguments.waves:
            anatomy.population = with_waves(population, load_scenario(arguments.waves))
        own, in_mean_heart = own_beats(anatomy, body.frame, arguments.conductions)
        personal_trials.append(Answers.to(Surrogate(arguments.folder / name / "bundle"), own, name).trials)
        shipped_trials.append(Answers.to(shipped, in_mean_heart, "stimulus-heart").trials)
        report(name, personal_trials[-1:], shipped_trials[-1:])
    report("all", personal_trials, shipped_trials)


if __name__ == "__main__":
    main()
