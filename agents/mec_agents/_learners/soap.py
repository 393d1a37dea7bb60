"""SOAP (Vyas et al., 2024): Adam in the eigenbasis of each matrix's gradients. torch does not have it."""

from collections.abc import Iterable
from typing import Any

import torch
from torch import Tensor

_MOMENTUM, _MEMORY = 0.9, 0.99
_STEPS_BETWEEN_BASES = 20


class Soap(torch.optim.Optimizer):
    """Vectors, such as biases, get plain Adam."""

    def __init__(self, parameters: Iterable[Tensor], lr: float) -> None:
        super().__init__(parameters, {"lr": lr})

    @torch.no_grad()
    def step(self, closure: Any = None) -> Any:
        for group in self.param_groups:
            for weights in group["params"]:
                if weights.grad is not None:
                    weights.sub_(_direction(self.state[weights], weights.grad), alpha=group["lr"])


def _direction(state: dict[str, Tensor], gradient: Tensor) -> Tensor:
    if not state:
        state.update(step=torch.zeros((), dtype=torch.float64))
        state.update(mean=torch.zeros_like(gradient), square=torch.zeros_like(gradient))
    step = int(state["step"].add_(1))
    mean = state["mean"].lerp_(gradient, 1 - _MOMENTUM) / (1 - _MOMENTUM**step)
    if gradient.ndim == 1 or min(gradient.shape) == 1:
        return mean / (_usual_size(state, gradient, step) + 1e-5)
    for side, product in (("left", gradient @ gradient.T), ("right", gradient.T @ gradient)):
        covariance = state.setdefault(f"{side}_covariance", torch.zeros_like(product))
        covariance.lerp_(product, 1 - _MEMORY)
        if step % _STEPS_BETWEEN_BASES == 1:
            state[side] = _basis(covariance)
    left, right = state["left"], state["right"]
    return (
        left
        @ (left.T @ mean @ right / (_usual_size(state, left.T @ gradient @ right, step) + 1e-8))
        @ right.T
    )


def _usual_size(state: dict[str, Tensor], gradient: Tensor, step: int) -> Tensor:
    return (state["square"].lerp_(gradient**2, 1 - _MEMORY) / (1 - _MEMORY**step)).sqrt()


def _basis(covariance: Tensor) -> Tensor:
    ridge = 1e-20 * torch.eye(len(covariance))  # idle units leave rows of zeros
    # Laid out as a checkpoint restores it, since the last bits of a product depend on that.
    return torch.linalg.eigh(covariance.double() + ridge).eigenvectors.float().contiguous()
