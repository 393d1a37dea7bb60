"""Exact search over subsets, and enumeration.

The search always takes up the open node with the least bound. A node that leaves tasks open has the bound of
the prices. A whole subset gets the flow-shop bound, and if that does not close it, the exact search for its
order, in stretches of growing work.
"""

import heapq
import itertools
import math
from typing import NamedTuple

import numpy as np

from mec_gym._model.fields import TASK_FIELDS
from mec_gym._model.kernels.records import Array
from mec_gym._sequencers import exact as order_search
from mec_gym._sequencers.exhaustive import exhaustive as all_orders
from mec_gym._sequencers.kernels.bands import BAND, CELL, prepare_bands
from mec_gym._sequencers.kernels.branching import TOLERANCE
from mec_gym._sequencers.search import Clock, Moves, relaxed_log
from mec_gym._tracks.binary.allocator import local_energies, part_of
from mec_gym._tracks.binary.evaluator import LOG_OF_OVERFLOW, Evaluator, ScoredOrder, log_of
from mec_gym._tracks.binary.heuristics import first_descent
from mec_gym._tracks.binary.kernels.searches import bound_subset, price_decisions
from mec_gym._tracks.binary.kernels.subsets import LOCAL, OPEN, SENT, log_total

_CLOSE_ENOUGH = 4e-7  # with the order search's own TOLERANCE, this stays below the 1e-6 of a proof
_BANDS = 32
_FIRST_WORK = 2_000  # nodes × tasks, as the order's search counts
_WORK_OF_NODE = 40
_MOST_NODES = 500_000  # in the heap. Any more are searched depth first, which takes no memory.


class _Node(NamedTuple):
    """`task` is the one to branch on, or −1 for a whole subset. `work` and `order` are of its last search."""

    log_bound: float
    number: int
    decisions: Array
    task: int
    log_channel: float
    work: int = 0
    order: Array | None = None


def _label_identical_tasks(evaluator: Evaluator) -> Array:
    instance = evaluator.instance
    table = np.column_stack([*(getattr(instance, name) for name in TASK_FIELDS), local_energies(instance)])
    return np.unique(table, axis=0, return_inverse=True)[1].ravel()


def _make_bands(evaluator: Evaluator) -> tuple[Array, Array, Array]:
    """Return what `bound_subset` needs, around the whole instance's prices."""
    count, prices = evaluator.instance.num_tasks, evaluator.prices[0]
    bands, cells = np.zeros(_BANDS, BAND), np.zeros((_BANDS, 2, count), CELL)
    bands["log_price"] = np.linspace(prices["log_channel"] - 1.5, prices["log_ends"] + 3, _BANDS)
    prepare_bands(evaluator.problem.systems, evaluator.problem.transfers, bands, cells)
    bands["width"] *= math.exp(bands["log_price"][-1])
    return bands, cells, np.arange(count, dtype=np.int64)


