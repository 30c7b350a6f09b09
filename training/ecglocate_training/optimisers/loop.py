"""Runs the seeded, resumable training loop, and keeps the best weights on the validation split."""

import math
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, Protocol

import torch
from torch import Tensor, nn
from tqdm import tqdm

from ecglocate.errors import EcglocateError, InputError
from ecglocate.stored.documents import write_atomically
from ecglocate_training.optimisers.bfgs import Bfgs
from ecglocate_training.optimisers.checkpoint import Checkpoint, Header, PosteriorHeader, load_checkpoint
from ecglocate_training.optimisers.recipe import Schedule, Stage
from ecglocate_training.optimisers.soap import Soap

STEPS_PER_CHECK = 250
_WARM_UP_STEPS = 100


class Trainable(Protocol):
    """A trainable is a network with its training and validation data, as the loop needs them."""

    @property
    def network(self) -> nn.Module:
        """Return the network to train."""

    def loss(self, stage: Stage, step: int) -> Tensor:
        """Return the loss on this step's batch.

        The batch depends on the step alone, so a resumed run sees what an unbroken one does.
        """

    def validation_loss(self) -> float:
        """Return the loss on the validation split."""


def resumed[AnyHeader: (Header, PosteriorHeader)](
    path: Path, kind: type[AnyHeader], recipe: Schedule, dataset_sha256: str
) -> Checkpoint[AnyHeader] | None:
    """Load the checkpoint at `path` if there is one, and refuse it if its recipe or dataset differs."""
    if not path.exists():
        return None
    checkpoint = load_checkpoint(path, kind)
    if (checkpoint.header.recipe, checkpoint.header.dataset_sha256) != (recipe, dataset_sha256):
        raise InputError(
            "checkpoint_differs",
            f"{path} is of another recipe or dataset: delete it, or give another --work-dir",
        )
    return checkpoint


class _Training:
    def __init__(self, trainable: Trainable, checkpoint: Checkpoint[Any]) -> None:
        self.trainable, self.checkpoint, self.header = trainable, checkpoint, checkpoint.header
        if checkpoint.weights:
            trainable.network.load_state_dict(checkpoint.weights)
        self._optimiser: torch.optim.Optimizer | None = None

    def _descend(self, stage: Stage, first: int) -> Iterator[None]:
        parameters = list(self.trainable.network.parameters())
        optimiser = Soap(parameters, 0.0) if stage.optimiser == "soap" else torch.optim.Adam(parameters)
        if self.header.step > first:
            for key, value in self.checkpoint.optimiser.items():
                index, name = key.split("/")
                optimiser.state[parameters[int(index)]][name] = value
        self._optimiser = optimiser
        for step in range(self.header.step - first, stage.steps):
            share = min((step + 1) / min(_WARM_UP_STEPS, stage.steps / 5), 1 - step / stage.steps)
            optimiser.param_groups[0]["lr"] = rate = stage.learning_rate * (share if stage.anneal else 1.0)
            optimiser.zero_grad()
            torch.autograd.backward(self.trainable.loss(stage, first + step))
            optimiser.step()
            for matrix in parameters if stage.weight_decay else ():
                matrix.detach().mul_(1 - rate * stage.weight_decay)
            yield

    def _refine(self, stage: Stage, first: int) -> Iterator[None]:
        self._optimiser = None
        bfgs = Bfgs(self.trainable.network, lambda: self.trainable.loss(stage, first))
        while self.header.step < first + stage.steps and bfgs.step():
            yield

    def steps(self) -> Iterator[int]:
        first = 0
        for stage in self.header.recipe.stages:
            if self.header.step < first + stage.steps:
                for _ in (self._refine if stage.optimiser == "bfgs" else self._descend)(stage, first):
                    self.header.step += 1
                    yield self.header.step
                self.header.step = first + stage.steps
            first += stage.steps

    def validate_and_save(self, path: Path) -> float:
        checkpoint, loss = self.checkpoint, self.trainable.validation_loss()
        if not math.isfinite(loss):
            raise EcglocateError(
                "diverged", f"training diverged by step {self.header.step}: lower the learning rate"
            )
        checkpoint.weights = {
            name: value.clone() for name, value in self.trainable.network.state_dict().items()
        }
        if loss < (self.header.best_validation_mse or math.inf):
            self.header.best_validation_mse, checkpoint.best_weights = loss, checkpoint.weights
        states = self._optimiser.state_dict()["state"] if self._optimiser else {}
        checkpoint.optimiser = {
            f"{index}/{name}": value for index, state in states.items() for name, value in state.items()
        }
        write_atomically(path, checkpoint.to_bytes())
        return loss


def learn(
    make_trainable: Callable[[], Trainable], checkpoint: Checkpoint[Any], path: Path, title: str
) -> None:
    """Train to the end of the checkpoint's recipe, and save it at `path` along the way.

    The recipe's `max_minutes` counts processor time.
    """
    header = checkpoint.header
    if header.finished:
        return
    # Denormal numbers arise late in training, and are a hundred times slower.
    torch.set_flush_denormal(True)
    training = _Training(make_trainable(), checkpoint)
    origin_s = time.process_time() - 60 * header.minutes
    with tqdm(desc=f"training {title}", total=header.recipe.total_steps, initial=header.step) as bar:
        for step in training.steps():
            header.minutes = (time.process_time() - origin_s) / 60
            bar.update(step - bar.n)
            if header.minutes > (header.recipe.max_minutes or math.inf):
                break
            if step % STEPS_PER_CHECK == 0:
                bar.set_postfix(validation_loss=training.validate_and_save(path), refresh=False)
    torch.set_flush_denormal(False)
    header.finished = True
    training.validate_and_save(path)
