"""This module builds the posterior network: a view of the beat, residual blocks, and a softmax over sites.

A fine member views the beat through strided convolutions over time. A coarse one sees only a few means of
each lead, which vary less from one simulator to the next. Beside the sites' logits a member may give some
extra numbers, such as those of the pace-mapping error field. The same layers are built in torch and, from
trained weights, as an ONNX graph that holds the whole ensemble.
"""

import itertools
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from ecglocate.arrays import Booleans, Floats
from ecglocate_training.ldnet.graph import Graph
from ecglocate_training.optimisers.recipe import PosteriorRecipe

# Each convolution sees four samples, and moves by two.
_TAPS = 4
_FIRST_MAP_LENGTH_CM = 2.5
_LEADS = 8
# From the middle of its slopes, the span of a wide QRS, and the time by which its peaks have passed.
_QRS_MS, _PEAKS_END_MS = (-96.0, 84.0), 54.0
# In an input of unit size, a lead that is smaller than this has no sign to speak of.
_LEAST_PEAK = 0.2
# It keeps a tract with no probability at all from a division by zero.
_LEAST_PROBABILITY = 1e-20


def _layer(fan_in: int, fan_out: int, generator: torch.Generator, scale: float = 1.0) -> nn.Parameter:
    """Returns (inputs + 1, outputs), with the bias as its last row, as SOAP wants it."""
    weights = torch.randn(fan_in, fan_out, generator=generator) * scale * (2 / fan_in) ** 0.5
    return nn.Parameter(torch.cat([weights, torch.zeros(1, fan_out)]))


def _affine(values: Tensor, layer: Tensor) -> Tensor:
    return torch.addmm(layer[-1], values, layer[:-1])


def _normalised(values: Tensor) -> Tensor:
    return functional.layer_norm(values, values.shape[-1:])


class CoarseView:
    """It takes an input (batch, times, 8 leads and 8 flags) to each lead's means over about `smoothing_ms`.

    `with_peaks` adds each lead's highest and lowest value within the QRS, and the former's share of both.
    """

    def __init__(self, times_ms: Floats, smoothing_ms: float, with_peaks: bool) -> None:
        count = round((_QRS_MS[1] - _QRS_MS[0]) / smoothing_ms)
        edges_ms = np.linspace(*_QRS_MS, count + 1)
        shares = np.maximum(
            1 - np.abs((edges_ms[1:] + edges_ms[:-1])[:, None] / 2 - times_ms) / smoothing_ms, 0
        )
        self.means = torch.tensor(shares / np.maximum(shares.sum(axis=1, keepdims=True), 1e-9)).float()
        self.in_qrs = np.flatnonzero((times_ms >= _QRS_MS[0]) & (times_ms <= _PEAKS_END_MS))
        self.with_peaks = with_peaks
        self.width = _LEADS * (count + 1 + 3 * with_peaks)

    def __call__(self, features: Tensor) -> Tensor:
        leads = features[..., :_LEADS]
        parts = [(self.means @ leads).flatten(1), features[:, 0, _LEADS:]]
        if self.with_peaks:
            qrs = leads[:, self.in_qrs]
            highest, lowest = qrs.amax(1).relu(), (-qrs.amin(1)).relu()
            parts += [highest / 2, lowest / 2, (highest - lowest) / (highest + lowest + _LEAST_PEAK)]
        return torch.cat(parts, dim=1)


