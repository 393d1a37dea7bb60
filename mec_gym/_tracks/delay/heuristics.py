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
_PROMISING = 1.0  # how far above the best cost an estimate may be, as a share of a mean task's cost
_MOST_CALLS_IN_A_DESCENT = 3_000_000  # times the number of tasks
_SHUFFLED_TASKS = 6
_MOST_SHUFFLES_IN_A_ROUND = 10
_AT_OWN_PRICES = np.array([(1, factor, 0, BEST, 1) for factor in (1, 2, 1, 1)], ROUND)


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


def _shuffle_and_repair(best: Incumbent, trial: Incumbent, rng: np.random.Generator) -> None:
    """Shuffle a few neighbours, and descend at the new order's own prices.

    That finds orders which are good only at prices far from the best order's.
    """
    order = best.order.copy()
    first = rng.integers(-(_SHUFFLED_TASKS // 3), max(len(order) - _SHUFFLED_TASKS // 2, 1))
    rng.shuffle(order[max(first, 0) : first + _SHUFFLED_TASKS])
    trial.cost = math.inf
    trial.offer(order)
    trial.play(_AT_OWN_PRICES)
    if trial.cost < best.cost:
        best.offer(trial.order)


def improve(
    allocator: Allocator, best: Incumbent, rng: np.random.Generator, clock: Clock, rounds: float
) -> None:
    """Follow the rough search with rounds at random prices, shuffles, and descents on the exact cost.

    `rounds` may be infinite under a time limit. A descent follows the last, and every `USUAL_ROUNDS`th.
    """
    count, trial, descended_cost = len(best.order), Incumbent(allocator.systems, allocator.tasks), math.inf
    for played in itertools.count(1):
        if clock.expired() or count == 1:
            break
        if played % 2:
            best.play(_random_round(rng))
        for _ in range(min(1 + count // 5, _MOST_SHUFFLES_IN_A_ROUND)):
            if not clock.expired():
                _shuffle_and_repair(best, trial, rng)
        if (played >= rounds or played % USUAL_ROUNDS == 0) and best.cost < descended_cost:
            best.offer(descend(allocator, best.order, clock)[0])
            descended_cost = best.cost
        if played >= rounds:
            break
