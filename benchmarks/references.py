"""An operator closes in on an origin by pacing, in simulated bodies that no training saw.

Three references lie anywhere; each next one about 5 mm from the last estimate. Their positions are off by
2 mm along each axis, and come in a random frame of either handedness. Two baselines get the same references.
"""

import argparse
import time
from collections import defaultdict
from pathlib import Path

import numpy as np
from scipy.stats import ortho_group
from tqdm import tqdm

from ecglocate.ecg.recording import Recording
from ecglocate.inversion.posterior.usable_beat import usable_beat
from ecglocate.locate import Reference, prepare, solve
from ecglocate.questions.origin.references.pace_map import PacedBeat, among_references
from ecglocate.stored.catalogue import load_models
from ecglocate_hifi.body.body import Anatomy
from ecglocate_hifi.scenarios.leads import standard_lead_weights
from ecglocate_hifi.scenarios.sampling import orders
from ecglocate_hifi.scenarios.settings import load_scenario
from ecglocate_training.posterior.augmentation import recorder

COUNTS, ORIGINS_A_BODY, NOISE_MV = (3, 5, 8, 10), 3, 0.02


class Patient:
    """One body behind one recorder and one mapping system."""

    def __init__(self, population, seed, surrogate):
        self.anatomy, self.surrogate = Anatomy(population, seed), surrogate
        self.body, self.generator = self.anatomy.body(), np.random.default_rng(seed)
        times_ms = np.linspace(0, population.time.duration_ms, population.time.sample_count)
        self.filters = recorder(self.generator, times_ms)[0]
        self.turn, self.shift_cm = (
            ortho_group.rvs(3, random_state=self.generator),
            self.generator.normal(0, 10, 3),
        )
        self.points_cm = self.anatomy.muscle.points / 10 @ self.turn + self.shift_cm

    def anywhere(self):
        return self.anatomy.voxels_at(self.anatomy.geometry.drawn_sites(self.generator, 1))[0][0]

    def near(self, position_cm):
        return np.square(self.points_cm - self.generator.normal(position_cm, 0.3)).sum(axis=1).argmin()

    def prepared(self, recording, references=()):
        card = self.surrogate.card
        return prepare(
            recording,
            {card.name: card},
            model=card.name,
            calibrated=False,
            onset_ms=None,
            references=references,
            assume_ventricular=True,
        )

    def beat(self, voxel):
        """Its recording, the beat that the service finds in it, and that one's width."""
        ecg_mv = self.body.qrs_mv(self.body.ectopic_times_ms(np.array([voxel]))[0])
        leads_mv = standard_lead_weights() @ self.generator.normal(ecg_mv @ self.filters, NOISE_MV)
        recording = Recording(250.0, tuple(self.surrogate.card.leads), leads_mv)
        excerpt = self.prepared(recording).excerpt
        return (
            recording,
            usable_beat(self.surrogate.card, excerpt.recording(), excerpt.qrs_ms)[0],
            np.ptp(excerpt.qrs_ms),
        )


def by_integrals(beat, paced):
    """Ridge regression of the positions on each lead's integral over the first 120 ms."""
    first = (beat.times_ms >= 0) & (beat.times_ms < 120)
    own, *others = (one.channels_mv[:, first].mean(axis=1) for one in [beat, *(one.beat for one in paced)])
    positions, centred = np.array([one.position_cm for one in paced]), others - np.mean(others, axis=0)
    ridge = (1e-3 * np.square(centred).sum() + 1e-12) * np.eye(8)
    slopes = np.linalg.solve(centred.T @ centred + ridge, centred.T @ (positions - positions.mean(axis=0)))
    return positions.mean(axis=0) + (own - np.mean(others, axis=0)) @ slopes


def estimate(patient, beat, width_ms, paced):
    """Where the references fix no position, the operator goes by the best match."""
    found = among_references(patient.surrogate, beat, width_ms, paced)[0]
    best_cm = paced[np.argmax([one.correlation for one in found.matches])].position_cm
    return best_cm if found.position_cm is None else np.array(found.position_cm), found.radius_95_cm, best_cm


def one_origin(patient, table):
    origin = patient.anywhere()
    (recording, beat, width_ms), truth_cm = patient.beat(origin), patient.points_cm[origin]
    paced, references, position_cm = [], [], None
    for count in range(1, max(COUNTS) + 1):
        voxel = patient.anywhere() if count <= 3 else patient.near(position_cm)
        given, given_cm = patient.beat(voxel), patient.generator.normal(patient.points_cm[voxel], 0.2)
        paced.append(PacedBeat(given[1], given_cm))
        references.append(Reference(given[0], given_cm))
        position_cm, radius_cm, best_cm = estimate(patient, beat, width_ms, paced)
        for name, found_cm in (
            ("ecglocate", position_cm),
            ("best match", best_cm),
            ("QRS integrals", by_integrals(beat, paced)),
        ):
            table[name, count].append(10 * np.linalg.norm(found_cm - truth_cm))
        table["radius", count].append(10 * (radius_cm or np.nan))
    wrong, mistaken = patient.generator.integers(8), paced[:8]
    mistaken[wrong] = PacedBeat(mistaken[wrong].beat, patient.points_cm[patient.anywhere()])
    table["one wrong", 8].append(
        10 * np.linalg.norm(estimate(patient, beat, width_ms, mistaken)[0] - truth_cm)
    )
    return recording, references


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("population", help="stimulus-heart, second-population or third-population")
    parser.add_argument("--split", default="test")
    parser.add_argument("--bodies", type=int, default=50)
    parser.add_argument("--models-dir", type=Path)
    arguments = parser.parse_args()
    surrogate, population = (
        load_models(arguments.models_dir)["stimulus-heart"],
        load_scenario(arguments.population),
    )
    table, times_ms = defaultdict(list), []
    for order in tqdm(orders(population, arguments.split)[: arguments.bodies], unit="body"):
        patient = Patient(population, order.seed, surrogate)
        recording, references = [one_origin(patient, table) for _ in range(ORIGINS_A_BODY)][-1]
        for given in ((), references):
            started_s = time.process_time()
            solve(patient.prepared(recording, given), surrogate)
            times_ms.append(1000 * (time.process_time() - started_s))
    print("| References | ecglocate | Median radius | Radius held | Best match | QRS integrals |")
    for count in COUNTS:
        errors, radii = np.array(table["ecglocate", count]), np.array(table["radius", count])
        baselines = " | ".join(
            f"{np.median(table[name, count]):.1f}" for name in ("best match", "QRS integrals")
        )
        held = f"{np.sum(errors <= radii)} of {np.sum(radii > 0)}"
        print(f"| {count} | {np.median(errors):.1f} | {np.nanmedian(radii):.1f} | {held} | {baselines} |")
    print(
        f"{len(errors)} origins. With one wrong reference among 8: {np.median(table['one wrong', 8]):.1f} mm"
    )
    alone_ms, among_ms = np.median(times_ms[::2]), np.median(times_ms[1::2])
    print(f"ms an answer: {alone_ms:.0f} alone, {among_ms:.0f} with 10 references")


if __name__ == "__main__":
    main()
