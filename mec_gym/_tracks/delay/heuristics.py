"""The rough search, insertion (NEH) and local search."""

import itertools
import math

import numpy as np

from mec_gym._model.kernels.records import Array
from mec_gym._sequencers.generic import Search
from mec_gym._sequencers.search import Clock
from mec_gym._tracks.delay.allocator import Allocator, not_converged
from mec_gym._tracks.delay.rules import earliest_due
from mec_gym._tracks.delay.search_kernels.descent import RANDOM_STATES
from mec_gym._tracks.delay.search_kernels.estimates import estimate_rows
from mec_gym._tracks.delay.search_kernels.rough import (
    BEST,
    BY_ARRIVAL,
    BY_DUE_TIME,
    GIVEN,
    ROUND,
    ROUNDS,
    new_search_workspace,
    play_rounds,
)

USUAL_ROUNDS = 40
_PROMISING = 0.2  # how far above the best cost an estimate may be, as a share of a mean task's cost
_MOST_CALLS_IN_A_DESCENT = 3_000_000  # times the number of tasks


class Incumbent:
    """The best `order` that rounds of the rough search have found, and its `cost`."""

    def __init__(self, systems: Array, tasks: Array) -> None:
        self._systems, self._tasks, self._work = systems, tasks, new_search_workspace(len(tasks))
        self.order, self.cost = np.zeros(len(tasks), np.int64), math.inf

    def play(self, rounds: Array) -> None:
        self.cost = play_rounds(self._systems, self._tasks, self.order, self.cost, self._work, rounds)
        if math.isnan(self.cost):
            raise not_converged()

    def offer(self, order: Array) -> None:
        self._work.trial[:] = order
        self.play(np.array([(0, 0, 0, GIVEN, 1)], ROUND))


def rough_search(systems: Array, tasks: Array, clock: Clock | None = None) -> Incumbent:
    """Search on an instance's records. It has no seed, and always finds the same order."""
    best = Incumbent(systems, tasks)
    for rounds in np.split(ROUNDS, len(ROUNDS)) if clock and clock.limited else [ROUNDS]:
        best.play(rounds)
        if clock and clock.expired():
            break
    return best


def neh(allocator: Allocator, clock: Clock) -> Array:
    """Take the tasks by due time, and put each where it costs least (Nawaz, Enscore and Ham)."""
    search = Search(allocator.costs, len(allocator.tasks), clock)
    search.insert(earliest_due(allocator.tasks))
    return search.best


def descend(allocator: Allocator, start: Array, clock: Clock) -> tuple[Array, float]:
    """Make moves and swaps while the allocator finds one that helps. Return the order and its cost.

    It sees only the neighbours that are nearly as good as the best order with that order's durations.
    """
    count, best_cost = len(start), allocator.cost(start)
    durations = allocator.work.durations.copy()

    def score(orders: Array) -> Array:
        nonlocal best_cost
        costs = np.empty(len(orders))
        estimate_rows(allocator.systems, allocator.tasks, orders, durations, costs)
        promising = costs <= best_cost * (1 + _PROMISING / count)
        costs[promising] = allocator.costs(orders[promising], cutoff=best_cost)
        if costs.min() < best_cost:
            best_cost = allocator.cost(orders[costs.argmin()])
            durations[:] = allocator.work.durations
        return costs

    search = Search(score, count, clock, most_calls=_MOST_CALLS_IN_A_DESCENT / count)
    search.descend(start)
    return search.best, search.best_cost


def _random_round(rng: np.random.Generator) -> Array:
    start, individuality = (BY_ARRIVAL, BY_DUE_TIME, BEST, BEST)[rng.integers(4)], rng.random()
    factor = rng.lognormal(1.7 - individuality, 0.8)
    return np.array([(individuality, factor, 1, start, rng.integers(1, RANDOM_STATES))], ROUND)


def improve(
    allocator: Allocator, best: Incumbent, rng: np.random.Generator, clock: Clock, rounds: float
) -> None:
    """Follow the rough search with more rounds at random prices, and with descents on the exact cost.

    `rounds` may be infinite under a time limit. A descent follows the last, and every `USUAL_ROUNDS`th.
    """
    descended_cost = math.inf
    for played in itertools.count(1):
        if clock.expired() or len(best.order) == 1:
            break
        best.play(_random_round(rng))
        if (played >= rounds or played % USUAL_ROUNDS == 0) and best.cost < descended_cost:
            best.offer(descend(allocator, best.order, clock)[0])
            descended_cost = best.cost
        if played >= rounds:
            break
