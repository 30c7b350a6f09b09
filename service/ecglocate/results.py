"""Defines what an inversion returns, through HTTP, Python and the command line alike."""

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
    """Convert (leads, samples) to lists for JSON, with null for a gap and nine decimals at most."""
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
    def from_array(cls, sample_rate_hz: float, leads: Sequence[str], samples_mv: Floats) -> Ecg:
        """Wrap (leads, samples) in mV, with NaN for a gap."""
        return cls.model_construct(
            sample_rate_hz=sample_rate_hz, unit="mV", leads=list(leads), samples=sample_lists(samples_mv)
        )


class Notice(_Part):
    """A warning has a stable code, and a message for people. Programs may rely on `code`."""

    code: str
    message: str


class Fit(_Part):
    """The fit says how well the model's ECG matches the recording, and the gain and timing that it needed."""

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
    """The uncertainty says how far the estimate may be from the truth."""

    radius_95_cm: float = Field(description="The ball around the position that holds the truth 95% of times.")
    parameters: list[str] = Field(description="The covariance's rows and columns.")
    covariance: list[list[float]] = Field(description="In cm².")
    basis: Literal["simulator", "model_mismatch"] = Field(description="What the radius was calibrated on.")


class Place(_Part):
    """The anatomical names of a position: its AHA segment, its depth in the wall, and its region."""

    segment: int
    segment_name: str
    depth: float = Field(description="0 at the endocardium, 1 at the epicardium.")
    layer: str
    chamber: Chamber | None = Field(None, description="In a whole heart.")
    region: str | None = Field(None, description="In a whole heart: as an electrophysiologist says it.")
    outer_probability: float | None = Field(
        None,
        description="Of an origin in a whole heart: that it lies in the outer half of the wall (in the "
        "septum, the right half). Read this, not `layer`, which only describes the point.",
    )


class Alternative(_Part):
    """Another site, distinct from the estimate, that may also explain the recording."""

    parameters: dict[str, float]
    mse: float
    distance_cm: float = Field(description="From the estimate.")
    place: Place | None = None


class Comparison(_Part):
    """The comparison gives the fitted stretch and its fit, sample for sample, without hum and baseline."""

    start_ms: float
    recorded: Ecg
    fitted: Ecg


class BeatChoice(_Part):
    """The choice says which beats of a strip were fitted, and why."""

    kind: BeatKind
    reason: str
    onsets_ms: list[float] = Field(description="The QRS onsets of the beats whose median was fitted.")
    estimates: list[dict[str, float]] = Field(
        description="Single beats' own estimates, if there are several."
    )
    spread_cm: float | None = Field(description="The root mean square distance of those from their mean.")
    shape: int | None = Field(None, description="Which of `shapes` they have, from 0.")


class Finding(_Part):
    """The finding is what the answer claims. Every headline, table and score comes from it."""

    status: Literal["located", "not_evident", "no_claim"]
    reason: str | None = Field(None, description="The code of the warning that explains a `no_claim`.")
    region: str | None = Field(None, description="The first of `regions`; null unless located.")
    probability: float | None = Field(None, description="Of that region.")
    text: str = Field(description="The same in one sentence.")


class Shape(_Part):
    """A shape is the ectopic or paced beats of a recording that look alike."""

    kind: BeatKind
    count: int
    share: float = Field(description="Of all the recording's beats, from 0 to 1.")
    onset_ms: float = Field(description="The QRS onset of a clean example.")
    finding: Finding | None = Field(None, description="With `all_shapes`: of the median of its beats.")
    parameters: dict[str, float] | None = Field(None, description="With `all_shapes`.")
    radius_95_cm: float | None = Field(None, description="With `all_shapes`; null unless located.")


class RegionOdds(_Part):
    """This is the probability that the site lies in one named region."""

    name: str
    probability: float


class SiteOdds(_Part):
    """The map gives each site of the heart a probability."""

    probability: list[float] = Field(description="One for each site of the model's anatomy, in its order.")


class PatternOdds(_Part):
    """This is the probability of one pattern of ST shifts."""

    name: str = Field(
        description="none, occlusion, subendocardial, or secondary (to hypertrophy or the like)."
    )
    probability: float


