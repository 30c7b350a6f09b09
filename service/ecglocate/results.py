"""What an inversion returns, through HTTP and the command line alike."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from ecglocate.arrays import Floats

Verdict = Literal["good", "approximate", "poor"]
Chamber = Literal["left", "right", "septum"]
BeatKind = Literal["normal", "ectopic", "paced"]


class _Part(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)


def sample_lists(samples: Floats) -> list[list[float | None]]:
    """Rows for JSON: gaps become null, and digits past the ninth decimal go."""
    rounded = np.round(samples, 9)
    gaps = np.isnan(rounded)
    rows: list[list[float | None]] = rounded.tolist()
    for lead, sample in np.argwhere(gaps).tolist():
        rows[lead][sample] = None
    return rows


class Ecg(_Part):
    """An ECG as it is returned."""

    sample_rate_hz: float
    unit: Literal["V", "mV", "uV"]
    leads: list[str]
    samples: list[list[float | None]] = Field(description="One list a lead; null is a gap.")

    @classmethod
    def from_array(cls, sample_rate_hz: float, leads: Sequence[str], samples_mv: Floats) -> "Ecg":
        return cls.model_construct(
            sample_rate_hz=sample_rate_hz, unit="mV", leads=list(leads), samples=sample_lists(samples_mv)
        )


class Notice(_Part):
    """A warning. Programs may rely on `code`."""

    code: str
    message: str


class Fit(_Part):
    mse: float = Field(description="The mean square misfit, in mV².")
    nrmse: float = Field(description="The root mean square misfit over the recording's range.")
    correlation: float
    converged: bool
    verdict: Verdict
    leads: list[str] = Field(description="The leads that were fitted.")
    gain: float = Field(description="Recording over model.")
    limb_gain: float = Field(description="A further factor on the limb leads.")
    stretch: float = Field(description="Recorded ms a model ms; below 1, the heart is faster than the model.")
    baselines_mv: dict[str, float]
    noise_mv: float = Field(description="The estimated standard deviation of the recording's noise.")
    mains_hz: float | None = Field(description="The hum that was removed, if there was any.")


class Uncertainty(_Part):
    radius_95_cm: float = Field(description="The ball around the position that holds the truth 95% of times.")
    parameters: list[str] = Field(description="The covariance's rows and columns.")
    covariance: list[list[float]] = Field(description="In cm².")
    basis: Literal["simulator", "model_mismatch"] = Field(description="What the radius was calibrated on.")


class Place(_Part):
    segment: int
    segment_name: str
    depth: float = Field(description="0 at the endocardium, 1 at the epicardium.")
    layer: str
    chamber: Chamber | None = Field(None, description="In a whole heart.")
    region: str | None = Field(None, description="In a whole heart: as an electrophysiologist says it.")


class Alternative(_Part):
    parameters: dict[str, float]
    mse: float
    distance_cm: float = Field(description="From the estimate.")
    place: Place | None = None


class Comparison(_Part):
    """The fitted stretch of the recording and the fit, sample for sample, without hum and baseline."""

    start_ms: float
    recorded: Ecg
    fitted: Ecg


class BeatChoice(_Part):
    """Which beats of a strip were fitted, and why."""

    kind: BeatKind
    reason: str
    onsets_ms: list[float] = Field(description="The QRS onsets of the beats whose median was fitted.")
    estimates: list[dict[str, float]] = Field(
        description="Single beats' own estimates, if there are several."
    )
    spread_cm: float | None = Field(description="The root mean square distance of those from their mean.")


class Shape(_Part):
    """The ectopic or paced beats of a recording that look alike."""

    kind: BeatKind
    count: int
    share: float = Field(description="Of all the recording's beats, from 0 to 1.")
    onset_ms: float = Field(description="The QRS onset of a clean example.")


class RegionOdds(_Part):
    name: str
    probability: float


class SiteOdds(_Part):
    probability: list[float] = Field(description="One for each site of the model's anatomy, in its order.")


class Ischemia(_Part):
    evident: bool = Field(description="False does not mean healthy: a warning says what cannot be seen.")
    st_mv: dict[str, float] = Field(
        description="By lead: 10 to 40 ms after the J point, from the PR segment."
    )
    territories: dict[str, float] = Field(description="The probability that the centre is LAD, LCx or RCA.")
    shift_mv: dict[str, float] = Field(description="The levels less a healthy heart's, or the baseline's.")
    j_point_ms: float = Field(description="On the recording's clock.")
    log_likelihood_ratio: float | None = Field(
        description="Of a region that shows against none. Null where ST shifts mean little."
    )


class Match(_Part):
    index: int = Field(description="Of the reference, from 0.")
    correlation: float = Field(description="With the beat, over its QRS in all leads.")


class Referenced(_Part):
    """The origin in the references' own frame, which is also the place to pace next."""

    position_cm: list[float] | None = Field(description="Null where the references cannot fix it.")
    radius_95_cm: float | None
    matches: list[Match] = Field(description="In the references' order.")
    best_match: Comparison = Field(description="The beat as `recorded`, and its best match as `fitted`.")


class Result(_Part):
    model: str
    model_version: str
    parameters: dict[str, float]
    place: Place | None = Field(description="Null where the model names no places.")
    fit: Fit
    uncertainty: Uncertainty | None = Field(description="Null where the verdict makes it meaningless.")
    alternatives: list[Alternative]
    onset_ms: float = Field(description="Where in the recording the model's t = 0, the stimulus, falls.")
    beat: BeatChoice | None = Field(description="Null where the recording was fitted as it is.")
    fitted_ecg: Ecg = Field(description="The model's ECG at the estimate, on its own scale and clock.")
    comparison: Comparison
    warnings: list[Notice]
    shapes: list[Shape] | None = Field(None, description="Commonest first. Null where no beats were sought.")
    regions: list[RegionOdds] | None = Field(None, description="In a whole heart; likeliest first.")
    map: SiteOdds | None = Field(None, description="In a whole heart. Left out with `samples=false`.")
    ischemia: Ischemia | None = None
    referenced: Referenced | None = Field(None, description="Where references were given.")
