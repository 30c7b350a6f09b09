"""This module writes a model bundle from a checkpoint."""

import hashlib
import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch

from ecglocate import __version__
from ecglocate.arrays import Floats
from ecglocate.results import Ecg
from ecglocate.stored.calibration import CALIBRATION_FILE, Calibration
from ecglocate.stored.card import BUNDLE_FORMAT_VERSION, Features, ModelCard, Provenance
from ecglocate.stored.dataset import EXAMPLE_FILE, Dataset
from ecglocate.stored.documents import write_atomically, write_document
from ecglocate.stored.domain import build_chart
from ecglocate.stored.surrogate import CARD_FILE, FORWARD_FILE, JVP_FILE, POSTERIOR_FILE, Surrogate
from ecglocate_training.evaluation.trials import nrmse
from ecglocate_training.ldnet.examples import population_cases
from ecglocate_training.ldnet.export import onnx_graph
from ecglocate_training.ldnet.network import LDNet
from ecglocate_training.optimisers.checkpoint import Checkpoint, Header, load_checkpoint
from ecglocate_training.optimisers.recipe import Recipe

# The trained weights, for use in torch. The service does not read them.
NETWORK_FILE = "network.npz"


def trained_recipe(surrogate: Surrogate) -> Recipe:
    """Returns the recipe by which a bundle's LDNet was trained."""
    recipe: Recipe = load_checkpoint(surrogate.directory / NETWORK_FILE).header.recipe
    return recipe


@torch.no_grad()
def predicted(network: LDNet, parameters: Floats) -> Floats:
    """Runs an LDNet in torch, from (cases, d) to (cases, leads, samples)."""
    batches = torch.split(torch.tensor(parameters, dtype=torch.float32), 64)
    return np.concatenate([network(batch).numpy() for batch in batches], dtype=np.float64)


def _example(dataset: Dataset) -> bytes:
    """Returns a simulation that training did not fit, from well inside the domain."""
    description = dataset.description
    parameters, ecgs = dataset.cases("validation")
    index = np.linalg.norm(build_chart(description).coordinates(parameters) - 0.35, axis=1).argmin()
    digits = 5 - int(np.floor(np.log10(np.abs(ecgs[index]).max())))
    ecg = Ecg.from_array(description.sample_rate_hz, description.leads, ecgs[index].round(digits))
    example = {
        "parameters": dict(zip(description.parameter_names, parameters[index].tolist(), strict=True)),
        "request": {"model": description.name, "ecg": ecg.model_dump()},
    }
    return json.dumps(example, separators=(",", ":")).encode() + b"\n"


@dataclass(frozen=True)
class PopulationParts:
    """It holds a population's files beside its LDNet, by name, and what its card says of them."""

    files: dict[str, bytes]
    training_minutes: float
    features: Features
    credits: tuple[str, ...] = ()
    limits: tuple[str, ...] = ()


class Draft:
    """It holds a bundle's parts. Calibration needs a bundle to invert with, so it is written twice."""

    def __init__(
        self,
        checkpoint: Checkpoint[Header],
        dataset: Dataset,
        parts: PopulationParts | None = None,
    ) -> None:
        header, network = checkpoint.header, checkpoint.best_network()
        self.files = {
            FORWARD_FILE: onnx_graph(network, jvp=False),
            JVP_FILE: onnx_graph(network, jvp=True),
            NETWORK_FILE: Checkpoint(header, best_weights=checkpoint.best_weights).to_bytes(),
        }
        if parts:
            parameters, ecgs = population_cases(dataset, "validation", header.recipe)
            self.files |= parts.files
        else:
            parameters, ecgs = dataset.cases("validation")
            self.files[EXAMPLE_FILE] = _example(dataset)
        fitted = predicted(network, parameters)
        self.validation_errors_mv: Floats = np.sqrt(np.mean((fitted - ecgs) ** 2, axis=(1, 2)))
        self._card = ModelCard(
            **dict(dataset.description)
            | {"limits": [*dataset.description.limits, *(parts.limits if parts else ())]},
            # Only version 3 names its features. Other bundles stay open to older releases.
            format_version=BUNDLE_FORMAT_VERSION if parts else dataset.description.oldest_format,
            features=parts.features if parts else None,
            credits=list(parts.credits) if parts else [],
            version=hashlib.sha256(
                self.files[FORWARD_FILE] + self.files.get(POSTERIOR_FILE, b"")
            ).hexdigest()[:12],
            scaling=header.blueprint.scaling,
            provenance=Provenance(
                software=f"ecglocate {__version__}",
                recipe=header.recipe.name,
                seed=header.recipe.seed,
                dataset_sha256=header.dataset_sha256,
                training_runs=header.training_runs,
                training_minutes=round(header.minutes + (parts.training_minutes if parts else 0), 2),
                validation_nrmse=nrmse(fitted, ecgs),
            ),
            accuracy=None,
            sha256={},
        )

    def write(self, directory: Path, calibration: Calibration) -> Surrogate:
        """Writes the bundle with this calibration, and loads it."""
        files = self.files | {CALIBRATION_FILE: calibration.model_dump_json(indent=1).encode() + b"\n"}
        for name, content in files.items():
            write_atomically(directory / name, content)
        checksums = {name: hashlib.sha256(content).hexdigest() for name, content in sorted(files.items())}
        write_document(directory / CARD_FILE, self._card.model_copy(update={"sha256": checksums}))
        return Surrogate(directory)
