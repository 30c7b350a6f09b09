"""Serves the models' cards, and the ECG that a model gives."""

from fastapi import APIRouter, Request, Response

from ecglocate.api.admission.guard import GuardedRoute
from ecglocate.api.problems import BODY_STATUSES, RefusedError, documented
from ecglocate.api.schemas import Example, ForwardRequest, ForwardResponse
from ecglocate.api.state import get_service
from ecglocate.locate.forward import model_ecg
from ecglocate.results import Ecg
from ecglocate.stored.atlas import ATLAS_FILE, Atlas
from ecglocate.stored.card import ModelCard
from ecglocate.stored.catalogue import pick
from ecglocate.stored.dataset import EXAMPLE_FILE

router = APIRouter(tags=["models"], route_class=GuardedRoute, responses=documented(401, 429))


@router.get("/models")
async def list_models(request: Request) -> list[ModelCard]:
    """List every model's card: its parameters, leads, limits and measured accuracy."""
    return list(get_service(request).cards.values())


@router.get("/models/{name}", responses=documented(404))
async def get_model(request: Request, name: str) -> ModelCard:
    """Get one model's card."""
    return pick(get_service(request).cards, name)


@router.get("/models/{name}/example", response_model=Example, responses=documented(404))
async def get_example(request: Request, name: str) -> Response:
    """Get a simulated ECG as a body for /invert, with the parameters that made it."""
    files = pick(get_service(request).models, name).files
    if EXAMPLE_FILE not in files:
        raise RefusedError(404, "no_example", f"the bundle of {name!r} holds no {EXAMPLE_FILE}")
    return Response(files[EXAMPLE_FILE], media_type="application/json")


@router.get("/models/{name}/anatomy", response_model=Atlas, responses=documented(404))
async def get_anatomy(request: Request, name: str) -> Response:
    """Get a whole heart's surface to draw, and the sites of a result's `map` with their regions."""
    files = pick(get_service(request).models, name).files
    if ATLAS_FILE not in files:
        raise RefusedError(404, "no_anatomy", f"{name!r} is no whole heart: its card describes its shape")
    return Response(files[ATLAS_FILE], media_type="application/json")


@router.post("/forward", response_model=ForwardResponse, responses=documented(404, *BODY_STATUSES))
async def forward(request: Request, body: ForwardRequest) -> Response:
    """Compute the model's ECG at these parameters, and on request its Jacobian."""
    # The network takes about as long as handing it to a thread would, so it runs right here.
    surrogate = pick(get_service(request).models, body.model)
    card = surrogate.card
    found = model_ecg(surrogate, body.parameters, with_jacobian=body.jacobian, body=body.body)
    answer = ForwardResponse.model_construct(
        model=card.name,
        ecg=Ecg.from_array(card.sample_rate_hz, card.leads, found.samples_mv),
        jacobian={name: rows.round(9).tolist() for name, rows in (found.jacobian or {}).items()} or None,
        parameters=found.parameters if found.warnings else None,
        warnings=found.warnings or None,
    )
    return Response(answer.model_dump_json(exclude_none=True), media_type="application/json")
