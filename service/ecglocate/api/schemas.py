"""Defines the bodies of requests and answers. The result of an inversion is in `ecglocate.results`."""

from datetime import datetime
from typing import Annotated, Any, Literal

from fastapi import UploadFile
from pydantic import BaseModel, ConfigDict, FailFast, Field, FiniteFloat

from ecglocate.api.limits import MAX_REFERENCE_LENGTH
from ecglocate.api.readers.connection import Upload
from ecglocate.ecg.completion import Fields
from ecglocate.ecg.limits import MAX_REFERENCES
from ecglocate.ecg.recording import Recording, build_recording
from ecglocate.jobs.record import Status
from ecglocate.results import Ecg, Notice, Result

_MODEL = "A name from /models. Left out, the leads decide, by the rule on the cards."
_CALIBRATED = (
    "True says that the ECG starts at the stimulus and is on the model's own scale, and gives the plain "
    "mean-square fit. False also fits what a recording leaves unknown."
)
_ONSET = "Picks the beat at this time in the recording."
_MODEL_VERSION = "A card's `version`. If another would answer, the request gets a 409 instead."
_REFERENCE = "Your own text, which is returned in the job and finds it in /jobs."
_ASSUME_VENTRICULAR = "Locates the chosen beat whatever kind it was called, under a warning."
_ALL_SHAPES = "Also locates each of the result's `shapes`, from the median of its beats."
_SHAPE = "Locates the median beat of this one of the recording's `shapes`, from 0."
_BASELINE = "An earlier ECG of the same person, for a model of ischemia in the whole heart."
# The options that JSON, forms and `locate.prepare` all take as they are.
PLAIN_OPTIONS = {"calibrated", "onset_ms", "shape", "assume_ventricular", "all_shapes"}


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
        """Check the samples, and convert them to mV."""
        return build_recording(self.sample_rate_hz, self.unit, self.leads, self.samples)


class ReferenceBeat(_Body):
    """A reference beat was paced at a known place."""

    ecg: GivenEcg
    position_cm: Annotated[list[FiniteFloat], FailFast()] = Field(
        min_length=3, max_length=3, description="x, y and z in any frame that all references share."
    )
    onset_ms: FiniteFloat | None = Field(None, description="Picks the beat at this time in its ECG.")


class Options(_Body):
    """The options say how to choose and fit the beat, and what to compare it with."""

    calibrated: bool = Field(False, description=_CALIBRATED)
    onset_ms: FiniteFloat | None = Field(None, description=_ONSET)
    shape: int | None = Field(None, description=_SHAPE)
    assume_ventricular: bool = Field(False, description=_ASSUME_VENTRICULAR)
    all_shapes: bool = Field(False, description=_ALL_SHAPES)
    reference: str | None = Field(
        None, max_length=MAX_REFERENCE_LENGTH, description="The same as `reference` beside `model`."
    )
    baseline: GivenEcg | None = Field(None, description=_BASELINE)
    references: Annotated[list[ReferenceBeat], Field(fail_fast=True)] | None = Field(
        None, description=f"At most {MAX_REFERENCES} beats of the same person, paced at known places."
    )


class InvertRequest(_Body):
    """The request gives an ECG to locate."""

    model: str | None = Field(None, description=_MODEL)
    model_version: str | None = Field(None, description=_MODEL_VERSION)
    reference: str | None = Field(None, max_length=MAX_REFERENCE_LENGTH, description=_REFERENCE)
    ecg: GivenEcg
    options: Options | None = None


class ForwardRequest(_Body):
    """The request gives a point at which to evaluate a model."""

    model: str
    parameters: dict[str, FiniteFloat] = Field(description="By the names on the model's card, in cm.")
    jacobian: bool = False
    body: dict[str, FiniteFloat] | None = Field(
        None,
        description="In a whole heart: the card's `population.traits` by name, in standard deviations from "
        "the mean body, from −3 to 3.",
    )


class ForwardResponse(BaseModel):
    """The answer gives a model's ECG."""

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
    """An example is an ECG from the simulator, and where it came from."""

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

    def file_fields(self) -> Fields:
        """Return what the caller says of the files."""
        return Fields(self.sample_rate_hz, self.unit, self.leads, self.variable, self.gain, self.record)


class InvertUpload(_Upload):
    """Files to locate, with the options of /invert."""

    model: str | None = Field(None, description=_MODEL)
    model_version: str | None = Field(None, description=_MODEL_VERSION)
    reference: str | None = Field(None, max_length=MAX_REFERENCE_LENGTH, description=_REFERENCE)
    calibrated: bool = Field(False, description=_CALIBRATED)
    onset_ms: FiniteFloat | None = Field(None, description=_ONSET)
    shape: int | None = Field(None, description=_SHAPE)
    assume_ventricular: bool = Field(False, description=_ASSUME_VENTRICULAR)
    all_shapes: bool = Field(False, description=_ALL_SHAPES)
    baseline_files: list[UploadFile] | None = Field(None, description=_BASELINE)

    def upload(self) -> Upload:
        """Return the files. A browser sends one without a name or a byte for a field that was left empty."""
        return Upload(self.files, [file for file in self.baseline_files or [] if file.filename or file.size])

    def options(self) -> dict[str, Any]:
        """Return the fields that are keywords of `locate.prepare`."""
        named = {"model": self.model or None, "model_version": self.model_version or None}
        return named | self.model_dump(include=PLAIN_OPTIONS)


class ReadUpload(_Upload):
    """Files to read, and the window to return."""

    start_ms: FiniteFloat | None = Field(None, description="Return nothing earlier.")
    end_ms: FiniteFloat | None = Field(None, description="Return nothing later.")


class JobError(BaseModel):
    """The error says why a job failed."""

    code: str
    detail: str


class JobSummary(BaseModel):
    """A summary is a job without its result."""

    id: str
    status: Status
    progress: float = Field(ge=0, le=1)
    created_at: datetime | None = Field(None, description="When it was accepted, in UTC.")
    ended_at: datetime | None = Field(None, description="Null until it has ended.")
    reference: str | None = Field(None, description="As it was given.")
    error: JobError | None = Field(description="Null unless the job failed.")


class Job(JobSummary):
    """A job is an inversion, from its acceptance to its result."""

    result: Result | None = Field(description="Null unless the job succeeded.")


class JobPage(BaseModel):
    """A page lists some of a key's jobs, newest first."""

    jobs: list[JobSummary]
    next_cursor: str | None = Field(description="The `cursor` of the next page; null on the last.")


class BatchJob(BaseModel):
    """This recording has become a job."""

    name: str = Field(description="Of its file or header, with its path in a zip.")
    id: str


class BatchRefusal(BaseModel):
    """This recording has not become a job, and has the error that /invert/file would give."""

    name: str
    code: str
    detail: str


class Batch(BaseModel):
    """The answer says what became of each recording of a batch."""

    jobs: list[BatchJob]
    refused: list[BatchRefusal]


class Health(BaseModel):
    """The API is alive."""

    status: Literal["ok"]
    version: str


class Readiness(BaseModel):
    """The service can take a job and run it."""

    status: Literal["ready"]
    models: list[str]
    workers: int
    queued_jobs: int
