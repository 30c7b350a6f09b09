"""Puts a person together from their files, and refuses parts that do not belong together."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import scipy.ndimage
from scipy.spatial import KDTree

from ecglocate.arrays import Floats
from ecglocate.errors import InputError
from ecglocate_hifi.heart.shape import AORTIC, CENTRE, MITRAL, PULMONARY, TRICUSPID, Heart, levels_mm
from ecglocate_hifi.person.electrodes import V1, V5, patient_axes, read_electrodes
from ecglocate_hifi.person.frame import MILLIMETRES_IN, Frame, Size, check_units
from ecglocate_hifi.person.label_volume import LabelVolume, is_nifti, read_label_volume
from ecglocate_hifi.person.overlay import Overlay, lay_over
from ecglocate_hifi.person.person import Person
from ecglocate_hifi.person.skin import Skin, skin_from_electrodes, skin_from_surface, upright_axes
from ecglocate_hifi.person.surfaces import Surface, check_file, read_surface
from ecglocate_hifi.person.ventricles import ASSUMED_WALL_MM, Ventricles, hole_error, ventricles_from_surfaces
from ecglocate_hifi.scenarios.settings import TORSO_ELECTRODES

_MOST_FILES = 8
# Healthy hearts lie within some 40° of the mean pose. A mirror image fits only when turned by over 90°.
_MOST_TURN_DEG = 70.0
# Hearts differ from the mean one by 2 to 3 mm after the warp.
_DOUBTFUL_GAP_MM = 4.0
# How far the limb and the chest electrodes may lie from the skin. A torso often lacks its shoulders.
_MOST_OFF_SKIN_MM = np.array([80.0] * 3 + [30.0] * 6)
# From the nearest of V1 to V4 to the muscle, in the leanest and in the most obese.
_CHEST_WALL_MM = (3.0, 110.0)
# The mean heart's valves lie 85 to 105 mm from its apex, and none has less than this radius.
_LOWEST_VALVE_MM, _LEAST_VALVE_RADIUS_MM = 55.0, 5.0
_SAME_FRAME = (
    "Are all files in one frame? NIfTI is RAS, while DICOM and most meshes are LPS, with x and y negated"
)


@dataclass(frozen=True)
class Parts:
    """The parts are a person's meshes and electrodes, in the files' own frame and unit."""

    ventricles: Sequence[Surface] | LabelVolume
    torso: Surface | None
    electrodes: Size
    unit: str = "mm"

    @classmethod
    def read(
        cls,
        ventricles: Sequence[Path],
        torso: Path | None,
        electrodes: Path,
        unit: str,
        labels: dict[str, list[int]] | None = None,
    ) -> Parts:
        """Reads the files, the quickest to refuse first."""
        has_volume = any(map(is_nifti, ventricles))
        if len(ventricles) > (1 if has_volume else _MOST_FILES):
            raise InputError(
                "invalid_arguments", f"--ventricles: expected one NIfTI file, or up to {_MOST_FILES} meshes"
            )
        if labels and not has_volume:
            raise InputError("invalid_arguments", "--labels is for a NIfTI volume, and meshes were given")
        for path in filter(None, [*ventricles, torso, electrodes]):
            check_file(path)
        table = read_electrodes(electrodes)
        heart = read_label_volume(ventricles[0], labels) if has_volume else [*map(read_surface, ventricles)]
        return cls(heart, read_surface(torso) if torso else None, table, unit)

    def sizes(self) -> list[Size]:
        """Returns the points of the ventricles, the electrodes and any torso."""
        if isinstance(self.ventricles, LabelVolume):
            heart = self.ventricles.size
        else:
            whole = Surface.joined(self.ventricles)
            heart = Size("ventricles", whole.source, whole.points)
        return [
            heart,
            self.electrodes,
            *([Size("torso", self.torso.source, self.torso.points)] if self.torso else []),
        ]


@dataclass(frozen=True)
class Assembly:
    """An assembly is a person, with sentences on what was found and what had to be assumed."""

    person: Person
    notes: list[str] = field(default_factory=list)


def _check_in_torso(heart: Floats, electrodes: Floats, skin: Skin, source: str) -> None:
    if (share := float(np.mean(skin.level_mm(heart) > 0))) > 0.02:
        raise InputError(
            "heart_outside_torso", f"{share:.0%} of the heart lies outside the torso {source}. {_SAME_FRAME}"
        )
    gaps_mm = np.abs(skin.level_mm(electrodes))
    if off := [index for index in range(9) if gaps_mm[index] > _MOST_OFF_SKIN_MM[index]]:
        listed = ", ".join(f"{TORSO_ELECTRODES[index]} by {gaps_mm[index]:.0f} mm" for index in off)
        cure = "Put a limb's electrode where the limb joins the trunk" if off[-1] < V1 else _SAME_FRAME
        raise InputError("electrodes_off_torso", f"electrodes lie off the skin of {source}: {listed}. {cure}")


def _check_behind_chest(heart: Floats, electrodes: Floats) -> None:
    """The heart must lie a chest wall away from the front electrodes, and behind them."""
    front = electrodes[V1:V5]
    gap_mm = float(KDTree(heart).query(front)[0].min())
    is_behind = np.quantile(heart[:, 1], 0.25) > front[:, 1].min() and heart[:, 0].mean() < electrodes[-1, 0]
    if not (is_behind and _CHEST_WALL_MM[0] < gap_mm < _CHEST_WALL_MM[1]):
        raise InputError(
            "heart_outside_torso",
            f"the heart lies outside the chest that the electrodes span: it is {gap_mm:.0f} mm from the "
            "nearest "
            f"of V1 to V4, expected {_CHEST_WALL_MM[0]:g} to {_CHEST_WALL_MM[1]:g} mm behind them. "
            f"{_SAME_FRAME}",
        )


def _check_overlay(ventricles: Ventricles, overlay: Overlay, frame: Frame) -> None:
    for source, opening in sorted(ventricles.openings, key=lambda pair: pair[1].radius):
        level_mm = levels_mm(overlay.into_mean_heart(opening.centre[None]))[0]
        if opening.radius < _LEAST_VALVE_RADIUS_MM or level_mm < _LOWEST_VALVE_MM:
            raise hole_error(source, opening, frame, "a surface that is open only at the valves")
    if overlay.turn_deg > _MOST_TURN_DEG:
        raise InputError(
            "mirrored_frame",
            f"the heart lies turned by {overlay.turn_deg:.0f}° from its usual pose among the electrodes, "
            "expected "
            f"at most {_MOST_TURN_DEG:g}°. It may be mirrored against them. {_SAME_FRAME}",
        )


def _with_open_valves(ventricles: Ventricles, overlay: Overlay) -> tuple[Ventricles, list[str]]:
    """Cuts the mean heart's valves out of the wall of a cavity that has no opening."""
    muscle, notes = ventricles.muscle.copy(), []
    for side, (name, valves) in enumerate(
        {"left": (MITRAL, AORTIC), "right": (TRICUSPID, PULMONARY)}.items()
    ):
        if ventricles.bare_share(side) > 0.01:
            continue
        own_mm, other_mm = (
            ventricles.lattice.distances_mm(ventricles.cavities[one]) for one in (side, 1 - side)
        )
        wall = muscle & (other_mm > own_mm + 4)
        places = overlay.into_mean_heart(ventricles.lattice.points(wall))
        # This heart's roof may lie below the mean heart's valves.
        muscle[wall] = ~np.any(
            [replace(one, centre=one.centre - 8 * one.normal).cuts(places) for one in valves], axis=0
        )
        notes.append(f"The {name} ventricle was closed, so its valves are assumed.")
    return replace(ventricles, muscle=muscle), notes


