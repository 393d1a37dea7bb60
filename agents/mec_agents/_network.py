"""A permutation-equivariant network whose weights serve any number of tasks."""

import torch
from torch import Tensor, nn

from mec_agents._features import available, pack

MASKED_LOGIT = -1e8  # as in sb3-contrib


def _pool(hidden: Tensor, sample: Tensor, counts: Tensor) -> Tensor:
    """Return each sample's mean and soft maximum over its rows. A sample without rows gives zeros."""
    zeros = hidden.new_zeros(len(counts), hidden.shape[1])
    mean = zeros.index_add(0, sample, hidden) / counts
    peak = torch.log1p(zeros.index_add(0, sample, torch.exp((3 * hidden).clamp(max=60)))) / 3
    return torch.cat([mean, peak], 1)


class _Block(nn.Module):
    """Tell every task about the set that it is in."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.context = nn.Sequential(nn.Linear(2 * width, width), nn.ReLU(), nn.Linear(width, width))
        self.inner = nn.Linear(width, width)
        self.outer = nn.Linear(width, width)

    def forward(self, hidden: Tensor, sample: Tensor, counts: Tensor) -> Tensor:
        context = self.context(_pool(hidden, sample, counts)).index_select(0, sample)
        return hidden + self.outer(torch.relu(self.inner(hidden) + context))


class SetNetwork(nn.Module):
    """From observations (batch, K, columns) to a score for each task and a value for each sample."""

    def __init__(self, num_columns: int, width: int, depth: int) -> None:
        super().__init__()
        num_features = pack(torch.ones(1, 1, num_columns)).features.shape[1]
        self.embed = nn.Sequential(nn.Linear(num_features, width), nn.ReLU(), nn.Linear(width, width))
        self.blocks = nn.ModuleList(_Block(width) for _ in range(depth))
        self.score = nn.Linear(width, 1)
        self.value = nn.Sequential(nn.Linear(2 * width, width), nn.ReLU(), nn.Linear(width, 1))

    def forward(self, observation: Tensor) -> tuple[Tensor, Tensor]:
        with torch.no_grad():
            features, sample, task = pack(observation)
            counts = available(observation).sum(1, keepdim=True).clamp_min(1)
        hidden = self.embed(features)
        for block in self.blocks:
            hidden = block(hidden, sample, counts)
        scores = observation.new_full(observation.shape[:2], MASKED_LOGIT)
        scores = scores.index_put((sample, task), self.score(hidden).squeeze(1))
        return scores, self.value(_pool(hidden, sample, counts))
