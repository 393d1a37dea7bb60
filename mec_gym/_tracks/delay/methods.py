"""The delay track's methods, and what comes of an order."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from mec_gym._limits import MAX_SEARCH_TASKS
from mec_gym._model.instance import Instance
from mec_gym._model.kernels.records import Array
from mec_gym._sequencers.generic import Search
from mec_gym._sequencers.search import Clock
from mec_gym._tracks.delay import exact, heuristics, rules
from mec_gym._tracks.delay.allocator import MAX_DELAY_TASKS, Allocator
from mec_gym._tracks.delay.search_kernels.estimates import bound_alone
from mec_gym._tracks.track import OPTIMAL_WITHIN, Method, Outcome

_FEW_TASKS = 7  # branching on so few ends before a local search would
_MOST_ENUMERATED_TASKS = 10
_MOST_INSERTED_TASKS = 500  # insertion takes time in K³


def _conclude(allocator: Allocator, order: ArrayLike, bound: float = 0.0) -> Outcome:
    schedule, alone = allocator.schedule(order), np.empty(len(allocator.tasks))
    bound_alone(allocator.tasks, alone)
    cost = schedule.cost_j
    return Outcome.of_cost(schedule, cost, cost if len(alone) == 1 else max(bound, float(alone.sum())))


def follow(instance: Instance, order: ArrayLike) -> Outcome:
    return _conclude(Allocator(instance), order)


def polish(instance: Instance, candidates: list[list[int]]) -> list[int]:
    allocator = Allocator(instance)
    found = [heuristics.descend(allocator, order, Clock(None)) for order in np.array(candidates, np.int64)]
    return min(found, key=lambda pair: pair[1])[0].tolist()


def three_machine_order(instance: Instance) -> Array:
    return rules.three_machines(Allocator(instance).tasks)


def _by_rule(rule: Callable[[Array], Array]) -> Method:
    def run(instance: Instance, seed: int | None, clock: Clock) -> Outcome:
        allocator = Allocator(instance)
        return _conclude(allocator, rule(allocator.tasks))

    return Method(run, MAX_DELAY_TASKS)


def _random(instance: Instance, seed: int | None, clock: Clock) -> Outcome:
    return follow(instance, np.random.default_rng(seed).permutation(instance.num_tasks))


def _rough_search(instance: Instance, seed: int | None, clock: Clock) -> Outcome:
    allocator = Allocator(instance)
    return _conclude(allocator, heuristics.rough_search(allocator.systems, allocator.tasks, clock).order)


def _neh(instance: Instance, seed: int | None, clock: Clock) -> Outcome:
    allocator = Allocator(instance)
    return _conclude(allocator, heuristics.neh(allocator, clock))


def _local_search(instance: Instance, seed: int | None, clock: Clock) -> Outcome:
    allocator, rounds = Allocator(instance), math.inf if clock.limited else heuristics.USUAL_ROUNDS
    best = heuristics.rough_search(allocator.systems, allocator.tasks, clock)
    heuristics.improve(allocator, best, np.random.default_rng(seed), clock, rounds)
    return _conclude(allocator, best.order)


def _exhaustive(instance: Instance, seed: int | None, clock: Clock) -> Outcome:
    allocator = Allocator(instance)
    search: Search = Search(
        lambda orders: allocator.costs(orders, search.best_cost), instance.num_tasks, clock
    )
    ended = search.enumerate()
    return _conclude(allocator, search.best, search.best_cost * (1 - 1e-8) if ended else 0.0)


def _exact(instance: Instance, seed: int | None, clock: Clock) -> Outcome:
    """Beyond the tasks that it can branch on, this is a local search with a bound. It has no seed."""
    allocator, count, bound = Allocator(instance), instance.num_tasks, 0.0
    best = heuristics.rough_search(allocator.systems, allocator.tasks, clock)
    branches = count <= exact.MOST_BRANCHED_TASKS
    if exact.GROUP_TASKS < count <= MAX_SEARCH_TASKS:
        bound = exact.relaxed_bound(allocator, best.order, clock)
    if _FEW_TASKS < count <= MAX_SEARCH_TASKS and bound < best.cost * (1 - OPTIMAL_WITHIN):
        effort = 1 if branches or (clock.effort == math.inf and not clock.limited) else clock.effort
        heuristics.improve(allocator, best, np.random.default_rng(0), clock, effort * heuristics.USUAL_ROUNDS)
    if not branches:
        return _conclude(allocator, best.order, bound)
    found = exact.branch_and_bound(allocator, best.order, clock, clock.effort * exact.USUAL_WORK)
    return _conclude(allocator, found.order, max(bound, found.bound))


METHODS = {
    "johnson": _by_rule(rules.johnson),
    "random": Method(_random, MAX_DELAY_TASKS),
    "first-come": _by_rule(rules.first_come),
    "earliest-due": _by_rule(rules.earliest_due),
    "shortest-first": _by_rule(rules.shortest_first),
    "neh": Method(_neh, _MOST_INSERTED_TASKS),
    "rough-search": Method(_rough_search, MAX_DELAY_TASKS),
    "local-search": Method(_local_search, MAX_SEARCH_TASKS),
    "exhaustive": Method(_exhaustive, _MOST_ENUMERATED_TASKS),
    "exact": Method(_exact, MAX_SEARCH_TASKS),
}


def reference(instance: Instance, effort: float) -> Outcome:
    return _exact(instance, None, Clock(None, effort))
