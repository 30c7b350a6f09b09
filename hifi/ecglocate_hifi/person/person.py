"""Holds one person's checked anatomy, and writes the file that carries it to the simulator's processes."""

import io
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np

from ecglocate.arrays import Floats
from ecglocate.errors import StoredFormatError
from ecglocate_hifi.person.frame import Frame
from ecglocate_hifi.person.overlay import Overlay
from ecglocate_hifi.person.skin import Skin
from ecglocate_hifi.person.ventricles import Ventricles
from ecglocate_hifi.person.volume import Lattice


@dataclass(frozen=True, eq=False)
class Person:
    """All is in the patient's frame, whose origin puts the heart's centre at the mean heart's."""

    frame: Frame
    ventricles: Ventricles
    overlay: Overlay
    skin: Skin
    electrodes: Floats

    def arrays(self) -> dict[str, Any]:
        """Returns everything as named arrays."""
        heart, skin = self.ventricles.lattice, self.skin.lattice
        return {
            **vars(self.frame),
            **vars(self.overlay),
            "masks": np.array([self.ventricles.muscle, *self.ventricles.cavities]),
            "heart_lattice": np.append(heart.corner, heart.voxel_mm),
            "skin_mm": self.skin.levels_mm.astype(np.float16),
            "skin_lattice": np.append(skin.corner, skin.voxel_mm),
            "electrodes": self.electrodes,
        }

    def to_bytes(self) -> bytes:
        """Returns the content of an .npz file. It is scratch, which each `personalise` writes anew."""
        buffer = io.BytesIO()
        np.savez_compressed(buffer, **self.arrays())
        return buffer.getvalue()

    @classmethod
    def load(cls, path: Path) -> Self:
        """Reads what `to_bytes` wrote."""
        if not path.is_file():
            raise StoredFormatError("missing_person", f"{path} is missing: run ecglocate personalise again")
        with np.load(path, allow_pickle=False) as file:
            arrays = dict(file)
        (muscle, left, right), skin_mm = arrays["masks"], arrays["skin_mm"].astype(np.float64)
        heart, skin = arrays["heart_lattice"], arrays["skin_lattice"]
        return cls(
            Frame(arrays["axes"], arrays["origin_mm"]),
            Ventricles(Lattice(heart[:3], heart[3], muscle.shape), muscle, (left, right)),
            Overlay(arrays["centre"], arrays["linear"], arrays["bump_centres"], arrays["bumps_mm"]),
            Skin(Lattice(skin[:3], skin[3], skin_mm.shape), skin_mm),
            arrays["electrodes"],
        )
