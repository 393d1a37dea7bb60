"""Sampling and beam search: ways to play several copies of each instance, of which the best is kept."""

import zlib
from collections.abc import Callable, Sequence

import numpy as np
import torch

from mec_agents._columns import Array
from mec_gym import Instance
from mec_gym._for_agents import Episodes

Act = Callable[[Episodes], Array]  # gives each slot's action; and so does `Scores`, each action's score
Scores = Act

_HOTTEST = 6.0


def _checksum(instance: Instance) -> int:
    columns = instance.upload_bits, instance.cycles, instance.download_bits, instance.channel_gain
    return zlib.crc32(np.column_stack(columns).tobytes())


def sampling(scores_of: Scores, instances: Sequence[Instance], samples: int, seed: int) -> Act:
    # Seeded by the instance, so that an order does not depend on what else is in the batch.
    generators = [np.random.default_rng([seed, _checksum(each)]) for each in instances]
    # The first copy is greedy, so sampling is never worse. Hot ones get past confident errors.
    temperatures = np.append(0, np.linspace(1, _HOTTEST, samples - 1))

    def act(episodes: Episodes) -> Array:
        noise = np.array([rng.gumbel(size=(samples, episodes.num_actions)) for rng in generators])
        noise *= temperatures[:, None]
        scores = scores_of(episodes).reshape(noise.shape)
        actions = (scores + noise).argmax(axis=2)
        if not episodes.state["placed"].any():
            # The first task matters most, so every other copy takes the next best one in turn.
            ranks = np.arange((samples + 1) // 2) % instances[0].num_tasks
            actions[:, ::2] = np.argsort(-scores[:, 0], kind="stable")[:, ranks]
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
        ranking = torch.cat([leaders.masked_fill(is_best, torch.inf), extended[:, width // 2 :]], 1).flatten(
            1
        )
        kept = ranking.argsort(dim=1, descending=True, stable=True)[:, :width]
        totals[:] = extended.flatten(1).gather(1, kept)
        episodes.branch((kept // rows + width * torch.arange(count)[:, None]).flatten().numpy())
        return (kept % rows).flatten().numpy()

    return act
