"""Describes a population to its model: the card's description, and the atlas of the heart it answers in."""

import itertools
from dataclasses import dataclass

import numpy as np
import scipy.ndimage
from scipy.spatial import KDTree

from ecglocate.arrays import Booleans, Floats, Integers
from ecglocate.ecg.leads import STANDARD_LEADS
from ecglocate.stored.atlas import Atlas, MuscleMask, Site, Surface
from ecglocate.stored.card import (
    Bodies,
    BoxDomain,
    Description,
    Electrode,
    Geometry,
    Parameter,
    Trait,
    Unknowns,
)
from ecglocate_hifi.body.population import Population
from ecglocate_hifi.body.strip import EXAMPLE_POINTS_CM
from ecglocate_hifi.body.torso import Torso
from ecglocate_hifi.heart.regions import named_regions, named_sites
from ecglocate_hifi.heart.shape import AORTIC, APEX, MITRAL, PULMONARY, TRICUSPID
from ecglocate_hifi.heart.sites import into_muscle, mean_muscle, sites_of
from ecglocate_hifi.scenarios.settings import TORSO_ELECTRODES

_RULES = {
    "fallback": "Without `model`, the standard leads come here, unless `calibrated` is set or a model of one "
    "tissue that has those leads fits them with the verdict `good`, as it does its own simulations.",
    "never": "It is used only when asked for by name.",
}


_VALVES = {"mitral": MITRAL, "aortic": AORTIC, "tricuspid": TRICUSPID, "pulmonary": PULMONARY}
LANDMARKS_MM = {"apex": APEX} | {f"{name} valve": valve.centre for name, valve in _VALVES.items()}


@dataclass(frozen=True)
class AnswerHeart:
    """A model's answers lie in this heart, in mm in their frame: a mean heart, or one person's."""

    is_muscle: Booleans
    corner: Floats
    voxel_mm: float
    sites: list[Site]
    landmarks: dict[str, Floats]
    electrodes: Floats
    body_axes: list[list[float]] | None = None


def answer_heart(population: Population) -> AnswerHeart:
    """Returns the population's mean heart, or its person's heart in the frame of their meshes."""
    if population.person is not None:
        from ecglocate_hifi.person.naming import person_answer_heart

        return person_answer_heart(population)
    heart, middles = population.mean_heart, population.middle_traits()
    muscle = mean_muscle(heart)
    torso = Torso(muscle, middles)
    electrodes = torso.electrodes(middles, np.random.default_rng(0)) @ torso.nodes()
    sites = named_sites(sites_of(population.sites, heart).points, heart)
    return AnswerHeart(muscle.is_muscle, muscle.corner, muscle.voxel_mm, sites, LANDMARKS_MM, electrodes)


def describe_population(population: Population) -> Description:
    """Returns what a dataset of these bodies hands on to the model's card."""
    heart, middles = answer_heart(population), population.middle_traits()
    points = heart.corner + heart.voxel_mm * np.argwhere(heart.is_muscle)
    lower, upper = np.floor(points.min(axis=0) - 1) / 10, np.ceil(points.max(axis=0) + 1) / 10
    bounds = dict(zip("xyz", zip(lower, upper, strict=True), strict=True))
    if population.target == "ischemia":
        bounds["radius"] = tuple(np.array(population.traits["radius_mm"].range) / 10)
    electrodes_cm, is_origin = (heart.electrodes / 10).round(1), population.target == "stimulus"
    without_name = "fallback" if is_origin and population.person is None else "never"
    traits = [
        Trait(name=name, middle=middles[name], spread=population.traits[name].spread)
        for name in population.fitted_traits
    ]
    return Description(
        name=population.name,
        summary=population.summary,
        limits=population.limits,
        parameters=[
            Parameter(name=name, unit="cm", lower=low, upper=high) for name, (low, high) in bounds.items()
        ],
        domain=BoxDomain(),
        geometry=Geometry(
            target=population.target,
            electrodes=[
                Electrode(name=name, position_cm=at)
                for name, at in zip(TORSO_ELECTRODES, electrodes_cm.tolist(), strict=True)
            ],
        ),
        leads=list(STANDARD_LEADS),
        minimum_leads=4,
        sample_rate_hz=1000 / population.time.sample_interval_ms,
        duration_ms=population.time.duration_ms,
        unknowns=Unknowns(stretch=[0.55, 1.7], limb_gain=[0.4, 2.5]) if is_origin else Unknowns(),
        population=Bodies.model_validate(
            {"traits": traits, "without_name": without_name, "rule": _RULES[without_name]}
        ),
    )


