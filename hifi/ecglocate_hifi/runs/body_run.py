"""Simulates one run of a population's dataset: an anatomy, its bodies, and their beats."""

from collections.abc import Iterator, Mapping
from contextlib import suppress

import numpy as np

from ecglocate.arrays import Floats, Floats32, Integers
from ecglocate_hifi.body.body import Anatomy, Body
from ecglocate_hifi.body.monodomain_beat import UnfinishedBeatError, monodomain_beat
from ecglocate_hifi.body.population import Population
from ecglocate_hifi.ischemia.regions import ischemic_cases

# An operator who closes in on an origin paces about this far from it, along each axis.
_CLOSE_MM = 6.0
_Beat = tuple[list[float], Mapping[str, float], Floats32]


def _ectopic(body: Body, voxels: Integers, places: Floats) -> Iterator[_Beat]:
    for place, times_ms in zip(places, body.ectopic_times_ms(voxels), strict=True):
        yield (place / 10).tolist(), body.traits, body.qrs_mv(times_ms)


def simulate_beats(population: Population, seed: int, *, is_training: bool) -> tuple[Floats, Floats]:
    """Simulate the beats of the anatomy that has this seed.

    Return their parameters in cm followed by their traits, as (beats, columns), and their ECGs as (beats, 8,
    samples).
    """
    runs = population.runs
    count = runs.variants if is_training else 1
    anatomy = Anatomy(population, seed, min(runs.placements, count))
    generator = anatomy.generator
    sites = anatomy.geometry.drawn_sites(generator, count * runs.beats)
    sites = sites.reshape(count, runs.beats, 3)
    close = sites[:, 1 : 1 + runs.close_beats]
    close[:] = sites[:, :1] + generator.normal(0, _CLOSE_MM, close.shape)
    voxels, places = anatomy.voxels_at(sites.reshape(-1, 3))
    beats: list[_Beat] = []
    for number in range(count):
        own, body = slice(number * runs.beats, (number + 1) * runs.beats), anatomy.body(number)
        beats += (ischemic_cases if population.target == "ischemia" else _ectopic)(
            body, voxels[own], places[own]
        )
    if population.monodomain_every and seed % population.monodomain_every == 0:
        # In a large, slow heart that wave outlasts the ECG, and the eikonal beat stays.
        with suppress(UnfinishedBeatError):
            beats[-1] = (*beats[-1][:2], monodomain_beat(body, int(voxels[-1]))[1])
    columns = [[*point, *(traits[name] for name in sorted(traits))] for point, traits, _ in beats]
    return np.array(columns), np.array([ecg for _, _, ecg in beats], dtype=np.float64)
