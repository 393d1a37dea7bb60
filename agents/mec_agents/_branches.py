"""Copies of episodes that go on by themselves."""

import numpy as np

from mec_agents._columns import Array
from mec_gym._for_agents import Episodes


def copy_slots(source: Episodes, slots: Array, target: Episodes, places: Array | slice) -> None:
    """Put the episodes in some slots, which may repeat, in some places of another batch."""
    for arrays in zip(source.batch, target.batch, strict=True):
        old, new = (array.reshape(len(array), -1).view(np.uint8) for array in arrays)  # records copy slowly
        new[places] = old[slots]


def copies_of(episodes: Episodes, slots: Array, reward: str | None = None) -> Episodes:
    """Return new episodes that are in the states of `slots`, which may repeat."""
    rules = reward or episodes.reward, episodes.observation
    copies = type(episodes)(len(slots), episodes.max_tasks, *rules, num_actions=episodes.num_actions)
    copy_slots(episodes, slots, copies, slice(None))
    return copies
