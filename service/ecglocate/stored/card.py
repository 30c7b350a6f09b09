"""The model card: all that the service knows of a model."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

# Version 2 added models of a population. Other bundles are still written as version 1.
BUNDLE_FORMAT_VERSION = 2
NAME_PATTERN = r"^[A-Za-z0-9][A-Za-z0-9._-]{0,63}$"

Pair = Annotated[list[float], Field(min_length=2, max_length=2)]
Point = Annotated[list[float], Field(min_length=3, max_length=3)]


class _Part(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class Parameter(_Part):
    name: str
    unit: str
    lower: float
    upper: float


class BoxDomain(_Part):
    """Every point within the parameters' bounds."""

    kind: Literal["box"] = "box"


class WallDomain(_Part):
    """(x, y, z) = (a cos θ cos φ, a cos θ sin φ, c sin θ), at any φ.

    a and c go linearly from their first value at depth 0 (endocardium) to their second at depth 1.
    """

    kind: Literal["wall"] = "wall"
    equatorial_radii_cm: Pair = Field(description="a")
    polar_radii_cm: Pair = Field(description="c")
    latitudes_rad: Pair = Field(description="θ at the apical and at the basal rim.")


class Electrode(_Part):
    name: str
    position_cm: Point


class Geometry(_Part):
    """What a drawing needs beside the domain."""

    target: Literal["stimulus", "ischemia"] = Field(description="What the parameters place.")
    electrodes: list[Electrode]
    sheet_size_cm: Pair | None = Field(None, description="A sheet spans from the origin to here, at z = 0.")
    pacing_site_cm: Pair | None = None
    disc_radius_cm: float | None = Field(None, description="The ischemic radius, where it is no parameter.")


class Segment(_Part):
    """A named patch of a wall."""

    number: int
    name: str
    long_axis: Pair = Field(description="Its range of z, from 0 at the basal rim to 1 at the apical rim.")
    azimuth_deg: Pair = Field(description="Its range of φ = atan2(y, x), rising; the end may pass 360.")


class Anatomy(_Part):
    segments: list[Segment]
    layers: list[str] = Field(description="Names of equal shares of the wall's depth, from the inside.")
    caveat: str = Field(description="The warning on every answer that is not `good`.")


class Unknowns(_Part):
    """What the default fit estimates beside the parameters, one gain, the baselines and the onset."""

    stretch: Pair | None = Field(None, description="Bounds of the time stretch; null where it is fixed at 1.")
    limb_gain: Pair | None = Field(None, description="Bounds of the limb leads' gain over the others'.")


class Trait(_Part):
    """A way in which bodies differ. The graphs take it as (value − middle) / spread."""

    name: str
    middle: float
    spread: float


class Bodies(_Part):
    """The model was trained across a population of bodies, and its places lie in their mean heart."""

    traits: list[Trait] = Field(description="What the fit varies beside the parameters.")
    without_name: Literal["fallback", "never"] = Field(description="How it serves a request with no `model`.")
    rule: str = Field(description="The same in words.")


class Description(_Part):
    """What a scenario says of itself. A dataset carries it to the card."""

    name: str = Field(pattern=NAME_PATTERN)
    summary: str
    limits: list[str]
    parameters: list[Parameter] = Field(min_length=1)
    domain: BoxDomain | WallDomain = Field(discriminator="kind")
    geometry: Geometry
    anatomy: Anatomy | None = None
    leads: list[str] = Field(min_length=1)
    minimum_leads: int = Field(ge=1, description="The fewest independent leads that a fit accepts.")
    sample_rate_hz: float = Field(gt=0)
    duration_ms: float = Field(gt=0)
    unknowns: Unknowns = Unknowns()
    population: Bodies | None = Field(None, description="Null for a model of one tissue.")

    @property
    def trait_names(self) -> list[str]:
        return [trait.name for trait in self.population.traits] if self.population else []

    @property
    def oldest_format(self) -> int:
        """The first version of the dataset and bundle formats that can hold it."""
        return 2 if self.population else 1

    @property
    def parameter_names(self) -> list[str]:
        return [parameter.name for parameter in self.parameters]

    @property
    def position_axes(self) -> list[int]:
        """Which parameters are coordinates of the place."""
        return [index for index, name in enumerate(self.parameter_names) if name in ("x", "y", "z")]

    @property
    def sample_count(self) -> int:
        return round(self.duration_ms * self.sample_rate_hz / 1000.0) + 1


class Scaling(_Part):
    """How the network saw the ECG. The graphs take cm and give mV, so this is for the record."""

    ecg_offset_mv: float
    ecg_scale_mv: float


class Provenance(_Part):
    software: str
    recipe: str
    seed: int
    dataset_sha256: str
    training_runs: int
    training_minutes: float
    validation_nrmse: float


class Errors(_Part):
    """Distances between estimate and truth."""

    cases: int
    median_mm: float
    p95_mm: float
    max_mm: float


class Condition(_Part):
    """The default fit on test simulations that differ from the model's own in one way."""

    name: str
    localisation: Errors
    coverage: float | None = Field(description="The share of stated 95% radii that held the truth.")
    median_radius_mm: float | None = None


class Accuracy(_Part):
    """Measured on simulations that no training, tuning or calibration saw."""

    nrmse: float
    pearson_dissimilarity: float
    localisation: Errors = Field(
        description="The calibrated fit on the model's own mesh, without noise; or, of a population, on "
        "unseen bodies."
    )
    radius: Errors | None = None
    imperfect_recordings: list[Condition] = []
    model_mismatch: list[Condition] = []


class ModelCard(Description):
    format_version: int
    version: str = Field(description="Changes whenever the network does.")
    scaling: Scaling
    provenance: Provenance
    accuracy: Accuracy | None = Field(None, description="Null until `ecglocate evaluate` has measured it.")
    sha256: dict[str, str] = Field(description="Of each other file in the bundle.")
