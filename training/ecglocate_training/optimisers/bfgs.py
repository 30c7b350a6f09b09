"""Full BFGS, one iteration at a time, from SciPy's update and line search."""

import warnings
from collections.abc import Callable

import numpy as np
import scipy.optimize
import torch
from torch import Tensor, nn
from torch.nn.utils import parameters_to_vector, vector_to_parameters

from ecglocate.arrays import Floats


class Bfgs:
    """The inverse Hessian is too large for a checkpoint, so a resumed stage builds it anew."""

    def __init__(self, network: nn.Module, loss: Callable[[], Tensor]) -> None:
        self._parameters = list(network.parameters())
        self._loss = loss
        self._point: Floats = parameters_to_vector(self._parameters).detach().double().numpy()
        self._latest: tuple[Floats, float, Floats] | None = None
        self._inverse_hessian = scipy.optimize.BFGS()
        self._restart()

    def _restart(self) -> None:
        self._inverse_hessian.initialize(len(self._point), "inv_hess")
        self._fresh = True

    def _evaluate(self, point: Floats) -> tuple[float, Floats]:
        if self._latest is None or not np.array_equal(self._latest[0], point):
            vector_to_parameters(torch.tensor(point, dtype=torch.float32), self._parameters)
            loss = self._loss()
            gradients = torch.autograd.grad(loss, self._parameters)
            self._latest = point, loss.item(), parameters_to_vector(gradients).double().numpy()
        return self._latest[1:]

    def step(self) -> bool:
        """False once even steepest descent finds no lower loss."""
        loss, gradient = self._evaluate(self._point)
        direction = -self._inverse_hessian.dot(gradient)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)
            length = scipy.optimize.line_search(
                lambda point: self._evaluate(point)[0],
                lambda point: self._evaluate(point)[1],
                self._point,
                direction,
                gradient,
                loss,
            )[0]
        if length is None:
            self._evaluate(self._point)
            stuck = self._fresh
            self._restart()
            return not stuck
        self._point = self._point + length * direction
        self._inverse_hessian.update(length * direction, self._evaluate(self._point)[1] - gradient)
        self._fresh = False
        return True
