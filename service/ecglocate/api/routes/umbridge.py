"""Serves the UM-Bridge 1.0 protocol, for uncertainty-quantification tools.

A model has one input, its parameters in the card's order, and one output, its leads end to end in mV.
"""

from collections.abc import Callable, Coroutine
from typing import Annotated, Any

import numpy as np
from fastapi import APIRouter, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.routing import APIRoute
from pydantic import BaseModel, ConfigDict, FailFast, Field, FiniteFloat
from pydantic.alias_generators import to_camel
from pydantic_core import to_json

from ecglocate.api.admission.guard import GuardedRoute
from ecglocate.api.problems import RefusedError, documented, explain
from ecglocate.api.state import get_service
from ecglocate.arrays import Floats
from ecglocate.errors import InputError, UnknownModelError
from ecglocate.stored.catalogue import pick
from ecglocate.stored.surrogate import Surrogate

# Larger factors could overflow the product.
Vector = Annotated[list[Annotated[FiniteFloat, Field(ge=-1e150, le=1e150)]], FailFast()]
Index = Annotated[int, Field(ge=0, le=0)]


class _Message(BaseModel):
    model_config = ConfigDict(alias_generator=to_camel, strict=True)


class BridgeModel(_Message):
    """The request names a model."""

    name: str
    config: dict[str, Any] | None = Field(None, description="Ignored.")


class BridgeEvaluation(BridgeModel):
    """The request asks for the ECG at one point."""

    input: Annotated[list[Vector], FailFast()]


class BridgeGradient(BridgeEvaluation):
    """The request asks for a vector times the Jacobian."""

    out_wrt: Index
    in_wrt: Index
    sens: Vector


class BridgeJacobian(BridgeEvaluation):
    """The request asks for the Jacobian times a vector."""

    out_wrt: Index
    in_wrt: Index
    vec: Vector


class BridgeInfo(_Message):
    """The answer gives the protocol's version, and the models' names."""

    protocol_version: float
    models: list[str]


class BridgeSupport(_Message):
    """The answer says which operations a model supports."""

    support: dict[str, bool]


class BridgeInputSizes(_Message):
    """The answer gives the length of each input."""

    input_sizes: list[int]


class BridgeOutputSizes(_Message):
    """The answer gives the length of each output."""

    output_sizes: list[int]


class BridgeOutputs(_Message):
    """The answer gives the model's ECG at the point."""

    output: list[list[float]]


class BridgeOutput(_Message):
    """The answer gives the derivative that was asked for."""

    output: list[float]


class BridgeFault(_Message):
    """A fault has a type and a message."""

    type: str
    message: str


class BridgeError(_Message):
    """The protocol answers bad input with this."""

    error: BridgeFault


def _json(content: object, status: int = 200) -> Response:
    return Response(to_json(content), status, media_type="application/json")


def _fault(kind: str, message: str) -> Response:
    return _json({"error": {"type": kind, "message": message}}, 400)


class _BridgeRoute(GuardedRoute):
    """The protocol has one status for bad input, and a body of its own."""

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()

        async def translated(request: Request) -> Response:
            try:
                try:
                    return await handle(request)
                except RequestValidationError as error:
                    # Clients probe for a model with nothing but its name.
                    if isinstance(error.body, dict) and isinstance(error.body.get("name"), str):
                        pick(get_service(request).models, error.body["name"])
                    return _fault("InvalidInput", explain(error.errors()))
            except (InputError, RefusedError) as error:
                if isinstance(error, RefusedError) and error.status == 401:
                    raise
                return _fault(
                    "ModelNotFound" if isinstance(error, UnknownModelError) else "InvalidInput", str(error)
                )

        return translated


router = APIRouter(
    prefix="/umbridge",
    tags=["umbridge"],
    route_class=_BridgeRoute,
    responses={400: {"model": BridgeError, "description": "The protocol's error."}, **documented(401, 429)},
)


