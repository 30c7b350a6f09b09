"""This module reads the probabilities of the regions, the outflow side and the depth from a map.

The blur that widens the radius runs through the wall between the outflow tracts. So these are read from the
network's own map, and each is softened by a temperature that was fitted to how often such answers are right.
"""

import numpy as np

from ecglocate.arrays import Floats
from ecglocate.inversion.posterior.site_map import SiteMap
from ecglocate.results import Outflow
from ecglocate.stored.atlas import Atlas, HeartMap
from ecglocate.stored.calibration import Temperatures


def tempered(probabilities: Floats, temperature: float) -> Floats:
    """Returns the probabilities along the last axis, made more even by a temperature above 1."""
    powers = np.maximum(probabilities, 1e-12) ** (1 / temperature)
    shares: Floats = powers / powers.sum(axis=-1, keepdims=True)
    return shares


def outflow_sides(heart: Atlas | HeartMap) -> dict[str, str]:
    """Returns the side, right or left, of each region of the outflow tracts."""
    return {one.name: one.chamber for one in heart.regions if "outflow tract" in one.aliases}


def _side_sums(regions: dict[str, float], sides: dict[str, str]) -> Floats:
    return np.array(
        [sum(p for name, p in regions.items() if sides.get(name) == side) for side in ("right", "left")]
    )


def region_probabilities(site_map: SiteMap, temperatures: Temperatures | None) -> dict[str, float]:
    """Returns each region's probability, likeliest first. A bundle with no temperatures uses the blur."""
    names = [site.region for site in site_map.heart.sites]
    if temperatures is None:
        return site_map.shares(names)
    raw, sides = site_map.shares(names, blurred=False), outflow_sides(site_map.heart)
    regions = dict(
        zip(raw, tempered(np.array(list(raw.values())), temperatures.region).tolist(), strict=True)
    )
    # The outflow tracts keep their sum, and share it out by the side's own temperature.
    sums = _side_sums(regions, sides)
    factors = sums.sum() * tempered(_side_sums(raw, sides), temperatures.side) / np.maximum(sums, 1e-300)
    for name in set(sides) & set(regions):
        regions[name] *= float(factors[int(sides[name] == "left")])
    return dict(sorted(regions.items(), key=lambda pair: -pair[1]))


def outflow_probabilities(heart: HeartMap, regions: dict[str, float]) -> Outflow | None:
    """Returns the outflow tracts' part of the regions' probabilities; None for a heart that has no tracts."""
    sums = _side_sums(regions, outflow_sides(heart))
    if not sums.sum():
        return None
    right = round(float(sums[0] / sums.sum()), 4)
    return Outflow(probability=round(min(float(sums.sum()), 1.0), 4), right=right, left=round(1 - right, 4))


def outer_probability(site_map: SiteMap, temperature: float) -> float:
    """Returns the probability that the origin lies in the outer half of the wall."""
    outer = float(site_map.sharp @ [site.depth > 0.5 for site in site_map.heart.sites])
    return float(tempered(np.array([outer, 1 - outer]), temperature)[0])
