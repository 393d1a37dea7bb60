"""Copies of episodes that go on by themselves."""

import numpy as np

from mec_agents._columns import Array
from mec_gym._for_agents import Episodes


def copies_of(episodes: Episodes, slots: Array, reward: str | None = None) -> Episodes:
    """Return new episodes that are in the states of `slots`, which may repeat."""
    copies = type(episodes)(len(slots), episodes.max_tasks, reward or episodes.reward, episodes.observation)
    for arrays in zip(episodes.batch, copies.batch, strict=True):
        old, new = (array.reshape(len(array), -1).view(np.uint8) for array in arrays)  # records copy slowly
        np.take(old, slots, axis=0, out=new, mode="clip")
    return copies
