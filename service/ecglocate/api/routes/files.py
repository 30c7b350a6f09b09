"""Recordings as files. They are read in memory; their names and their patients' go nowhere."""

import math
from collections.abc import Iterator
from typing import Annotated

import numpy as np
from anyio import to_thread
from fastapi import APIRouter, File, Request, Response, UploadFile
from fastapi.responses import StreamingResponse
from pydantic_core import to_json

from ecglocate.api import limits
from ecglocate.api.admission.guard import UploadRoute
from ecglocate.api.problems import BODY_STATUSES, documented
from ecglocate.api.routes.jobs import SUBMITTED, IdempotencyKey, Samples, Wait, submit
from ecglocate.api.schemas import FoundBeat, InvertUpload, Job, Reading, ReadUpload
from ecglocate.api.state import service_of
from ecglocate.ecg.beats import find_rhythm
from ecglocate.ecg.choice import shapes_of
from ecglocate.ecg.completion import Fields
from ecglocate.ecg.limits import LOADED_SAMPLES
from ecglocate.ecg.recording import Recording
from ecglocate.ecg.study import read_study
from ecglocate.errors import InputError
from ecglocate.locate import Reference, Task, prepare
from ecglocate.results import Ecg

_SAMPLES_A_CHUNK = 2**16

router = APIRouter(route_class=UploadRoute, responses=documented(401, 429))


def _files(uploads: list[UploadFile]) -> list[tuple[str, bytes]]:
    files = []
    for upload in uploads:
        files.append((upload.filename or "", upload.file.read()))
        upload.file.close()  # Or its memory is held for as long as the caller waits.
    return files


def _fields(form: InvertUpload | ReadUpload) -> Fields:
    return Fields(form.sample_rate_hz, form.unit, form.leads, form.variable, form.gain, form.record)


@router.post("/invert/file", tags=["jobs"], response_model=Job, responses=SUBMITTED | documented(503))
async def invert_file(
    request: Request,
    form: Annotated[InvertUpload, File()],
    wait: Wait = limits.DEFAULT_WAIT_S,
    samples: Samples = True,
    idempotency_key: IdempotencyKey = None,
) -> Response:
    """Where the beat in this recording started. Only the chosen beats go into the queue."""
    service = service_of(request)

    def task_of_form() -> Task:
        # A browser sends a file without a name or a byte for a field that was left empty.
        earlier = [file for file in _files(form.baseline_files or []) if any(file)]
        study = read_study(_files(form.files), _fields(form), earlier)
        return prepare(
            study.recording,
            service.cards,
            model=form.model or None,
            calibrated=form.calibrated,
            onset_ms=form.onset_ms,
            warnings=study.warnings + study.companions.warnings,
            baseline=study.companions.baseline,
            references=[Reference(*one) for one in study.companions.references],
        )

    task = await to_thread.run_sync(task_of_form, limiter=service.file_threads)
    return await submit(request, task, wait_s=wait, samples=samples, idempotency_key=idempotency_key)


def _reading(form: ReadUpload) -> tuple[Reading, Recording, range]:
    """The answer without its samples; and a recording, with the indices of those in it."""
    study = read_study(_files(form.files), _fields(form), with_references=False)
    recording, warnings = study.recording, study.warnings
    start_ms = -math.inf if form.start_ms is None else form.start_ms
    end_ms = math.inf if form.end_ms is None else form.end_ms
    if start_ms >= end_ms or start_ms > recording.duration_ms or end_ms < 0:
        raise InputError(
            "invalid_window",
            f"start_ms, end_ms: got {form.start_ms} to {form.end_ms}, "
            f"expected a stretch of the recording's 0 to {recording.duration_ms:g} ms",
        )
    wanted = range(
        recording.index_at(max(start_ms, 0)), recording.index_at(min(end_ms, recording.duration_ms)) + 1
    )
    # A beat's kind is told by its neighbours, so all are found before the window is cut.
    complexes = find_rhythm(recording).complexes
    onsets_ms = (max(one.onset_ms, 0.0) for one in complexes)
    reading = Reading(
        start_ms=recording.time_at(wanted.start),
        duration_ms=recording.duration_ms,
        beats=[
            FoundBeat(onset_ms=onset_ms, kind=one.kind)
            for one, onset_ms in zip(complexes, onsets_ms, strict=True)
            if start_ms <= onset_ms <= end_ms
        ],
        shapes=shapes_of(complexes),
        warnings=warnings,
        ecg=Ecg(sample_rate_hz=recording.sample_rate_hz, unit="mV", leads=list(recording.leads), samples=[]),
    )
    if len(wanted) * len(recording.leads) > LOADED_SAMPLES:
        return reading, recording, wanted
    # Cut out now, so that a slow client does not keep the whole file in memory.
    window = recording.between(recording.time_at(wanted.start), recording.time_at(wanted.stop - 1))
    return reading, window, range(len(wanted))


def _json_chunks(reading: Reading, recording: Recording, wanted: range) -> Iterator[bytes]:
    """Half an hour as Python floats would take a gigabyte, so the samples are written piece by piece."""
    ending = b"]}}"
    yield reading.model_dump_json().encode().removesuffix(ending)
    for row in range(len(recording.leads)):
        for start in wanted[::_SAMPLES_A_CHUNK]:
            stop = min(start + _SAMPLES_A_CHUNK, wanted.stop)
            samples_mv = np.round(recording.samples_mv[row, start:stop], 9)
            numbers = to_json(samples_mv.tolist(), inf_nan_mode="null")[1:-1]
            opening = b"," if start > wanted.start else b",[" if row else b"["
            yield opening + numbers + (b"]" if stop == wanted.stop else b"")
    yield ending


@router.post("/ecg/read", tags=["ecg"], response_model=Reading, responses=documented(*BODY_STATUSES))
async def read_ecg(request: Request, form: Annotated[ReadUpload, File()]) -> Response:
    """The recording as it is read, and its beats. Nothing is kept."""
    answer = await to_thread.run_sync(_reading, form, limiter=service_of(request).file_threads)
    return StreamingResponse(_json_chunks(*answer), media_type="application/json")
