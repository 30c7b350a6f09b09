"""Defines the Latent Dynamics Network (Regazzoni et al. 2024), as Centofanti et al. apply it to the ECG.

    s(0) = 0,    s(t + Δt) = s(t) + Δt · dynamics(s(t), p),    ECG(t) = reconstruction(s(t))

The latent state is interpolated linearly to the sample times. In a wall, the reconstruction can give the
Fourier coefficients of the ECG in the site's azimuth, so that one pass gives all turns of a site.
"""

import itertools
import math

import numpy as np
import torch
from pydantic import BaseModel
from torch import Tensor, nn

from ecglocate.errors import InputError
from ecglocate.stored.card import Description, Scaling, WallDomain
from ecglocate_training.ldnet import features
from ecglocate_training.ldnet.features import Column
from ecglocate_training.optimisers.recipe import Architecture


class Blueprint(BaseModel):
    """A blueprint is everything that defines a network but its weights.

    `clock` is its time, 0 to 1, at each sample.
    """

    description: Description
    architecture: Architecture
    scaling: Scaling
    lead_weights: list[list[float]]
    clock: list[float]

    def inputs(self, columns: list[Column]) -> list[Column]:
        """Turn columns of parameters and traits into the columns that the networks see."""
        if self.architecture.harmonics and isinstance(self.description.domain, WallDomain):
            return features.meridional(columns, self.description.domain)
        count = len(self.description.parameters)
        return [*features.scaled(columns[:count], self.description), *columns[count:]]

    @property
    def input_count(self) -> int:
        """Count the parameters and a population's traits, which follow them and come scaled already."""
        return len(self.description.parameters) + len(self.description.trait_names)


def _layers(widths: list[int], generator: torch.Generator) -> nn.ParameterList:
    """Initialise a matrix of (inputs + 1, outputs) for each layer.

    The bias is its last row, so that SOAP treats weights and bias as one.
    """
    layers = nn.ParameterList()
    for fan_in, fan_out in itertools.pairwise(widths):
        matrix = torch.zeros(fan_in + 1, fan_out)
        nn.init.xavier_uniform_(matrix[:-1], generator=generator)
        layers.append(nn.Parameter(matrix))
    return layers


def _for_sigmoids(layers: nn.ParameterList) -> list[tuple[Tensor, Tensor]]:
    """Rewrite a network's weights and biases for tanh x = 2σ(2x) − 1, which is far faster in torch."""
    pairs = []
    for index, layer in enumerate(layers):
        scaled = layer if index == len(layers) - 1 else 2 * layer
        weight, bias = scaled[:-1], scaled[-1]
        pairs.append((2 * weight, bias - weight.sum(0)) if index else (weight, bias))
    return pairs


def _through(values: Tensor, layers: list[tuple[Tensor, Tensor]]) -> Tensor:
    """Pass a first layer's pre-activations through the other layers."""
    for weight, bias in layers:
        values = torch.addmm(bias, values.sigmoid(), weight)
    return values


class LDNet(nn.Module):
    """An LDNet is a dynamics and a reconstruction network, after an optional encoder of the parameters."""

    interpolation: Tensor
    lead_weights: Tensor

    def __init__(self, blueprint: Blueprint, seed: int = 0) -> None:
        super().__init__()
        self.blueprint = blueprint
        shape, description = blueprint.architecture, blueprint.description
        if shape.harmonics and description.domain.kind != "wall":
            raise InputError(
                "invalid_recipe", f"harmonics are for a ventricle, and {description.name} is none"
            )
        self.steps = math.ceil(1 / shape.step - 1e-9)
        self.stored_leads = len(blueprint.lead_weights[0])
        inputs = len(blueprint.inputs([torch.ones(1)] * blueprint.input_count))
        generator = torch.Generator().manual_seed(seed)
        latent, outputs = shape.latent_states, self.stored_leads * (2 * shape.harmonics + 1)
        widths = [inputs, *shape.encoder_widths]
        self.encoder = _layers(widths, generator)
        self.dynamics = _layers([latent + widths[-1], *shape.dynamics_widths, latent], generator)
        self.reconstruction = _layers([latent, *shape.reconstruction_widths, outputs], generator)
        # (samples, steps): s(0) = 0 needs no column.
        times = np.array(blueprint.clock) / shape.step
        hats = np.maximum(1 - np.abs(times[:, None] - np.arange(1, self.steps + 1)), 0)
        self.register_buffer("interpolation", torch.tensor(hats, dtype=torch.float32), persistent=False)
        self.register_buffer("lead_weights", torch.tensor(blueprint.lead_weights), persistent=False)

    def _states(self, inputs: Tensor) -> Tensor:
        """Integrate the latent state by forward Euler, and return it as (steps, batch, latent)."""
        shape = self.blueprint.architecture
        for layer in self.encoder:
            inputs = torch.addmm(layer[-1], inputs, layer[:-1]).tanh()
        (weight, bias), *rest = _for_sigmoids(self.dynamics)
        feedback, drive = (
            weight[: shape.latent_states],
            torch.addmm(bias, inputs, weight[shape.latent_states :]),
        )
        state, states = inputs.new_zeros(len(inputs), shape.latent_states), []
        for _ in range(self.steps):
            state = state.add(
                _through(torch.addmm(drive, state, feedback), rest), alpha=shape.step * shape.rate
            )
            states.append(state)
        return torch.stack(states)

    def scaled_views(self, parameters: Tensor, samples: Tensor | slice = slice(None)) -> Tensor:
        """Predict (runs, views, samples, stored leads), on the scale of training, from (runs, views, d).

        With harmonics, a run's views must be turns of one site.
        """
        harmonics = self.blueprint.architecture.harmonics
        sites = parameters[:, 0] if harmonics else parameters.flatten(0, 1)
        states = self._states(torch.cat(self.blueprint.inputs(list(torch.split(sites, 1, -1))), -1))
        sampled = self.interpolation[samples] @ states.transpose(0, 1)
        (weight, bias), *rest = _for_sigmoids(self.reconstruction)
        outputs = _through(torch.addmm(bias, sampled.flatten(0, 1), weight), rest)
        if self.blueprint.architecture.starts_at_zero:
            outputs = outputs - _through(bias[None], rest)
        if harmonics:
            modes = torch.cat(features.azimuthal(list(torch.split(parameters, 1, -1)), harmonics), -1)
            outputs = modes @ outputs.view(len(sites), -1, modes.shape[-1]).transpose(1, 2)
        return outputs.view(*parameters.shape[:2], -1, self.stored_leads)

    def forward(self, parameters: Tensor) -> Tensor:
        """Predict ECGs as (batch, leads, samples) in mV, from (batch, d) parameters in cm."""
        scaling = self.blueprint.scaling
        stored = self.scaled_views(parameters[:, None])[:, 0] * scaling.ecg_scale_mv + scaling.ecg_offset_mv
        return self.lead_weights @ stored.transpose(1, 2)
