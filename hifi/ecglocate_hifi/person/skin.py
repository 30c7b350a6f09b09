"""Makes a person's skin, as signed distances, from a torso's mesh or by a fit to the electrodes."""

from dataclasses import dataclass

import numpy as np
import scipy.ndimage
from scipy.interpolate import RBFInterpolator
from scipy.optimize import least_squares
from scipy.spatial.transform import Rotation

from ecglocate.arrays import Floats
from ecglocate_hifi.heart.shape import unit
from ecglocate_hifi.person.electrodes import LA, LL, RA, V1, V2, V6
from ecglocate_hifi.person.frame import Frame
from ecglocate_hifi.person.surfaces import Opening, Surface
from ecglocate_hifi.person.ventricles import hole_error
from ecglocate_hifi.person.volume import Lattice

_VOXEL_MM = 5.0
# Further from the heart than this, along x, y and z, the body carries none of its current to speak of.
_REACH_MM = np.array([330.0, 330.0, 450.0])
# A trunk goes on for at least this far beyond the limb electrodes.
_BEYOND_LIMBS_MM = 20.0
# A neck or an arm that was cut off leaves a larger opening than this radius.
_LEAST_CUT_MM = 20.0


@dataclass(frozen=True, eq=False)
class Skin:
    """Holds the distance to the skin, negative inside it, in the patient's frame."""

    lattice: Lattice
    levels_mm: Floats

    def level_mm(self, points: Floats) -> Floats:
        """Returns the signed distance at any points."""
        far_corner = self.lattice.corner + self.lattice.voxel_mm * (np.array(self.lattice.shape) - 1)
        beyond_mm = np.linalg.norm(points - points.clip(self.lattice.corner, far_corner), axis=1)
        return np.asarray(self.lattice.sample(self.levels_mm, points) + beyond_mm)

    def projected(self, points: Floats, depth_mm: float = 0.0) -> Floats:
        """Returns the nearest points that lie this deep under the skin."""
        for _ in range(6):
            slopes = [self.level_mm(points + step) - self.level_mm(points - step) for step in 3 * np.eye(3)]
            points = points - (self.level_mm(points) + depth_mm)[:, None] * unit(np.stack(slopes, axis=1))
        return points


def upright_axes(torso: Surface, frame: Frame) -> Floats:
    """Returns the frame's axes with z along the trunk. The leg's electrode alone may tilt it by 15°.

    The frame's origin is the heart, and the skin around the heart runs along the trunk.
    """
    normals = torso.area_normals() @ frame.axes.T
    heights_mm = frame.into_patient(torso.points[torso.triangles].mean(axis=1))[:, 2]
    sides = normals[(np.abs(heights_mm) < 150) & (np.abs(unit(normals)[:, 2]) < 0.5)]
    up = np.linalg.eigh(sides.T @ unit(sides))[1][:, 0]
    if abs(up[2]) < np.cos(np.radians(25)):
        return frame.axes
    tilt = Rotation.align_vectors(up * np.sign(up[2]), [0, 0, 1])[0]
    return np.asarray(tilt.as_matrix().T @ frame.axes)


def _is_cut(opening: Opening, low: Floats, high: Floats) -> bool:
    """Returns whether an opening is where the neck, the waist or an arm was cut off."""
    across, _, height = (opening.centre - low) / (high - low)
    is_end = abs(opening.normal[2]) > 0.6 and abs(height - 0.5) > 0.25
    is_arm = abs(across - 0.5) > 0.3 and height > 0.5 and abs(opening.normal[1]) < 0.6
    return bool(opening.radius > _LEAST_CUT_MM and len(opening.ends) > 4 and (is_end or is_arm))


