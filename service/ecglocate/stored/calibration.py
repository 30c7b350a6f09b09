"""Defines what a bundle knows of its own errors, measured on its validation simulations."""

from pydantic import BaseModel, ConfigDict, Field, PositiveFloat

CALIBRATION_FILE = "calibration.json"
MISMATCH_MODES_FILE = "mismatch.npy"
ST_LIBRARY_FILE = "st-library.npy"


class Mismatch(BaseModel):
    """The bundle's `mismatch.npy` holds modes (k, leads, samples) of what differing hearts leave unfitted.

    Times `mode_unit_mv`, each mode is one standard deviation.
    """

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    mode_unit_mv: float
    floor_mv: float = Field(description="The white error allowed beside the modes.")
    radius_95_cm: float
    lowest_correlation: float = Field(description="A worse fit is beyond what the radius was measured on.")


class HealthySt(BaseModel):
    """These figures summarise healthy people's ST levels in I, II and V1–V6.

    A level is `mean_mv`, plus `wave_slopes` times the lowest and the highest value of that lead's QRS.
    """

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, extra="forbid")

    source: str
    mean_mv: list[float] = Field(min_length=8, max_length=8)
    wave_slopes: list[float] = Field(min_length=2, max_length=2)
    spread_mv: list[float] = Field(min_length=8, max_length=8)
    correlations: list[list[float]] = Field(min_length=8, max_length=8)
    threshold: float = Field(description="The log likelihood ratio above which ischemia is evident.")
    serial_share: float = Field(description="One person's spread from day to day, over that among people.")
    serial_noise_mv: float


class Temperatures(BaseModel):
    """Each probability is raised to the power 1 / temperature, and then they are scaled to add up to 1."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    region: PositiveFloat = 1.0
    side: PositiveFloat = 1.0
    depth: PositiveFloat = 1.0


class PopulationCalibration(BaseModel):
    """The correlations are those of the fit to a beat."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    blur_cm: float = Field(ge=0, description="By which the network's map is widened.")
    region_odds: dict[str, PositiveFloat] = Field(
        {}, description="How many times likelier beforehand a site there is than one elsewhere."
    )
    temperatures: Temperatures | None = Field(None, description="Of an origin; null in bundles of format 2.")
    good_correlation: float
    lowest_correlation: float = Field(description="A worse fit is beyond what the radius was measured on.")
    reference_widening: float = Field(1.0, description="The factor on the radius among reference beats.")
    healthy_st: HealthySt | None = None


class Calibration(BaseModel):
    """Errors are root mean squares on the model's own scale.

    The surrogate's error is correlated in time, so it misleads as much as a larger white noise would: the
    inflations are that factor at the model's sample rate, for the default and the calibrated fit.
    """

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    typical_error_mv: float = Field(gt=0)
    largest_error_mv: float = Field(description="The most misfit beyond noise that is still `good`.")
    error_inflation: float = 5.0
    plain_error_inflation: float = 5.0
    noise_inflation: float = 1.0
    mismatch: Mismatch | None = None
    population: PopulationCalibration | None = None
