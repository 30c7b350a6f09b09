"""Builds one body of a population, and simulates the ECGs of its beats.

A body's anatomy and lead fields are the expensive part. So one `Anatomy` serves several `Body`s, which differ
in how they conduct and where their electrodes sit.
"""

import functools
from collections.abc import Mapping

import numba
import numpy as np
from scipy.special import ndtr

from ecglocate.arrays import Booleans, Floats, Floats32, Integers
from ecglocate_hifi.body import lead_fields
from ecglocate_hifi.body.eikonal import Eikonal, Speeds
from ecglocate_hifi.body.geometry import DrawnGeometry, Geometry
from ecglocate_hifi.body.population import ANATOMY_TRAITS, ELECTRODE_TRAITS, Population, optional_trait
from ecglocate_hifi.body.purkinje import Purkinje
from ecglocate_hifi.heart.regions import fascicles
from ecglocate_hifi.heart.shape import FIRST_BAND, LEFT, RIGHT, levels_mm

_INTRACELLULAR_S_PER_M = 0.12
_UPSTROKE_MV = 100.0
# The upstroke and the roughness of a real front together smear an ECG by about this much.
BLUR_MS = 3.0


def _geometry(population: Population) -> Geometry:
    if population.person is None:
        return DrawnGeometry(population)
    from ecglocate_hifi.person.geometry import person_geometry

    return person_geometry(population)


class Anatomy:
    """An anatomy is a heart in a torso, with the lead fields of several placements of the electrodes.

    With `seed` None, every trait is at its middle: that is the mean body.
    """

    def __init__(self, population: Population, seed: int | None, placements: int = 1) -> None:
        self.population, self._is_mean = population, seed is None
        self.generator = np.random.default_rng(seed or 0)
        traits = self._drawn()
        self.traits = {name: traits[name] for name in (*ANATOMY_TRAITS, "insulated_mm") if name in traits}
        self.geometry = _geometry(population)
        self.muscle = self.geometry.muscle(traits, self.generator)
        self.torso = self.geometry.torso(self.muscle, traits, self.generator)
        drawn = [self._drawn() for _ in range(placements)]
        self._placements = [{name: each[name] for name in ELECTRODE_TRAITS} for each in drawn]
        self.electrodes = [self.torso.electrodes(each, self.generator) for each in drawn]
        self._gradients = lead_fields.lead_gradients(self.torso, self.muscle.points, self.electrodes)
        self.face_sums = lead_fields.face_sums(self.muscle)

    @functools.cached_property
    def is_under_fascicle(self) -> Booleans:
        """Return which voxels lie under a fascicle of the left bundle."""
        return np.asarray(np.any(list(fascicles(self.muscle.places, self.muscle.tissue).values()), axis=0))

    def _drawn(self) -> dict[str, float]:
        return (
            self.population.middle_traits() if self._is_mean else self.population.draw_traits(self.generator)
        )

    def body(self, number: int = 0) -> Body:
        """Draw a body with new conduction. `number` takes the electrodes' placements in turn."""
        placement = number % len(self._placements)
        traits = self._drawn() | self.traits | self._placements[placement]
        return Body(self, traits, self._gradients[placement])

    def voxels_at(self, sites: Floats) -> tuple[Integers, Floats]:
        """Return the voxels that correspond to points of the mean heart, and their own positions in it."""
        return self.geometry.voxels_at(self.muscle, sites)


@numba.njit(cache=True, fastmath=True)  # type: ignore[untyped-decorator]
def weights_by_time(weights: Floats32, times_ms: Floats32, count: int) -> Floats32:
    """Sum the weights of the voxels that activate in each millisecond, into (ms, leads)."""
    sums = np.zeros((count, 8), dtype=np.float32)
    for voxel in range(len(times_ms)):
        whole = min(int(times_ms[voxel] + 0.5), count - 1)
        for lead in range(8):
            sums[whole, lead] += weights[voxel, lead]
    return sums


@functools.cache
def _upstrokes_mv(duration_ms: float, sample_count: int) -> Floats32:
    """Return the upstroke for each activation time by the ms, as (times, samples).

    The origin activates a little after t = 0, so that an ECG starts at zero.
    """
    lags_ms = np.linspace(0, duration_ms, sample_count) - np.arange(int(duration_ms) + 20)[:, None]
    steps: Floats32 = (_UPSTROKE_MV * ndtr(lags_ms / BLUR_MS - 1)).astype(np.float32)
    return steps


