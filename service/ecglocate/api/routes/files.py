"""Serves the routes that take recordings as files. Those stay in memory, and their names are never kept."""

from functools import partial
from typing import Annotated

from fastapi import APIRouter, File, Query, Request, Response

from ecglocate.api import limits
from ecglocate.api.admission.guard import UploadRoute
from ecglocate.api.attendance import ReaderResponse, while_wanted
from ecglocate.api.batch import BatchIntake
from ecglocate.api.problems import BODY_STATUSES, documented
from ecglocate.api.readers import work
from ecglocate.api.readers.connection import Upload
from ecglocate.api.readers.reading import Reading
from ecglocate.api.routes.jobs import SUBMITTED, IdempotencyKey, Samples, Wait, submit
from ecglocate.api.schemas import Batch, InvertUpload, Job, ReadUpload
from ecglocate.api.state import get_service
from ecglocate.stored.catalogue import pick

router = APIRouter(route_class=UploadRoute, responses=documented(401, 429, 503))


@router.post("/invert/file", tags=["jobs"], response_model=Job, responses=SUBMITTED)
async def invert_file(
    request: Request,
    form: Annotated[InvertUpload, File()],
    wait: Wait = limits.DEFAULT_WAIT_S,
    samples: Samples = True,
    idempotency_key: IdempotencyKey = None,
) -> Response:
    """Locate the beat in a recording's files. Only the chosen beats go into the queue."""
    upload, preparing = form.upload(), partial(work.prepare_upload, form.file_fields(), form.options())
    model, plan_json = await while_wanted(request, get_service(request).readers.run(preparing, upload))
    upload.close()
    return await submit(
        request,
        plan_json,
        model=model.decode(),
        model_version=form.model_version,
        reference=form.reference,
        wait_s=wait,
        samples=samples,
        idempotency_key=idempotency_key,
    )


@router.post(
    "/invert/batch",
    tags=["jobs"],
    status_code=202,
    response_description="Each recording has become a job, or was refused.",
    responses=documented(404, 409, *BODY_STATUSES),
)
async def invert_batch(
    request: Request, form: Annotated[InvertUpload, File()], idempotency_key: IdempotencyKey = None
) -> Batch:
    """Make a job of each of up to 1,000 recordings, loose or in zips. The other fields hold for all."""
    service = get_service(request)
    if form.model:
        pick(service.cards, form.model)
    intake = BatchIntake(
        service, form, owner=request.state.owner, caller=request.state.caller, idempotency_key=idempotency_key
    )
    return await while_wanted(request, intake.run())


@router.post("/ecg/read", tags=["ecg"], response_model=Reading, responses=documented(*BODY_STATUSES))
async def read_ecg(
    request: Request,
    form: Annotated[ReadUpload, File()],
    samples: Annotated[bool, Query(description="False leaves the ECG's `samples` empty.")] = True,
) -> Response:
    """Return the recording as it is read, and its beats. Nothing is kept."""
    reading = partial(work.read_upload, form.file_fields(), form.start_ms, form.end_ms, samples)
    pieces = get_service(request).readers.stream(reading, Upload(form.files))

    async def first_piece() -> bytes:
        return await anext(pieces)

    return ReaderResponse(await while_wanted(request, first_piece()), pieces)
