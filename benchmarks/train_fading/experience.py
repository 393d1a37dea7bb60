"""Episodes in which each likely action is tried against the same next row of fading.

Most of a reward is the channel's luck. Actions that meet the same luck can be compared far more closely.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from mec_agents._network import SetNetwork
from mec_gym import Instance
from mec_gym._model.kernels.records import Array
from mec_gym._tracks.fading.episodes import FadingEpisodes
from mec_gym._tracks.fading.scenarios import FadingScenarios

_LEAST_LOG_CHANCE = -5  # of an action that is worth trying


class Experience(NamedTuple):
    """By step. `gains` compares the actions one step on, and `surprises` is how the critic erred after it."""

    observations: Tensor
    log_chances: Tensor
    actions: Tensor
    gains: Tensor
    surprises: Tensor
    returns: Tensor


def batches(rng: np.random.Generator, most_tasks: int, steps: int) -> Iterator[list[Instance]]:
    """Yield wide draws of one size at a time, enough for `steps`."""
    waiting: dict[int, list[Instance]] = defaultdict(list)
    while True:
        instance = FadingScenarios.generators["wide"](rng, most_tasks)
        count = instance.num_tasks
        waiting[count].append(instance)
        if 2 * count * len(waiting[count]) >= steps:
            yield waiting.pop(count)


def _copy(source: FadingEpisodes, slots: Array, target: FadingEpisodes) -> None:
    for arrays in zip(source.batch, target.batch, strict=True):
        old, new = (array.reshape(len(array), -1).view(np.uint8) for array in arrays)  # records copy slowly
        np.take(old, slots, axis=0, out=new[: len(slots)], mode="clip")


def _try(episodes: FadingEpisodes, tried: Tensor) -> FadingEpisodes:
    """Return a copy for each action that is marked, one step on."""
    slots, actions = tried.numpy().nonzero()
    children = FadingEpisodes(len(slots), episodes.max_tasks, "dense")
    _copy(episodes, slots, children)
    children.actions[:] = actions
    children.step()
    return children


@torch.no_grad()
def play(network: SetNetwork, instances: list[Instance], gae_lambda: float) -> Experience:
    count, slots = instances[0].num_tasks, torch.arange(len(instances))
    episodes = FadingEpisodes(len(instances), count, "dense")
    for slot, instance in enumerate(instances):
        episodes.store.load(slot, instance)
    episodes.start(slots.numpy())
    scores, values = network(torch.from_numpy(episodes.observe()))
    steps = []
    for step in range(2 * count):
        observations, log_chances = torch.from_numpy(episodes.observe()), scores.log_softmax(1)
        actions = torch.multinomial(log_chances.exp(), 1)[:, 0]
        tried = log_chances > _LEAST_LOG_CHANCE
        tried[slots, actions] = True
        children = _try(episodes, tried)
        next_scores, next_values = network(torch.from_numpy(children.observe()))
        worths = torch.zeros_like(scores)
        worths[tried] = torch.tensor(children.state["reward"]).float() + next_values[:, 0] * (
            step + 1 < 2 * count
        )
        chances = log_chances.exp() * tried
        expected = (worths * chances).sum(1) / chances.sum(1)
        steps.append(
            (observations, log_chances, actions, (worths - expected[:, None]) * tried, expected, values)
        )
        taken = tried.flatten().cumsum(0).view_as(tried)[slots, actions] - 1
        _copy(children, taken.numpy(), episodes)
        scores, values = next_scores[taken], next_values[taken]

    *seen, expected, values = (torch.stack(parts) for parts in zip(*steps, strict=True))
    surprises = torch.zeros_like(expected)
    for step in reversed(range(1, 2 * count)):
        surprises[step - 1] = gae_lambda * (expected[step] - values[step, :, 0] + surprises[step])
    return Experience(*(part.flatten(0, 1) for part in (*seen, surprises, expected + surprises)))
