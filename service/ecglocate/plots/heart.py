"""Draws both ventricles coloured by probability, from outside and cut open through the estimate.

Triangles are painted from the farthest to the nearest. A cut drops what lies nearer than a plane. The surface
is closed, so a triangle that faces away and still shows is seen through the cut muscle, and is given the
colour of the point on the plane before it.
"""

from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import TriMesh
from matplotlib.figure import SubFigure
from matplotlib.patches import Circle, Patch
from matplotlib.tri import Triangulation
from scipy.spatial import KDTree

from ecglocate.arrays import Floats, Integers
from ecglocate.findings import likeliest_regions, odds
from ecglocate.plots.colours import (
    FIT_COLOUR,
    HALO,
    HOTTEST,
    LEFT_MUSCLE,
    OTHER_COLOUR,
    RIGHT_MUSCLE,
    heat_over_muscle,
)
from ecglocate.plots.territories import draw_territories
from ecglocate.results import Result
from ecglocate.stored.atlas import Atlas

# The views of a catheter laboratory: degrees toward the patient's left, and toward the head.
_VIEWS = {
    "RAO": (-30, 0),
    "AP": (0, 0),
    "LAO": (45, 0),
    "left lateral": (90, 0),
    "PA": (180, 0),
    "superior": (0, 90),
    "inferior": (0, -90),
}
# About half the distance between neighbouring sites: it hides their cells, and blurs no further.
_SMOOTHING_CM = 0.35
_NEIGHBOURS = 10
# A point that lies deeper than a wall is thick does not show from outside.
_HIDDEN_CM = 1.2


def view_axes(view: str) -> Floats:
    """Returns a view's axes in the patient's frame, as rows: to the right, up, and toward the viewer."""
    yaw, pitch = np.radians(_VIEWS[view])
    right = np.array([np.cos(yaw), np.sin(yaw), 0])
    to_viewer = np.array([np.sin(yaw) * np.cos(pitch), -np.cos(yaw) * np.cos(pitch), np.sin(pitch)])
    return np.array([right, np.cross(to_viewer, right), to_viewer])


def view_facing(outward: Floats) -> str:
    """Returns the view that looks at a direction. Upright views are easier to read, and are favoured."""
    direction = outward / (np.linalg.norm(outward) or 1)
    return max(_VIEWS, key=lambda view: view_axes(view)[2] @ direction - 0.7 * abs(_VIEWS[view][1]) / 90)


@dataclass(frozen=True)
class _Scene:
    """Points are in the view's own axes. `values` has each site's probability and its rightness."""

    sites: KDTree
    values: Floats
    vertices_cm: Floats
    triangles: Integers

    def _values_at(self, points_cm: Floats) -> Floats:
        distances_cm, nearest = self.sites.query(points_cm, min(_NEIGHBOURS, self.sites.n))
        weights = np.exp(-np.square(distances_cm / _SMOOTHING_CM) / 2) + 1e-300
        values: Floats = np.einsum("pk,pkv->vp", weights, self.values[nearest]) / weights.sum(axis=1)
        return values

    def hides(self, point_cm: Floats) -> bool:
        offsets_cm = self.vertices_cm - point_cm
        is_in_line = np.hypot(offsets_cm[:, 0], offsets_cm[:, 1]) < _SMOOTHING_CM
        return bool((offsets_cm[is_in_line, 2] > _HIDDEN_CM).any())

    def colours_at(self, points_cm: Floats) -> Floats:
        probabilities, rightness = self._values_at(points_cm)
        return heat_over_muscle(probabilities / (self._values_at(self.sites.data)[0].max() or 1), rightness)


def _draw_surface(axes: Axes, scene: _Scene, cut_cm: float) -> None:
    corners_cm = scene.vertices_cm[scene.triangles]
    normals = np.cross(corners_cm[:, 1] - corners_cm[:, 0], corners_cm[:, 2] - corners_cm[:, 0])
    at_vertices = np.zeros_like(scene.vertices_cm)
    np.add.at(at_vertices, scene.triangles, normals[:, None])
    at_vertices /= np.linalg.norm(at_vertices, axis=1, keepdims=True) + 1e-300
    light = 0.55 + 0.47 * np.clip(at_vertices @ [-0.38, 0.38, 0.84], 0, 1)
    colours = scene.colours_at(scene.vertices_cm) * light[:, None]
    faces_away, is_kept = normals[:, 2] < 0, corners_cm[:, :, 2].min(axis=1) < cut_cm
    if np.isinf(cut_cm):
        colours, is_kept = colours[scene.triangles], ~faces_away
    else:
        on_plane = scene.colours_at(scene.vertices_cm * [1, 1, 0] + [0, 0, cut_cm])
        colours = np.where(
            faces_away[:, None, None], on_plane[scene.triangles], 0.85 * colours[scene.triangles]
        )
        # A corner before the plane is drawn back to it, toward the triangle's farthest one.
        farthest = np.take_along_axis(corners_cm, corners_cm[:, :, 2:].argmin(axis=1, keepdims=True), axis=1)
        excess = (corners_cm[:, :, 2:] - cut_cm) / (corners_cm[:, :, 2:] - farthest[:, :, 2:] + 1e-9)
        corners_cm = corners_cm + excess.clip(0, 1) * (farthest - corners_cm)
    # Where the two kinds meet, the cut face wins.
    heights_cm = corners_cm[:, :, 2].mean(axis=1) + 0.08 * faces_away
    order = np.flatnonzero(is_kept)[heights_cm[is_kept].argsort()]
    paint_triangles(axes, corners_cm[order], colours[order])


