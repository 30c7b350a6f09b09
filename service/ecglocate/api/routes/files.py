"""Recordings as files. They are read in memory; their names and their patients' go nowhere."""

import math
from collections.abc import Iterator
from typing import Annotated

import numpy as np
from anyio import to_thread
from fastapi import APIRouter, File, Request, Response
from fastapi.responses import StreamingResponse
from pydantic_core import to_json

from ecglocate.api import limits
from ecglocate.api.admission.guard import UploadRoute
from ecglocate.api.problems import BODY_STATUSES, documented
from ecglocate.api.routes.jobs import SUBMITTED, IdempotencyKey, Samples, Wait, submit
from ecglocate.api.schemas import FoundBeat, InvertUpload, Job, Reading, ReadUpload
from ecglocate.api.state import service_of
from ecglocate.arrays import Floats
from ecglocate.ecg.beats import find_beats
from ecglocate.ecg.reading import read_recording
from ecglocate.ecg.recording import Recording
from ecglocate.errors import InputError
from ecglocate.locate import Task, prepare
from ecglocate.results import Ecg, Notice

_SAMPLES_A_CHUNK = 2**16

router = APIRouter(route_class=UploadRoute, responses=documented(401, 429))


def _read(form: InvertUpload | ReadUpload) -> tuple[Recording, list[Notice]]:
    files = []
    for upload in form.files:
        files.append((upload.filename or "", upload.file.read()))
        upload.file.close()  # Or its memory is held for as long as the caller waits.
    return read_recording(
        files, sample_rate_hz=form.sample_rate_hz, unit=form.unit, leads=form.leads, variable=form.variable
    )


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
        recording, warnings = _read(form)
        return prepare(
            recording,
            service.cards,
            model=form.model or None,
            calibrated=form.calibrated,
            onset_ms=form.onset_ms,
            warnings=warnings,
        )

    task = await to_thread.run_sync(task_of_form, limiter=service.file_threads)
    return await submit(request, task, wait_s=wait, samples=samples, idempotency_key=idempotency_key)


def _reading(form: ReadUpload) -> tuple[Reading, Floats]:
    """The answer without its samples, and those."""
    recording, warnings = _read(form)
    start_ms = -math.inf if form.start_ms is None else form.start_ms
    end_ms = math.inf if form.end_ms is None else form.end_ms
    if start_ms >= end_ms or start_ms > recording.duration_ms or end_ms < 0:
        raise InputError(
            "invalid_window",
            f"start_ms, end_ms: got {form.start_ms} to {form.end_ms}, "
            f"expected a stretch of the recording's 0 to {recording.duration_ms:g} ms",
        )
    window = recording.between(max(start_ms, 0), min(end_ms, recording.duration_ms))
    # A beat's kind is told by its neighbours, so all are found before the window is cut.
    beats = [beat for beat in find_beats(recording) if start_ms <= beat.onset_ms <= end_ms]
    reading = Reading(
        start_ms=window.start_ms,
        duration_ms=recording.duration_ms,
        beats=[FoundBeat(onset_ms=beat.onset_ms, kind=beat.kind) for beat in beats],
        warnings=warnings,
        ecg=Ecg(sample_rate_hz=window.sample_rate_hz, unit="mV", leads=list(window.leads), samples=[]),
    )
    return reading, window.samples_mv


def _json_chunks(reading: Reading, samples_mv: Floats) -> Iterator[bytes]:
    """Half an hour as Python floats would take a gigabyte, so the samples are written piece by piece."""
    ending = b"]}}"
    yield reading.model_dump_json().encode().removesuffix(ending)
    for row, lead_mv in enumerate(samples_mv):
        for start in range(0, len(lead_mv), _SAMPLES_A_CHUNK):
            stop = start + _SAMPLES_A_CHUNK
            numbers = to_json(np.round(lead_mv[start:stop], 9).tolist(), inf_nan_mode="null")[1:-1]
            opening = b"," if start else b",[" if row else b"["
            yield opening + numbers + (b"]" if stop >= len(lead_mv) else b"")
    yield ending


@router.post("/ecg/read", tags=["ecg"], response_model=Reading, responses=documented(*BODY_STATUSES))
async def read_ecg(request: Request, form: Annotated[ReadUpload, File()]) -> Response:
    """The recording as it is read, and its beats. Nothing is kept."""
    reading, samples_mv = await to_thread.run_sync(_reading, form, limiter=service_of(request).file_threads)
    return StreamingResponse(_json_chunks(reading, samples_mv), media_type="application/json")
