"""The posterior network: strided convolutions over time, residual blocks, and a softmax over the sites.

Beside the sites' logits it gives some extra numbers: for an origin, those of its pace-mapping error field,
and for ischemia, the region's radius and the log of its spread. The same layers are built in torch and,
from trained weights, as an ONNX graph that holds the whole ensemble.
"""

import itertools

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from ecglocate.arrays import Floats
from ecglocate_training.ldnet.graph import Graph
from ecglocate_training.optimisers.recipe import PosteriorRecipe

# Each convolution sees four samples, and moves by two.
_TAPS = 4
# The log of a smooth map needs far fewer numbers than there are sites.
_MAP_RANK = 96
_FIRST_MAP_LENGTH_CM = 2.5


def _layer(fan_in: int, fan_out: int, generator: torch.Generator, scale: float = 1.0) -> nn.Parameter:
    """(inputs + 1, outputs), with the bias as its last row, as SOAP wants it."""
    weights = torch.randn(fan_in, fan_out, generator=generator) * scale * (2 / fan_in) ** 0.5
    return nn.Parameter(torch.cat([weights, torch.zeros(1, fan_out)]))


def _affine(values: Tensor, layer: Tensor) -> Tensor:
    return torch.addmm(layer[-1], values, layer[:-1])


def _normalised(values: Tensor) -> Tensor:
    return functional.layer_norm(values, values.shape[-1:])


class PosteriorNet(nn.Module):
    """`shape` is the (times, features) of one input."""

    def __init__(
        self, recipe: PosteriorRecipe, shape: tuple[int, int], sites_cm: Floats, extras: int
    ) -> None:
        super().__init__()
        self.shape, generator, width = shape, torch.Generator().manual_seed(recipe.seed), recipe.width
        channels = [shape[1], *(recipe.convolution_widths if shape[0] > 1 else [])]
        self.convolutions = nn.ParameterList(
            _layer(_TAPS * fan_in, fan_out, generator) for fan_in, fan_out in itertools.pairwise(channels)
        )
        self.entry = _layer((shape[0] >> len(self.convolutions)) * channels[-1], width, generator)
        self.blocks = nn.ParameterList(
            _layer(width, width, generator, scale) for _ in range(recipe.blocks) for scale in (1.0, 0.3)
        )
        self.exit = _layer(width, _MAP_RANK + extras, generator, 0.2)
        # The map starts as a sum of long waves over the heart, so neighbouring sites learn together.
        waves = torch.randn(_MAP_RANK + 1, 3, generator=generator) / _FIRST_MAP_LENGTH_CM
        phases = 2 * torch.pi * torch.rand(_MAP_RANK + 1, 1, generator=generator)
        self.map = nn.Parameter(0.3 * torch.cos(waves @ torch.tensor(sites_cm.T).float() + phases))

    def forward(self, features: Tensor) -> tuple[Tensor, Tensor]:
        """(batch, times, features) to the logits (batch, sites) and the extras."""
        count = len(features)
        for layer in self.convolutions:
            pairs = functional.pad(features, (0, 0, 1, 1)).view(count, -1, 2 * features.shape[2])
            windows = torch.cat([pairs[:, :-1], pairs[:, 1:]], dim=2).flatten(0, 1)
            features = functional.silu(_affine(windows, layer)).view(count, -1, layer.shape[1])
        hidden = _affine(features.flatten(1), self.entry)
        for first, second in zip(self.blocks[::2], self.blocks[1::2], strict=True):
            hidden = hidden + _affine(functional.silu(_affine(_normalised(hidden), first)), second)
        outputs = _affine(_normalised(hidden), self.exit)
        return _affine(outputs[:, :_MAP_RANK], self.map), outputs[:, _MAP_RANK:]


class _Emitter:
    def __init__(self) -> None:
        self.graph = Graph()

    def integers(self, values: object) -> str:
        return self.graph.constant(values, np.int64)

    def affine(self, values: str, layer: Tensor) -> str:
        """Half precision halves the bundle, and moves an estimate by under 0.1 mm."""
        emit, matrix = self.graph.emit, layer.detach().numpy()
        weights = emit("Cast", self.graph.constant(matrix[:-1], np.float16), to=1)
        return emit("Add", emit("MatMul", values, weights), self.graph.constant(matrix[-1]))

    def silu(self, values: str) -> str:
        return self.graph.emit("Mul", values, self.graph.emit("Sigmoid", values))

    def normalised(self, values: str, width: int) -> str:
        return self.graph.emit("LayerNormalization", values, self.graph.constant(np.ones(width)))

    def member(self, network: PosteriorNet) -> tuple[str, str]:
        emit, values, times = self.graph.emit, "features", network.shape[0]
        for layer in network.convolutions:
            padded, times = emit("Pad", values, self.integers([0, 1, 0, 0, 1, 0])), times // 2
            windows = emit(
                "Gather", padded, self.integers(2 * np.arange(times)[:, None] + np.arange(_TAPS)), axis=1
            )
            values = self.silu(self.affine(emit("Reshape", windows, self.integers([0, times, -1])), layer))
        hidden, width = self.affine(emit("Flatten", values), network.entry), network.entry.shape[1]
        for first, second in zip(network.blocks[::2], network.blocks[1::2], strict=True):
            inner = self.silu(self.affine(self.normalised(hidden, width), first))
            hidden = emit("Add", hidden, self.affine(inner, second))
        hidden = self.normalised(hidden, width)
        logits = self.affine(self.affine(hidden, network.exit[:, :_MAP_RANK]), network.map)
        extras = self.affine(hidden, network.exit[:, _MAP_RANK:])
        return emit("Softmax", logits), emit("Unsqueeze", extras, self.integers([1]))


def ensemble_graph(members: list[PosteriorNet]) -> bytes:
    emitter, first = _Emitter(), members[0]
    maps, extras = zip(*map(emitter.member, members), strict=True)
    emitter.graph.emit("Mean", *maps, output="probabilities")
    emitter.graph.emit("Concat", *extras, output="extras", axis=1)
    outputs = {
        "probabilities": ["batch", first.map.shape[1]],
        "extras": ["batch", len(members), first.exit.shape[1] - _MAP_RANK],
    }
    return emitter.graph.serialised({"features": ["batch", *first.shape]}, outputs)