def skin_from_surface(torso: Surface, electrodes: Floats, frame: Frame) -> Skin:
    """Fills a torso that is in the patient's frame, and lengthens it if a scan ended before the limbs."""
    torso = torso.pieces(1)[0]
    low, high = torso.points.min(axis=0), torso.points.max(axis=0)
    for opening in torso.openings:
        if not _is_cut(opening, low, high):
            raise hole_error(
                torso.source, opening, frame, "a torso that is open at most at the neck, arms and waist"
            )
    limbs = electrodes[: LL + 1, 2]
    ends = [[0, 0, limbs.min() - _BEYOND_LIMBS_MM], [0, 0, limbs.max() + _BEYOND_LIMBS_MM]]
    lattice = Lattice.around(np.vstack([low, high, ends]).clip(-_REACH_MM, _REACH_MM), _VOXEL_MM, 15.0)
    inside = torso.filled(lattice)
    areas = inside.sum(axis=(0, 1))
    heights_mm = lattice.corner[2] + _VOXEL_MM * np.arange(len(areas))
    whole = np.flatnonzero(areas >= 0.7 * areas.max())
    if limbs.min() < low[2] - _BEYOND_LIMBS_MM:
        inside[:, :, (heights_mm >= ends[0][2]) & (heights_mm < heights_mm[whole[0]])] |= inside[
            :, :, whole[:1]
        ]
    if limbs.max() > high[2] + _BEYOND_LIMBS_MM:
        inside[:, :, (heights_mm <= ends[1][2]) & (heights_mm > heights_mm[whole[-1]])] |= inside[
            :, :, whole[-1:]
        ]
    inside = np.pad(inside[1:-1, 1:-1, 1:-1], 1)
    return Skin(lattice, scipy.ndimage.gaussian_filter(lattice.signed_distances_mm(inside), 0.7))


def _cylinder_mm(shape: Floats, points: Floats) -> Floats:
    """Returns roughly the signed distance to a tilted cylinder whose cross-section is a superellipse."""
    middle, half_axes, power = shape[:2], shape[2:4], shape[4]
    offsets = Rotation.from_rotvec(shape[5:], degrees=True).apply(points)[:, :2] - middle
    reach = (np.abs(offsets / half_axes) ** power).sum(axis=1) ** (1 / power) + 1e-9
    distances: Floats = np.linalg.norm(offsets, axis=1) * (1 - 1 / reach)
    return distances


def skin_from_electrodes(electrodes: Floats, heart: Floats) -> Skin:
    """Fits a torso of the population's kind that holds the heart and passes through the chest electrodes."""
    midline = electrodes[[V1, V2], 0].mean()
    width = max(electrodes[V6, 0] - midline, abs(electrodes[LA, 0] - electrodes[RA, 0]) / 2)
    # The middle, the half-axes, the power and the tilt of a usual chest, and how much people differ in them.
    usual = np.array([midline, electrodes[V1, 1] + 0.7 * width, width, 0.7 * width, 2.6, 0, 0, 0])
    spreads = np.array([8, 25, 20, 15, 0.4, 4, 3, 6])

    def misfits(scores: Floats) -> Floats:
        shape = usual + spreads * scores
        at_electrodes = _cylinder_mm(shape, electrodes) / 4
        # The limbs' electrodes may lie on the trunk's ends, and only need to be within its outline.
        at_electrodes[:V1] = np.maximum(at_electrodes[:V1], 0) / 8
        at_heart = np.maximum(_cylinder_mm(shape, heart).max() + 10, 0) / 3
        # V6 lies in the midaxillary line, halfway to the back.
        return np.concatenate([scores, at_electrodes, [at_heart, (electrodes[V6, 1] - shape[1]) / 20]])

    shape = usual + spreads * least_squares(misfits, np.zeros(8), bounds=(-3, 3)).x
    bottom, top = electrodes[LL, 2] - _BEYOND_LIMBS_MM, electrodes[[RA, LA], 2].max() + _BEYOND_LIMBS_MM
    reach = shape[2:4] + 50
    lattice = Lattice.around(
        np.array([[*(shape[:2] - reach), bottom], [*(shape[:2] + reach), top]]), _VOXEL_MM, 15.0
    )
    points, chest = lattice.points(), electrodes[V1:]
    # What the fit leaves at the chest electrodes is taken out by smooth dents.
    dents = RBFInterpolator(
        chest, _cylinder_mm(shape, chest), kernel="gaussian", epsilon=1 / 70, degree=-1, smoothing=0.02
    )
    inside = (_cylinder_mm(shape, points) < dents(points)) & (points[:, 2] > bottom) & (points[:, 2] < top)
    inside = np.pad(inside.reshape(lattice.shape)[1:-1, 1:-1, 1:-1], 1)
    return Skin(lattice, scipy.ndimage.gaussian_filter(lattice.signed_distances_mm(inside), 0.7))
