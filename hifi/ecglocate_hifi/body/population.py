"""Defines a population's settings: the distribution of each trait of its bodies."""

from collections.abc import Mapping
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ecglocate.stored.card import NAME_PATTERN
from ecglocate.stored.toml_tables import Count, Table
from ecglocate_hifi.heart.outflow import SLEEVE_MM, SLEEVED_MEAN_HEART
from ecglocate_hifi.heart.regions import named_regions
from ecglocate_hifi.heart.shape import MEAN_HEART, Heart
from ecglocate_hifi.ischemia.beds import BED_COLUMN, Bed

ANATOMY_TRAITS = (
    *("shape_spread_mm", "right_growth_mm", "left_wall", "right_wall_mm"),
    *("heart_size", "heart_length", "heart_width", "turn_x_deg", "turn_y_deg", "turn_z_deg", "roll_deg"),
    *("half_width_mm", "half_depth_mm", "chest_power", "chest_taper", "midline_mm", "skin_gap_mm"),
    *("lung_size", "lung_s_per_m", "blood_s_per_m", "muscle_s_per_m"),
)
ELECTRODE_TRAITS = (
    *("chest_lead_height_mm", "lateral_drop_mm", "lateral_slide_mm"),
    *("electrode_error_mm", "limb_leads_on_trunk"),
)
CONDUCTION_TRAITS = (
    *("helix_deg", "speed_m_per_s", "speed_across", "unevenness", "scar_radius_mm"),
    *("lining_speed", "lining_mm", "lining_top_mm", "capture_delay_ms", "root_spread_mm"),
    *("source_anisotropy", "right_source"),
)
REGION_TRAITS = ("radius_mm", "severity", "wall_share")
# A population may leave these out. They then have the values here, and take no random numbers.
OPTIONAL_TRAITS = {
    "insulated_mm": SLEEVE_MM,
    "speed_through_wall": 1.0,
    "sheet_angle_deg": 0.0,
    "fibrosis": 0.0,
}
# Without these, a region is evenly injured through the wall, and its cells recover early.
OPTIONAL_REGION_TRAITS = ("endocardial_share", "recovery_scale")
# A normal draw is held within this many standard deviations, beyond which bodies stop making sense.
_MOST_DEVIATIONS = 2.5


def optional_trait(traits: Mapping[str, float], name: str) -> float:
    """Return a body's value of a trait that its population need not vary."""
    return traits.get(name, OPTIONAL_TRAITS[name])


class Spread(Table):
    """A trait is distributed normally about `mean`, or uniformly from `low` to `high`.

    Only the share `chance` of bodies draw from it. The others have the value `otherwise`.
    """

    mean: float | None = None
    deviation: float = Field(0.0, ge=0)
    low: float | None = None
    high: float | None = None
    chance: float = Field(1.0, gt=0, le=1)
    otherwise: float = 0.0

    @model_validator(mode="after")
    def _is_one_kind(self) -> Self:
        is_uniform = self.low is not None and self.high is not None and self.low <= self.high
        if is_uniform == (self.mean is not None):
            raise ValueError("give either mean and deviation, or low and a high that is no lower")
        return self

    @property
    def range(self) -> tuple[float, float]:
        """Return the lowest and the highest value that the distribution can give."""
        if self.mean is None:
            return self.low or 0.0, self.high or 0.0
        return self.mean - _MOST_DEVIATIONS * self.deviation, self.mean + _MOST_DEVIATIONS * self.deviation

    @property
    def middle(self) -> float:
        """Return the mean body's value: the range's middle, or `otherwise` if most bodies have that."""
        return sum(self.range) / 2 if self.chance >= 0.5 else self.otherwise

    @property
    def spread(self) -> float:
        """Return the standard deviation or, with a `chance`, half of the range that includes `otherwise`."""
        if self.chance < 1:
            return float(np.ptp([*self.range, self.otherwise])) / 2
        return self.deviation or float(np.ptp(self.range)) / 12**0.5

    def drawn(self, generator: np.random.Generator) -> float:
        """Draw one value. Every kind of distribution uses the same count of random numbers."""
        coin, share, normal = generator.random(), generator.random(), generator.standard_normal()
        low, high = self.range
        if coin >= self.chance:
            return self.otherwise
        if self.mean is None:
            return low + share * (high - low)
        return min(max(self.mean + self.deviation * normal, low), high)


class Time(Table):
    """These settings give the length and the sampling of a population's ECGs."""

    duration_ms: float = Field(gt=0, le=1000)
    sample_interval_ms: float = Field(4.0, ge=1)

    @property
    def sample_count(self) -> int:
        """Count the samples, including that at t = 0."""
        return round(self.duration_ms / self.sample_interval_ms) + 1


