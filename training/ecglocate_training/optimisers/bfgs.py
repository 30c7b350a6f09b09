"""Implements full BFGS (Nocedal and Wright 2006, section 6.1), which ends the paper's training recipe."""

import warnings
from collections.abc import Callable

import numpy as np
import scipy.optimize
import torch
from scipy.linalg import blas
from torch import Tensor, nn
from torch.nn.utils import parameters_to_vector, vector_to_parameters

from ecglocate.arrays import Floats

# SciPy's default. An update along a flatter step would cost the matrix its positive definiteness.
_MIN_CURVATURE = 1e-8


class Bfgs:
    """Minimises a network's loss with BFGS and a Wolfe line search, one iteration at a time.

    The inverse Hessian has weights² entries, 290 MB for the paper's ventricle. That is too large for a
    checkpoint, so a resumed stage builds it anew. It is updated in place and read once an iteration:
    `scipy.optimize.BFGS` copies it twice and reads it twice, which takes longer than the gradient.
    """

    def __init__(self, network: nn.Module, loss: Callable[[], Tensor]) -> None:
        self._parameters = list(network.parameters())
        self._loss = loss
        self._point: Floats = parameters_to_vector(self._parameters).detach().double().numpy()
        self._latest: tuple[Floats, float, Floats] | None = None
        # Only its upper triangle is kept. Until the first update, the descent is the steepest.
        self._inverse_hessian: Floats | None = None
        self._direction = -self._evaluate(self._point)[1]

    def _evaluate(self, point: Floats) -> tuple[float, Floats]:
        if self._latest is None or not np.array_equal(self._latest[0], point):
            vector_to_parameters(torch.tensor(point, dtype=torch.float32), self._parameters)
            loss = self._loss()
            gradients = torch.autograd.grad(loss, self._parameters)
            self._latest = point, loss.item(), parameters_to_vector(gradients).double().numpy()
        return self._latest[1:]

    def _update(self, step: Floats, old_gradient: Floats, gradient: Floats) -> None:
        """Update the inverse Hessian H by equation 6.17, and the direction to −H · gradient."""
        change = gradient - old_gradient
        curvature = change @ step
        if self._inverse_hessian is None:
            # The identity, as in `scipy.optimize.minimize`, which the LDNets code calls. The usual scaling
            # by the first step's curvature makes the steps in all flat directions far too short.
            self._inverse_hessian = np.eye(len(step), order="F")
        direction = blas.dsymv(-1.0, self._inverse_hessian, gradient)
        mapped_change = self._direction - direction
        if curvature > _MIN_CURVATURE * (norm := mapped_change @ change) > 0:
            # Both terms of the update fit one symmetric product: H += step ⊗ partner + partner ⊗ step.
            partner = ((1 + norm / curvature) / 2 * step - mapped_change) / curvature
            blas.dsyr2(1.0, step, partner, a=self._inverse_hessian, overwrite_a=True)
            direction -= step * (partner @ gradient) + partner * (step @ gradient)
        self._direction = direction

    def step(self) -> bool:
        """Take one step. Return False once even steepest descent finds no lower loss."""
        loss, gradient = self._evaluate(self._point)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)
            length = scipy.optimize.line_search(
                lambda point: self._evaluate(point)[0],
                lambda point: self._evaluate(point)[1],
                self._point,
                self._direction,
                gradient,
                loss,
            )[0]
        if length is None or np.array_equal(
            gradient, new_gradient := self._evaluate(self._point + length * self._direction)[1]
        ):
            can_restart = self._inverse_hessian is not None
            self._inverse_hessian, self._direction = None, -self._evaluate(self._point)[1]
            return can_restart
        step = length * self._direction
        self._point = self._point + step
        self._update(step, gradient, new_gradient)
        return True
