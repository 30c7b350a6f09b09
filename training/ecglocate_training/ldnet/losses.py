"""Defines the training loss. Errors are (..., samples, leads), on the scale of training."""

import torch
from torch import Tensor

from ecglocate_training.ldnet.network import LDNet
from ecglocate_training.optimisers.recipe import Loss


def fft_term(errors: Tensor, sample_rate_hz: float, corner_hz: float | None = None) -> Tensor:
    """Return the mean over signals and leads of ‖F(y) − F(ŷ)‖², with the unnormalised transform F.

    Without a corner this is the paper's term, and by Parseval's theorem samples² times the MSE.
    """
    spectrum = torch.view_as_real(torch.fft.fft(errors, dim=-2)).square().sum(-1)
    if corner_hz is not None:
        ratio = (torch.fft.fftfreq(errors.shape[-2], 1 / sample_rate_hz)[:, None] / corner_hz).square()
        spectrum = spectrum * (ratio / (1 + ratio))
    return spectrum.sum(-2).mean()


def weight_penalty(network: LDNet) -> Tensor:
    """Return the mean over layers of the mean square weight, without biases, summed over both networks."""
    means = [
        torch.stack([layer[:-1].square().mean() for layer in layers]).mean()
        for layers in (network.dynamics, network.reconstruction)
    ]
    return means[0] + means[1]


def total_loss(network: LDNet, errors: Tensor, settings: Loss) -> Tensor:
    """Return the mean square error, plus the recipe's FFT term and weight penalty."""
    loss = errors.square().mean()
    if settings.fft_weight:
        rate_hz = network.blueprint.description.sample_rate_hz
        loss = loss + settings.fft_weight * fft_term(errors, rate_hz, settings.fft_corner_hz)
    if settings.weight_penalty:
        loss = loss + settings.weight_penalty * weight_penalty(network)
    return loss