class Ischemia(_Part):
    """These are the measured ST levels, and what they say of ischemia and its artery."""

    evident: bool = Field(description="False does not mean healthy: a warning says what cannot be seen.")
    st_mv: dict[str, float] = Field(
        description="By lead: 10 to 40 ms after the J point, from the PR segment."
    )
    territories: dict[str, float] = Field(
        description="Given an occlusion, the probability that it is of the LAD, the LCx or the RCA."
    )
    shift_mv: dict[str, float] = Field(description="The levels less a healthy heart's, or the baseline's.")
    j_point_ms: float = Field(description="On the recording's clock.")
    log_likelihood_ratio: float | None = Field(
        description="Of ischemia against none. Null where ST shifts mean little."
    )
    patterns: list[PatternOdds] | None = Field(
        None, description="Likeliest first. Null where nothing is claimed, and from older bundles."
    )
    baseline_beat: Ecg | None = Field(None, description="The baseline's median, timed as `comparison` is.")


class Outflow(_Part):
    """This says how likely an outflow tract is, and each side's share of that."""

    probability: float
    right: float
    left: float = Field(description="With the summit and the aortomitral continuity.")


class Measurements(_Part):
    """An electrophysiologist would take these measurements of the located beat.

    Each is null where it does not apply.
    """

    qrs_ms: float | None = None
    axis_deg: float | None = Field(None, description="In the frontal plane; 90 points down.")
    bundle_pattern: Literal["left", "right"] | None = Field(None, description="The block that V1 resembles.")
    transition_lead: str | None = Field(None, description="The first chest lead in which R exceeds S.")
    v2s_v3r: float | None = Field(None, description="S in V2 over R in V3.")
    v2_transition_ratio: float | None = Field(None, description="R/(R+S) in V2, over the sinus beat's.")
    max_deflection_index: float | None = Field(
        None, description="The earliest chest lead's time to its largest deflection, over the QRS duration."
    )
    coupling_ms: float | None = Field(None, description="From the onset of the QRS before.")
    rate_bpm: float | None = None


class Criterion(_Part):
    """A criterion is what a published rule says of the outflow side."""

    name: str
    source: str
    value: float
    side: Literal["left", "right"]
    agrees: bool = Field(description="With the likelier side of `outflow`.")


class Run(_Part):
    """Three or more ectopic beats in a row."""

    start_ms: float
    beats: int
    rate_bpm: float
    shape: int | None = Field(description="The index in `shapes` of its commonest shape, if that is listed.")


class Hour(_Part):
    """An hour of the recording has this many beats, and this many ectopic ones."""

    beats: int
    ectopic: int


class RhythmSummary(_Part):
    """The summary gives the rate and the ectopic burden of the whole recording."""

    rate_bpm: float | None = Field(description="Null with fewer than two beats.")
    couplets: int
    runs: list[Run]
    hours: list[Hour] = Field(description="Each hour from the recording's start.")


class Match(_Part):
    """A match says how closely one reference beat resembles the located beat."""

    index: int = Field(description="Of the reference, from 0.")
    correlation: float = Field(description="With the beat, over its QRS in all leads.")
    position_cm: list[float] | None = Field(None, description="As it was given.")
    left_out: bool | None = Field(None, description="Whether it had no say in the position.")


class Referenced(_Part):
    """This is the origin in the references' own frame, which is also the place to pace next."""

    position_cm: list[float] | None = Field(description="Null where the references cannot fix it.")
    radius_95_cm: float | None
    matches: list[Match] = Field(description="In the references' order.")
    best_match: Comparison = Field(description="The beat as `recorded`, and its best match as `fitted`.")
    rotation: list[list[float]] | None = Field(
        None,
        description="Takes a point p of the model's heart to position_cm + rotation · (p − estimate). It "
        "mirrors where the references' frame does. Null where `position_cm` is.",
    )


class Result(_Part):
    """A result is the answer for one recording.

    Read `finding` first: it says whether a place is claimed at all.
    """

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
    question: str | None = Field(None, description="As the model's card names it.")
    finding: Finding | None = Field(None, description="Null only in a job that an older release answered.")
    outflow: Outflow | None = Field(None, description="Of a beat that is located in a whole heart.")
    measurements: Measurements | None = None
    criteria: list[Criterion] | None = Field(None, description="Where an outflow tract is likely.")
    sinus_beat: Ecg | None = Field(None, description="The median normal beat, timed as `comparison` is.")
    rhythm: RhythmSummary | None = Field(None, description="Null where no beats were sought.")
