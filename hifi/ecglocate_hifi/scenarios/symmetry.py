"""Uses the tissue's symmetries to get several exact ECGs, or views, from one run.

Mirroring or turning the site gives the same ECG as keeping the site and moving the lead vectors back.
"""

from dataclasses import dataclass

import numpy as np

from ecglocate.arrays import Floats
from ecglocate.stored.card import Description
from ecglocate_hifi.monodomain.grids import Grid
from ecglocate_hifi.scenarios.settings import Scenario, Sheet, Ventricle


@dataclass(frozen=True)
class Mirror:
    """A mirror reflects the sheet along some of its axes, where x is 0 and y is 1."""

    size_cm: list[float]
    axes: tuple[int, ...]

    def moved(self, parameters: Floats) -> Floats:
        """Return the parameters of the mirrored site."""
        result = parameters.copy()
        for axis in self.axes:
            result[axis] = self.size_cm[axis] - result[axis]
        return result

    def lead_vectors(self, grid: Grid, vectors: Floats) -> Floats:
        """Return the lead vectors that give the mirrored site's ECG from the original run."""
        flipped = np.flip(vectors.reshape(-1, *grid.shape), tuple(-1 - axis for axis in self.axes))
        return flipped.reshape(vectors.shape)


@dataclass(frozen=True)
class Turn:
    """A turn rotates the ventricle about its long axis, by a whole number of elements."""

    elements: int
    elements_per_ring: int

    def moved(self, parameters: Floats) -> Floats:
        """Return the parameters of the turned site."""
        turned = complex(*parameters[:2]) * np.exp(2j * np.pi * self.elements / self.elements_per_ring)
        return np.array([turned.real, turned.imag, parameters[2]])

    def lead_vectors(self, grid: Grid, vectors: Floats) -> Floats:
        """Return the lead vectors that give the turned site's ECG from the original run."""
        return np.roll(vectors.reshape(-1, *grid.shape), -self.elements, axis=-1).reshape(vectors.shape)


def mirror_axes(scenario: Scenario, description: Description) -> list[int]:
    """List the axes along which the parameters' bounds and the pacing site are centred on the sheet."""
    if not (isinstance(scenario.mesh, Sheet) and scenario.runs.mirrors):
        return []
    site = scenario.stimulus.site_cm
    return [
        axis
        for axis, (size, bounds) in enumerate(
            zip(scenario.mesh.size_cm, description.parameters, strict=False)
        )
        if np.isclose(bounds.lower + bounds.upper, size)
        and (site is None or np.isclose(2 * site[axis], size))
    ]


def symmetries(scenario: Scenario, description: Description) -> list[Mirror | Turn]:
    """List the scenario's symmetries, with the identity first."""
    mesh = scenario.mesh
    if isinstance(mesh, Ventricle):
        ring = mesh.elements[0]
        return [Turn(elements, ring) for elements in range(0, ring, ring // scenario.runs.turns)]
    flips: list[tuple[int, ...]] = [()]
    for axis in mirror_axes(scenario, description):
        flips += [(*flip, axis) for flip in flips]
    return [Mirror(mesh.size_cm, flip) for flip in flips]
