"""Symmetries of the tissue. Each gives one more ECG from a run: move the site, and the lead vectors back."""

from dataclasses import dataclass

import numpy as np

from ecglocate.arrays import Floats
from ecglocate.stored.card import Description
from ecglocate_hifi.monodomain.grids import Grid
from ecglocate_hifi.scenarios.settings import Scenario, Sheet, Ventricle


@dataclass(frozen=True)
class Mirror:
    """A sheet flipped along some of its axes, x being 0."""

    size_cm: list[float]
    axes: tuple[int, ...]

    def moved(self, parameters: Floats) -> Floats:
        result = parameters.copy()
        for axis in self.axes:
            result[axis] = self.size_cm[axis] - result[axis]
        return result

    def lead_vectors(self, grid: Grid, vectors: Floats) -> Floats:
        flipped = np.flip(vectors.reshape(-1, *grid.shape), tuple(-1 - axis for axis in self.axes))
        return flipped.reshape(vectors.shape)


@dataclass(frozen=True)
class Turn:
    """A ventricle turned about its long axis by whole elements."""

    elements: int
    elements_per_ring: int

    def moved(self, parameters: Floats) -> Floats:
        turned = complex(*parameters[:2]) * np.exp(2j * np.pi * self.elements / self.elements_per_ring)
        return np.array([turned.real, turned.imag, parameters[2]])

    def lead_vectors(self, grid: Grid, vectors: Floats) -> Floats:
        return np.roll(vectors.reshape(-1, *grid.shape), -self.elements, axis=-1).reshape(vectors.shape)


def mirror_axes(scenario: Scenario, description: Description) -> list[int]:
    """The axes along which bounds and pacing site are both centred on the sheet."""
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
    """The first is the identity."""
    mesh = scenario.mesh
    if isinstance(mesh, Ventricle):
        ring = mesh.elements[0]
        return [Turn(elements, ring) for elements in range(0, ring, ring // scenario.runs.turns)]
    flips: list[tuple[int, ...]] = [()]
    for axis in mirror_axes(scenario, description):
        flips += [(*flip, axis) for flip in flips]
    return [Mirror(mesh.size_cm, flip) for flip in flips]
