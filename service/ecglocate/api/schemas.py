"""The bodies of requests and answers. The result of an inversion is in `ecglocate.results`."""

from typing import Annotated, Literal

from fastapi import UploadFile
from pydantic import BaseModel, ConfigDict, FailFast, Field, FiniteFloat

from ecglocate.ecg.limits import MAX_REFERENCES
from ecglocate.ecg.recording import Recording, build_recording
from ecglocate.jobs.record import Status
from ecglocate.results import BeatKind, Ecg, Notice, Result, Shape

_MODEL = "A name from /models. Left out, the leads decide, by the rule on the cards."
_CALIBRATED = (
    "True says that the ECG starts at the stimulus and is on the model's own scale, and gives the plain "
    "mean-square fit. False also fits what a recording leaves unknown."
)
_ONSET = "Picks the beat at this time in the recording."
_BASELINE = "An earlier ECG of the same person, for a model of ischemia in the whole heart."


class _Body(BaseModel):
    # A misspelt option would otherwise change the answer silently.
    model_config = ConfigDict(strict=True, extra="forbid")


class GivenEcg(BaseModel):
    """Published as `Ecg`, so that typed clients can send back an ECG that they were given."""

    model_config = ConfigDict(strict=True)

    sample_rate_hz: FiniteFloat
    unit: Literal["V", "mV", "uV"]
    leads: Annotated[list[str], FailFast()]
    samples: Annotated[list[Annotated[list[float | None], FailFast()]], FailFast()]

    def recording(self) -> Recording:
        return build_recording(self.sample_rate_hz, self.unit, self.leads, self.samples)


class ReferenceBeat(_Body):
    """A beat that was paced at a known place."""

    ecg: GivenEcg
    position_cm: Annotated[list[FiniteFloat], FailFast()] = Field(
        min_length=3, max_length=3, description="x, y and z in any frame that all references share."
    )
    onset_ms: FiniteFloat | None = Field(None, description="Picks the beat at this time in its ECG.")


class Options(_Body):
    calibrated: bool = Field(False, description=_CALIBRATED)
    onset_ms: FiniteFloat | None = Field(None, description=_ONSET)
    baseline: GivenEcg | None = Field(None, description=_BASELINE)
    references: Annotated[list[ReferenceBeat], Field(fail_fast=True)] | None = Field(
        None, description=f"At most {MAX_REFERENCES} beats of the same person, paced at known places."
    )


class InvertRequest(_Body):
    model: str | None = Field(None, description=_MODEL)
    ecg: GivenEcg
    options: Options | None = None


class ForwardRequest(_Body):
    model: str
    parameters: dict[str, FiniteFloat] = Field(description="By the names on the model's card, in cm.")
    jacobian: bool = False


class ForwardResponse(BaseModel):
    model: str
    ecg: Ecg
    jacobian: dict[str, list[list[float]]] | None = Field(
        None, description="On request: for each parameter, in mV/cm, shaped like `samples`."
    )
    parameters: dict[str, float] | None = Field(
        None, description="Where the point was moved into the muscle."
    )
    warnings: list[Notice] | None = None


class Example(BaseModel):
    """An ECG from the simulator, and where it came from."""

    parameters: dict[str, float] = Field(description="The truth.")
    request: InvertRequest = Field(description="A whole body for /invert.")


class _Upload(BaseModel):
    model_config = ConfigDict(extra="forbid")

    files: list[UploadFile] = Field(
        description="The files of one recording, or a zip. A points.csv among them lists reference beats."
    )
    sample_rate_hz: FiniteFloat | None = Field(None, description="Where the file does not say.")
    unit: str | None = Field(None, description="V, mV or uV, where the file does not say.")
    leads: str | None = Field(None, description="Comma-separated, in the file's order, where it names none.")
    variable: str | None = Field(None, description="Which of several arrays holds the ECG.")
    gain: FiniteFloat | None = Field(None, description="Counts per mV, where the file holds raw counts.")
    record: int | None = Field(None, description="Which of several ECGs, from 0.")


class InvertUpload(_Upload):
    model: str | None = Field(None, description=_MODEL)
    calibrated: bool = Field(False, description=_CALIBRATED)
    onset_ms: FiniteFloat | None = Field(None, description=_ONSET)
    baseline_files: list[UploadFile] | None = Field(None, description=_BASELINE)


class ReadUpload(_Upload):
    start_ms: FiniteFloat | None = Field(None, description="Return nothing earlier.")
    end_ms: FiniteFloat | None = Field(None, description="Return nothing later.")


class FoundBeat(BaseModel):
    onset_ms: float = Field(description="Of the QRS, from the start of the whole recording.")
    kind: BeatKind


class Reading(BaseModel):
    start_ms: float = Field(description="Where the first returned sample lies in the whole recording.")
    duration_ms: float = Field(description="Of the whole recording.")
    beats: list[FoundBeat]
    shapes: list[Shape] | None = Field(
        None, description="The ectopic and paced shapes of the whole recording, commonest first."
    )
    warnings: list[Notice]
    ecg: Ecg = Field(description="As read: in mV, at its own rate, unfiltered.")


class JobError(BaseModel):
    code: str
    detail: str


class Job(BaseModel):
    id: str
    status: Status
    progress: float = Field(ge=0, le=1)
    result: Result | None = Field(description="Null unless the job succeeded.")
    error: JobError | None = Field(description="Null unless the job failed.")


class Health(BaseModel):
    status: Literal["ok"]
    version: str


class Readiness(BaseModel):
    status: Literal["ready"]
    models: list[str]
    workers: int
    queued_jobs: int
