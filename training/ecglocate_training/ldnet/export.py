"""Exports a trained LDNet to ONNX: from parameters in cm to the ECG in mV, with its derivatives."""

import numpy as np
from torch import nn

from ecglocate.arrays import Floats
from ecglocate_training.ldnet import features
from ecglocate_training.ldnet.graph import Graph, Value, concatenated
from ecglocate_training.ldnet.network import LDNet


def _matrices(layers: nn.ParameterList) -> list[Floats]:
    return [layer.detach().double().numpy() for layer in layers]


def _affine(values: Value, layer: Floats) -> Value:
    result: Value = values @ layer[:-1] + layer[-1]
    return result


def _through(values: Value, layers: list[Floats]) -> Value:
    for layer in layers:
        values = _affine(values.tanh(), layer)
    return values


def _states(network: LDNet, inputs: Value) -> Value:
    shape = network.blueprint.architecture
    first, *rest = _matrices(network.dynamics)
    rest[-1] = rest[-1] * shape.step * shape.rate
    for layer in _matrices(network.encoder):
        inputs = _affine(inputs, layer).tanh()
    drive = inputs @ first[shape.latent_states : -1] + first[-1]
    states = [_through(drive, rest)]
    while len(states) < network.steps:
        states.append(states[-1] + _through(states[-1] @ first[: shape.latent_states] + drive, rest))
    return concatenated(states, -2)


def _ecg(network: LDNet, parameters: Value) -> Value:
    """Emit the whole network, from (batch, 1, d) parameters to a (batch, samples, leads) ECG."""
    blueprint = network.blueprint
    columns = [parameters.column(index) for index in range(blueprint.input_count)]
    states = _states(network, concatenated(blueprint.inputs(columns), -1))
    first, *middle, last = _matrices(network.reconstruction)
    if blueprint.architecture.starts_at_zero:
        resting = first[-1]
        for layer in middle:
            resting = np.tanh(resting) @ layer[:-1] + layer[-1]
        last[-1] = -np.tanh(resting) @ last[:-1]
    hidden = _through(
        states.mixed_rows(network.interpolation.numpy()) @ first[:-1] + first[-1], middle
    ).tanh()
    lead_weights, harmonics = np.array(blueprint.lead_weights), blueprint.architecture.harmonics
    # (modes, hidden + 1, leads), in mV.
    output: Floats = np.einsum("hsm,ls->mhl", last.reshape(len(last), network.stored_leads, -1), lead_weights)
    output *= blueprint.scaling.ecg_scale_mv
    output[0, -1] += blueprint.scaling.ecg_offset_mv * lead_weights.sum(axis=1)
    if not harmonics:
        return _affine(hidden, output[0])
    # Summing the modes in the weights is far cheaper than at each sample.
    modes = concatenated(features.azimuthal(columns, harmonics), -1)
    weights = (modes @ output[:, :-1].reshape(len(output), -1)).reshaped(len(last) - 1, len(lead_weights))
    ecg: Value = hidden @ weights + modes @ output[:, -1]
    return ecg


def onnx_graph(network: LDNet, *, jvp: bool) -> bytes:
    """Serialise the network. With `jvp`, the graph also gives the ECG's derivatives along given tangents."""
    description, graph = network.blueprint.description, Graph()
    dimension, signal = network.blueprint.input_count, [len(description.leads), description.sample_count]
    inputs, outputs = {"parameters": ["batch", dimension]}, {"ecg": ["batch", *signal]}
    row_axis, tangent = graph.constant([-2], np.int64), None
    if jvp:
        inputs["tangents"] = ["batch", "directions", dimension]
        outputs["derivatives"] = ["batch", "directions", *signal]
        tangent = graph.emit("Unsqueeze", graph.emit("Transpose", "tangents", perm=[1, 0, 2]), row_axis)
    ecg = _ecg(network, Value(graph, graph.emit("Unsqueeze", "parameters", row_axis), tangent))
    graph.emit("Transpose", ecg.name, output="ecg", perm=[0, 2, 1])
    if ecg.tangent:
        graph.emit("Transpose", ecg.tangent, output="derivatives", perm=[1, 0, 3, 2])
    return graph.serialised(inputs, outputs)
