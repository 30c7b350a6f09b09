"""What a bundle knows of its own errors, measured on its validation simulations."""

from pydantic import BaseModel, ConfigDict, Field

CALIBRATION_FILE = "calibration.json"
MISMATCH_MODES_FILE = "mismatch.npy"


class Mismatch(BaseModel):
    """The bundle's `mismatch.npy` holds modes (k, leads, samples) of what differing hearts leave unfitted.

    Times `mode_unit_mv`, each mode is one standard deviation.
    """

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    mode_unit_mv: float
    floor_mv: float = Field(description="The white error allowed beside the modes.")
    radius_95_cm: float
    lowest_correlation: float = Field(description="A worse fit is beyond what the radius was measured on.")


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
