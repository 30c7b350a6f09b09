"""The models' cards, and the ECG that a model gives."""

import numpy as np
from fastapi import APIRouter, Request, Response

from ecglocate.api.admission.guard import GuardedRoute
from ecglocate.api.problems import BODY_STATUSES, RefusedError, documented
from ecglocate.api.schemas import Example, ForwardRequest, ForwardResponse
from ecglocate.api.state import service_of
from ecglocate.card import ModelCard
from ecglocate.catalogue import pick
from ecglocate.results import Ecg

EXAMPLE_FILE = "example.json"

router = APIRouter(tags=["models"], route_class=GuardedRoute, responses=documented(401, 429))


@router.get("/models")
async def list_models(request: Request) -> list[ModelCard]:
    """Every model's card: its parameters, leads, limits and measured accuracy."""
    return list(service_of(request).cards.values())


@router.get("/models/{name}", responses=documented(404))
async def get_model(request: Request, name: str) -> ModelCard:
    """One model's card."""
    return pick(service_of(request).cards, name)


@router.get("/models/{name}/example", response_model=Example, responses=documented(404))
async def get_example(request: Request, name: str) -> Response:
    """A simulated ECG as a body for /invert, with the parameters that made it."""
    files = pick(service_of(request).models, name).files
    if EXAMPLE_FILE not in files:
        raise RefusedError(404, "no_example", f"the bundle of {name!r} holds no {EXAMPLE_FILE}")
    return Response(files[EXAMPLE_FILE], media_type="application/json")


@router.post("/forward", response_model=ForwardResponse, responses=documented(404, *BODY_STATUSES))
async def forward(request: Request, body: ForwardRequest) -> Response:
    """The model's ECG at these parameters, and on request its Jacobian."""
    # The network takes about as long as handing it to a thread would, so it runs right here.
    surrogate = pick(service_of(request).models, body.model)
    card = surrogate.card
    parameters = surrogate.chart.checked(body.parameters)
    jacobian = None
    if body.jacobian:
        samples_mv, derivatives = surrogate.linearise(parameters)
        jacobian = dict(zip(card.parameter_names, np.round(derivatives, 9).tolist(), strict=True))
    else:
        samples_mv = surrogate.forward(parameters[None])[0]
    ecg = Ecg.from_array(card.sample_rate_hz, card.leads, samples_mv)
    answer = ForwardResponse.model_construct(model=card.name, ecg=ecg, jacobian=jacobian)
    return Response(answer.model_dump_json(exclude_none=True), media_type="application/json")
