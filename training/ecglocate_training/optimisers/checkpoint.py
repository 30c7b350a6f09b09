"""Defines the checkpoint format: one `.npz` of plain arrays, with a JSON header as one of them."""

import io
import json
import zipfile
import zlib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import torch
from pydantic import BaseModel
from torch import Tensor

from ecglocate.errors import StoredFormatError
from ecglocate.stored.documents import check_format_version
from ecglocate_training.ldnet.network import Blueprint, LDNet
from ecglocate_training.optimisers.recipe import PosteriorRecipe, Recipe

# Version 2 added the recipes of populations, and the posterior's checkpoints. Version 3 added members of
# different coarseness, and an LDNet that starts at zero.
CHECKPOINT_FORMAT_VERSION = 3
_GROUPS = ("weights", "best_weights", "optimiser")


class _Progress(BaseModel):
    """The progress says how far a training has come.

    `step` counts over all stages. For a posterior, the "mse" is its loss.
    """

    format_version: int = CHECKPOINT_FORMAT_VERSION
    dataset_sha256: str
    step: int = 0
    minutes: float = 0.0
    finished: bool = False
    best_validation_mse: float | None = None


class Header(_Progress):
    """The header holds an LDNet's recipe, blueprint and progress.

    Errors are mean squares on the scale of training.
    """

    recipe: Recipe
    blueprint: Blueprint
    training_runs: int


class PosteriorHeader(_Progress):
    """The header holds a posterior network's recipe and progress."""

    recipe: PosteriorRecipe


@dataclass
class Checkpoint[AnyHeader: (Header, PosteriorHeader)]:
    """A checkpoint holds the latest weights, the best on the validation split, and the optimiser's state."""

    header: AnyHeader
    weights: dict[str, Tensor] = field(default_factory=dict)
    best_weights: dict[str, Tensor] = field(default_factory=dict)
    optimiser: dict[str, Tensor] = field(default_factory=dict)

    def best_network(self: Checkpoint[Header]) -> LDNet:
        """Build the LDNet with the weights that did best on the validation split."""
        network = LDNet(self.header.blueprint)
        network.load_state_dict(self.best_weights)
        return network

    def to_bytes(self) -> bytes:
        """Serialise the checkpoint as an `.npz`, with no pickles."""
        arrays = {
            f"{group}/{name}": value.numpy()
            for group in _GROUPS
            for name, value in getattr(self, group).items()
        }
        arrays["header"] = np.frombuffer(self.header.model_dump_json().encode(), dtype=np.uint8)
        buffer = io.BytesIO()
        np.savez(buffer, **arrays)
        return buffer.getvalue()


def load_checkpoint(path: Path, kind: Any = Header) -> Checkpoint[Any]:
    """Read a checkpoint whose header is of type `kind`, or raise a StoredFormatError."""
    try:
        with np.load(io.BytesIO(path.read_bytes()), allow_pickle=False) as arrays:
            header = json.loads(arrays["header"].tobytes())
            check_format_version(path, header.get("format_version"), CHECKPOINT_FORMAT_VERSION, "checkpoint")
            checkpoint = Checkpoint(kind.model_validate(header))
            for key in sorted(set(arrays) - {"header"}):
                group, name = key.split("/", 1)
                getattr(checkpoint, group)[name] = torch.tensor(arrays[key])
    except (
        ValueError,
        KeyError,
        EOFError,
        TypeError,
        AttributeError,
        zipfile.BadZipFile,
        zlib.error,
    ) as error:
        raise StoredFormatError("damaged_checkpoint", f"{path} is damaged: {error}") from error
    return checkpoint
