"""A population's settings: how each trait of its bodies is spread."""

from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ecglocate.stored.card import NAME_PATTERN
from ecglocate.stored.toml_tables import Count, Table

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
# A normal draw is held within this many standard deviations, beyond which bodies stop making sense.
_MOST_DEVIATIONS = 2.5


class Spread(Table):
    """Normal about `mean`, or uniform from `low` to `high`. With a `chance` below 1, else `otherwise`."""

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
        if self.mean is None:
            return self.low or 0.0, self.high or 0.0
        return self.mean - _MOST_DEVIATIONS * self.deviation, self.mean + _MOST_DEVIATIONS * self.deviation

    @property
    def middle(self) -> float:
        return sum(self.range) / 2 if self.chance >= 0.5 else self.otherwise

    @property
    def spread(self) -> float:
        """The standard deviation, where there is no `chance`; else half of the range with `otherwise`."""
        if self.chance < 1:
            return float(np.ptp([*self.range, self.otherwise])) / 2
        return self.deviation or float(np.ptp(self.range)) / 12**0.5

    def drawn(self, generator: np.random.Generator) -> float:
        coin, share, normal = generator.random(), generator.random(), generator.standard_normal()
        low, high = self.range
        if coin >= self.chance:
            return self.otherwise
        if self.mean is None:
            return low + share * (high - low)
        return min(max(self.mean + self.deviation * normal, low), high)


class Time(Table):
    duration_ms: float = Field(gt=0, le=1000)
    sample_interval_ms: float = Field(4.0, ge=1)

    @property
    def sample_count(self) -> int:
        return round(self.duration_ms / self.sample_interval_ms) + 1


class Runs(Table):
    """A run is one anatomy. In training it serves `variants` bodies, which share its `placements` of the
    electrodes; in the other splits, one. Each body has `beats` beats, of which `close_beats` crowd together.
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
    """`fitted_traits` are those that the LDNet takes. `stranger` names the population to be tested on."""

    kind: Literal["population"]
    name: str = Field(pattern=NAME_PATTERN)
    summary: str
    limits: list[str] = Field([])
    target: Literal["stimulus", "ischemia"] = "stimulus"
    heart: Literal["capsules", "ellipsoids"] = "capsules"
    voxel_mm: float = Field(2.0, ge=0.5, le=3)
    right_wall_weight: float = Field(
        1.0, ge=0, description="How likely a site there is, against one elsewhere."
    )
    sites: int = Field(ge=20, le=5000)
    monodomain_every: Count | None = Field(None, description="One run in so many has a monodomain beat.")
    fitted_traits: list[str] = Field([])
    stranger: str | None = None
    time: Time
    traits: dict[str, Spread]
    runs: Runs = Runs()

    @model_validator(mode="after")
    def _has_its_traits(self) -> Self:
        wanted = {*ANATOMY_TRAITS, *ELECTRODE_TRAITS, *CONDUCTION_TRAITS}
        wanted |= set(REGION_TRAITS) if self.target == "ischemia" else set()
        if missing := wanted - set(self.traits):
            raise ValueError(f"traits: {', '.join(sorted(missing))} must be given")
        if unknown := (set(self.traits) | set(self.fitted_traits)) - wanted:
            raise ValueError(f"traits: {', '.join(sorted(unknown))} are unknown, expected {sorted(wanted)}")
        return self

    def traits_of(self, generator: np.random.Generator) -> dict[str, float]:
        return {name: self.traits[name].drawn(generator) for name in sorted(self.traits)}

    def middle_traits(self) -> dict[str, float]:
        middles = {name: spread.middle for name, spread in self.traits.items()}
        return middles | dict.fromkeys(
            ("shape_spread_mm", "electrode_error_mm", "unevenness", "root_spread_mm"), 0.0
        )
