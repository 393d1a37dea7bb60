"""What all searches share: a clock, a result, and an order that moves can improve."""

import math
import time
from typing import NamedTuple

import numpy as np

from mec_gym._model.instance import Instance
from mec_gym._model.kernels.allocation import score_rows
from mec_gym._model.kernels.records import Array, new_workspace
from mec_gym._sequencers.kernels.branching import TOLERANCE
from mec_gym._sequencers.kernels.moves import reinsert


class Clock:
    """A time limit that began when this was made."""

    def __init__(self, limit_s: float | None) -> None:
        self.limited = limit_s is not None
        self._end = time.perf_counter() + (math.inf if limit_s is None else limit_s)

    def expired(self) -> bool:
        return time.perf_counter() >= self._end


class Found(NamedTuple):
    """A search's best order, and the log of a lower bound if it has one above Lemma 1's."""

    order: Array
    log_bound: float = -math.inf


def relaxed_log(instance: Instance) -> float:
    """Return the log of Lemma 1's transmit energy."""
    return instance._system["relaxed_log_j"].item()


class Moves:
    """Insertion moves on one instance, judged by the log of the true energy."""

    def __init__(self, instance: Instance, clock: Clock) -> None:
        self._instance, self._clock = instance, clock
        self.links, self.blocks = new_workspace(instance.num_tasks)
        self._unbeatable = relaxed_log(instance) + TOLERANCE / 2

    def log_energy(self, order: Array) -> float:
        """Also leaves the order's allocation in `links`."""
        energy, log = np.empty(1), np.empty(1)
        instance = self._instance
        score_rows(instance._system, instance._transfers, order[None], self.links, self.blocks, energy, log)
        return log.item()

    def reinsert(self, order: Array, task: int, log_energy: float = math.inf) -> float:
        instance = self._instance
        return reinsert(
            instance._system, instance._transfers, order, task, log_energy, self.links, self.blocks
        )

    def should_stop(self, log_energy: float) -> bool:
        return log_energy <= self._unbeatable or self._clock.expired()

    def descend(self, order: Array) -> float:
        """Improve `order` in place until no insertion helps, and return its log energy."""
        log_energy = self.log_energy(order)
        task = unmoved = 0
        while unmoved < len(order) and not self.should_stop(log_energy):
            moved_log = self.reinsert(order, task, log_energy)
            unmoved = 1 if moved_log < log_energy else unmoved + 1
            log_energy, task = moved_log, (task + 1) % len(order)
        return log_energy
