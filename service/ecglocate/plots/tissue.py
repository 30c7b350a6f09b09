"""Draws the estimate in its tissue: a bull's-eye and a section of a wall, or a sheet from above."""

from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure
from matplotlib.patches import Circle, Rectangle, Wedge

from ecglocate.plots.colours import FIT_COLOUR, MUTED_COLOUR, OTHER_COLOUR, TISSUE_COLOUR
from ecglocate.results import Result
from ecglocate.stored.card import ModelCard, WallDomain

# The bull's-eye's radius at the apical rim; at the base it is 1.
_APICAL_RADIUS = 0.15

_Projection = Callable[[dict[str, float]], tuple[float, float]]


def draw_place(figure: SubFigure, result: Result, card: ModelCard) -> None:
    """Draws the views that suit the model's domain."""
    if isinstance(card.domain, WallDomain):
        upper, lower = figure.subplots(2, 1, height_ratios=[1.3, 1])
        _draw_bulls_eye(upper, result, card)
        _draw_section(lower, result, card.domain)
    elif {"x", "y"} <= set(result.parameters):
        lower = figure.subplots()
        _draw_sheet(lower, result, card)
    else:
        return
    figure.legend(*lower.get_legend_handles_labels(), loc="outside lower center", ncols=2, frameon=False)


def _mark(axes: Axes, result: Result, project: _Projection, *, to_scale: bool) -> None:
    singles = result.beat.estimates if result.beat else []
    others = [other.parameters for other in result.alternatives]
    for points, marker, colour, label in (
        (others, "D", OTHER_COLOUR, "fits nearly as well"),
        ([result.parameters], "X", FIT_COLOUR, "estimate"),
        (singles, ".", "black", "single beats"),
    ):
        if points:
            axes.plot(
                *np.array([project(point) for point in points]).T, marker, color=colour, label=label, ms=8
            )
    if to_scale and result.uncertainty:
        centre, radius_cm = project(result.parameters), result.uncertainty.radius_95_cm
        axes.add_patch(Circle(centre, radius_cm, color=FIT_COLOUR, alpha=0.2, label="95% radius"))
    axes.set_aspect("equal")


def _draw_bulls_eye(axes: Axes, result: Result, card: ModelCard) -> None:
    """Draws the segments with +x to the right and +y down, which puts the anterior wall on top."""
    height = card.parameters[2]

    def radius(long_axis: float) -> float:
        return 1 - (1 - _APICAL_RADIUS) * long_axis

    def project(point: dict[str, float]) -> tuple[float, float]:
        long_axis = (height.upper - point["z"]) / (height.upper - height.lower)
        spot = radius(long_axis) * np.exp(1j * np.arctan2(point["y"], point["x"]))
        return spot.real, spot.imag

    axes.add_patch(Wedge((0, 0), 1, 0, 360, width=1 - _APICAL_RADIUS, color=TISSUE_COLOUR))
    for segment in card.anatomy.segments if card.anatomy else []:
        outer, inner = map(radius, segment.long_axis)
        is_chosen = result.place is not None and result.place.segment == segment.number
        colour = "#fed7aa" if is_chosen else TISSUE_COLOUR
        first_deg, last_deg = segment.azimuth_deg
        axes.add_patch(Wedge((0, 0), outer, first_deg, last_deg, width=outer - inner, fc=colour, ec="white"))
        middle = (outer + inner) / 2 * np.exp(1j * np.radians((first_deg + last_deg) / 2))
        label = segment.name.replace(" ", "\n")
        axes.text(middle.real, middle.imag, label, ha="center", va="center", fontsize=6, color=MUTED_COLOUR)
    _mark(axes, result, project, to_scale=False)
    axes.set(xlim=(-1.02, 1.02), ylim=(1.02, -1.02), title="From the apex")
    axes.set_axis_off()


def _draw_section(axes: Axes, result: Result, wall: WallDomain) -> None:
    latitudes = np.linspace(wall.latitudes_rad[0], wall.latitudes_rad[1], 50)
    # Up the inner surface and down the outer.
    outline = np.concatenate([latitudes, latitudes[::-1]])
    across_cm = np.repeat(wall.equatorial_radii_cm, 50) * np.cos(outline)
    along_cm = np.repeat(wall.polar_radii_cm, 50) * np.sin(outline)
    for side in (-1, 1):
        axes.fill(side * across_cm, along_cm, color=TISSUE_COLOUR)
    _mark(axes, result, lambda point: (float(np.hypot(point["x"], point["y"])), point["z"]), to_scale=True)
    axes.set(title="Depth in the wall", xlabel="cm from the long axis", ylabel="z (cm)")


def _draw_sheet(axes: Axes, result: Result, card: ModelCard) -> None:
    geometry = card.geometry
    if geometry.sheet_size_cm:
        width_cm, height_cm = geometry.sheet_size_cm
        axes.add_patch(Rectangle((0, 0), width_cm, height_cm, color=TISSUE_COLOUR))
    else:
        # Of an imported model, only the box that its runs span is known.
        across, up = (card.parameters[card.parameter_names.index(name)] for name in "xy")
        size_cm = across.upper - across.lower, up.upper - up.lower
        axes.add_patch(Rectangle((across.lower, up.lower), *size_cm, color=TISSUE_COLOUR))
    for electrode in geometry.electrodes:
        x, y, _ = electrode.position_cm
        axes.plot(x, y, "o", color=MUTED_COLOUR, ms=3)
        axes.annotate(electrode.name, (x, y), xytext=(3, 3), textcoords="offset points")
    if radius_cm := result.parameters.get("radius", geometry.disc_radius_cm):
        centre = result.parameters["x"], result.parameters["y"]
        axes.add_patch(Circle(centre, radius_cm, fill=False, color=FIT_COLOUR, label="ischemic disc"))
    _mark(axes, result, lambda point: (point["x"], point["y"]), to_scale=True)
    axes.margins(0.1)
    axes.set(title="From above", xlabel="x (cm)", ylabel="y (cm)")
