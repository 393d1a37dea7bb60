"""Sampling and beam search: ways to play several copies of each instance, of which the best is kept."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import torch

from mec_agents._columns import Array
from mec_gym._for_agents import Episodes

Act = Callable[[Episodes], Array]  # gives each slot's action; and so does `Scores`, each action's score
Scores = Act

_HOTTEST = 6.0


def sampling(scores_of: Scores, instances: Sequence[Any], samples: int, seed: int) -> Act:
    # Seeded by the instance, so that an order does not depend on what else is in the batch.
    generators = [np.random.default_rng([seed, each._checksum()]) for each in instances]
    # The first copy is greedy, so sampling is never worse. Hot ones get past confident errors.
    temperatures = np.append(0, np.linspace(1, _HOTTEST, samples - 1))
    is_first_step = True

    def act(episodes: Episodes) -> Array:
        nonlocal is_first_step
        noise = np.array([rng.gumbel(size=(samples, episodes.num_actions)) for rng in generators])
        noise *= temperatures[:, None]
        scores = scores_of(episodes).reshape(noise.shape)
        actions = (scores + noise).argmax(axis=2)
        if is_first_step:
            # The first action matters most, so every other copy takes the next best one in turn.
            ranks = np.arange((samples + 1) // 2) % min(instances[0].num_tasks, episodes.num_actions)
            actions[:, ::2] = np.argsort(-scores[:, 0], kind="stable")[:, ranks]
        is_first_step = False
        return actions.ravel()

    return act


def beam_search(scores_of: Scores, count: int, width: int) -> Act:
    """Keep the likeliest prefixes, and always the greedy step of each in the leading half.

    So a beam is never worse than greedy, and variants of one prefix cannot crowd out all others.
    """
    totals = torch.full((count, width), -torch.inf, dtype=torch.float64)
    totals[:, 0] = 0

    def act(episodes: Episodes) -> Array:
        scores, rows = torch.from_numpy(scores_of(episodes)), episodes.num_actions
        scores[torch.from_numpy(episodes.state["finished"] != 0), 0] = 0  # an episode that has ended stays
        extended = totals[..., None] + scores.log_softmax(1).reshape(count, width, rows)
        leaders = extended[:, : width // 2]
        is_best = torch.nn.functional.one_hot(leaders.argmax(2), rows).bool() & leaders.isfinite()
        ranking = torch.cat([leaders.masked_fill(is_best, torch.inf), extended[:, width // 2 :]], 1)
        kept = ranking.flatten(1).argsort(dim=1, descending=True, stable=True)[:, :width]
        totals[:] = extended.flatten(1).gather(1, kept)
        episodes.branch((kept // rows + width * torch.arange(count)[:, None]).flatten().numpy())
        return (kept % rows).flatten().numpy()

    return act