class Runs(Table):
    """These settings say how many runs each split has. A run is one anatomy.

    In training it serves `variants` bodies, which share its `placements` of the electrodes; in the other
    splits, one. Each body has `beats` beats, of which `close_beats` crowd together.
    """

    seed: int = Field(0, ge=0)
    train: int = Field(0, ge=0)
    validation: int = Field(0, ge=0)
    test: int = Field(0, ge=0)
    variants: Count = 1
    placements: Count = 1
    beats: Count = 16
    close_beats: int = Field(0, ge=0)


class Population(Table):
    """A population describes synthetic bodies, as its TOML file does.

    `fitted_traits` are those that the LDNet takes as inputs. `stranger` names an out-of-distribution
    population, on which the model's error bars are calibrated and tested.
    """

    kind: Literal["population"]
    name: str = Field(pattern=NAME_PATTERN)
    summary: str
    limits: list[str] = Field([])
    target: Literal["stimulus", "ischemia"] = "stimulus"
    heart: Literal["capsules", "ellipsoids"] = "capsules"
    person: str | None = Field(None, description="The file of one person's anatomy, from `personalise`.")
    outflow_tracts: Literal["joined", "apart"] = Field("joined", description="Of the capsules' heart.")
    purkinje: Literal["roots", "tree"] = Field("roots", description="Where an ectopic wave can enter it.")
    fascicular_share: float = Field(
        0.0, ge=0, le=1, description="Of the beats under a fascicle, those that start in the fascicle itself."
    )
    region_shares: dict[str, Annotated[float, Field(ge=0, le=1)]] = Field(
        {}, description="The share of the beats that start in each. The rest start evenly elsewhere."
    )
    voxel_mm: float = Field(2.0, ge=0.5, le=3)
    right_wall_weight: float = Field(
        1.0, ge=0, description="How likely a site there is, against one elsewhere."
    )
    sites: int = Field(ge=20, le=5000)
    monodomain_every: Count | None = Field(None, description="One run in so many has a monodomain beat.")
    fitted_traits: list[str] = Field([])
    stranger: str | None = None
    more_strangers: list[str] = Field([], description="Populations that only test, and calibrate nothing.")
    time: Time
    traits: dict[str, Spread]
    beds: list[Bed] = Field([], description="Where ischemia lies. With none, it is a ball anywhere.")
    runs: Runs = Runs()

    @property
    def region_traits(self) -> list[str]:
        """List the traits that are drawn anew for each ischemic region."""
        return [name for name in (*REGION_TRAITS, *OPTIONAL_REGION_TRAITS) if name in self.traits]

    @property
    def columns(self) -> list[str]:
        """List the columns that a dataset holds after each beat's parameters."""
        return sorted([*self.traits, *([BED_COLUMN] if self.beds else [])])

    @model_validator(mode="after")
    def _has_its_traits(self) -> Self:
        wanted = {*ANATOMY_TRAITS, *ELECTRODE_TRAITS, *CONDUCTION_TRAITS}
        wanted |= {*REGION_TRAITS, *self.region_traits} if self.target == "ischemia" else set()
        if missing := wanted - set(self.traits):
            raise ValueError(f"traits: {', '.join(sorted(missing))} must be given")
        wanted |= set(OPTIONAL_TRAITS)
        if unknown := (set(self.traits) - wanted) | (set(self.fitted_traits) - set(self.traits)):
            raise ValueError(f"traits: {', '.join(sorted(unknown))} are unknown, expected {sorted(wanted)}")
        return self

    @model_validator(mode="after")
    def _names_its_regions(self) -> Self:
        names = [region.name for region in named_regions(self.mean_heart)]
        if unknown := set(self.region_shares) - set(names):
            raise ValueError(f"region_shares: {', '.join(sorted(unknown))} are unknown, expected {names}")
        if sum(self.region_shares.values()) > 1 + 1e-9:
            raise ValueError("region_shares: they must add up to at most 1")
        return self

    @property
    def mean_heart(self) -> Heart:
        """Return the heart in which its sites lie."""
        is_sleeved = self.outflow_tracts == "apart" and self.heart == "capsules"
        return SLEEVED_MEAN_HEART if is_sleeved else MEAN_HEART

    def draw_traits(self, generator: np.random.Generator) -> dict[str, float]:
        """Draw one body's traits."""
        return {name: self.traits[name].drawn(generator) for name in sorted(self.traits)}

    def middle_traits(self) -> dict[str, float]:
        """Return the mean body's traits: each at its middle, and with no random irregularity."""
        middles = {name: spread.middle for name, spread in self.traits.items()}
        return middles | dict.fromkeys(
            ("shape_spread_mm", "electrode_error_mm", "unevenness", "root_spread_mm"), 0.0
        )