def _in_one_piece(ventricles: Ventricles) -> Ventricles:
    numbers, _ = scipy.ndimage.label(ventricles.muscle)
    sizes = np.bincount(numbers.ravel())[1:]
    if sizes.max() < 0.9 * sizes.sum():
        raise InputError(
            "muscle_in_pieces",
            "the muscle falls into separate pieces, expected walls that join at the septum",
        )
    return replace(ventricles, muscle=numbers == 1 + sizes.argmax())


def _recentred(person: Person) -> Person:
    """Moves the origin, since the simulator turns a heart about CENTRE."""
    shift, heart, skin = CENTRE - person.overlay.centre, person.ventricles.lattice, person.skin.lattice
    return Person(
        Frame(person.frame.axes, person.frame.into_meshes(-shift)),
        replace(person.ventricles, lattice=replace(heart, corner=heart.corner + shift), openings=[]),
        replace(person.overlay, centre=CENTRE),
        replace(person.skin, lattice=replace(skin, corner=skin.corner + shift)),
        person.electrodes + shift,
    )


def assemble(parts: Parts, mean_heart: Heart) -> Assembly:
    """Returns the person that the parts describe, or raises an InputError that names what is wrong."""
    sizes = parts.sizes()
    check_units(sizes, parts.unit)
    heart_mm, electrodes_mm = (size.points * MILLIMETRES_IN[size.unit or parts.unit] for size in sizes[:2])
    frame = Frame(patient_axes(electrodes_mm), (heart_mm.min(axis=0) + heart_mm.max(axis=0)) / 2)
    unit_mm, notes = MILLIMETRES_IN[parts.unit], []
    if parts.torso:
        frame = replace(frame, axes=upright_axes(parts.torso.at(unit_mm * parts.torso.points), frame))
    heart, electrodes = (
        frame.into_patient(heart_mm[:: 1 + len(heart_mm) // 5000]),
        frame.into_patient(electrodes_mm),
    )

    def placed(surface: Surface) -> Surface:
        return surface.at(frame.into_patient(unit_mm * surface.points))

    if parts.torso:
        skin = skin_from_surface(placed(parts.torso), electrodes, frame)
        _check_in_torso(heart, electrodes, skin, parts.torso.source)
    _check_behind_chest(heart, electrodes)
    if not parts.torso:
        skin = skin_from_electrodes(electrodes, heart)
        notes.append("No torso was given, so one is fitted to the electrodes.")
    if isinstance(parts.ventricles, LabelVolume):
        given = parts.ventricles.ventricles(frame, MILLIMETRES_IN[parts.ventricles.unit or parts.unit])
        notes.append(parts.ventricles.note)
    else:
        given = ventricles_from_surfaces([placed(one) for one in parts.ventricles], frame)
    if (walled := given.with_missing_wall()) is not given:
        notes.append(f"The right ventricle had no wall, so one of {ASSUMED_WALL_MM:g} mm is assumed.")
    ventricles, overlay, gap_mm = lay_over(walled.with_thin_walls_thickened(), mean_heart)
    _check_overlay(ventricles, overlay, frame)
    ventricles, valve_notes = _with_open_valves(ventricles, overlay)
    ventricles = _in_one_piece(ventricles)
    muscle_ml, left_ml, right_ml = map(
        ventricles.lattice.millilitres, (ventricles.muscle, *ventricles.cavities)
    )
    notes += [
        *valve_notes,
        f"Muscle {muscle_ml:.0f} mL, left cavity {left_ml:.0f} mL, right cavity {right_ml:.0f} mL.",
        f"The mean heart fits within {gap_mm:.1f} mm, turned by {overlay.turn_deg:.0f}°."
        + (" That is a poor fit, so the regions' names may be wrong." if gap_mm > _DOUBTFUL_GAP_MM else ""),
    ]
    return Assembly(_recentred(Person(frame, ventricles, overlay, skin, skin.projected(electrodes))), notes)
