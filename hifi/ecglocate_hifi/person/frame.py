"""Checks the unit of a person's files, and converts between their frame and the patient's."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ecglocate.arrays import Floats
from ecglocate.errors import InputError

MILLIMETRES_IN = {"mm": 1.0, "cm": 10.0, "m": 1000.0, "um": 0.001}
# From a small child to a large adult. Each spans less than a factor of 10, so at most one unit fits.
_PLAUSIBLE_MM = {"ventricles": (45.0, 300.0), "torso": (220.0, 2100.0), "electrodes": (180.0, 1500.0)}


@dataclass(frozen=True)
class Size:
    """A size says how far one part of the anatomy reaches, in its file's numbers.

    `unit` is set if the file states it.
    """

    part: str
    source: str
    points: Floats
    unit: str | None = None

    @property
    def across(self) -> float:
        """Returns the length along the part's longest direction."""
        offsets = self.points - self.points.mean(axis=0)
        return float(np.ptp(offsets @ np.linalg.eigh(offsets.T @ offsets)[1], axis=0).max())

    @property
    def fitting_unit(self) -> str | None:
        """Returns the unit in which the part has a human size, if there is one."""
        low, high = _PLAUSIBLE_MM[self.part]
        return next(
            (unit for unit, size in MILLIMETRES_IN.items() if low <= self.across * size <= high), None
        )


def check_units(sizes: Sequence[Size], unit: str) -> None:
    """Refuses parts that have no human size in the given unit, and says which unit would fit."""
    for size in sizes:
        if size.fitting_unit == (size.unit or unit):
            continue
        low, high = _PLAUSIBLE_MM[size.part]
        if size.fitting_unit is None:
            cure = "No unit fits: is it the right file?"
        elif size.unit:
            cure = f"The file states {size.unit}, and seems to be in {size.fitting_unit}"
        elif all(other.unit or other.fitting_unit == size.fitting_unit for other in sizes):
            cure = f"The unit seems to be {size.fitting_unit}: give --unit {size.fitting_unit}"
        else:
            found = ", ".join(f"the {one.part} in {one.fitting_unit or 'none that fits'}" for one in sizes)
            cure = f"The files seem to differ in their unit ({found}): convert them to one"
        raise InputError(
            "wrong_unit",
            f"{size.source}: {size.across:.3g} {size.unit or unit} across is the wrong size for the "
            f"{size.part}, expected {low:g} to {high:g} mm. {cure}",
        )


@dataclass(frozen=True, eq=False)
class Frame:
    """The frame places the patient's axes among the meshes' own.

    The rows of `axes` point to the left, the back and the head.
    """

    axes: Floats
    origin_mm: Floats

    def into_patient(self, points: Floats) -> Floats:
        """Converts points of the meshes, in mm."""
        moved: Floats = (points - self.origin_mm) @ self.axes.T
        return moved

    def into_meshes(self, points: Floats) -> Floats:
        """Converts points of the patient's frame, in mm."""
        moved: Floats = points @ self.axes + self.origin_mm
        return moved

    def spelled(self, point: Floats) -> str:
        """Returns a point of the patient's frame as a user finds it in the meshes."""
        return f"({', '.join(f'{value:z.0f}' for value in self.into_meshes(point))}) mm"