def surface_net(field: Floats) -> tuple[Floats, Integers]:
    """Returns vertices, in cells, and triangles around where the field is positive (Gibson 1998).

    Each cell that the surface crosses gets one vertex, and each crossed edge joins the four cells around it.
    """
    sums, counts, quads = np.zeros((field.size, 3)), np.zeros(field.size), []
    for axis in range(3):
        step, first, second = np.roll(np.eye(3, dtype=int), -axis, axis=0)
        beyond = np.roll(field, -1, axis)
        crossed = (field > 0) != (beyond > 0)
        edges, here = np.argwhere(crossed), field[crossed]
        crossings = edges + (here / (here - beyond[crossed]))[:, None] * step
        around = [edges - first - second, edges - second, edges, edges - first]
        cells = np.column_stack([np.ravel_multi_index(tuple(cell.T), field.shape) for cell in around])
        np.add.at(sums, cells, crossings[:, None])
        np.add.at(counts, cells, 1)
        quads.append(np.where(here[:, None] > 0, cells, cells[:, ::-1]))
    used, corners = np.unique(np.concatenate(quads), return_inverse=True)
    triangles = corners.reshape(-1, 4)[:, list(itertools.chain((0, 1, 2), (0, 2, 3)))].reshape(-1, 3)
    return sums[used] / counts[used, None], triangles


def build_atlas(population: Population) -> tuple[Atlas, MuscleMask]:
    """Returns the named sites, the surface and the muscle that datasets and bundles carry."""
    heart = answer_heart(population)
    # A level below one half keeps the thin right wall whole on a grid half as fine.
    field = scipy.ndimage.gaussian_filter(np.pad(heart.is_muscle, 2).astype(np.float64), 1.2) - 0.38
    cells, triangles = surface_net(field[::2, ::2, ::2])
    vertices_cm = (heart.corner + heart.voxel_mm * (2 * cells - 2)) / 10
    atlas = Atlas(
        regions=named_regions(population.mean_heart),
        sites=heart.sites,
        landmarks_cm={name: (point / 10).round(2).tolist() for name, point in heart.landmarks.items()},
        surface=Surface(
            vertices_cm=vertices_cm.round(2).tolist(),
            triangles=triangles.tolist(),
            sites=KDTree([site.position_cm for site in heart.sites]).query(vertices_cm)[1].tolist(),
        ),
        body_axes=heart.body_axes,
    )
    return atlas, MuscleMask(heart.is_muscle, heart.corner / 10, heart.voxel_mm / 10)


def example_point_cm(population: Population) -> list[float]:
    """Returns the parameters of the beat or region that a bundle's example shows."""
    point_cm = EXAMPLE_POINTS_CM[population.target]
    if population.person is None:
        return point_cm
    # The site that lies as high and as far around as that point does in the mean heart.
    heart = population.mean_heart
    like = named_sites(into_muscle(10 * np.array([point_cm]), heart), heart)[0]
    return min(
        answer_heart(population).sites,
        key=lambda site: (
            site.region != like.region,
            abs(site.level - like.level) + abs(site.azimuth_deg - like.azimuth_deg) / 180,
        ),
    ).position_cm
