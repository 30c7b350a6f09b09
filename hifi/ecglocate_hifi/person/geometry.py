"""Gives the population's simulator one person's heart, torso and sites."""

import functools
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from ecglocate.arrays import Floats, Integers
from ecglocate_hifi.body.population import Population
from ecglocate_hifi.heart.muscle import Muscle
from ecglocate_hifi.heart.sites import Sites
from ecglocate_hifi.person.heart import MeasuredHeart
from ecglocate_hifi.person.person import Person
from ecglocate_hifi.person.torso import MeasuredTorso

# Breathing moves a heart mostly up and down, so that error is larger than the sideways one by this factor.
_RISE_FACTOR = 1.25


class PersonGeometry:
    """Every anatomy has the same muscle, and the torso in another pose. Sites lie in the meshes' frame."""

    def __init__(self, person: Person, site_count: int, voxel_mm: float, shift_spread_mm: float) -> None:
        self.person, self.heart = person, MeasuredHeart.from_person(person)
        self.sites = Sites(site_count, self.heart)
        self._muscle = Muscle(self.heart, self.heart.pose, voxel_mm)
        self._rise_spread_mm = _RISE_FACTOR * shift_spread_mm

    def into_meshes(self, places: Floats) -> Floats:
        """Converts places of the heart's own frame."""
        return self.person.frame.into_meshes(self.heart.pose.into_torso(places))

    def muscle(self, traits: Mapping[str, float], generator: np.random.Generator) -> Muscle:
        """Returns the person's muscle."""
        return self._muscle

    def torso(
        self, muscle: Muscle, traits: Mapping[str, float], generator: np.random.Generator
    ) -> MeasuredTorso:
        """Returns the person's torso, with the traits' conductivities and error of pose."""
        rise_mm = self._rise_spread_mm * float(np.clip(generator.standard_normal(), -2.5, 2.5))
        return MeasuredTorso(self.person, muscle, traits, rise_mm)

    def drawn_sites(self, generator: np.random.Generator, count: int) -> Floats:
        """Draws points of the muscle, as often near one site as near another."""
        return self.into_meshes(self.sites.drawn(generator, count))

    def voxels_at(self, muscle: Muscle, sites: Floats) -> tuple[Integers, Floats]:
        """Returns the voxels nearest to the sites, and those voxels' own places as sites."""
        voxels = muscle.nearest(muscle.pose.into_heart(self.person.frame.into_patient(sites)))
        return voxels, self.person.frame.into_meshes(muscle.points[voxels])


@functools.lru_cache(maxsize=1)
def _loaded(path: str, site_count: int, voxel_mm: float, shift_spread_mm: float) -> PersonGeometry:
    return PersonGeometry(Person.load(Path(path)), site_count, voxel_mm, shift_spread_mm)


def person_geometry(population: Population) -> PersonGeometry:
    """Returns the geometry of the population's person, which a process builds once."""
    return _loaded(
        str(population.person), population.sites, population.voxel_mm, population.traits["midline_mm"].spread
    )
