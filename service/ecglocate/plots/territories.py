"""Draws the AHA's 17 segments as a bull's-eye, from the apex, with the right ventricle beside the septum.

Each segment is coloured by the probability that it holds the ischemia's centre, and thick lines part the
coronary territories.
"""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Wedge

from ecglocate.arrays import Floats
from ecglocate.findings import odds
from ecglocate.plots.colours import HALO, heat_over_muscle
from ecglocate.stored.atlas import Atlas

_RIGHT_VENTRICLE = 18
# By segment, from 1: its inner and outer radius, and its azimuths in degrees (0 septal, 90 anterior).
_PATCHES = [
    *(
        (*radii, 90 - (index + 0.5) * 360 / count, 90 - (index - 0.5) * 360 / count)
        for count, radii in ((6, (0.73, 1.0)), (6, (0.46, 0.73)), (4, (0.2, 0.46)), (1, (0.0, 0.2)))
        for index in range(count)
    ),
    (1.07, 1.34, -52.0, 52.0),
]
# Each name stands off a basal segment of its territory: the segment, and the name's radius and azimuth.
_NAMES = ((1, 1.14, 80.0), (5, 1.38, 200.0), (4, 1.16, 285.0))


def _point(radius: float, azimuth_deg: float) -> tuple[float, float]:
    return -radius * np.cos(np.radians(azimuth_deg)), radius * np.sin(np.radians(azimuth_deg))


def _draw_borders(axes: Axes, arteries: dict[int, str]) -> None:
    x, y = np.meshgrid(*[np.linspace(-1.4, 1.4, 500)] * 2)
    radii, azimuths_deg = np.hypot(x, y), np.degrees(np.arctan2(y, -x))
    for name in dict.fromkeys(arteries.values()):
        inside = np.zeros_like(x, dtype=bool)
        for number, (inner, outer, first, last) in enumerate(_PATCHES, 1):
            if arteries.get(number) == name:
                inside |= (inner <= radii) & (radii < outer) & ((azimuths_deg - first) % 360 <= last - first)
        axes.contour(x, y, inside, [0.5], colors="black", linewidths=1.4)


def draw_territories(
    axes: Axes, atlas: Atlas, probabilities: Floats, estimate_cm: Floats, territories: dict[str, float]
) -> None:
    """Draw the bull's-eye, with each artery's probability and a cross at the estimate.

    `probabilities` has one entry for each of the atlas's sites.
    """
    numbers = np.minimum([site.segment for site in atlas.sites], _RIGHT_VENTRICLE)
    shares = np.bincount(numbers, probabilities, _RIGHT_VENTRICLE + 1)[1:]
    colours = heat_over_muscle(shares / (shares.max() or 1), 1.0 * (np.arange(1, 19) == _RIGHT_VENTRICLE))
    for number, ((inner, outer, first, last), colour) in enumerate(zip(_PATCHES, colours, strict=True), 1):
        wedge = Wedge((0, 0), outer, 180 - last, 180 - first, width=outer - inner, fc=colour, ec="white")
        axes.add_patch(wedge)
        name = "RV" if number == _RIGHT_VENTRICLE else str(number)
        middle = _point(inner and (inner + outer) / 2, (first + last) / 2)
        axes.text(*middle, name, ha="center", va="center", fontsize=7, path_effects=HALO)
    arteries = {int(number): site.territory for number, site in zip(numbers, atlas.sites, strict=True)}
    _draw_borders(axes, arteries)
    for number, radius, azimuth_deg in _NAMES:
        if (artery := arteries.get(number, "")) in territories:
            text = f"{artery} {odds(territories[artery])}"
            axes.text(*_point(radius, azimuth_deg), text, ha="center", va="center", weight="bold")

    nearest = int(np.linalg.norm([site.position_cm - estimate_cm for site in atlas.sites], axis=1).argmin())
    site, (inner, outer, first, last) = atlas.sites[nearest], _PATCHES[numbers[nearest] - 1]
    levels = np.array([one.level for one in atlas.sites])[numbers == numbers[nearest]]
    share = 0.1 + 0.8 * (site.level - levels.min()) / (np.ptp(levels) or 1)
    turned_deg = (site.azimuth_deg - (first + last) / 2 + 180) % 360 - 180 + (first + last) / 2
    spot = _point(inner + share * (outer - inner), np.clip(turned_deg, first + 1, last - 1))
    axes.plot(*spot, "P", color="black", markeredgecolor="white", markersize=10)
    axes.set(
        xlim=(-1.4, 1.7), ylim=(-1.25, 1.25), aspect="equal", title="Coronary territories, from the apex"
    )
    axes.set_axis_off()
