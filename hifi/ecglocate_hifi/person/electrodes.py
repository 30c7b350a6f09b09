"""Reads the table of electrodes, checks the names against the places, and finds the patient's axes."""

import itertools
import re
from pathlib import Path

import numpy as np

from ecglocate.arrays import Floats
from ecglocate.ecg.files.named_rows import read_named_rows
from ecglocate.errors import InputError
from ecglocate_hifi.heart.shape import unit
from ecglocate_hifi.person.frame import MILLIMETRES_IN, Size
from ecglocate_hifi.scenarios.settings import TORSO_ELECTRODES

RA, LA, LL, V1, V2, V3, V4, V5, V6 = range(9)
# The European names of the same electrodes.
_ALIASES = {"R": "RA", "L": "LA", "F": "LL"} | {f"C{number}": f"V{number}" for number in range(1, 7)}
_NAME_COLUMNS = ("electrode", "name", "label")
# Where the nine lie on a usual adult, in the patient's frame.
_USUAL_MM = np.array([
    [-140, -20, 160], [140, -20, 160], [65, -20, -240], [-24, -110, 17], [24, -110, 17],
    [57, -107, -2], [90, -100, -21], [140, -68, -21], [160, 0, -21],
], dtype=np.float64)  # fmt: skip
# Names are swapped if mending them leaves less than this share of the misfit to those places, and takes off
# more than a careless placement gives.
_MENDED_SHARE, _MENDED_MM = 0.75, 12.0
# Neighbouring chest electrodes are 3 to 7 cm apart, and each may be a centimetre off.
_MOST_BACKWARD_MM = 12.0


def read_electrodes(path: Path) -> Size:
    """Reads RA, LA, LL and V1 to V6, as points in that order. Other rows are left out."""
    table = read_named_rows(
        path,
        "invalid_electrodes",
        lambda names: {"x", "y", "z"} <= set(names) and bool(set(_NAME_COLUMNS) & set(names)),
        "the columns electrode, x, y and z",
    )
    names = [column.name.lower() for column in table.columns]
    if repeated := [name for name in "xyz" if names.count(name) > 1]:
        raise table.error(f"the column {repeated[0]} comes twice")
    named = next(names.index(name) for name in _NAME_COLUMNS if name in names)
    columns = [names.index(axis) for axis in "xyz"]
    units = {(table.columns[column].unit or "").lower().replace("µ", "u") or None for column in columns}
    if len(units) > 1 or not units <= {None, *MILLIMETRES_IN}:
        raise table.error(f"x, y and z must share one unit of {', '.join(MILLIMETRES_IN)}, or state none")
    found: dict[str, list[float]] = {}
    for line, cells in table.rows.items():
        name = re.sub(r"[\s_-]", "", cells[named].upper())
        if (name := _ALIASES.get(name, name)) in found:
            raise table.error(f"line {line}: {name} comes a second time")
        if name in TORSO_ELECTRODES:
            found[name] = [table.number(line, column) for column in columns]
    if missing := [name for name in TORSO_ELECTRODES if name not in found]:
        raise table.error(f"found no row for {', '.join(missing)}, expected RA, LA, LL and V1 to V6")
    points = np.array([found[name] for name in TORSO_ELECTRODES])
    for one, other in itertools.combinations(range(9), 2):
        if (points[one] == points[other]).all():
            raise table.error(f"{TORSO_ELECTRODES[one]} and {TORSO_ELECTRODES[other]} lie on one spot")
    return Size("electrodes", str(path), points, units.pop())


def _misfit_mm(points: Floats) -> float:
    """Returns the root mean square distance to the usual places, at the best size, turn and handedness."""
    given, usual = points - points.mean(axis=0), _USUAL_MM - _USUAL_MM.mean(axis=0)
    shared = np.linalg.svd(given.T @ usual, compute_uv=False).sum() / np.linalg.norm(given)
    return float(np.sqrt(max(np.square(usual).sum() - shared**2, 0) / len(points)))


def _swapped(indices: list[int]) -> InputError:
    *others, last = (TORSO_ELECTRODES[index] for index in indices)
    return InputError(
        "swapped_electrodes",
        f"the electrodes {', '.join(others)} and {last} seem to be swapped: they lie in each other's places. "
        "Check their rows in the table",
    )


def _check_limbs(points: Floats) -> None:
    """Tries every other order of the limbs, and each limb in the place of each chest electrode."""
    orders = [[*limbs, *range(3, 9)] for limbs in itertools.permutations(range(3))]
    for limb, chest in itertools.product(range(3), range(3, 9)):
        orders.append([{limb: chest, chest: limb}.get(index, index) for index in range(9)])
    misfit_mm, order = min((_misfit_mm(points[order]), order) for order in orders)
    if misfit_mm < min(_MENDED_SHARE * _misfit_mm(points), _misfit_mm(points) - _MENDED_MM):
        raise _swapped([index for index in range(9) if order[index] != index])


def _check_chest(points: Floats, left: Floats, back: Floats) -> None:
    """From V1 to V6, each must lie further around the chest than the one before."""
    flat = points[V1:] @ np.array([left, back]).T
    offsets = flat - [flat[:, 0].min(), flat[:, 1].max()]
    arcs_mm = np.arctan2(offsets[:, 0], -offsets[:, 1]) * np.linalg.norm(offsets, axis=1).mean()
    if (arcs_mm[:-1] - arcs_mm[1:]).max() > _MOST_BACKWARD_MM:
        raise _swapped([V1 + int(index) for index in np.flatnonzero(arcs_mm.argsort() != np.arange(6))])


def patient_axes(points: Floats) -> Floats:
    """Returns unit vectors to the patient's left, back and head, from the nine electrodes in mm.

    Swapped electrodes are refused, and so is a frame in which the body is its own mirror image.
    """
    _check_limbs(points)
    left = unit(points[LA] - points[RA])
    rise = points[[RA, LA]].mean(axis=0) - points[LL]
    up = unit(rise - (rise @ left) * left)
    back = np.cross(up, left)
    # The chest electrodes run backward as they go left, whichever of them may be swapped.
    slope = np.cov(points[V1:] @ left, points[V1:] @ back)[0, 1]
    _check_chest(points, left, np.sign(slope) * back)
    if slope < 0:
        raise InputError(
            "mirrored_frame",
            "the frame is mirrored (left-handed): the chest electrodes run around the patient's right side. "
            "Negate one axis in every file. Dextrocardia is not supported",
        )
    return np.array([left, back, up])
