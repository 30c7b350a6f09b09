"""Writes a simulated body as the files that `personalise` takes, to try it without a patient's images.

Run it as `python -m ecglocate_hifi.person.example DIR`.
"""

import argparse
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
import scipy.ndimage
from scipy.spatial.transform import Rotation

from ecglocate.arrays import Booleans, Floats, Integers
from ecglocate.stored.documents import write_atomically
from ecglocate_hifi.body.atlas import surface_net
from ecglocate_hifi.body.body import Anatomy
from ecglocate_hifi.body.population import Population
from ecglocate_hifi.body.torso import SHAPE
from ecglocate_hifi.person.frame import Frame
from ecglocate_hifi.person.surfaces import Surface
from ecglocate_hifi.scenarios.settings import TORSO_ELECTRODES, load_scenario


def voxels_surface(mask: Booleans, corner: Floats, voxel_mm: float) -> Surface:
    """Returns the closed surface around voxels, the first of which has its centre at `corner`."""
    cells, triangles = surface_net(scipy.ndimage.gaussian_filter(np.pad(mask, 2).astype(float), 0.6) - 0.47)
    return Surface("ventricles", corner + voxel_mm * (cells - 2), triangles)


def _skin_triangles() -> Integers:
    """Returns the six outer faces of a torso's mesh."""
    numbers, triangles = np.arange(np.prod(SHAPE)).reshape(SHAPE), []
    for face in (np.asarray(numbers.take(end, axis)) for axis in range(3) for end in (0, -1)):
        quads = np.stack([face[:-1, :-1], face[1:, :-1], face[1:, 1:], face[:-1, 1:]], axis=-1)
        triangles.append(quads[..., [0, 1, 2, 0, 2, 3]].reshape(-1, 3))
    return np.concatenate(triangles)


def write_obj(path: Path, surface: Surface) -> None:
    """Writes a surface as a Wavefront OBJ file."""
    lines = [f"v {x:.7g} {y:.7g} {z:.7g}\n" for x, y, z in surface.points.tolist()]
    lines += [f"f {first} {second} {third}\n" for first, second, third in (surface.triangles + 1).tolist()]
    write_atomically(path, "".join(lines).encode())


def write_electrodes(path: Path, points: Floats) -> None:
    """Writes the table of RA, LA, LL and V1 to V6."""
    rows = [
        f"{name},{x:.7g},{y:.7g},{z:.7g}\n" for name, (x, y, z) in zip(TORSO_ELECTRODES, points, strict=True)
    ]
    write_atomically(path, "".join(["electrode,x,y,z\n", *rows]).encode())


@dataclass(frozen=True)
class ScannedBody:
    """A scan gives a simulated body's surfaces and electrodes, in mm, in a random frame."""

    frame: Frame
    ventricles: Surface
    torso: Surface
    electrodes: Floats

    @classmethod
    def from_anatomy(cls, anatomy: Anatomy, seed: int) -> Self:
        """Takes the anatomy's first placement of the electrodes. `seed` draws the frame."""
        generator, muscle, nodes = np.random.default_rng(seed), anatomy.muscle, anatomy.torso.nodes()
        frame = Frame(Rotation.random(rng=generator).as_matrix(), generator.uniform(-800, 800, 3))
        heart = voxels_surface(muscle.is_muscle, muscle.corner, muscle.voxel_mm)
        return cls(
            frame,
            heart.at(frame.into_meshes(heart.points)),
            Surface.welded("torso", frame.into_meshes(nodes)[_skin_triangles()]),
            frame.into_meshes(anatomy.electrodes[0] @ nodes),
        )

    def write(self, folder: Path) -> None:
        """Writes ventricles.obj, torso.obj and electrodes.csv."""
        write_obj(folder / "ventricles.obj", self.ventricles)
        write_obj(folder / "torso.obj", self.torso)
        write_electrodes(folder / "electrodes.csv", self.electrodes)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    population = load_scenario("second-population")
    assert isinstance(population, Population)
    ScannedBody.from_anatomy(Anatomy(population, 1), 1).write(parser.parse_args().folder)
