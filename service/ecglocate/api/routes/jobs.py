"""Inversions: starting one from JSON, following it, and cancelling it."""

from typing import Annotated, Any

from anyio import to_thread
from fastapi import APIRouter, Header, Path, Query, Request, Response
from pydantic_core import from_json, to_json

from ecglocate.api import limits
from ecglocate.api.admission.guard import GuardedRoute, lane_of
from ecglocate.api.problems import BODY_STATUSES, documented
from ecglocate.api.schemas import InvertRequest, Job, Options
from ecglocate.api.state import service_of
from ecglocate.ecg.errors import within
from ecglocate.jobs.record import JobRecord
from ecglocate.locate import Reference, Task, prepare

Wait = Annotated[float, Query(ge=0, le=limits.MAX_WAIT_S, description="Seconds to wait for the job to end.")]
Samples = Annotated[bool, Query(description="False leaves the `samples` of the result's ECGs empty.")]
IdempotencyKey = Annotated[
    str | None,
    Header(
        alias="Idempotency-Key",
        max_length=255,
        description="The same request with the same key gives the same job, for as long as that is kept.",
    ),
]
JobId = Annotated[str, Path(alias="id")]

SUBMITTED: dict[int | str, dict[str, Any]] = {
    200: {"description": "The job has ended."},
    202: {
        "model": Job,
        "description": "The job has not ended yet.",
        "headers": {"Location": {"description": "Where to follow it.", "schema": {"type": "string"}}},
    },
    **documented(404, 409, *BODY_STATUSES),
}

router = APIRouter(tags=["jobs"], route_class=GuardedRoute, responses=documented(401, 429, 503))


def _without_samples(result_json: bytes) -> bytes:
    result = from_json(result_json)
    result["fitted_ecg"]["samples"] = []
    for comparison in filter(
        None, [result["comparison"], (result.get("referenced") or {}).get("best_match")]
    ):
        comparison["recorded"]["samples"] = comparison["fitted"]["samples"] = []
    result.pop("map", None)
    return to_json(result)


def _answer(job: JobRecord, *, samples: bool = True) -> Response:
    """The worker has checked the result, so it is passed on as it was stored."""
    result = job.result if samples or job.result is None else _without_samples(job.result)
    head = to_json({"id": job.id, "status": job.status, "progress": job.progress})[:-1]
    body = b'%b,"result":%b,"error":%b}' % (head, result or b"null", job.error or b"null")
    return Response(body, media_type="application/json")


async def submit(
    request: Request, task: Task, *, wait_s: float, samples: bool, idempotency_key: str | None
) -> Response:
    service = service_of(request)
    job = await service.jobs.submit(
        task.model_dump_json().encode(),
        model=task.model,
        fingerprint=service.models[task.model].fingerprint,
        owner=request.state.owner,
        idempotency_key=idempotency_key,
    )
    job = await service.jobs.wait(job, request.state.owner, wait_s)
    response = _answer(job, samples=samples)
    if not job.ended:
        response.status_code = 202
        response.headers["Location"] = f"{request.scope.get('root_path', '')}/jobs/{job.id}"
    return response


@router.post("/invert", response_model=Job, responses=SUBMITTED)
async def invert(
    request: Request,
    body: InvertRequest,
    wait: Wait = limits.DEFAULT_WAIT_S,
    samples: Samples = True,
    idempotency_key: IdempotencyKey = None,
) -> Response:
    """Where this ECG's beat started. In a strip, the ectopic or paced beat is picked."""
    service = service_of(request)
    ecg, options = body.ecg, body.options or Options()

    def task_of_body() -> Task:
        recording, references = ecg.recording(), []
        with within("options.baseline"):
            baseline = options.baseline.recording() if options.baseline else None
        for index, one in enumerate(options.references or []):
            with within(f"options.references[{index}]"):
                references.append(Reference(one.ecg.recording(), one.position_cm, one.onset_ms))
        return prepare(
            recording,
            service.cards,
            model=body.model,
            calibrated=options.calibrated,
            onset_ms=options.onset_ms,
            baseline=baseline,
            references=references,
        )

    task = await to_thread.run_sync(task_of_body, limiter=lane_of(request).reading)
    return await submit(request, task, wait_s=wait, samples=samples, idempotency_key=idempotency_key)


@router.get("/jobs/{id}", response_model=Job, responses=documented(404, 409, 422))
async def get_job(request: Request, job_id: JobId, wait: Wait = 0, samples: Samples = True) -> Response:
    """The job as it stands, or as soon as it ends within `wait`."""
    jobs, owner = service_of(request).jobs, request.state.owner
    return _answer(await jobs.wait(await jobs.read(job_id, owner), owner, wait), samples=samples)


@router.delete("/jobs/{id}", response_model=Job, responses=documented(404, 409))
async def delete_job(request: Request, job_id: JobId) -> Response:
    """Cancels a queued or running job. An ended one is erased, and returned one last time."""
    return _answer(await service_of(request).jobs.cancel_or_erase(job_id, request.state.owner))
