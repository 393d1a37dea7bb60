"""What decides each env's next instance: its random generator, or its turn in a suite."""

import math
import warnings
import weakref
from collections.abc import Mapping

import numpy as np

from mec_gym._model.kernels.records import Array
from mec_gym._model.scenarios import draw_keys

_BEGUN_UNSEEDED: "weakref.WeakSet[Turns]" = weakref.WeakSet()
_MOST_ALIKE = 2  # two envs may well be meant to play the same instances


class Turns:
    """Deals out a suite's places in order, so that all envs together play each once before any twice."""

    def __init__(self, num_slots: int, suite: str, size: int) -> None:
        self._suite, self._size, self._next, self._has_start = suite, size, 0, False

    def seed(self, seeds: Mapping[int, int]) -> None:
        """Start anew. Steps of the golden section keep separate envs with consecutive seeds far apart."""
        stride = round(self._size * (math.sqrt(5) - 1) / 2)
        while math.gcd(stride, self._size) > 1:
            stride += 1
        if 0 in seeds:
            self._next, self._has_start = seeds[0] * stride % self._size, True

    def take(self, slots: Array) -> Array:
        self._note_start()
        places = (self._next + np.arange(len(slots))) % self._size
        self._next = (self._next + len(slots)) % self._size
        return places

    def close(self) -> None:
        _BEGUN_UNSEEDED.discard(self)

    def _note_start(self) -> None:
        """Without a seed, every env begins at the first place. Only the envs of this process can be seen."""
        if self._has_start:
            return
        self._has_start = True
        _BEGUN_UNSEEDED.add(self)
        if sum(each._suite == self._suite for each in _BEGUN_UNSEEDED) == _MOST_ALIKE + 1:
            warnings.warn(
                "Several envs without a seed play the same instances of a suite, so a score rests on few of "
                "them. Give each its own seed, or use one native vector env.",
                stacklevel=1,
            )


class Streams:
    """One random generator for each slot. Keys are drawn `ahead` at a time, which does not change them."""

    def __init__(self, num_slots: int, ahead: int, turns: Turns | None = None) -> None:
        self.generators = [np.random.default_rng() for _ in range(num_slots)]
        self.turns = turns
        self._keys = np.zeros((num_slots, ahead), np.int64)
        self._used = np.full(num_slots, ahead)

    def seed(self, seeds: Mapping[int, int]) -> None:
        """Seed some slots."""
        for slot, seed in seeds.items():
            self.generators[slot] = np.random.default_rng(seed)
            self._used[slot] = self._keys.shape[1]
        if self.turns is not None:
            self.turns.seed(seeds)

    def keys(self, slots: Array) -> Array:
        ahead = self._keys.shape[1]
        if ahead == 1 and len(slots) == 1:
            return draw_keys(self.generators[slots[0]], 1)
        for slot in slots[self._used[slots] == ahead].tolist():
            self._keys[slot], self._used[slot] = draw_keys(self.generators[slot], ahead), 0
        used = self._used[slots]
        self._used[slots] = used + 1
        return self._keys[slots, used]

    def key(self, slot: int) -> int:
        return int(self.keys(np.array([slot]))[0])
