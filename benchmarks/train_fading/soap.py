"""SOAP (Vyas et al., 2024): Adam in the eigenbasis of each matrix's gradients. torch does not have it."""

from collections.abc import Iterable

import torch

_MOMENTUM, _MEMORY = 0.9, 0.99
_STEPS_BETWEEN_BASES = 20


class Soap:
    def __init__(self, matrices: Iterable[torch.Tensor]) -> None:
        self._states = {
            matrix: {
                "mean": torch.zeros_like(matrix),
                "square": torch.zeros_like(matrix),
                "rows": torch.zeros(len(matrix), len(matrix)),
                "columns": torch.zeros(matrix.shape[1], matrix.shape[1]),
            }
            for matrix in matrices
        }
        self._steps = 0

    @torch.no_grad()
    def step(self, learning_rate: float) -> None:
        self._steps += 1
        for matrix, state in self._states.items():
            if (gradient := matrix.grad) is None:
                continue
            state["rows"].lerp_(gradient @ gradient.T, 1 - _MEMORY)
            state["columns"].lerp_(gradient.T @ gradient, 1 - _MEMORY)
            if self._steps % _STEPS_BETWEEN_BASES == 1:
                state["left"], state["right"] = (_basis(state[side]) for side in ("rows", "columns"))
            left, right = state["left"], state["right"]
            mean = state["mean"].lerp_(gradient, 1 - _MOMENTUM) / (1 - _MOMENTUM**self._steps)
            square = state["square"].lerp_((left.T @ gradient @ right) ** 2, 1 - _MEMORY)
            direction = left.T @ mean @ right / ((square / (1 - _MEMORY**self._steps)).sqrt() + 1e-8)
            matrix.addmm_(left @ direction, right.T, alpha=-learning_rate)


def _basis(covariance: torch.Tensor) -> torch.Tensor:
    ridge = 1e-20 * torch.eye(len(covariance))  # idle units leave rows of zeros
    return torch.linalg.eigh(covariance.double() + ridge).eigenvectors.float()
