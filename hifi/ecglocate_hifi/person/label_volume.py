"""Reads ventricles from a segmentation in a NIfTI file."""

import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import scipy.ndimage
from numpy.typing import NDArray

from ecglocate.arrays import Booleans, Floats
from ecglocate.errors import InputError, LimitError
from ecglocate_hifi.person.frame import Frame, Size
from ecglocate_hifi.person.roles import ROLES, guessed_roles
from ecglocate_hifi.person.surfaces import check_file
from ecglocate_hifi.person.ventricles import MARGIN_MM, VOXEL_MM, Ventricles, find_cavities
from ecglocate_hifi.person.volume import Lattice, largest_pieces, touching

_MOST_VOXELS, _MOST_LABELS = 200_000_000, 200
# Finer images are thinned to about this many voxels along the labelled box.
_VOXELS_ACROSS = 200
_UNITS = {"mm": "mm", "meter": "m", "micron": "um"}


def is_nifti(path: Path) -> bool:
    """Returns whether the file's name is that of a NIfTI volume."""
    return path.name.lower().endswith((".nii", ".nii.gz"))


@dataclass(frozen=True, eq=False)
class LabelVolume:
    """Holds masks of the muscle and of any cavities. `affine` takes their cells to the world."""

    source: str
    masks: list[Booleans]
    affine: Floats
    unit: str | None
    note: str

    @property
    def size(self) -> Size:
        """Returns the labelled voxels' places, in the file's numbers."""
        points = np.argwhere(np.any(self.masks, axis=0)) @ self.affine[:3, :3].T + self.affine[:3, 3]
        return Size("ventricles", self.source, points, self.unit)

    def ventricles(self, frame: Frame, unit_mm: float) -> Ventricles:
        """Resamples the labels in the patient's frame, through their distances, which joins thick slices."""
        spacing = unit_mm * np.linalg.norm(self.affine[:3, :3], axis=0)
        margin_mm = MARGIN_MM + spacing.max() / 2
        lattice = Lattice.around(frame.into_patient(unit_mm * self.size.points), VOXEL_MM, margin_mm)
        world = frame.into_meshes(lattice.points()) / unit_mm
        cells = np.linalg.solve(self.affine[:3, :3], (world - self.affine[:3, 3]).T)

        def resampled(mask: Booleans) -> Booleans:
            outside, inside = (scipy.ndimage.distance_transform_edt(one, spacing) for one in (~mask, mask))
            levels = scipy.ndimage.map_coordinates(outside - inside, cells, order=1, mode="nearest")
            return np.asarray(levels < 0).reshape(lattice.shape)

        whole = resampled(np.any(self.masks, axis=0))
        if len(self.masks) == 1:
            return Ventricles(lattice, whole, find_cavities(whole, self.source))
        muscle, left, right = self.masks
        is_left, is_right = resampled(left), resampled(right)
        # Where the right cavity has no wall, slices would leave flakes of one between them.
        is_muscle = whole & resampled(muscle | left) & ~is_left & ~is_right
        return Ventricles(lattice, is_muscle, (is_left, is_right & ~is_left))


def _load(path: Path) -> tuple[NDArray[Any], Floats, str | None]:
    import nibabel
    from nibabel.filebasedimages import ImageFileError
    from nibabel.spatialimages import HeaderDataError

    check_file(path)
    try:
        image: Any = nibabel.load(path)
        shape = image.shape
        if np.prod(shape, dtype=float) * max(image.get_data_dtype().itemsize / 2, 1) > _MOST_VOXELS:
            raise LimitError("file_too_large", f"{path} is too large: {shape} voxels. Crop it to the heart")
        if len(shape) < 3 or np.prod(shape[3:]) != 1:
            raise InputError(
                "invalid_labels", f"{path} has the shape {shape}, expected one volume: keep end-diastole"
            )
        if not (image.header["sform_code"] or image.header["qform_code"]):
            raise InputError("invalid_labels", f"{path} does not say where it lies: it has no qform or sform")
        affine = np.array(image.affine)
        if not np.isfinite(affine).all() or not np.linalg.det(affine):
            raise ValueError("its affine is singular")
        unit = _UNITS.get(image.header.get_xyzt_units()[0])
        return np.asanyarray(image.dataobj).reshape(shape[:3]), affine, unit
    except (
        ImageFileError,
        HeaderDataError,
        OSError,
        EOFError,
        ValueError,
        KeyError,
        zlib.error,
    ) as error:
        raise InputError("unreadable_mesh", f"{path} is damaged, or no NIfTI file: {error}") from error


def _cropped(labels: NDArray[Any], affine: Floats, kept: Booleans) -> tuple[NDArray[Any], Floats]:
    """Returns the box around the kept voxels with an empty rim, thinned if it is very fine."""
    box = scipy.ndimage.find_objects(kept.view(np.uint8))[0]
    strides = [1 + (part.stop - part.start) // _VOXELS_ACROSS for part in box]
    step = np.diag([*strides, 1.0])
    step[:3, 3] = [part.start - 2 * stride for part, stride in zip(box, strides, strict=True)]
    return np.pad(labels[box][:: strides[0], :: strides[1], :: strides[2]], 2), affine @ step


def read_label_volume(path: Path, roles: dict[str, list[int]] | None) -> LabelVolume:
    """Reads a segmentation. `roles` gives the labels of the muscle and the cavities; else they are found."""
    labels, affine, unit = _load(path)
    found = np.unique(labels[labels != 0]) if labels.dtype.kind in "iuf" else np.empty(0)
    if not 0 < len(found) <= _MOST_LABELS or (found < 0).any() or (found != np.rint(found)).any():
        raise InputError(
            "invalid_labels", f"{path} holds {len(found)} values, expected a few whole labels above 0"
        )
    values = found.astype(int).tolist()
    if roles is None:
        box, box_affine = _cropped(labels, affine, labels != 0)
        values = np.unique(box[box != 0]).astype(int).tolist()
        roles = guessed_roles(box, values, np.linalg.norm(box_affine[:3, :3], axis=0))
    if roles is None or any(value not in values for named in roles.values() for value in named):
        raise InputError(
            "invalid_labels",
            f"{path} has the labels {values[:20]}, expected the muscle and both cavities among them. "
            "Name them, as in --labels muscle=2 left=1 right=3",
        )
    kept = np.isin(labels, [value for named in roles.values() for value in named])
    labels, affine = _cropped(labels, affine, kept)
    masks = [np.isin(labels, roles[role]) for role in ROLES if role in roles]
    # A network's segmentation often has stray islands.
    heart = largest_pieces(scipy.ndimage.binary_dilation(np.any(masks, axis=0), iterations=2), 1)[0]
    masks = [mask & heart for mask in masks]
    if not all(mask.any() for mask in masks) or not all(touching(one, masks[0]).any() for one in masks[1:]):
        raise InputError(
            "invalid_labels", f"{path}: a cavity of {roles} does not touch the muscle. Give --labels"
        )
    note = "Labels: " + " ".join(f"{role}={','.join(map(str, named))}" for role, named in roles.items()) + "."
    return LabelVolume(str(path), masks, affine, unit, note)
