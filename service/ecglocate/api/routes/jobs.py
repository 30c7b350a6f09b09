"""Serves the routes that start an inversion from JSON, and that list, follow and cancel jobs."""

import hashlib
from typing import Annotated, Any, Literal

from anyio import to_thread
from fastapi import APIRouter, Header, Path, Query, Request, Response
from pydantic_core import from_json, to_json

from ecglocate.api import limits
from ecglocate.api.admission.guard import GuardedRoute, json_lane
from ecglocate.api.problems import BODY_STATUSES, RefusedError, documented
from ecglocate.api.schemas import PLAIN_OPTIONS, InvertRequest, Job, JobPage, Options
from ecglocate.api.state import get_service
from ecglocate.ecg.errors import within
from ecglocate.errors import InputError
from ecglocate.jobs.record import JobRecord, Status
from ecglocate.jobs.store import Submission, once_key
from ecglocate.locate import Plan, Reference, prepare
from ecglocate.plots.map_file import MAP_MEDIA_TYPES, map_file
from ecglocate.results import Result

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


def _empty_samples(part: dict[str, Any]) -> None:
    if "samples" in part:
        part["samples"] = []
    for child in part.values():
        if isinstance(child, dict):
            _empty_samples(child)


def _without_samples(result_json: bytes) -> bytes:
    result = from_json(result_json)
    _empty_samples(result)
    result.pop("map", None)
    return to_json(result)


def _summary_json(job: JobRecord) -> bytes:
    """Return a JobSummary without its closing brace. The worker's JSON is passed on as it was stored."""
    names = ("id", "status", "progress", "created_at", "ended_at", "reference")
    head = to_json({name: getattr(job, name) for name in names})[:-1]
    return b'%b,"error":%b' % (head, job.error or b"null")


def _answer(job: JobRecord, *, samples: bool = True) -> Response:
    result = job.result if samples or job.result is None else _without_samples(job.result)
    body = b'%b,"result":%b}' % (_summary_json(job), result or b"null")
    return Response(body, media_type="application/json")


async def submit(
    request: Request,
    plan_json: bytes,
    *,
    model: str,
    model_version: str | None,
    reference: str | None,
    wait_s: float,
    samples: bool,
    idempotency_key: str | None,
) -> Response:
    """Queue a plan, and answer with its job once that has ended or `wait_s` has passed."""
    service, owner = get_service(request), request.state.owner
    once = digest = ""
    if idempotency_key:
        once = once_key(owner, idempotency_key)
        digest = hashlib.sha256(plan_json + (reference or "").encode()).hexdigest()
    fingerprint = service.models[model].fingerprint
    job = await service.jobs.submit(
        Submission(plan_json, model, fingerprint, owner, reference, model_version, once=once, digest=digest)
    )
    job = await service.jobs.wait(job, owner, wait_s)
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
    """Locate where this ECG's beat started. In a strip, the ectopic or paced beat is picked."""
    service = get_service(request)
    ecg, options = body.ecg, body.options or Options()
    if body.reference and options.reference and body.reference != options.reference:
        raise InputError("invalid_request", "reference: got another in `options`, expected one")

    def prepare_body() -> Plan:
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
            model_version=body.model_version,
            baseline=baseline,
            references=references,
            **options.model_dump(include=PLAIN_OPTIONS),
        )

    plan = await to_thread.run_sync(prepare_body, limiter=json_lane(request).reading)
    return await submit(
        request,
        plan.model_dump_json().encode(),
        model=plan.model,
        model_version=body.model_version,
        reference=body.reference or options.reference,
        wait_s=wait,
        samples=samples,
        idempotency_key=idempotency_key,
    )


@router.get("/jobs", response_model=JobPage, responses=documented(422))
async def list_jobs(
    request: Request,
    status: Annotated[Status | None, Query(description="Only jobs in this state.")] = None,
    reference: Annotated[
        str | None, Query(max_length=limits.MAX_REFERENCE_LENGTH, description="Only jobs with exactly this.")
    ] = None,
    limit: Annotated[
        int, Query(ge=1, le=limits.MAX_PAGE_SIZE, description="The most jobs on a page.")
    ] = limits.DEFAULT_PAGE_SIZE,
    cursor: Annotated[
        str | None, Query(pattern=r"^[0-9]{1,12}(\.[0-9]{1,17})?$", description="A page's `next_cursor`.")
    ] = None,
) -> Response:
    """List this key's jobs, newest first and without their results."""
    jobs, next_cursor = await get_service(request).jobs.page(
        request.state.owner, size=limit, cursor=cursor, status=status, reference=reference
    )
    listed = b",".join(_summary_json(job) + b"}" for job in jobs)
    body = b'{"jobs":[%b],"next_cursor":%b}' % (listed, to_json(next_cursor))
    return Response(body, media_type="application/json")


@router.get("/jobs/{id}", response_model=Job, responses=documented(404, 409, 422))
async def get_job(request: Request, job_id: JobId, wait: Wait = 0, samples: Samples = True) -> Response:
    """Return the job as it stands, or as soon as it ends within `wait`."""
    jobs, owner = get_service(request).jobs, request.state.owner
    return _answer(await jobs.wait(await jobs.read(job_id, owner), owner, wait), samples=samples)


_MAP_FILE = {kind: {"schema": {"type": "string", "format": "binary"}} for kind in MAP_MEDIA_TYPES.values()}


@router.get(
    "/jobs/{id}/map",
    response_class=Response,
    responses={200: {"description": "The file.", "content": _MAP_FILE}, **documented(404, 409, 422)},
)
async def get_job_map(
    request: Request,
    job_id: JobId,
    file_format: Annotated[Literal["vtp", "ply"], Query(alias="format")] = "vtp",
) -> Response:
    """Return the heart's surface in mm, with each point's probability and region, and the estimate."""
    service = get_service(request)
    job = await service.jobs.read(job_id, request.state.owner)
    if (result_json := job.result) is None:
        raise RefusedError(409, "no_map", f"the job is {job.status}, and only one that succeeded has a map")

    def write() -> bytes:
        result = Result.model_validate_json(result_json)
        if result.model not in service.models:
            raise InputError("no_map", f"the model {result.model} answered, and is no longer loaded")
        return map_file(result, service.models[result.model], file_format)

    try:
        content = await to_thread.run_sync(write, limiter=service.small_bodies.reading)
    except InputError as error:
        raise RefusedError(409, error.code, error.detail) from None
    name = {"Content-Disposition": f'attachment; filename="map-{job.id[:8]}.{file_format}"'}
    return Response(content, headers=name, media_type=MAP_MEDIA_TYPES[file_format])


@router.delete("/jobs/{id}", response_model=Job, responses=documented(404, 409))
async def delete_job(request: Request, job_id: JobId) -> Response:
    """Cancel a queued or running job. An ended one is erased, and returned one last time."""
    return _answer(await get_service(request).jobs.cancel_or_erase(job_id, request.state.owner))
