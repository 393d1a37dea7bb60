"""What the track's methods share: an instance with its prices, and the energies of ordered subsets."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mec_gym._model.instance import Instance, records_of
from mec_gym._model.kernels.allocation import LOG_OF_NOTHING
from mec_gym._model.kernels.records import SYSTEM, TASK, Array, new_workspace
from mec_gym._sequencers.kernels.moves import reinsert
from mec_gym._tracks.binary.allocator import local_energies
from mec_gym._tracks.binary.kernels.prices import PRICES
from mec_gym._tracks.binary.kernels.searches import enter_subset, prepare_costs, price_decisions, score_subset
from mec_gym._tracks.binary.kernels.subsets import OPEN, SENT, TASK_COSTS, Problem, log_total

LOG_OF_OVERFLOW = 709.78


class ScoredOrder(NamedTuple):
    """The tasks to send, after the log of the total energy, which is infinite only if they do not fit."""

    log_energy: float
    order: list[int]


class Evaluator:
    """Scores ordered subsets. `savings` and `bound_j` are at the prices of the whole instance."""

    def __init__(self, instance: Instance) -> None:
        count, local_j = instance.num_tasks, np.array(local_energies(instance))
        scratch = (np.zeros(count, TASK_COSTS), np.zeros(1, SYSTEM), np.zeros(count, TASK))
        self.instance, self.problem = instance, Problem(*records_of(instance), *scratch)
        prepare_costs(self.problem, local_j)
        self.forced: list[int] = np.flatnonzero(local_j == math.inf).tolist()
        self.decisions = np.where(local_j == math.inf, SENT, OPEN).astype(np.int8)
        self.prices = np.zeros(1, PRICES)
        self.prices["log_channel"] = math.nan
        price_decisions(self.problem, self.decisions, self.prices, math.inf)
        costs = self.problem.costs
        self.savings = costs["saving_j"].copy()
        floor_j = np.minimum(local_j, costs["least_j"]).sum()
        self.bound_j = float(max(floor_j, min(self.prices["bound_j"].item(), local_j.sum())))
        self._marks, self._workspace = np.zeros(count, np.int8), new_workspace(count)

    def fixed_energy_j(self, tasks: Sequence[int] | Array) -> float:
        """Return the local and server energy if just these tasks are sent, or infinity if they do not fit."""
        return enter_subset(self.problem, np.array(tasks, np.int64), self._marks)

    def score(self, order: list[int]) -> ScoredOrder:
        if (fixed_j := self.fixed_energy_j(order)) == math.inf:
            return ScoredOrder(math.inf, order)
        log_transmit = LOG_OF_NOTHING
        if order:
            log_transmit = score_subset(self.problem, np.array(order, np.int64), *self._workspace)
        return ScoredOrder(log_total(fixed_j, log_transmit), order)

    def inserted(self, order: list[int], task: int) -> ScoredOrder:
        """Return the order that has `task`, which is not in `order`, at its best place."""
        tasks = np.array([*order, task], np.int64)
        if (fixed_j := self.fixed_energy_j(tasks)) == math.inf:
            return ScoredOrder(math.inf, order)
        problem = self.problem
        log_transmit = reinsert(
            problem.subset_system, problem.transfers, tasks, task, math.inf, *self._workspace
        )
        return ScoredOrder(log_total(fixed_j, log_transmit), tasks.tolist())


def log_of(energy_j: float) -> float:
    return math.log(energy_j) if energy_j > 0 else LOG_OF_NOTHING


def energy_of(log_energy: float) -> float:
    return math.exp(log_energy) if log_energy < LOG_OF_OVERFLOW else math.inf
