"""What a population tells a model about itself: the card's description, and the mean heart's atlas."""

import itertools

import numpy as np
import scipy.ndimage
from scipy.spatial import KDTree

from ecglocate.arrays import Floats, Integers
from ecglocate.ecg.leads import STANDARD_LEADS
from ecglocate.stored.atlas import Atlas, MuscleMask, Surface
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
from ecglocate_hifi.body.torso import Torso
from ecglocate_hifi.heart.regions import REGIONS, named_sites
from ecglocate_hifi.heart.shape import AORTIC, APEX, MITRAL, PULMONARY, TRICUSPID
from ecglocate_hifi.heart.sites import mean_muscle, sites_of
from ecglocate_hifi.scenarios.settings import TORSO_ELECTRODES

_RULES = {
    "fallback": "Without `model`, the standard leads come here, unless `calibrated` is set or a model of one "
    "tissue that has those leads fits them with the verdict `good`, as it does its own simulations.",
    "never": "It is used only when asked for by name.",
}


def describe_population(population: Population) -> Description:
    muscle, middles = mean_muscle(), population.middle_traits()
    lower, upper = np.floor(muscle.points.min(axis=0) - 1) / 10, np.ceil(muscle.points.max(axis=0) + 1) / 10
    bounds = dict(zip("xyz", zip(lower, upper, strict=True), strict=True))
    if population.target == "ischemia":
        bounds["radius"] = tuple(np.array(population.traits["radius_mm"].range) / 10)
    torso = Torso(muscle, middles)
    electrodes_cm = (torso.electrodes(middles, np.random.default_rng(0)) @ torso.nodes() / 10).round(1)
    without_name = "fallback" if population.target == "stimulus" else "never"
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
        unknowns=Unknowns(stretch=[0.55, 1.7], limb_gain=[0.4, 2.5])
        if without_name == "fallback"
        else Unknowns(),
        population=Bodies.model_validate(
            {"traits": traits, "without_name": without_name, "rule": _RULES[without_name]}
        ),
    )


def _surface_net(field: Floats) -> tuple[Floats, Integers]:
    """Vertices, in cells, and triangles around where the field is positive (Gibson 1998).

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


def atlas_of(population: Population) -> tuple[Atlas, MuscleMask]:
    muscle, sites = mean_muscle(), sites_of(population.sites).points
    # A level below one half keeps the thin right wall whole on a grid half as fine.
    field = scipy.ndimage.gaussian_filter(np.pad(muscle.is_muscle, 2).astype(np.float64), 1.2) - 0.38
    cells, triangles = _surface_net(field[::2, ::2, ::2])
    vertices = muscle.corner + muscle.voxel_mm * (2 * cells - 2)
    valves = {"mitral": MITRAL, "aortic": AORTIC, "tricuspid": TRICUSPID, "pulmonary": PULMONARY}
    landmarks = {"apex": APEX} | {f"{name} valve": valve.centre for name, valve in valves.items()}
    atlas = Atlas(
        regions=REGIONS,
        sites=named_sites(sites),
        landmarks_cm={name: (point / 10).round(2).tolist() for name, point in landmarks.items()},
        surface=Surface(
            vertices_cm=(vertices / 10).round(2).tolist(),
            triangles=triangles.tolist(),
            sites=KDTree(sites).query(vertices)[1].tolist(),
        ),
    )
    return atlas, MuscleMask(muscle.is_muscle, muscle.corner / 10, muscle.voxel_mm / 10)