def paint_triangles(axes: Axes, corners: Floats, colours: Floats) -> None:
    """Paints triangles (n, 3, 3) in their order, with a colour (n, 3, 3) at each corner."""
    x, y, _ = corners.reshape(-1, 3).T
    mesh = TriMesh(Triangulation(x, y, np.arange(len(x)).reshape(-1, 3)), rasterized=True)
    mesh.set_facecolor(colours.reshape(-1, 3).clip(0, 1))  # type: ignore[arg-type]
    axes.add_collection(mesh, autolim=False)


def _mark(axes: Axes, result: Result, turn: Floats) -> None:
    def project(point: dict[str, float]) -> tuple[float, float]:
        across_cm, up_cm, _ = turn @ [point[name] for name in "xyz"]
        return across_cm, up_cm

    centre = project(result.parameters)
    axes.plot(*centre, "P", color="black", markeredgecolor="white", markersize=11, label="estimate")
    for index, other in enumerate(result.alternatives):
        label = None if index else "also likely"
        axes.plot(*project(other.parameters), "^", color=OTHER_COLOUR, markeredgecolor="white", label=label)
    if result.uncertainty:
        radius_cm = result.uncertainty.radius_95_cm
        axes.add_patch(Circle(centre, radius_cm, fill=False, linestyle="--", label="95% radius"))
    if size_cm := result.parameters.get("radius"):
        axes.add_patch(Circle(centre, size_cm, fill=False, linewidth=1.6, label="ischemic region"))


def _draw_odds(axes: Axes, result: Result) -> None:
    regions = likeliest_regions(result)
    rows = np.arange(len(regions))
    axes.barh(rows, list(regions.values()), height=0.3, color=FIT_COLOUR)
    for row, (name, probability) in zip(rows.tolist(), regions.items(), strict=True):
        axes.text(0, row - 0.22, f"{name}: {odds(probability)}", va="bottom", fontsize=10)
    axes.set(xlim=(0, 1), ylim=(4.5, -0.8), yticks=[], xticks=[0, 0.5, 1], xticklabels=["0", "50%", "100%"])
    axes.set_title("Region of the centre" if result.ischemia else "Region", loc="left")
    axes.spines[["top", "right", "left"]].set_visible(False)


def _middle(points: Floats) -> Floats:
    return np.asarray(points.min(axis=0) + points.max(axis=0)) / 2


def draw_heart(figure: SubFigure, result: Result, atlas: Atlas) -> None:
    """Draws the map on the heart from the view that faces the estimate, above the likeliest regions."""
    sites_cm = np.array([site.position_cm for site in atlas.sites])
    probabilities = np.array(result.map.probability) if result.map else np.zeros(len(sites_cm))
    estimate_cm = np.array([result.parameters[name] for name in "xyz"])
    body_axes = np.array(atlas.body_axes or np.eye(3))
    view = view_facing(body_axes @ estimate_cm - _middle(sites_cm @ body_axes.T))
    turn, chambers = view_axes(view) @ body_axes, {region.name: region.chamber for region in atlas.regions}
    is_right = [chambers[site.region] == "right" for site in atlas.sites]
    scene = _Scene(
        KDTree(sites_cm @ turn.T),
        np.column_stack([probabilities, is_right]),
        np.array(atlas.surface.vertices_cm) @ turn.T,
        np.array(atlas.surface.triangles),
    )
    upper, lower = figure.subfigures(2, 1, squeeze=False, height_ratios=[1.35, 1]).flat
    panes = upper.subplots(1, 2)
    radius_cm = result.uncertainty.radius_95_cm if result.uncertainty else 0.0
    framed_cm = np.vstack([scene.vertices_cm, turn @ estimate_cm - radius_cm, turn @ estimate_cm + radius_cm])
    low_cm, high_cm = framed_cm.min(axis=0) - 0.3, framed_cm.max(axis=0) + 0.3
    outside = f"From outside, {view}" + (
        "\n(the estimate lies deep inside)" if scene.hides(turn @ estimate_cm) else ""
    )
    cuts_cm = {outside: np.inf, "Cut open through the estimate": turn[2] @ estimate_cm}
    for axes, (title, cut_cm) in zip(panes, cuts_cm.items(), strict=True):
        _draw_surface(axes, scene, cut_cm)
        _mark(axes, result, turn)
        if "apex" in atlas.landmarks_cm:
            axes.text(*(turn @ atlas.landmarks_cm["apex"])[:2], "apex", ha="center", path_effects=HALO)
        axes.set(xlim=(low_cm[0], high_cm[0]), ylim=(low_cm[1], high_cm[1]), aspect="equal", title=title)
        axes.set_axis_off()
    swatches = {"RV": RIGHT_MUSCLE, "LV": LEFT_MUSCLE, "likeliest": HOTTEST}
    handles = [Patch(color=colour, label=name) for name, colour in swatches.items()]
    handles += panes[0].get_legend_handles_labels()[0]
    upper.legend(handles=handles, loc="outside lower center", ncols=4, frameon=False)
    if result.ischemia:
        bulls_eye, bars = lower.subplots(1, 2, width_ratios=[1.4, 1])
        draw_territories(bulls_eye, atlas, probabilities, estimate_cm, result.ischemia.territories)
        _draw_odds(bars, result)
    else:
        _draw_odds(lower.subplots(), result)
