"""One body of a population, and the ECGs of its beats.

Making a body's anatomy and lead fields is the dear part. So one `Anatomy` serves several `Body`s, which
differ in how they conduct and where their electrodes sit.
"""

import functools
from collections.abc import Mapping

import numba
import numpy as np
from scipy.special import ndtr

from ecglocate.arrays import Floats, Floats32, Integers
from ecglocate_hifi.body import lead_fields
from ecglocate_hifi.body.eikonal import Eikonal, Speeds
from ecglocate_hifi.body.population import ANATOMY_TRAITS, ELECTRODE_TRAITS, Population
from ecglocate_hifi.body.torso import Torso
from ecglocate_hifi.heart.ellipsoids import ellipsoid_heart
from ecglocate_hifi.heart.muscle import Muscle, Pose
from ecglocate_hifi.heart.shape import (
    APEX,
    AXES,
    LEFT,
    MEAN_HEART,
    RIGHT,
    Heart,
    capsule_heart,
    levels_mm,
)
from ecglocate_hifi.heart.sites import into_muscle

# Where the conduction system enters the muscle, after Durrer et al. (1970): the wall, the place from the apex
# along the long, septal and anterior axes, the depth in that wall, and the time in a normal beat in ms.
_ROOTS = [
    (LEFT, (48, 22, 0), 0.05, 0.0),
    (LEFT, (64, -4, 32), 0.05, 4.0),
    (LEFT, (38, 4, -22), 0.05, 16.0),
    (LEFT, (40, -28, 4), 0.05, 22.0),
    (LEFT, (62, -22, -18), 0.05, 26.0),
    (LEFT, (30, 24, 0), 0.95, 20.0),
    (RIGHT, (34, 48, 4), 0.2, 17.0),
    (RIGHT, (58, 58, -22), 0.2, 26.0),
]
_PURKINJE_MM_PER_MS = 2.0
# The net winds, so it spreads more slowly than its fibres conduct. With the times above, this gives a normal
# axis and a QRS of 70 to 90 ms.
_NET_MM_PER_MS, _NET_TOP_MM = 1.1, 85.0
_INTRACELLULAR_S_PER_M = 0.12
_UPSTROKE_MV = 100.0
# The upstroke and the roughness of a real front together smear an ECG by about this much.
BLUR_MS = 3.0


def _heart(population: Population, traits: Mapping[str, float], generator: np.random.Generator) -> Heart:
    walls = {"left_wall_factor": traits["left_wall"], "right_wall_mm": traits["right_wall_mm"]}
    if population.heart == "ellipsoids":
        return ellipsoid_heart(generator, spread_mm=traits["shape_spread_mm"], **walls)
    return capsule_heart(
        generator,
        end_spread_mm=traits["shape_spread_mm"],
        radius_spread_mm=0.6 * traits["shape_spread_mm"],
        right_growth_mm=traits["right_growth_mm"],
        **walls,
    )


class Anatomy:
    """With `generator` None, every trait is at its middle: that is the mean body."""

    def __init__(self, population: Population, seed: int | None, placements: int = 1) -> None:
        self.population, self._is_mean = population, seed is None
        self.generator = np.random.default_rng(seed or 0)
        traits = self._drawn()
        self.traits = {name: traits[name] for name in ANATOMY_TRAITS}
        pose = Pose.of(
            size=traits["heart_size"],
            length=traits["heart_length"],
            width=traits["heart_width"],
            turns_deg=np.array([traits[f"turn_{axis}_deg"] for axis in "xyz"]),
            roll_deg=traits["roll_deg"],
        )
        self.muscle = Muscle(_heart(population, traits, self.generator), pose, population.voxel_mm)
        self.torso = Torso(self.muscle, traits)
        drawn = [self._drawn() for _ in range(placements)]
        self._placements = [{name: each[name] for name in ELECTRODE_TRAITS} for each in drawn]
        self.electrodes = [self.torso.electrodes(each, self.generator) for each in drawn]
        self._gradients = lead_fields.lead_gradients(self.torso, self.muscle.points, self.electrodes)
        self.face_sums = lead_fields.face_sums(self.muscle)

    def _drawn(self) -> dict[str, float]:
        return self.population.middle_traits() if self._is_mean else self.population.traits_of(self.generator)

    def body(self, number: int = 0) -> "Body":
        """Each call draws the conduction anew; `number` takes the placements of the electrodes in turn."""
        placement = number % len(self._placements)
        traits = self._drawn() | self.traits | self._placements[placement]
        return Body(self, traits, self._gradients[placement])

    def voxels_at(self, sites: Floats) -> tuple[Integers, Floats]:
        """The voxels that answer to points of the mean heart, and those voxels' own places in it."""
        heart = self.muscle.heart
        voxels = self.muscle.nearest(MEAN_HEART.carried_to(heart, into_muscle(sites)))
        return voxels, into_muscle(heart.carried_to(MEAN_HEART, self.muscle.places[voxels]))


@numba.njit(cache=True, fastmath=True)  # type: ignore[untyped-decorator]
def weights_by_time(weights: Floats32, times_ms: Floats32, count: int) -> Floats32:
    """(ms, leads): the sum of the weights of the voxels that fire in each millisecond."""
    sums = np.zeros((count, 8), dtype=np.float32)
    for voxel in range(len(times_ms)):
        whole = min(int(times_ms[voxel] + 0.5), count - 1)
        for lead in range(8):
            sums[whole, lead] += weights[voxel, lead]
    return sums


