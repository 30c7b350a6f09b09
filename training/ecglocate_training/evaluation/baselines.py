"""Implements the baselines of the inversion: the nearest training ECG, and the paper's own protocol."""

import itertools

import numpy as np
import scipy.optimize
import torch
from torch import Tensor

from ecglocate.arrays import Floats
from ecglocate.stored.card import WallDomain
from ecglocate.stored.domain import build_chart
from ecglocate.stored.surrogate import Surrogate
from ecglocate_training.bundle import NETWORK_FILE, predicted
from ecglocate_training.evaluation.trials import Cases
from ecglocate_training.optimisers.checkpoint import load_checkpoint


def nearest_training_sites(training: Cases, ecgs: Floats) -> Floats:
    """Return, for each ECG, the parameters of the training ECG that is nearest in least squares."""
    known = training[1].reshape(len(training[1]), -1)
    distances = np.einsum("ij,ij->i", known, known) - 2 * ecgs.reshape(len(ecgs), -1) @ known.T
    sites: Floats = training[0][distances.argmin(axis=1)]
    return sites


def _cell_centres(shape: tuple[int, ...]) -> Floats:
    return np.array(list(itertools.product(*((np.arange(count) + 0.5) / count for count in shape))))


class PaperProtocol:
    """The paper's inversion runs in eager torch, on a bundle's own network.

    It starts from the best of a 40 × 20 grid on the sheet, or from 4 × 1 × 4 points in the ventricle, and
    runs two Adam stages and then BFGS. In its favour, the grid's ECGs are computed once, and the starts
    descend as one batch.
    """

    def __init__(self, surrogate: Surrogate) -> None:
        self._network = (
            load_checkpoint(surrogate.directory / NETWORK_FILE).best_network().requires_grad_(False)
        )
        self._card, self._chart = surrogate.card, build_chart(surrogate.card)
        self._bounds = torch.tensor(self._chart.bounds, dtype=torch.float32).T
        in_wall, dimension = self._card.domain.kind == "wall", len(self._card.parameters)
        self._starts = _cell_centres((4, 1, 4) if in_wall else (40, 20, 1)[:dimension])
        self._screen = None if in_wall else predicted(self._network, self._chart.parameters(self._starts))
        self._adam_steps = 30 if in_wall else 20
        self._bfgs_steps = 50 if "radius" in self._card.parameter_names else 20

    def _parameters(self, coordinates: Tensor) -> Tensor:
        wall = self._card.domain
        if not isinstance(wall, WallDomain):
            lower, upper = torch.tensor([[each.lower, each.upper] for each in self._card.parameters]).T
            return torch.lerp(lower, upper, coordinates)
        pairs = torch.tensor([wall.latitudes_rad, wall.equatorial_radii_cm, wall.polar_radii_cm]).T
        latitude, equatorial, polar = torch.lerp(pairs[0], pairs[1], coordinates[:, [0, 1, 1]]).T
        axial, azimuth = equatorial * latitude.cos(), 2 * torch.pi * coordinates[:, 2]
        return torch.stack([axial * azimuth.cos(), axial * azimuth.sin(), polar * latitude.sin()], dim=1)

    def invert(self, ecg_mv: Floats) -> Floats:
        """Return the parameters that best fit an exact ECG of (leads, samples)."""
        target, starts = torch.tensor(ecg_mv, dtype=torch.float32), self._starts
        if self._screen is not None:
            starts = starts[None, np.square(self._screen - ecg_mv).sum(axis=(1, 2)).argmin()]

        def losses(coordinates: Tensor) -> Tensor:
            errors: Tensor = self._network(self._parameters(coordinates)) - target
            return (errors / self._card.scaling.ecg_scale_mv).square().mean(dim=(1, 2))

        points = torch.tensor(starts, dtype=torch.float32, requires_grad=True)
        for learning_rate in (1e-2, 1e-3):
            adam = torch.optim.Adam([points], learning_rate)
            for _ in range(self._adam_steps):
                adam.zero_grad()
                torch.autograd.backward(losses(points).sum())
                adam.step()
                points.data.clamp_(*self._bounds)

        def loss_and_gradient(coordinates: Floats) -> tuple[float, Floats]:
            point = torch.tensor(coordinates[None], dtype=torch.float32, requires_grad=True)
            loss = losses(point.clamp(*self._bounds))[0]
            return loss.item(), torch.autograd.grad(loss, point)[0][0].double().numpy()

        best = points[losses(points).argmin()].detach().double().numpy()
        options = {"maxiter": self._bfgs_steps, "gtol": 1e-7}
        found = scipy.optimize.minimize(loss_and_gradient, best, jac=True, method="BFGS", options=options).x
        return self._chart.parameters(np.clip(found, *self._bounds.numpy()))