class Body:
    """A body is an anatomy with its own conduction and electrodes.

    `weights` is (voxels, 8). Multiplied by the voxels' voltages in mV, it gives I, II and V1–V6.
    """

    def __init__(self, anatomy: Anatomy, traits: Mapping[str, float], gradients: Floats32) -> None:
        self.anatomy, self.traits = anatomy, traits
        muscle, generator = anatomy.muscle, anatomy.generator
        self.fibres = muscle.fibres(traits["helix_deg"])
        centre = muscle.places[generator.choice(np.flatnonzero(muscle.tissue.part == LEFT))]
        distances_mm = np.linalg.norm(muscle.places - centre, axis=1)
        scar = np.clip((traits["scar_radius_mm"] - distances_mm) / 6, 0, 1)
        self.speeds = self._speeds(scar)
        self.eikonal = Eikonal(muscle, self.fibres, self.speeds, self._sheet_normals())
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
        if fibrosis := optional_trait(traits, "fibrosis"):
            # Shorter waves, some 2 cm long, cut out patches that conduct at under half the speed.
            phases = muscle.places @ generator.normal(0, 0.18, (3, 8)) + generator.uniform(0, 2 * np.pi, 8)
            field = np.sin(phases.astype(np.float32)).sum(axis=1)
            along *= np.where(field < np.quantile(field, fibrosis), 0.45, 1.0)
        # The lining's share of each voxel, fading out toward the base.
        share = np.clip((traits["lining_mm"] - muscle.tissue.lining_mm) / muscle.voxel_mm + 0.5, 0, 1)
        share *= np.clip((traits["lining_top_mm"] - levels_mm(muscle.places)) / 10 + 0.5, 0, 1)
        across = along * traits["speed_across"]
        through = None
        if (ratio := optional_trait(traits, "speed_through_wall")) < traits["speed_across"]:
            # The bands that cross the cavities have no sheets.
            through = np.where(muscle.tissue.part >= FIRST_BAND, across, along * ratio)
        slowest = across if through is None else through
        return Speeds(along, across, slowest + share * (along * traits["lining_speed"] - slowest), through)

    def _sheet_normals(self) -> Floats | None:
        """Return the wall's normals turned about the fibres, one way inside and the other way outside."""
        if not (angle_deg := optional_trait(self.traits, "sheet_angle_deg")):
            return None
        muscle = self.anatomy.muscle
        angles = np.radians(angle_deg) * np.cos(np.pi * muscle.tissue.depth[:, None])
        normals: Floats = np.cos(angles) * muscle.wall_normals
        return np.asarray(normals + np.sin(angles) * np.cross(self.fibres, muscle.wall_normals))

    @functools.cached_property
    def _purkinje(self) -> Purkinje:
        return Purkinje(self.anatomy.muscle, self.traits["root_spread_mm"], self.anatomy.generator)

    def normal_times_ms(self) -> Floats32:
        """Return when each voxel fires in a normally conducted beat."""
        purkinje = self._purkinje
        times: Floats32 = self.eikonal.times_ms(purkinje.ends[None], purkinje.normal_starts_ms())[0]
        return times

    def _are_fascicular(self, voxels: Integers) -> Booleans:
        anatomy = self.anatomy
        if not (share := anatomy.population.fascicular_share):
            return np.zeros(len(voxels), dtype=bool)
        return anatomy.is_under_fascicle[voxels] & (anatomy.generator.random(len(voxels)) < share)

    def _first_times_ms(self, voxels: Integers) -> Floats32:
        are_fascicular = self._are_fascicular(voxels)
        if not are_fascicular.any():
            return self.eikonal.times_ms(voxels[:, None], np.zeros(1))
        ends = self._purkinje.ends
        starts_ms = np.where(are_fascicular[:, None], self._purkinje.fascicular_starts_ms(voxels), np.inf)
        seeds = np.column_stack([voxels, np.tile(ends, (len(voxels), 1))])
        return self.eikonal.times_ms(seeds, np.column_stack([np.zeros(len(voxels)), starts_ms]))

    def ectopic_times_ms(self, voxels: Integers) -> Floats32:
        """Return (beats, voxels): when each voxel fires in the beat that starts at each of these.

        With a `capture_delay_ms`, a wave that reaches the conduction system comes out of it elsewhere.
        """
        times = self._first_times_ms(voxels)
        if not (delay_ms := self.traits["capture_delay_ms"]):
            return times
        is_tree = self.anatomy.population.purkinje == "tree"
        junctions, journeys_ms = (
            self._purkinje.tree_journeys_ms if is_tree else self._purkinje.root_journeys_ms
        )()
        exits_ms = (times[:, None, junctions] + journeys_ms).min(axis=2) + delay_ms
        return np.minimum(times, self.eikonal.times_ms(np.tile(junctions, (len(voxels), 1)), exits_ms))

    def qrs_mv(self, times_ms: Floats32) -> Floats32:
        """Return the QRS as (8, samples), where each voxel depolarises at its time and stays so."""
        time = self.anatomy.population.time
        steps = _upstrokes_mv(time.duration_ms, time.sample_count)
        ecg: Floats32 = weights_by_time(self.weights, times_ms, len(steps)).T @ steps
        return ecg
