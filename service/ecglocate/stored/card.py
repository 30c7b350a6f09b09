"""Defines the model card, which holds all that the service knows of a model."""

from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

# Version 2 added models of a population, and version 3 their named features. A bundle is written in the
# oldest version that can hold it.
BUNDLE_FORMAT_VERSION = 3
NAME_PATTERN = r"^[A-Za-z0-9][A-Za-z0-9._-]{0,63}$"

Pair = Annotated[list[float], Field(min_length=2, max_length=2)]
Point = Annotated[list[float], Field(min_length=3, max_length=3)]


class _Part(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class Parameter(_Part):
    """A parameter is a quantity that the model estimates, with the bounds within which it was trained."""

    name: str
    unit: str
    lower: float
    upper: float


class BoxDomain(_Part):
    """The domain is every point within the parameters' bounds."""

    kind: Literal["box"] = "box"


class WallDomain(_Part):
    """The domain is an ellipsoidal ventricle's wall: (a cos θ cos φ, a cos θ sin φ, c sin θ), at any φ.

    a and c go linearly from their first value at depth 0 (endocardium) to their second at depth 1.
    """

    kind: Literal["wall"] = "wall"
    equatorial_radii_cm: Pair = Field(description="a")
    polar_radii_cm: Pair = Field(description="c")
    latitudes_rad: Pair = Field(description="θ at the apical and at the basal rim.")


class Electrode(_Part):
    """An electrode has a position in the model's frame."""

    name: str
    position_cm: Point


class Geometry(_Part):
    """The geometry is what a drawing needs beside the domain."""

    target: Literal["stimulus", "ischemia"] = Field(description="What the parameters place.")
    electrodes: list[Electrode]
    sheet_size_cm: Pair | None = Field(None, description="A sheet spans from the origin to here, at z = 0.")
    pacing_site_cm: Pair | None = None
    disc_radius_cm: float | None = Field(None, description="The ischemic radius, where it is no parameter.")


class Segment(_Part):
    """A segment is a named patch of a wall."""

    number: int
    name: str
    long_axis: Pair = Field(description="Its range of z, from 0 at the basal rim to 1 at the apical rim.")
    azimuth_deg: Pair = Field(description="Its range of φ = atan2(y, x), rising; the end may pass 360.")


class Anatomy(_Part):
    """The names of an idealised ventricle's segments and layers."""

    segments: list[Segment]
    layers: list[str] = Field(description="Names of equal shares of the wall's depth, from the inside.")
    caveat: str = Field(description="The warning on every answer that is not `good`.")


class Unknowns(_Part):
    """The default fit estimates these beside the parameters, one gain, the baselines and the onset."""

    stretch: Pair | None = Field(None, description="Bounds of the time stretch; null where it is fixed at 1.")
    limb_gain: Pair | None = Field(None, description="Bounds of the limb leads' gain over the others'.")


class Trait(_Part):
    """A trait is a way in which bodies differ. The graphs take it as (value − middle) / spread."""

    name: str
    middle: float
    spread: float


class Bodies(_Part):
    """The model was trained across a population of bodies, and its places lie in their mean heart."""

    traits: list[Trait] = Field(description="What the fit varies beside the parameters.")
    without_name: Literal["fallback", "never"] = Field(description="How it serves a request with no `model`.")
    rule: str = Field(description="The same in words.")


class Features(_Part):
    """The features are the networks' input. A release computes every version that an earlier one did."""

    name: str
    version: int
    settings: dict[str, float] = Field({}, description="Its grid and windows, in the units that they name.")


class Headline(_Part):
    """A headline gives one measured figure, in words."""

    measured_on: Literal["real", "simulated"]
    text: str


class Description(_Part):
    """A description gives a scenario's parameters, leads and timing. A dataset carries it to the card."""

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
        """List the body's traits that follow the parameters in the network's input."""
        return [trait.name for trait in self.population.traits] if self.population else []

    @property
    def implied_question(self) -> str:
        """Names the question that a model of this description answers."""
        whole_heart = {"stimulus": "origin", "ischemia": "ischemia"}[self.geometry.target]
        return whole_heart if self.population else "tissue"

    @property
    def oldest_format(self) -> int:
        """Return the first version of the dataset and bundle formats that can hold this model."""
        return 2 if self.population else 1

    @property
    def parameter_names(self) -> list[str]:
        """List the parameters' names, in the order that the network takes them."""
        return [parameter.name for parameter in self.parameters]

    @property
    def position_axes(self) -> list[int]:
        """List the indices of the parameters that are coordinates of the site."""
        named = [index for index, name in enumerate(self.parameter_names) if name in ("x", "y", "z")]
        # An imported dataset may call its coordinates otherwise.
        return named or [index for index, one in enumerate(self.parameters) if one.unit == "cm"][:3]

    @property
    def sample_count(self) -> int:
        """Count the samples of the model's ECG, including that at t = 0."""
        return round(self.duration_ms * self.sample_rate_hz / 1000.0) + 1


class Scaling(_Part):
    """The network was trained on ECGs with this offset and scale.

    The graphs take cm and give mV, so this is for the record.
    """

    ecg_offset_mv: float
    ecg_scale_mv: float


class Provenance(_Part):
    """The provenance says how the model was trained, and on which dataset."""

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
    """A condition scores the default fit on test simulations that differ from the model's own in one way."""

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
    """A card says what a model estimates from which leads, how it was made, and how accurate it is."""

    format_version: int
    version: str = Field(description="Changes whenever the network does.")
    scaling: Scaling
    provenance: Provenance
    accuracy: Accuracy | None = Field(None, description="Null until `ecglocate evaluate` has measured it.")
    sha256: dict[str, str] = Field(description="Of each other file in the bundle.")
    question: str = Field("", description="What the model answers: origin, ischemia or tissue.")
    features: Features | None = Field(None, description="Null for one tissue, and in older bundles.")
    headlines: list[Headline] = Field([], description="How far to trust it, the weak results too.")
    credits: list[str] = Field([], description="The outside data that it was fitted to.")

    @model_validator(mode="after")
    def _name_question(self) -> Self:
        """Gives a card that names no question the one that its description implies."""
        if not self.question:
            self.__dict__["question"] = self.implied_question
        return self
