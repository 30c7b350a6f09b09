"""SOAP (Vyas et al. 2024): Adam, run in the eigenbasis of Shampoo's preconditioner. For matrices only."""

from collections.abc import Iterable
from typing import Any

import torch
from torch import Tensor

_MOMENTUM, _VARIANCE_MEMORY, _BASIS_MEMORY = 0.95, 0.99, 0.99
_STEPS_PER_BASIS = 10


def _eigenvectors(matrix: Tensor) -> Tensor:
    vectors: Tensor = torch.linalg.eigh(matrix.double())[1]
    return vectors.flip(1).to(matrix.dtype)


class Soap(torch.optim.Optimizer):
    def __init__(self, parameters: Iterable[Tensor], learning_rate: float) -> None:
        super().__init__(parameters, {"lr": learning_rate})

    @torch.no_grad()
    def step(self, closure: Any = None) -> Any:
        for group in self.param_groups:
            for matrix in group["params"]:
                matrix.sub_(self._direction(self.state[matrix], matrix.grad), alpha=group["lr"])

    def _direction(self, state: dict[str, Tensor], gradient: Tensor) -> Tensor:
        grams = {"left": gradient @ gradient.T, "right": gradient.T @ gradient}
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
        left, right = state["left_basis"], state["right_basis"]
        state["mean"].lerp_(gradient, 1 - _MOMENTUM)
        state["variance"].lerp_((left.T @ gradient @ right).square(), 1 - _VARIANCE_MEMORY)
        spread = (state["variance"] / (1 - _VARIANCE_MEMORY**step)).sqrt_().add_(1e-12)
        direction = left @ (left.T @ state["mean"] @ right / spread) @ right.T / (1 - _MOMENTUM**step)
        for axis, (side, gram) in enumerate(grams.items()):
            state[f"{side}_gram"].lerp_(gram, 1 - _BASIS_MEMORY)
            if step % _STEPS_PER_BASIS == 0:
                self._follow_eigenvectors(state, side, axis)
        return direction

    @staticmethod
    def _follow_eigenvectors(state: dict[str, Tensor], side: str, axis: int) -> None:
        """One power iteration, with the variances kept beside their directions."""
        basis = state[f"{side}_basis"]
        image = state[f"{side}_gram"] @ basis
        order = (basis * image).sum(0).argsort(descending=True)
        state["variance"] = state["variance"].index_select(axis, order)
        state[f"{side}_basis"] = torch.linalg.qr(image[:, order] / (image.abs().max() + 1e-30))[
            0
        ].contiguous()
