"""Names a person's sites after the points of the mean heart that lie over them."""

import functools

import numpy as np
import scipy.ndimage
from scipy.spatial import KDTree

from ecglocate.arrays import Floats
from ecglocate.stored.atlas import Site
from ecglocate_hifi.body.atlas import LANDMARKS_MM, AnswerHeart
from ecglocate_hifi.body.population import Population
from ecglocate_hifi.heart.regions import named_sites
from ecglocate_hifi.heart.shape import FIRST_BAND, RIGHT, Heart, Tissue
from ecglocate_hifi.heart.sites import mean_muscle
from ecglocate_hifi.person.geometry import PersonGeometry, person_geometry
from ecglocate_hifi.person.volume import Lattice

# In the search for a partner, another wall counts as this far off, and so does the whole depth of a wall.
_OTHER_WALL_MM, _OTHER_SIDE_MM, _DEPTH_MM = 12.0, 4.0, 14.0


def _features(places: Floats, tissue: Tissue) -> Floats:
    """Gives a papillary muscle a depth inside the cavity, so only muscle that lies there takes its name."""
    depths = np.where(tissue.part >= FIRST_BAND, -0.3, tissue.depth)
    walls = [_OTHER_WALL_MM * (tissue.part == RIGHT), _OTHER_SIDE_MM * tissue.is_septum]
    return np.column_stack([places, *walls, _DEPTH_MM * depths])


def _sites(geometry: PersonGeometry, mean_heart: Heart) -> list[Site]:
    places, mean = geometry.sites.points, mean_muscle(mean_heart)
    tissue = geometry.heart.tissue(places)
    wanted = _features(geometry.person.overlay.warped(places), tissue)
    partners = mean.places[KDTree(_features(mean.places, mean.tissue)).query(wanted)[1]]
    positions_cm = (geometry.into_meshes(places) / 10).round(3).tolist()
    return [
        site.model_copy(update={"position_cm": position_cm})
        for site, position_cm in zip(named_sites(partners, mean_heart), positions_cm, strict=True)
    ]


def _landmarks(geometry: PersonGeometry) -> dict[str, Floats]:
    """Undoes the warp at the mean heart's landmarks, by fixed-point iteration."""
    wanted = places = np.array(list(LANDMARKS_MM.values()))
    for _ in range(20):
        places = places + 0.5 * (wanted - geometry.person.overlay.warped(places))
    return dict(zip(LANDMARKS_MM, geometry.into_meshes(places), strict=True))


@functools.lru_cache(maxsize=1)
def _answer_heart(geometry: PersonGeometry, mean_heart: Heart) -> AnswerHeart:
    person, own = geometry.person, geometry.heart.lattice
    lattice = Lattice.around(
        person.frame.into_meshes(own.points(person.ventricles.muscle)), own.voxel_mm, 4.0
    )
    is_muscle = own.sample(geometry.heart.muscle, person.frame.into_patient(lattice.points())) > 0.5
    return AnswerHeart(
        scipy.ndimage.binary_closing(is_muscle.reshape(lattice.shape)),
        lattice.corner,
        lattice.voxel_mm,
        _sites(geometry, mean_heart),
        _landmarks(geometry),
        person.frame.into_meshes(person.electrodes),
        person.frame.axes.round(6).tolist(),
    )


def person_answer_heart(population: Population) -> AnswerHeart:
    """Returns the person's muscle, named sites, landmarks and electrodes, in the frame of their meshes."""
    return _answer_heart(person_geometry(population), population.mean_heart)
