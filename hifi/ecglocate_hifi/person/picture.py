"""Draws a person's heart, torso, electrodes and regions, to be checked before the model is trusted."""

import textwrap
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib import colormaps, rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from scipy.spatial import KDTree

from ecglocate.arrays import Floats, Integers
from ecglocate.plots.colours import HALO, MUTED_COLOUR, OTHER_COLOUR, TISSUE_COLOUR
from ecglocate.plots.heart import paint_triangles, view_axes
from ecglocate.stored.atlas import Atlas
from ecglocate_hifi.heart.shape import AXES, CENTRE, unit
from ecglocate_hifi.person.person import Person
from ecglocate_hifi.scenarios.settings import TORSO_ELECTRODES

_TORSO_VIEWS = {"From the front": "AP", "From the left": "left lateral", "From the feet": "inferior"}
_HEART_VIEWS = ("RAO", "LAO", "PA", "inferior")
# Cuts through the heart's own frame: the axis across the cut, and how far from the centre along it, in mm.
_CUTS = {"Four chambers": (2, -5.0), "Short axis, mid": (0, -8.0), "Short axis, base": (0, 22.0)}
# Strong colours first, and their pale twins for the later regions.
_COLOURS = np.vstack([colormaps["tab20"](np.r_[0:20:2, 1:20:2]), colormaps["Dark2"](range(8))])[:, :3]


class _Heart:
    """The atlas is held in the patient's frame, in mm."""

    def __init__(self, person: Person, atlas: Atlas) -> None:
        def placed(points_cm: Sequence[Sequence[float]]) -> Floats:
            return person.frame.into_patient(10 * np.array(points_cm))

        names = [region.name for region in atlas.regions]
        self.regions: Integers = np.array([names.index(site.region) for site in atlas.sites])
        self.sites = placed([site.position_cm for site in atlas.sites])
        self.landmarks = dict(zip(atlas.landmarks_cm, placed(list(atlas.landmarks_cm.values())), strict=True))
        triangles = np.array(atlas.surface.triangles)
        self._corners = placed(atlas.surface.vertices_cm)[triangles]
        self._colours = _COLOURS[self.regions[np.array(atlas.surface.sites)[triangles]]]

    def hides(self, point: Floats, turn: Floats) -> bool:
        """Returns whether muscle lies well in front of a point."""
        offsets = (self._corners[:, 0] - point) @ turn.T
        return bool(((np.hypot(offsets[:, 0], offsets[:, 1]) < 3) & (offsets[:, 2] > 15)).any())

    def paint(self, axes: Axes, turn: Floats) -> None:
        """Paints the triangles that face the viewer, from the farthest to the nearest."""
        corners = self._corners @ turn.T
        normals = unit(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]))
        order = np.flatnonzero(normals[:, 2] > 0)
        order = order[corners[order, :, 2].mean(axis=1).argsort()]
        light = 0.55 + 0.45 * np.clip(normals[order] @ [-0.38, 0.38, 0.84], 0, 1)
        paint_triangles(axes, corners[order], self._colours[order] * light[:, None, None])
        axes.update_datalim(corners[:, 0, :2])
        axes.autoscale_view()


def _draw_torso(axes: Axes, person: Person, heart: _Heart, view: str) -> None:
    turn, skin = view_axes(view), person.skin
    # From the feet, the trunk is cut at the heart.
    along = int(np.abs(turn[2]).argmax())
    level = int((CENTRE[2] - skin.lattice.corner[2]) / skin.lattice.voxel_mm)
    outline = skin.levels_mm[:, :, level] if along == 2 else skin.levels_mm.min(axis=along)
    plane = np.asarray((skin.lattice.points() @ turn.T).reshape(*skin.lattice.shape, 3).take(0, along))
    across, up = plane[..., 0], plane[..., 1]
    axes.contourf(across, up, outline, [-1e4, 0], colors=[TISSUE_COLOUR])
    heart.paint(axes, turn)
    for name, point in list(zip(TORSO_ELECTRODES, person.electrodes @ turn.T, strict=True))[
        3 * (along == 2) :
    ]:
        axes.plot(*point[:2], "o", color=OTHER_COLOUR, markeredgecolor="white")
        axes.annotate(name, point[:2], xytext=(3, 4), textcoords="offset points", path_effects=HALO)


def _draw_cut(axes: Axes, person: Person, heart: _Heart, across: int, offset_mm: float) -> None:
    """Short axes are seen from the apex, with the right ventricle on the left, as in an MRI."""
    directions = unit(AXES @ np.linalg.inv(person.overlay.linear))
    right = unit(-directions[1] + directions[across] * (directions[1] @ directions[across]))
    up = np.cross(right, directions[across])
    up *= np.sign(up @ directions[2 - across])
    steps = np.linspace(-85, 85, 200)
    points = (
        CENTRE
        + offset_mm * directions[across]
        - 8 * right
        + steps[:, None, None] * up
        + steps[:, None] * right
    )
    points, ventricles = points.reshape(-1, 3), person.ventricles
    colours = _COLOURS[heart.regions[KDTree(heart.sites).query(points)[1]]]
    colours[ventricles.lattice.sample(ventricles.muscle.astype(np.float32), points) < 0.5] = 1.0
    for name, cavity in zip(("LV", "RV"), ventricles.cavities, strict=True):
        inside = ventricles.lattice.sample(cavity, points, nearest=True)
        colours[inside] = 0.93
        if inside.any():
            row, column = np.median(np.argwhere(inside.reshape(200, 200)), axis=0)
            axes.text(column, row, name, ha="center", va="center", color=MUTED_COLOUR, path_effects=HALO)
    axes.imshow(colours.reshape(200, 200, 3), origin="lower")


def write_picture(path: Path, person: Person, atlas: Atlas, title: str, notes: Sequence[str]) -> None:
    """Writes a PNG of the torso from three sides, and of the regions from outside and in three cuts."""
    heart = _Heart(person, atlas)
    with rc_context({"text.parse_math": False, "font.size": 10}):
        figure = Figure(figsize=(15, 12), dpi=100, layout="constrained")
        panes = figure.subplots(3, 4, height_ratios=[1.2, 1, 1])
        for axes, (name, view) in zip(panes[0], _TORSO_VIEWS.items(), strict=False):
            _draw_torso(axes, person, heart, view)
            axes.set_title(name)
        for axes, view in zip([*panes[1], panes[2, 0]], [*_HEART_VIEWS, "superior"], strict=True):
            turn = view_axes(view)
            heart.paint(axes, turn)
            for name, point in heart.landmarks.items():
                if not heart.hides(point, turn):
                    axes.text(*(turn @ point)[:2], name.split()[0], ha="center", path_effects=HALO)
            axes.set_title(view)
        for axes, (name, cut) in zip(panes[2, 1:], _CUTS.items(), strict=True):
            _draw_cut(axes, person, heart, *cut)
            axes.set_title(name)
        shown = [
            Patch(color=_COLOURS[number], label=atlas.regions[number].name)
            for number in np.unique(heart.regions)
        ]
        panes[0, 3].legend(handles=shown, loc="center", frameon=False)
        for axes in panes.flat:
            axes.set_aspect("equal")
            axes.set_axis_off()
        figure.suptitle(title, fontsize=14)
        figure.supxlabel(textwrap.fill(" ".join(notes), 190), fontsize=10)
        figure.savefig(path)
