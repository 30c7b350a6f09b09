"""Lays the mean heart over a person's, which tells left from right and gives every place its name.

Both hearts are reduced to five clouds of points: each cavity's lining, each cavity's opening, and the outer
surface. Iterated closest points within each cloud fit first a turn and a size, from many starts; then a
stretch; and last a smooth warp of Gaussian bumps.
"""

import functools
import itertools
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist
from scipy.spatial.transform import Rotation

from ecglocate.arrays import Floats
from ecglocate_hifi.heart.shape import CENTRE, FIRST_BAND, LEFT, Heart, unit
from ecglocate_hifi.heart.sites import mean_muscle
from ecglocate_hifi.person.ventricles import Ventricles, find_cavities
from ecglocate_hifi.person.volume import Lattice, touching

# Points of a cloud are about this far apart: coarsely for the starts, and finely after.
_COARSE_MM, _FINE_MM = 10.0, 3.5
# A point that is further than this from the other heart counts ever less: a base may have been cut off.
_TRUSTED_MM = 6.0
# Of two fits, the one that is turned a radian further from the usual pose must be closer by this much.
_TURN_COST_MM = 0.5
_BUMPS, _BUMP_MM = 120, 24.0
# The cost of a stretch of 100%, and of a bump of 1 mm, against a mean square distance in mm².
_STRETCH_COST, _BUMP_COST = 60.0, 0.002


@dataclass(frozen=True, eq=False)
class Overlay:
    """Takes a point p to the place (p − centre) · linear + CENTRE, and that by bumps into the mean heart."""

    centre: Floats
    linear: Floats
    bump_centres: Floats
    bumps_mm: Floats

    def places(self, points: Floats) -> Floats:
        """Applies the turn and the stretch to points of the patient's frame."""
        places: Floats = (points - self.centre) @ self.linear + CENTRE
        return places

    def shapes(self, places: Floats) -> Floats:
        """Returns the height of each bump, as a share, at each place."""
        return np.asarray(np.exp(-cdist(places, self.bump_centres, "sqeuclidean") / (2 * _BUMP_MM**2)))

    def warped(self, places: Floats) -> Floats:
        """Applies the bumps."""
        return places + self.shapes(places) @ self.bumps_mm

    def into_mean_heart(self, points: Floats) -> Floats:
        """Returns the points of the mean heart that answer to points of the patient's frame."""
        return self.warped(self.places(points))

    @property
    def turn_deg(self) -> float:
        """Returns how far this heart is turned from the mean heart's pose in the chest."""
        left, _, right = np.linalg.svd(self.linear)
        return float(np.degrees(Rotation.from_matrix(left @ right).magnitude()))


def _clouds(ventricles: Ventricles, spacing_mm: float) -> list[Floats]:
    """Returns the first cavity's lining and opening, then the second's, and the outer surface."""
    outside, muscle = ventricles.outside, ventricles.muscle
    masks = [touching(cavity, other) for cavity in ventricles.cavities for other in (muscle, outside)]
    clouds = []
    for points in map(ventricles.lattice.points, [*masks, touching(muscle, outside)]):
        cells = np.floor(points / spacing_mm).astype(np.int64) @ [1, 2**20, 2**40]
        _, members, counts = np.unique(cells, return_inverse=True, return_counts=True)
        means = np.column_stack([np.bincount(members, axis) for axis in points.T]) / counts[:, None]
        clouds.append(means[counts > 0.2 * (spacing_mm / ventricles.lattice.voxel_mm) ** 2])
    return clouds


@functools.cache
def _mean_ventricles(heart: Heart) -> Ventricles:
    muscle = mean_muscle(heart)
    walls = muscle.is_muscle.copy()
    walls[*muscle.cells[muscle.tissue.part >= FIRST_BAND].T] = False
    lattice, cavities = (
        Lattice(muscle.corner, muscle.voxel_mm, walls.shape),
        find_cavities(walls, "mean heart"),
    )
    left, right = sorted(
        cavities, key=lambda one: heart.cavities[LEFT](lattice.points(one)[::20].copy()).mean()
    )
    return Ventricles(lattice, walls, (left, right))


