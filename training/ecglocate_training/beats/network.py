"""Builds the beat classifier's network, trains it, and exports it to ONNX.

One small perceptron reads each row of a family's table, that is, the family beside one reference. It gives
the probabilities of the four classes, and a weight that says how likely that reference is to be the conducted
beats. The family's probabilities are the weighted mean over its rows, and then over an ensemble.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import onnx
import torch

from ecglocate_training.beats.examples import LABELS, Example
from ecglocate_training.ldnet.graph import Graph

CREDIT = (
    "Trained on the MIT-BIH Arrhythmia Database (Moody and Mark, 2001; ODC-By 1.0), "
    "LUDB (Kalyakulina et al., 2020; ODC-By 1.0), PTB-XL (Wagner et al., 2020; CC BY 4.0) "
    "and the Chapman database (Zheng, Guo and Chu, 2022; CC BY 4.0), all from PhysioNet, "
    "and on strips simulated from their beats."
)
_CLASSES, _HIDDEN = 4, 48
_STEPS, _BATCH, _LEARNING_RATE, _WEIGHT_DECAY = 1800, 256, 0.01, 0.05
# Noise on the standardised features keeps the network from leaning on one patient's exact values.
_FEATURE_NOISE = 0.2
# The loss for choosing the wrong reference, beside that for the wrong class.
_REFERENCE_LOSS = 0.3
# Real recordings count for more than altered or simulated ones.
_SOURCE_WEIGHTS = {"mitdb": 1.0, "12-lead": 2.0, "altered": 1.0, "simulated": 1.0}
_LONE_BEAT_WEIGHT = 3.0
# Added to an unused row's weight, in logits.
_UNUSED = -60.0

# A layer's matrices and biases.
_Layer = tuple[torch.Tensor, torch.Tensor]


@dataclass(frozen=True)
class _Table:
    """The labelled families are (families, rows, features), with masks (families, rows) and label shares."""

    features: torch.Tensor
    used: torch.Tensor
    is_right_reference: torch.Tensor
    shares: torch.Tensor
    weights: torch.Tensor


def train_classifier(examples: Sequence[Example], members: int) -> bytes:
    """Train an ensemble on the examples, and return it as an ONNX model."""
    table = _gather(examples)
    rows = table.features[table.used]
    mean, scale = rows.mean(dim=0), rows.std(dim=0).clamp(min=0.1)
    names = next(piece for one in examples for piece in one.pieces).features.names
    return _export(_fit(table, mean, scale, members), mean, scale, names, table.used.shape[1])


def _gather(examples: Sequence[Example]) -> _Table:
    parts = []
    for example in examples:
        for piece, counts in zip(example.pieces, example.counts, strict=True):
            references, totals = piece.features.references, counts.sum(axis=1)
            is_conducted = counts[:, LABELS.index("normal")] > totals / 2
            is_right = is_conducted[references] & (references >= 0)
            # With no conducted beats to compare with, the commonest shape or the family itself has to do.
            is_right[~is_right.any(axis=1)] = references[~is_right.any(axis=1)] >= 0
            # A family of a hundred beats matters more than a single beat, but is still one example.
            weights = _SOURCE_WEIGHTS[example.source] * totals.clip(max=25) ** 0.35
            if totals.sum() == 1:
                # A lone beat stands for a whole recording.
                weights *= _LONE_BEAT_WEIGHT
            columns = (
                piece.features.values,
                references >= 0,
                is_right,
                counts / totals.clip(min=1)[:, None],
                weights,
            )
            parts.append([column[totals > 0] for column in columns])
    features, used, on_right, shares, all_weights = (
        torch.from_numpy(np.concatenate(one)) for one in zip(*parts, strict=True)
    )
    return _Table(features, used, on_right, shares.float(), all_weights.float())


def _fit(table: _Table, mean: torch.Tensor, scale: torch.Tensor, members: int) -> list[_Layer]:
    """Train all members at once, each on its own batches. The layers' first axis is the member."""
    torch.manual_seed(0)
    # Probabilities near zero would otherwise slow the arithmetic severalfold.
    torch.set_flush_denormal(True)
    sizes = (len(mean), _HIDDEN, _HIDDEN // 2, _CLASSES + 1)
    layers = [
        (torch.randn(members, inputs, outputs) / (2 * inputs) ** 0.5, torch.zeros(members, 1, outputs))
        for inputs, outputs in pairwise(sizes)
    ]
    parameters = [one.requires_grad_() for layer in layers for one in layer]
    optimiser = torch.optim.AdamW(parameters, _LEARNING_RATE, weight_decay=_WEIGHT_DECAY, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(
        optimiser, _LEARNING_RATE, total_steps=_STEPS, pct_start=0.1
    )
    allowed = torch.tensor([*np.eye(_CLASSES).tolist(), [1.0, 0, 0, 1]]).T
    features = (table.features - mean) / scale
    batches = torch.multinomial(table.weights, _STEPS * members * _BATCH, replacement=True)
    noise = _FEATURE_NOISE * torch.randn(members * _BATCH, 1, len(mean))
    for batch in batches.view(_STEPS, -1):
        values = features.index_select(0, batch).add_(noise).view(members, -1, len(mean))
        for number, (matrix, bias) in enumerate(layers):
            values = torch.baddbmm(bias, values.relu() if number else values, matrix)
        # With the batch as the last axis, the softmax over four numbers is many times quicker.
        outputs = values.view(len(batch), -1, _CLASSES + 1).permute(2, 1, 0).contiguous()
        weights = (outputs[_CLASSES] + _UNUSED * ~table.used[batch].T).softmax(dim=0)
        probabilities = (weights * outputs[:_CLASSES].softmax(dim=0)).sum(dim=1).T
        loss = -(table.shares[batch] * (probabilities @ allowed + 1e-4).log()).sum(dim=1)
        loss -= _REFERENCE_LOSS * ((weights * table.is_right_reference[batch].T).sum(dim=0) + 1e-4).log()
        optimiser.zero_grad()
        torch.autograd.backward(loss.mean())
        optimiser.step()
        schedule.step()
    return layers


def _export(
    layers: list[_Layer],
    mean: torch.Tensor,
    scale: torch.Tensor,
    names: Sequence[str],
    rows: int,
) -> bytes:
    graph = Graph()
    emit, constant = graph.emit, graph.constant
    standardised = emit("Div", emit("Sub", "features", constant(mean.numpy())), constant(scale.numpy()))
    penalty = emit("Mul", emit("Sub", constant(1), "used"), constant(_UNUSED))
    members = []
    for member in range(len(layers[0][0])):
        value = standardised
        for number, layer in enumerate(layers):
            matrix, bias = (constant(one[member].detach().numpy()) for one in layer)
            value = emit("Add", emit("MatMul", emit("Relu", value) if number else value, matrix), bias)
        classes, weight = (
            emit("Gather", value, constant(columns, np.int64), axis=2)
            for columns in (range(_CLASSES), _CLASSES)
        )
        weights = emit("Softmax", emit("Add", weight, penalty), axis=1)
        members.append(emit("Einsum", weights, emit("Softmax", classes, axis=2), equation="fr,frc->fc"))
    emit("Mean", *members, output="probabilities")
    inputs = {"features": ["families", rows, len(names)], "used": ["families", rows]}
    model = onnx.load_from_string(graph.serialised(inputs, {"probabilities": ["families", _CLASSES]}))
    onnx.helper.set_model_props(model, {"features": " ".join(names), "credit": CREDIT})
    return bytes(model.SerializeToString())
