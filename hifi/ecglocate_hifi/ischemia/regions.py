"""Ischemic regions in one body, each with its place, its size and its ECG.

In an occlusion the injury grows toward the epicardium, since the blood in the cavities keeps the inner layer
alive. That is what raises the ST segment over the bed: an even injury nearly cancels itself, as its inner and
outer faces pull opposite ways. Diffuse subendocardial ischemia has the opposite gradient.
"""

from collections.abc import Iterator, Mapping

import numpy as np

from ecglocate.arrays import Floats, Floats32, Integers
from ecglocate_hifi.body.body import Body
from ecglocate_hifi.body.population import Population
from ecglocate_hifi.heart.sites import into_muscle
from ecglocate_hifi.ischemia.beds import BED_COLUMN, WallCoordinates, ball, draw_extent
from ecglocate_hifi.ischemia.injury import ecg_change_mv

# Subendocardial injury fades out over this share of the wall's thickness.
_FADE_SHARE = 0.2
# Diffuse ischemia is uneven: around the ventricle, it varies by up to this share.
_UNEVEN_SHARE = 0.5
# Some blood still flows there, so its injury is this share of an occlusion's: 0.1 to 0.4 mV of depression.
_DIFFUSE_INJURY = 0.45

Case = tuple[list[float], Mapping[str, float], Floats32]


def _injury(wall: WallCoordinates, extent: Floats32, traits: Mapping[str, float]) -> Floats32:
    if traits["wall_share"] < 1:
        across = np.clip((traits["wall_share"] - wall.outwardness) / _FADE_SHARE + 0.5, 0, 1)
    else:
        inner = traits.get("endocardial_share", 1.0)
        across = inner + (1 - inner) * wall.outwardness
    return (extent * across).astype(np.float32)


def _change_mv(body: Body, times_ms: Floats32, injury: Floats32, traits: Mapping[str, float]) -> Floats32:
    recovery_scale = traits.get("recovery_scale", 1.0)
    return ecg_change_mv(body, times_ms, injury, severity=traits["severity"], recovery_scale=recovery_scale)


def _wall(body: Body) -> WallCoordinates:
    return WallCoordinates.from_tissue(body.anatomy.muscle.places, body.anatomy.muscle.tissue)


def ball_change_mv(body: Body, centre_mm: Floats, radius_mm: float, **traits: float) -> Floats32:
    """Returns the ECG's change, (8, samples), for a ball. Traits that are not given are at their middle."""
    wall, own = _wall(body), body.anatomy.population.middle_traits() | traits
    injury = _injury(wall, ball(wall, centre_mm, radius_mm), own)
    return _change_mv(body, body.normal_times_ms(), injury, own)


def centre_and_radius_mm(wall: WallCoordinates, extent: Floats32) -> tuple[Floats, float]:
    """Returns the mean heart's muscle nearest to the centroid, and the radius of a disc as spread out."""
    centroid_mm = (extent @ wall.places_mm / extent.sum()).astype(np.float64)
    centre_mm = into_muscle(centroid_mm[None])[0]
    offsets_mm = wall.places_mm - centre_mm.astype(np.float32)
    return centre_mm, float(
        np.sqrt(2 * extent @ np.einsum("ni,ni->n", offsets_mm, offsets_mm) / extent.sum())
    )


def _drawn_bed(
    population: Population, wall: WallCoordinates, generator: np.random.Generator
) -> tuple[Floats32, Floats, dict[str, float]]:
    """Draws a bed, and returns its extent, its centre, and the traits that follow from it."""
    shares = np.array([bed.share for bed in population.beds])
    number = int(generator.choice(len(shares), p=shares / shares.sum()))
    extent = draw_extent(population.beds[number], wall, generator)
    centre_mm, radius_mm = centre_and_radius_mm(wall, extent)
    traits = {
        BED_COLUMN: float(number),
        "radius_mm": float(np.clip(radius_mm, *population.traits["radius_mm"].range)),
        "wall_share": 1.0,
    }
    if population.beds[number].artery is None:
        traits["wall_share"] = generator.uniform(*population.traits["wall_share"].range)
        waves = np.cos(np.radians(wall.azimuth_deg) + generator.uniform(0, 2 * np.pi))
        extent = _DIFFUSE_INJURY * extent * (1 - generator.uniform(0, _UNEVEN_SHARE) * (1 + waves) / 2)
    return extent, centre_mm, traits


def ischemic_cases(body: Body, voxels: Integers, places_mm: Floats) -> Iterator[Case]:
    """Yields one region for each voxel: its centre and radius in cm, its traits, and its ECG's change.

    A population with no beds has balls about those voxels, whose `places_mm` lie in the mean heart.
    """
    population, generator = body.anatomy.population, body.anatomy.generator
    wall, times_ms = _wall(body), body.normal_times_ms()
    for voxel, place_mm in zip(voxels, places_mm, strict=True):
        traits = {name: population.traits[name].drawn(generator) for name in population.region_traits}
        if population.beds:
            extent, centre_mm, own = _drawn_bed(population, wall, generator)
            traits |= own
        else:
            extent, centre_mm = ball(wall, wall.places_mm[voxel], traits["radius_mm"]), place_mm
        change_mv = _change_mv(body, times_ms, _injury(wall, extent, traits), traits)
        yield [*(centre_mm / 10), traits["radius_mm"] / 10], {**body.traits, **traits}, change_mv
