"""Episodes in which each likely action is tried from the same state, against the same luck.

Where channels change, most of a reward is luck. Actions that meet the same next channels can be compared far
more closely.
"""

from typing import NamedTuple

import torch
from torch import Tensor

from mec_agents._branches import copies_of
from mec_agents._learners.learner import DivergedError
from mec_agents._network import SetNetwork
from mec_gym._for_agents import Episodes

_LEAST_LOG_CHANCE = -5  # of an action that is worth trying


class Experience(NamedTuple):
    """By step. `gains` compares the actions one step on; `later_gains` is how the critic erred after it."""

    observations: Tensor
    log_chances: Tensor
    actions: Tensor
    gains: Tensor
    later_gains: Tensor
    returns: Tensor


class _Step(NamedTuple):
    """By running episode. `expected` is its worth as seen one step on, and `values` as before."""

    slots: Tensor
    observations: Tensor
    log_chances: Tensor
    actions: Tensor
    gains: Tensor
    expected: Tensor
    values: Tensor


def _steps(network: SetNetwork, episodes: Episodes) -> list[_Step]:
    observations = torch.from_numpy(episodes.observe())
    scores, values = network(observations)
    slots = places = torch.arange(len(scores))  # among the first episodes, and among the latest copies
    steps = []
    while len(slots):
        log_chances, each = scores[places].log_softmax(1), torch.arange(len(slots))
        if log_chances.isnan().any():
            raise DivergedError
        actions = torch.multinomial(log_chances.exp(), 1)[:, 0]
        tried = log_chances > _LEAST_LOG_CHANCE
        tried[each, actions] = True
        seen, old_values = observations[places], values[places, 0]

        parents, tried_actions = tried.nonzero(as_tuple=True)
        episodes = copies_of(episodes, places[parents].numpy())
        episodes.actions[:] = tried_actions.numpy()
        episodes.step()
        observations, goes_on = (
            torch.from_numpy(episodes.observe()),
            torch.tensor(episodes.state["finished"] == 0),
        )
        scores, values = network(observations)

        worths, chances = torch.zeros_like(log_chances), log_chances.exp() * tried
        worths[tried] = torch.from_numpy(episodes.state["reward"].astype("f4")) + values[:, 0] * goes_on
        expected = (worths * chances).sum(1) / chances.sum(1)
        gains = (worths - expected[:, None]) * tried
        steps.append(_Step(slots, seen, log_chances, actions, gains, expected, old_values))
        places = tried.flatten().cumsum(0).view_as(tried)[each, actions] - 1
        slots, places = slots[goes_on[places]], places[goes_on[places]]
    return steps


@torch.no_grad()
def play(network: SetNetwork, episodes: Episodes, gae_lambda: float) -> Experience:
    """Play episodes that have just begun to their ends. They themselves stay as they are."""
    errors, parts = torch.zeros(len(episodes.state)), []
    for step in reversed(_steps(network, episodes)):
        later = errors[step.slots]
        errors[step.slots] = gae_lambda * (step.expected - step.values + later)
        parts.append(
            (step.observations, step.log_chances, step.actions, step.gains, later, step.expected + later)
        )
    return Experience(*(torch.cat(column) for column in zip(*reversed(parts), strict=True)))