@functools.cache
def _upstrokes_mv(duration_ms: float, sample_count: int) -> Floats32:
    """(firing times by the ms, samples). The origin fires a little after t = 0, so an ECG starts at zero."""
    lags_ms = np.linspace(0, duration_ms, sample_count) - np.arange(int(duration_ms) + 20)[:, None]
    steps: Floats32 = (_UPSTROKE_MV * ndtr(lags_ms / BLUR_MS - 1)).astype(np.float32)
    return steps


class Body:
    """`weights` is (voxels, 8): times V in mV, they give I, II and V1–V6."""

    def __init__(self, anatomy: Anatomy, traits: Mapping[str, float], gradients: Floats32) -> None:
        self.anatomy, self.traits = anatomy, traits
        muscle, generator = anatomy.muscle, anatomy.generator
        self.fibres = muscle.fibres(traits["helix_deg"])
        centre = muscle.places[generator.choice(np.flatnonzero(muscle.tissue.part == LEFT))]
        distances_mm = np.linalg.norm(muscle.places - centre, axis=1)
        scar = np.clip((traits["scar_radius_mm"] - distances_mm) / 6, 0, 1)
        self.speeds = self._speeds(scar)
        self.eikonal = Eikonal(muscle, self.fibres, self.speeds)
        sources = _INTRACELLULAR_S_PER_M * (1 - 0.5 * scar)
        sources[muscle.tissue.part == RIGHT] *= traits["right_source"]
        flux = lead_fields.currents(gradients, self.fibres, sources, traits["source_anisotropy"])
        self.weights: Floats32 = anatomy.face_sums @ flux

    def _speeds(self, scar: Floats) -> Speeds:
        traits, muscle, generator = self.traits, self.anatomy.muscle, self.anatomy.generator
        # Four plane waves, some 10 cm long, make the speed uneven; their sum has unit variance.
        phases = muscle.places @ generator.normal(0, 0.04, (3, 4)) + generator.uniform(0, 2 * np.pi, 4)
        unevenness = traits["unevenness"] * np.sin(phases.astype(np.float32)).sum(axis=1) / 2**0.5
        along = traits["speed_m_per_s"] * np.exp(unevenness) * (1 - 0.55 * scar)
        # The lining's share of each voxel, fading out toward the base.
        share = np.clip((traits["lining_mm"] - muscle.tissue.lining_mm) / muscle.voxel_mm + 0.5, 0, 1)
        share *= np.clip((traits["lining_top_mm"] - levels_mm(muscle.places)) / 10 + 0.5, 0, 1)
        across = along * traits["speed_across"]
        return Speeds(along, across, across + share * (along * traits["lining_speed"] - across))

    @functools.cached_property
    def _roots(self) -> Integers:
        muscle = self.anatomy.muscle
        places = APEX + np.array([root[1] for root in _ROOTS]) @ AXES
        places += self.traits["root_spread_mm"] * self.anatomy.generator.standard_normal(places.shape)
        moved = [
            muscle.heart.at_depth(side, place[None], np.array([depth]))
            for (side, _, depth, _), place in zip(_ROOTS, places, strict=True)
        ]
        return muscle.nearest(np.concatenate(moved))

    def normal_times_ms(self) -> Floats32:
        """From the roots, a net of Purkinje fibres fires both ventricles' lining, all but their base."""
        muscle = self.anatomy.muscle
        is_reached = (muscle.tissue.lining_mm < muscle.voxel_mm) & (levels_mm(muscle.places) < _NET_TOP_MM)
        ends = np.flatnonzero(is_reached)[::7]
        distances_mm = np.linalg.norm(muscle.points[ends, None] - muscle.points[self._roots], axis=2)
        starts_ms = (distances_mm / _NET_MM_PER_MS + [root[3] for root in _ROOTS]).min(axis=1)
        times: Floats32 = self.eikonal.times_ms(ends[None], starts_ms)[0]
        return times

    def ectopic_times_ms(self, voxels: Integers) -> Floats32:
        """(beats, voxels). A wave that reaches the conduction system may come out at its other roots."""
        times = self.eikonal.times_ms(voxels[:, None], np.zeros(1))
        if not (delay_ms := self.traits["capture_delay_ms"]):
            return times
        points = self.anatomy.muscle.points[self._roots]
        journeys_ms = np.linalg.norm(points[:, None] - points, axis=2) / _PURKINJE_MM_PER_MS
        exits_ms = (times[:, None, self._roots] + journeys_ms).min(axis=2) + delay_ms
        return np.minimum(times, self.eikonal.times_ms(np.tile(self._roots, (len(voxels), 1)), exits_ms))

    def qrs_mv(self, times_ms: Floats32) -> Floats32:
        """(8, samples), where each voxel steps up at its time and stays there."""
        time = self.anatomy.population.time
        steps = _upstrokes_mv(time.duration_ms, time.sample_count)
        ecg: Floats32 = weights_by_time(self.weights, times_ms, len(steps)).T @ steps
        return ecg
