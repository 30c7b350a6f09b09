"""Builds the OpenAPI description, in the form that client generators need."""

from collections.abc import Mapping
from typing import Any

from fastapi import FastAPI
from fastapi.openapi.utils import get_openapi

from ecglocate.api.examples import simplest_example
from ecglocate.api.problems import Problem
from ecglocate.stored.surrogate import Surrogate

_SCHEMES = {
    "bearer": {"type": "http", "scheme": "bearer", "description": "Needed only where the server has keys."},
    "header": {"type": "apiKey", "in": "header", "name": "X-API-Key"},
}
# Enough samples of the example to locate it, and few enough to read.
_EXAMPLE_RATE_HZ = 200


def _adapted(node: Any) -> Any:
    if isinstance(node, list):
        return [_adapted(child) for child in node]
    if not isinstance(node, dict):
        return node
    if node.get("contentMediaType") == "application/octet-stream":
        return {"type": "string", "format": "binary"}  # Generators make a str of the other.
    if node.get("$ref", "").endswith("/GivenEcg"):
        return node | {"$ref": "#/components/schemas/Ecg"}
    return {name: _adapted(child) for name, child in node.items()}


def _drop_null(schema: dict[str, Any]) -> None:
    """Take null out of a form field's or a header's schema: those can only be absent."""
    if "anyOf" in schema:
        schema.update(schema.pop("anyOf")[0])


def _add_examples(paths: dict[str, Any], surrogate: Surrogate, example: dict[str, Any]) -> None:
    """Add examples from a bundle's simulated ECG, so that each works as it stands."""
    name, ecg = surrogate.card.name, example["request"]["ecg"]
    step = max(int(ecg["sample_rate_hz"] // _EXAMPLE_RATE_HZ), 1)
    thinned = {
        "sample_rate_hz": ecg["sample_rate_hz"] / step,
        "samples": [[float(f"{sample:.4g}") for sample in lead[::step]] for lead in ecg["samples"]],
    }
    point = [example["parameters"][parameter] for parameter in surrogate.card.parameter_names]
    direction = [1.0] + [0.0] * (len(point) - 1)
    bodies = {
        "/forward": {"model": name, "parameters": example["parameters"], "jacobian": False},
        "/invert": example["request"] | {"ecg": ecg | thinned},
        "/umbridge/Evaluate": {"name": name, "input": [point]},
        "/umbridge/ApplyJacobian": {
            "name": name,
            "input": [point],
            "outWrt": 0,
            "inWrt": 0,
            "vec": direction,
        },
        **{f"/umbridge/{route}": {"name": name} for route in ("ModelInfo", "InputSizes", "OutputSizes")},
    }
    for path, body in bodies.items():
        paths[path]["post"]["requestBody"]["content"]["application/json"]["example"] = body
    for path in ("/models/{name}", "/models/{name}/example"):
        paths[path]["get"]["parameters"][0]["example"] = name


def describe(app: FastAPI, models: Mapping[str, Surrogate], *, needs_key: bool) -> dict[str, Any]:
    """Return the OpenAPI document. Without `needs_key` the key is optional, which suits any server."""
    document: dict[str, Any] = _adapted(
        get_openapi(
            title=app.title,
            version=app.version,
            description=app.description,
            routes=app.routes,
            separate_input_output_schemas=False,
        )
    )
    schemas = document["components"]["schemas"]
    for unused in ("GivenEcg", "HTTPValidationError", "ValidationError"):
        schemas.pop(unused, None)
    schemas["Problem"] = Problem.model_json_schema()
    for form in ("InvertUpload", "ReadUpload"):
        # A form cannot tell an empty list from none.
        schemas[form]["properties"]["files"]["minItems"] = 1
        for field in schemas[form]["properties"].values():
            _drop_null(field)
    document["components"]["securitySchemes"] = _SCHEMES
    for operation in (operation for path in document["paths"].values() for operation in path.values()):
        responses = operation["responses"]
        if "application/json" in responses.get("422", {}).get("content", {}):
            del responses["422"]  # FastAPI's own, which is never sent.
        operation["responses"] = dict(sorted(responses.items()))
        if "401" in responses:
            operation["security"] = ([] if needs_key else [{}]) + [{scheme: []} for scheme in _SCHEMES]
        for parameter in operation.get("parameters", []):
            _drop_null(parameter["schema"])
    if found := simplest_example(models):
        _add_examples(document["paths"], *found)
    return document
