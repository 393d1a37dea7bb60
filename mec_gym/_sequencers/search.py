"""What all searches share: a clock, a result, and an order that moves can improve."""

import math
import time
from typing import NamedTuple

import numpy as np

from mec_gym._model.instance import Instance, records_of
from mec_gym._model.kernels.allocation import score_rows
from mec_gym._model.kernels.records import Array, new_workspace
from mec_gym._sequencers.kernels.branching import TOLERANCE
from mec_gym._sequencers.kernels.moves import reinsert


class Clock:
    """A time limit that began when this was made.

    `effort` limits a search that might not end by work done instead, so that it repeats on any machine. At 1,
    a search does what a benchmark's reference needs. `ran_out` tells whether a search has met the time limit.
    """

    def __init__(self, limit_s: float | None, effort: float = math.inf) -> None:
        self.limited, self.effort, self.ran_out = limit_s is not None, effort, False
        self._end = time.perf_counter() + (math.inf if limit_s is None else limit_s)

    def expired(self) -> bool:
        self.ran_out = time.perf_counter() >= self._end
        return self.ran_out


class Found(NamedTuple):
    """A search's best order, and the log of a lower bound if it has one above Lemma 1's."""

    order: Array
    log_bound: float = -math.inf


def relaxed_log(instance: Instance) -> float:
    """Return the log of Lemma 1's transmit energy."""
    return records_of(instance).system["relaxed_log_j"].item()


class Moves:
    """Insertion moves on one instance, judged by the log of the true energy."""

    def __init__(self, instance: Instance, clock: Clock) -> None:
        self._records, self._clock = records_of(instance), clock
        self.links, self.blocks = new_workspace(instance.num_tasks)
        self._unbeatable = relaxed_log(instance) + TOLERANCE / 2

    def log_energy(self, order: Array) -> float:
        """Also leaves the order's allocation in `links`."""
        energy, log = np.empty(1), np.empty(1)
        system, _, transfers = self._records
        score_rows(system, transfers, order[None], self.links, self.blocks, energy, log)
        return log.item()

    def reinsert(self, order: Array, task: int, log_energy: float = math.inf) -> float:
        system, _, transfers = self._records
        return reinsert(system, transfers, order, task, log_energy, self.links, self.blocks)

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