def _vector(field: str, values: list[float], size: int) -> Floats:
    if len(values) != size:
        raise InputError("wrong_size", f"{field}: got {len(values)} numbers, expected {size}")
    return np.array(values)


def _point(request: Request, body: BridgeEvaluation) -> tuple[Surrogate, Floats]:
    surrogate = pick(get_service(request).models, body.name)
    names = surrogate.card.parameter_names
    if len(body.input) != 1:
        raise InputError("wrong_size", f"input: got {len(body.input)} vectors, expected one, of {names}")
    values = _vector("input[0]", body.input[0], len(names))
    return surrogate, surrogate.in_muscle(surrogate.chart.checked(dict(zip(names, values, strict=True))))


def _jacobian(request: Request, body: BridgeEvaluation) -> Floats:
    """Return the Jacobian, of shape (parameters, outputs)."""
    surrogate, parameters = _point(request, body)
    return surrogate.linearise(parameters)[1].reshape(len(parameters), -1)


@router.get("/Info", response_model=BridgeInfo)
async def bridge_info(request: Request) -> Response:
    """Return the protocol's version, and the models."""
    return _json({"protocolVersion": 1.0, "models": list(get_service(request).models)})


@router.post("/ModelInfo", response_model=BridgeSupport)
async def bridge_model_info(request: Request, body: BridgeModel) -> Response:
    """Say what a model supports."""
    pick(get_service(request).models, body.name)
    return _json(
        {"support": {"Evaluate": True, "Gradient": True, "ApplyJacobian": True, "ApplyHessian": False}}
    )


@router.post("/InputSizes", response_model=BridgeInputSizes)
async def bridge_input_sizes(request: Request, body: BridgeModel) -> Response:
    """Return the size of the one input: the parameters, in the card's order, in cm."""
    return _json({"inputSizes": [len(pick(get_service(request).cards, body.name).parameters)]})


@router.post("/OutputSizes", response_model=BridgeOutputSizes)
async def bridge_output_sizes(request: Request, body: BridgeModel) -> Response:
    """Return the size of the one output: the leads end to end, in the card's order, in mV."""
    card = pick(get_service(request).cards, body.name)
    return _json({"outputSizes": [len(card.leads) * card.sample_count]})


@router.post("/Evaluate", response_model=BridgeOutputs)
async def bridge_evaluate(request: Request, body: BridgeEvaluation) -> Response:
    """Return the model's ECG."""
    surrogate, parameters = _point(request, body)
    return _json({"output": surrogate.forward(parameters[None]).reshape(1, -1).tolist()})


@router.post("/Gradient", response_model=BridgeOutput)
async def bridge_gradient(request: Request, body: BridgeGradient) -> Response:
    """Return `sens` times the Jacobian."""
    jacobian = _jacobian(request, body)
    return _json({"output": (jacobian @ _vector("sens", body.sens, jacobian.shape[1])).tolist()})


@router.post("/ApplyJacobian", response_model=BridgeOutput)
async def bridge_apply_jacobian(request: Request, body: BridgeJacobian) -> Response:
    """Return the Jacobian times `vec`."""
    jacobian = _jacobian(request, body)
    return _json({"output": (_vector("vec", body.vec, len(jacobian)) @ jacobian).tolist()})


@router.post("/ApplyHessian", response_model=BridgeOutput)
async def bridge_apply_hessian(request: Request, body: BridgeModel) -> Response:
    """Answer `UnsupportedFeature`: a bundle holds first derivatives only."""
    pick(get_service(request).models, body.name)
    return _fault("UnsupportedFeature", "a bundle holds first derivatives only")


def _at_root() -> APIRouter:
    """Repeat the routes at the root, undescribed, since the C++ client drops the path of its URL."""
    root = APIRouter(route_class=_BridgeRoute, include_in_schema=False)
    for route in router.routes:
        assert isinstance(route, APIRoute)
        root.add_api_route(route.path.removeprefix(router.prefix), route.endpoint, methods=route.methods)
    return root


routers = (router, _at_root())
