"""A model's ECG at given parameters."""

from dataclasses import dataclass

import numpy as np

from ecglocate.arrays import Floats
from ecglocate.results import Notice
from ecglocate.stored.surrogate import Surrogate


@dataclass(frozen=True)
class ModelEcg:
    """`parameters` are those that were used, and `jacobian` is in mV/cm."""

    parameters: dict[str, float]
    samples_mv: Floats
    jacobian: dict[str, Floats] | None
    warnings: list[Notice]


def model_ecg(surrogate: Surrogate, values: dict[str, float], *, with_jacobian: bool) -> ModelEcg:
    names, given = surrogate.card.parameter_names, surrogate.chart.checked(values)
    parameters, warnings = surrogate.in_muscle(given), []
    if moved_cm := float(np.linalg.norm(parameters - given)):
        message = (
            f"The point is outside the muscle, and was moved {moved_cm:.2f} cm to the nearest one inside: "
            f"({', '.join(f'{value:.2f}' for value in parameters[:3])})."
        )
        warnings.append(Notice(code="moved_into_muscle", message=message))
    used = dict(zip(names, parameters.tolist(), strict=True))
    if not with_jacobian:
        return ModelEcg(used, surrogate.forward(parameters[None])[0], None, warnings)
    samples_mv, derivatives = surrogate.linearise(parameters)
    return ModelEcg(used, samples_mv, dict(zip(names, derivatives, strict=True)), warnings)
