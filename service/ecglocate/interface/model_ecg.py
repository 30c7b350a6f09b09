"""Implements `ecglocate.forward`: a model's ECG at given parameters."""

from collections.abc import Mapping

from ecglocate.arrays import Floats
from ecglocate.ecg.recording import Recording
from ecglocate.errors import InputError
from ecglocate.interface.ecg import Ecg
from ecglocate.interface.sources import AnyPath
from ecglocate.locate.forward import ModelEcg, model_ecg
from ecglocate.stored.card import ModelCard
from ecglocate.stored.catalogue import cached_models, pick


class SimulatedEcg(Ecg):
    """A model gave this ECG at these `parameters`.

    `jacobian`, if asked for, holds for each parameter an array like `samples`, in mV/cm.
    """

    def __init__(self, card: ModelCard, found: ModelEcg) -> None:
        super().__init__(Recording(card.sample_rate_hz, tuple(card.leads), found.samples_mv), found.warnings)
        self.model: str = card.name
        self.parameters: dict[str, float] = found.parameters
        self.jacobian: dict[str, Floats] | None = found.jacobian

    @property
    def ecg(self) -> Ecg:
        """Return this ECG itself, under the name that the answer of `/forward` gives it."""
        return self


def forward(
    model: str,
    *,
    jacobian: bool = False,
    body: Mapping[str, float] | None = None,
    models_dir: AnyPath | None = None,
    **parameters: float,
) -> SimulatedEcg:
    """Compute a model's ECG, as `/forward` does. It can be passed to `invert`.

    Args:
        model: Its name.
        jacobian: Whether to give the derivatives too.
        body: Traits of a whole heart's card by name, in standard deviations from the mean body.
        models_dir: Bundles to use instead of the shipped ones.
        parameters: In cm, by the names on the model's card. In a whole heart a point outside the muscle is
            moved to the nearest one inside, with a warning.
    """
    surrogate = pick(cached_models(models_dir), model)
    try:
        values = {name: float(value) for name, value in parameters.items()}
    except TypeError, ValueError:
        raise InputError("invalid_parameters", "parameters: expected one number for each") from None
    return SimulatedEcg(surrogate.card, model_ecg(surrogate, values, with_jacobian=jacobian, body=body))