class _Matcher:
    def __init__(self, own: list[Floats], mean: list[Floats]) -> None:
        self._pairs = [(one, other, KDTree(other)) for one, other in zip(own, mean, strict=True) if len(one)]

    def __call__(self, carry: Callable[[Floats], Floats]) -> tuple[Floats, Floats, Floats, float]:
        """Returns own points, their partners in the mean heart, their weights, and the typical distance."""
        sources, targets, distances = [], [], []
        for own, mean, tree in self._pairs:
            carried = carry(own)
            (there_mm, nearest), (back_mm, nearest_own) = tree.query(carried), KDTree(carried).query(mean)
            sources += [own, own[nearest_own]]
            targets += [mean[nearest], mean]
            distances += [there_mm, back_mm]
        gaps_mm = np.concatenate(distances)
        weights = 1 / (1 + np.square(gaps_mm / _TRUSTED_MM) / 4)
        return (
            np.concatenate(sources),
            np.concatenate(targets),
            weights / weights.sum(),
            float(gaps_mm.mean()),
        )


def _fitted_linear(
    match: _Matcher, overlay: Overlay, rounds: int, *, stretches: bool
) -> tuple[Overlay, float]:
    for _ in range(rounds):
        own, mean, weights, gap_mm = match(overlay.places)
        own_middle, mean_middle = weights @ own, weights @ mean
        moments = ((own - own_middle).T * weights) @ np.hstack([own - own_middle, mean - mean_middle])
        left, sizes, right = np.linalg.svd(moments[:, 3:])
        signs = np.array([1, 1, np.linalg.det(left @ right)])
        linear = left * signs @ right * (sizes @ signs) / np.trace(moments[:, :3])
        if stretches:
            cost = _STRETCH_COST * np.eye(3)
            linear = np.linalg.solve(moments[:, :3] + cost, moments[:, 3:] + cost @ linear)
        overlay = replace(
            overlay, centre=own_middle - (mean_middle - CENTRE) @ np.linalg.inv(linear), linear=linear
        )
    return overlay, gap_mm


def _starts(own: list[Floats], mean: list[Floats]) -> list[Overlay]:
    """Lines up the direction from one cavity to the other, at six rolls about it."""
    own_way, mean_way = (unit(clouds[2].mean(axis=0) - clouds[0].mean(axis=0)) for clouds in (own, mean))
    size = np.sqrt(mean[4].var(axis=0).sum() / own[4].var(axis=0).sum())
    lined_up = Rotation.align_vectors(mean_way, own_way)[0]
    starts = []
    for roll in np.arange(6) * np.pi / 3:
        linear = size * (Rotation.from_rotvec(roll * mean_way) * lined_up).as_matrix().T
        centre = own[4].mean(axis=0) - (mean[4].mean(axis=0) - CENTRE) @ np.linalg.inv(linear)
        starts.append(Overlay(centre, linear, np.zeros((0, 3)), np.zeros((0, 3))))
    return starts


def lay_over(ventricles: Ventricles, mean_heart: Heart) -> tuple[Ventricles, Overlay, float]:
    """Returns the ventricles with the left cavity first, the overlay, and the mean gap left, in mm."""
    mean, own = (_clouds(one, _COARSE_MM) for one in (_mean_ventricles(mean_heart), ventricles))
    tries = []
    for order, clouds in ((1, own), (-1, [*own[2:4], *own[:2], own[4]])):
        for start in _starts(clouds, mean):
            overlay, gap_mm = _fitted_linear(_Matcher(clouds, mean), start, 12, stretches=False)
            tries.append((gap_mm + _TURN_COST_MM * np.radians(overlay.turn_deg), order, overlay))
    _, order, overlay = min(tries, key=lambda one: one[0])
    first, second = ventricles.cavities[::order]
    ventricles = replace(ventricles, cavities=(first, second))
    mean, own = (_clouds(one, _FINE_MM) for one in (_mean_ventricles(mean_heart), ventricles))
    match = _Matcher(own, mean)
    overlay, _ = _fitted_linear(match, overlay, 10, stretches=True)
    centres = np.random.default_rng(0).permutation(overlay.places(np.concatenate(own)))[:_BUMPS]
    overlay = replace(overlay, bump_centres=centres, bumps_mm=np.zeros_like(centres))
    for cost in itertools.chain.from_iterable([_BUMP_COST * factor] * 3 for factor in (9, 3, 1)):
        points, targets, weights, gap_mm = match(overlay.into_mean_heart)
        places = overlay.places(points)
        shapes = overlay.shapes(places)
        normal = (shapes.T * weights) @ shapes + cost * np.eye(len(centres))
        overlay = replace(
            overlay, bumps_mm=np.linalg.solve(normal, (shapes.T * weights) @ (targets - places))
        )
    return ventricles, overlay, gap_mm