class _BranchAndBound:
    def __init__(self, evaluator: Evaluator, clock: Clock) -> None:
        self._evaluator, self._clock = evaluator, clock
        self.best = min(first_descent(evaluator, clock), evaluator.score(evaluator.forced))
        self._labels, self._bands = _label_identical_tasks(evaluator), _make_bands(evaluator)
        self._prices, self._numbers = evaluator.prices.copy(), itertools.count(0, -1)
        self._heap: list[_Node] = []
        self._stack: list[_Node] = []
        self._closed_log, self._work = math.inf, 0
        self._add_node(
            evaluator.decisions.copy(), log_of(evaluator.bound_j), evaluator.prices["log_channel"].item()
        )

    @property
    def _log_ceiling(self) -> float:
        """No order is worth finding at or above this, nor one whose energy exceeds a float."""
        return min(self.best.log_energy - _CLOSE_ENOUGH, LOG_OF_OVERFLOW)

    def run(self, most_work: float) -> float:
        """Search, and return the log of a bound."""
        while (self._stack or self._heap) and self._work < most_work and not self._clock.expired():
            node = self._stack.pop() if self._stack else heapq.heappop(self._heap)
            if node.log_bound >= self._log_ceiling:
                continue
            if node.task >= 0:
                self._branch(node)
            else:
                self._search_orders(node, most_work - self._work)
        still_open = (node.log_bound for node in (*self._heap[:1], *self._stack))
        return min(self._log_ceiling, self._closed_log, *still_open)

    def _push(self, node: _Node) -> None:
        if node.log_bound >= self._log_ceiling:
            return
        if len(self._heap) < _MOST_NODES:
            heapq.heappush(self._heap, node)
        else:
            self._stack.append(node)

    def _add_node(self, decisions: Array, log_bound: float, log_channel: float) -> None:
        problem, prices = self._evaluator.problem, self._prices[0]
        prices["log_channel"], self._work = log_channel, self._work + _WORK_OF_NODE
        task = price_decisions(problem, decisions, self._prices, math.exp(self._log_ceiling))
        log_bound = max(log_bound, log_of(prices["bound_j"]))
        if task < 0 and log_bound < self._log_ceiling:
            log_bound = max(log_bound, log_of(bound_subset(problem, decisions, *self._bands)))
        self._push(_Node(log_bound, next(self._numbers), decisions, task, prices["log_channel"]))

    def _branch(self, node: _Node) -> None:
        """Send the task, or keep it local together with all open tasks that are identical to it."""
        sent, kept = node.decisions.copy(), node.decisions
        sent[node.task] = SENT
        kept[(self._labels == self._labels[node.task]) & (kept == OPEN)] = LOCAL
        for decisions in (kept, sent):
            self._add_node(decisions, node.log_bound, node.log_channel)

    def _starting_order(self, tasks: Array) -> tuple[Array, int]:
        """Order a subset like the best order, with the tasks that this lacks last. Count the others."""
        places = {task: place for place, task in enumerate(tasks.tolist())}
        order = [places[task] for task in self.best.order if task in places]
        return np.array([*order, *sorted(set(places.values()) - set(order))], np.int64), len(order)

    def _search_orders(self, node: _Node, work_left: float) -> None:
        """Search a whole subset's orders for a while. If that leaves it open, put it back with its bound."""
        evaluator, tasks = self._evaluator, np.flatnonzero(node.decisions == SENT)
        fixed_j, ceiling_j = evaluator.fixed_energy_j(tasks), math.exp(self._log_ceiling)
        if fixed_j >= ceiling_j or not len(tasks):
            return
        part, work = part_of(evaluator.instance, tasks), max(_FIRST_WORK, 4 * node.work)
        moves, start = Moves(part, self._clock), node.order
        if start is None:
            start, known = self._starting_order(tasks)
            for count in range(known + 1, len(tasks) + 1):
                moves.reinsert(start[:count], start[count - 1])
        elif node.work == _FIRST_WORK:
            moves.descend(start)
        log_ceiling = math.log(ceiling_j - fixed_j)
        found = order_search.exact(part, self._clock, min(work, work_left), start, log_ceiling)
        log_transmit, log_bound = moves.log_energy(found.order), max(found.log_bound, relaxed_log(part))
        self.best = min(self.best, ScoredOrder(log_total(fixed_j, log_transmit), tasks[found.order].tolist()))
        if log_bound >= min(log_transmit, log_ceiling) - 1.001 * TOLERANCE:
            self._closed_log = min(self._closed_log, log_total(fixed_j, log_bound))
            self._work += work // 4  # it ended early, and does not tell how early
        else:
            log_bound = max(node.log_bound, log_total(fixed_j, log_bound))
            self._push(node._replace(log_bound=log_bound, work=work, order=found.order))
            self._work += work


def exact(evaluator: Evaluator, clock: Clock) -> tuple[ScoredOrder, float]:
    """Return the best order and the log of a bound, once they meet, time is up, or the effort is spent."""
    search = _BranchAndBound(evaluator, clock)
    log_bound = search.run(clock.effort * order_search.USUAL_WORK)
    return search.best, log_bound


def exhaustive(evaluator: Evaluator, clock: Clock) -> tuple[ScoredOrder, float]:
    """Try every order of every subset. At the time limit there is no bound."""
    optional = [task for task in range(evaluator.instance.num_tasks) if task not in evaluator.forced]
    best = evaluator.score(evaluator.forced)
    for size in range(len(optional) + 1):
        for chosen in itertools.combinations(optional, size):
            tasks = np.array([*evaluator.forced, *chosen], np.int64)
            if len(tasks) and evaluator.fixed_energy_j(tasks) < math.inf:
                order = all_orders(part_of(evaluator.instance, tasks), clock).order
                best = min(best, evaluator.score(tasks[order].tolist()))
            if clock.expired():
                return best, -math.inf
    return best, best.log_energy