class PosteriorNet(nn.Module):
    """This network is one member of the ensemble. `shape` is the (times, features) of one input."""

    def __init__(
        self,
        recipe: PosteriorRecipe,
        shape: tuple[int, int],
        sites_cm: Floats,
        extras: int,
        view: CoarseView | None = None,
    ) -> None:
        super().__init__()
        self.shape, generator, width = shape, torch.Generator().manual_seed(recipe.seed), recipe.width
        self.rank, self.extras = recipe.map_rank, extras
        self.view, self.weight = view, (recipe.weights or [1.0])[0]
        channels = [shape[1], *(recipe.convolution_widths if shape[0] > 1 and view is None else [])]
        self.convolutions = nn.ParameterList(
            _layer(_TAPS * fan_in, fan_out, generator) for fan_in, fan_out in itertools.pairwise(channels)
        )
        inputs = view.width if view else (shape[0] >> len(self.convolutions)) * channels[-1]
        self.entry = _layer(inputs, width, generator)
        self.blocks = nn.ParameterList(
            _layer(width, width, generator, scale) for _ in range(recipe.blocks) for scale in (1.0, 0.3)
        )
        self.exit = _layer(width, self.rank + extras, generator, 0.2)
        # The map starts as a sum of long waves over the heart, so neighbouring sites learn together.
        waves = torch.randn(self.rank + 1, 3, generator=generator) / _FIRST_MAP_LENGTH_CM
        phases = 2 * torch.pi * torch.rand(self.rank + 1, 1, generator=generator)
        self.map = nn.Parameter(0.3 * torch.cos(waves @ torch.tensor(sites_cm.T).float() + phases))

    def forward(self, features: Tensor) -> tuple[Tensor, Tensor]:
        """Takes (batch, times, features) to the logits (batch, sites) and the extras."""
        count = len(features)
        for layer in self.convolutions:
            pairs = functional.pad(features, (0, 0, 1, 1)).view(count, -1, 2 * features.shape[2])
            windows = torch.cat([pairs[:, :-1], pairs[:, 1:]], dim=2).flatten(0, 1)
            features = functional.silu(_affine(windows, layer)).view(count, -1, layer.shape[1])
        hidden = _affine(self.view(features) if self.view else features.flatten(1), self.entry)
        for first, second in zip(self.blocks[::2], self.blocks[1::2], strict=True):
            hidden = hidden + _affine(functional.silu(_affine(_normalised(hidden), first)), second)
        outputs = _affine(_normalised(hidden), self.exit)
        return _affine(outputs[:, : self.rank], self.map), outputs[:, self.rank :]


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

    def viewed(self, view: CoarseView) -> str:
        emit, constant = self.graph.emit, self.graph.constant
        leads = emit("Gather", "features", self.integers(np.arange(_LEADS)), axis=2)
        first = emit("Gather", "features", self.integers([0]), axis=1)
        parts = [
            emit("Flatten", emit("MatMul", constant(view.means.numpy()), leads)),
            emit("Flatten", emit("Gather", first, self.integers(_LEADS + np.arange(_LEADS)), axis=2)),
        ]
        if view.with_peaks:
            qrs = emit("Gather", leads, self.integers(view.in_qrs), axis=1)
            highest, lowest = (
                emit("Relu", emit("Flatten", emit("GlobalMaxPool", emit("Transpose", each, perm=[0, 2, 1]))))
                for each in (qrs, emit("Neg", qrs))
            )
            both = emit("Add", emit("Add", highest, lowest), constant(_LEAST_PEAK))
            parts += [emit("Mul", each, constant(0.5)) for each in (highest, lowest)]
            parts.append(emit("Div", emit("Sub", highest, lowest), both))
        return emit("Concat", *parts, axis=1)

    def member(self, network: PosteriorNet) -> tuple[str, str | None]:
        emit, values, times = self.graph.emit, "features", network.shape[0]
        for layer in network.convolutions:
            padded, times = emit("Pad", values, self.integers([0, 1, 0, 0, 1, 0])), times // 2
            windows = emit(
                "Gather", padded, self.integers(2 * np.arange(times)[:, None] + np.arange(_TAPS)), axis=1
            )
            values = self.silu(self.affine(emit("Reshape", windows, self.integers([0, times, -1])), layer))
        values = self.viewed(network.view) if network.view else emit("Flatten", values)
        hidden, width = self.affine(values, network.entry), network.entry.shape[1]
        for first, second in zip(network.blocks[::2], network.blocks[1::2], strict=True):
            inner = self.silu(self.affine(self.normalised(hidden, width), first))
            hidden = emit("Add", hidden, self.affine(inner, second))
        hidden = self.normalised(hidden, width)
        logits = self.affine(self.affine(hidden, network.exit[:, : network.rank]), network.map)
        if not network.extras:
            return emit("Softmax", logits), None
        extras = self.affine(hidden, network.exit[:, network.rank :])
        return emit("Softmax", logits), emit("Unsqueeze", extras, self.integers([1]))


@dataclass(frozen=True)
class SideMember:
    """It has the share `weight` of the say in how a map is split between the outflow tracts.

    `sites` is (sites, 2), and marks those of each tract.
    """

    network: PosteriorNet
    weight: float
    sites: Booleans


def _split_anew(emitter: _Emitter, probabilities: str, side: SideMember) -> str:
    """Moves probability from one outflow tract to the other. Their sum, and the shape within each, stay."""
    emit, constant = emitter.graph.emit, emitter.graph.constant

    def shares(values: str) -> str:
        sums = emit("Add", emit("MatMul", values, constant(side.sites)), constant(_LEAST_PROBABILITY))
        return emit("Div", sums, emit("MatMul", sums, constant(np.ones((2, 1)))))

    ratios = emit("Div", shares(emitter.member(side.network)[0]), shares(probabilities))
    gains = emit("MatMul", emit("Sub", ratios, constant(1.0)), constant(side.weight * side.sites.T))
    return emit("Mul", probabilities, emit("Add", gains, constant(1.0)))


def ensemble_graph(members: list[PosteriorNet], side: SideMember | None = None) -> bytes:
    """Returns the ONNX graph of the members' weighted mean map, and of the extras of those that have any."""
    emitter, first = _Emitter(), members[0]
    graph, total = emitter.graph, sum(member.weight for member in members)
    maps, extras = zip(*map(emitter.member, members), strict=True)
    shares = [graph.constant(member.weight / total) for member in members]
    mean = graph.emit("Sum", *(graph.emit("Mul", *pair) for pair in zip(maps, shares, strict=True)))
    graph.emit("Identity", _split_anew(emitter, mean, side) if side else mean, output="probabilities")
    given = [each for each in extras if each]
    graph.emit("Concat", *given, output="extras", axis=1)
    outputs = {
        "probabilities": ["batch", first.map.shape[1]],
        "extras": ["batch", len(given), max(member.extras for member in members)],
    }
    return emitter.graph.serialised({"features": ["batch", *first.shape]}, outputs)
