"""SOAP (Vyas et al. 2024): Adam, run in the eigenbasis of Shampoo's preconditioner. For matrices only."""

from collections.abc import Iterable
from typing import Any

import torch
from torch import Tensor

_MOMENTUM, _VARIANCE_MEMORY, _BASIS_MEMORY = 0.95, 0.99, 0.99
_STEPS_PER_BASIS = 10
# A side longer than this costs more to rotate than its gradient does to compute, so it is left as it is.
_LONGEST_SIDE = 600


def _eigenvectors(matrix: Tensor) -> Tensor:
    vectors: Tensor = torch.linalg.eigh(matrix.double())[1]
    return vectors.flip(1).to(matrix.dtype)


class Soap(torch.optim.Optimizer):
    """SOAP runs Adam in the eigenbasis of Shampoo's preconditioner, for parameters that are matrices.

    Each gradient is rotated into the eigenvectors of its running row and column covariances, scaled there as
    Adam would, and rotated back.
    """

    def __init__(self, parameters: Iterable[Tensor], learning_rate: float) -> None:
        super().__init__(parameters, {"lr": learning_rate})

    @torch.no_grad()
    def step(self, closure: Any = None) -> Any:
        """Update every matrix from its gradient."""
        for group in self.param_groups:
            for matrix in group["params"]:
                matrix.sub_(self._direction(self.state[matrix], matrix.grad), alpha=group["lr"])

    def _direction(self, state: dict[str, Tensor], gradient: Tensor) -> Tensor:
        sides = {"left": gradient, "right": gradient.T}
        grams = {side: rows @ rows.T for side, rows in sides.items() if len(rows) <= _LONGEST_SIDE}
        if not state:
            state.update(
                step=torch.zeros(()), mean=torch.zeros_like(gradient), variance=torch.zeros_like(gradient)
            )
            for side, gram in grams.items():
                state.update(
                    {f"{side}_gram": (1 - _BASIS_MEMORY) * gram, f"{side}_basis": _eigenvectors(gram)}
                )
            # In a basis made from this very gradient, the step would only blow up rounding errors.
            return torch.zeros_like(gradient)
        step = int(state["step"].add_(1))

        def rotated(matrix: Tensor, *, back: bool = False) -> Tensor:
            if (left := state.get("left_basis")) is not None:
                matrix = (left if back else left.T) @ matrix
            right = state.get("right_basis")
            return matrix if right is None else matrix @ (right.T if back else right)

        state["mean"].lerp_(gradient, 1 - _MOMENTUM)
        state["variance"].lerp_(rotated(gradient).square(), 1 - _VARIANCE_MEMORY)
        spread = (state["variance"] / (1 - _VARIANCE_MEMORY**step)).sqrt_().add_(1e-12)
        direction = rotated(rotated(state["mean"]) / spread, back=True) / (1 - _MOMENTUM**step)
        for side, gram in grams.items():
            state[f"{side}_gram"].lerp_(gram, 1 - _BASIS_MEMORY)
            if step % _STEPS_PER_BASIS == 0:
                self._follow_eigenvectors(state, side, list(sides).index(side))
        return direction

    @staticmethod
    def _follow_eigenvectors(state: dict[str, Tensor], side: str, axis: int) -> None:
        """Refresh a basis by one power iteration, and reorder the variances with their directions."""
        basis = state[f"{side}_basis"]
        image = state[f"{side}_gram"] @ basis
        order = (basis * image).sum(0).argsort(descending=True)
        state["variance"] = state["variance"].index_select(axis, order)
        state[f"{side}_basis"] = torch.linalg.qr(image[:, order] / (image.abs().max() + 1e-30))[
            0
        ].contiguous()
