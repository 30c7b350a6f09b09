"""Supplies an anatomy's heart, torso and sites, from a population's traits or from one person's meshes."""

from collections.abc import Mapping
from typing import Protocol

import numpy as np

from ecglocate.arrays import Floats, Integers
from ecglocate_hifi.body.population import Population, optional_trait
from ecglocate_hifi.body.torso import Torso, TorsoGrid
from ecglocate_hifi.heart.ellipsoids import ellipsoid_heart
from ecglocate_hifi.heart.muscle import Muscle, Pose
from ecglocate_hifi.heart.outflow import SleevedHeart
from ecglocate_hifi.heart.shape import Heart, capsule_heart
from ecglocate_hifi.heart.sites import into_muscle, sites_of


def _heart(population: Population, traits: Mapping[str, float], generator: np.random.Generator) -> Heart:
    walls = {"left_wall_factor": traits["left_wall"], "right_wall_mm": traits["right_wall_mm"]}
    if population.heart == "ellipsoids":
        return ellipsoid_heart(generator, spread_mm=traits["shape_spread_mm"], **walls)
    plain = capsule_heart(
        generator,
        end_spread_mm=traits["shape_spread_mm"],
        radius_spread_mm=0.6 * traits["shape_spread_mm"],
        right_growth_mm=traits["right_growth_mm"],
        **walls,
    )
    if population.outflow_tracts == "joined":
        return plain
    return SleevedHeart.from_plain(plain, optional_trait(traits, "insulated_mm"))


class Geometry(Protocol):
    """Gives an `Anatomy` its heart and its torso. Sites are in mm, in the frame of the model's answers."""

    def muscle(self, traits: Mapping[str, float], generator: np.random.Generator) -> Muscle:
        """Returns the heart's voxels for a body with these traits."""

    def torso(self, muscle: Muscle, traits: Mapping[str, float], generator: np.random.Generator) -> TorsoGrid:
        """Returns the torso around that heart."""

    def drawn_sites(self, generator: np.random.Generator, count: int) -> Floats:
        """Draws (count, 3) origins of beats at random."""

    def voxels_at(self, muscle: Muscle, sites: Floats) -> tuple[Integers, Floats]:
        """Returns the voxels that correspond to the sites, and those voxels' own positions as sites."""


class DrawnGeometry:
    """Makes a new heart and torso from each draw of a population's traits. Sites lie in the mean heart."""

    def __init__(self, population: Population) -> None:
        self._population = population

    def muscle(self, traits: Mapping[str, float], generator: np.random.Generator) -> Muscle:
        """Draws a heart, scales and turns it by the traits, and cuts it into voxels."""
        pose = Pose.from_traits(
            size=traits["heart_size"],
            length=traits["heart_length"],
            width=traits["heart_width"],
            turns_deg=np.array([traits[f"turn_{axis}_deg"] for axis in "xyz"]),
            roll_deg=traits["roll_deg"],
        )
        return Muscle(_heart(self._population, traits, generator), pose, self._population.voxel_mm)

    def torso(self, muscle: Muscle, traits: Mapping[str, float], generator: np.random.Generator) -> Torso:
        """Builds a torso of the traits' size around the heart."""
        return Torso(muscle, traits)

    def drawn_sites(self, generator: np.random.Generator, count: int) -> Floats:
        """Draws origins in the mean heart, with the population's shares of the regions."""
        population = self._population
        sites = sites_of(population.sites, population.mean_heart)
        return sites.drawn(generator, count, population.right_wall_weight, population.region_shares)

    def voxels_at(self, muscle: Muscle, sites: Floats) -> tuple[Integers, Floats]:
        """Carries each site from the mean heart to this one's nearest voxel, and that voxel back."""
        mean = self._population.mean_heart
        voxels = muscle.nearest(mean.carried_to(muscle.heart, into_muscle(sites, mean)))
        return voxels, into_muscle(muscle.heart.carried_to(mean, muscle.places[voxels]), mean)
