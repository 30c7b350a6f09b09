"""This module gives a model's ECG at given parameters."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ecglocate.arrays import Floats
from ecglocate.errors import InputError
from ecglocate.results import Notice
from ecglocate.stored.surrogate import Surrogate

# No simulated body lies farther from the mean one, so beyond this the network would only extrapolate.
_MOST_DEVIATIONS = 3.0


@dataclass(frozen=True)
class ModelEcg:
    """A model gave this ECG at these `parameters`. `jacobian` is in mV/cm."""

    parameters: dict[str, float]
    samples_mv: Floats
    jacobian: dict[str, Floats] | None
    warnings: list[Notice]


def _traits(surrogate: Surrogate, body: Mapping[str, float]) -> Floats:
    names = surrogate.card.trait_names
    if unknown := [name for name in body if name not in names]:
        expected = f"some of {', '.join(names)}" if names else f"none, as {surrogate.card.name} has one body"
        raise InputError("invalid_body", f"body: got the trait {unknown[0][:64]!r}, expected {expected}")
    for name, value in body.items():
        if not abs(value) <= _MOST_DEVIATIONS:
            raise InputError(
                "invalid_body",
                f"body.{name}: got {value:g}, expected at most ±{_MOST_DEVIATIONS:g} standard deviations",
            )
    return np.array([body.get(name, 0.0) for name in names])


def model_ecg(
    surrogate: Surrogate,
    values: dict[str, float],
    *,
    with_jacobian: bool,
    body: Mapping[str, float] | None = None,
) -> ModelEcg:
    """Returns the ECG of the mean body, or of one whose traits lie `body` standard deviations from it."""
    names, given = surrogate.card.parameter_names, surrogate.chart.checked(values)
    parameters, warnings = surrogate.in_muscle(given), []
    if moved_cm := float(np.linalg.norm(parameters - given)):
        message = (
            f"The point is outside the muscle, and was moved {moved_cm:.2f} cm to the nearest one inside: "
            f"({', '.join(f'{value:.2f}' for value in parameters[:3])})."
        )
        warnings.append(Notice(code="moved_into_muscle", message=message))
    used = dict(zip(names, parameters.tolist(), strict=True))
    inputs = np.concatenate([parameters, _traits(surrogate, body or {})])[None]
    if not with_jacobian:
        return ModelEcg(used, surrogate.forward(inputs)[0], None, warnings)
    samples_mv, derivatives = surrogate.jvp(inputs, np.eye(len(names))[None])
    return ModelEcg(used, samples_mv[0], dict(zip(names, derivatives[0], strict=True)), warnings)
