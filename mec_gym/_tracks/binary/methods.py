"""The binary track's methods, and what comes of an ordered subset."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from mec_gym._limits import MAX_SEARCH_TASKS, MAX_TASKS
from mec_gym._model.instance import Instance
from mec_gym._model.kernels.allocation import LOG_OF_NOTHING
from mec_gym._model.schedule import Schedule, log_transmit
from mec_gym._sequencers.search import Clock
from mec_gym._tracks.binary import heuristics
from mec_gym._tracks.binary.allocator import allocate, schedule_of
from mec_gym._tracks.binary.exact import exact, exhaustive
from mec_gym._tracks.binary.kernels.subsets import log_total
from mec_gym._tracks.binary.subsets import Plan, Subsets, log_of
from mec_gym._tracks.track import Method, Outcome

_MOST_ENUMERATED_TASKS = 10  # up to ten million orders
_MOST_SEARCHED_TASKS = 200  # beyond it, the first descent alone takes many seconds


def _conclude(subsets: Subsets, schedule: Schedule, log_bound: float = -math.inf) -> Outcome:
    log_energy = log_total(schedule.local_energy_j + schedule.server_energy_j, log_transmit(schedule))
    log_bound = min(max(log_bound, log_of(subsets.bound_j)), log_energy)
    if log_bound <= LOG_OF_NOTHING < log_energy:
        log_bound = 2 * LOG_OF_NOTHING  # whose exponential is truly 0
    return Outcome(schedule, schedule.energy_j, log_energy, log_bound)


def follow(instance: Instance, order: Any) -> Outcome:
    return _conclude(Subsets(instance), allocate(instance, order))


def polish(instance: Instance, candidates: list[list[int]]) -> list[int]:
    subsets = Subsets(instance)
    return min(heuristics.descend(subsets, subsets.plan(order), Clock(None)) for order in candidates).order


def _heuristic(find: Callable[[Subsets, int | None, Clock], list[int]], most: int = MAX_TASKS) -> Method:
    def run(instance: Instance, seed: int | None, clock: Clock) -> Outcome:
        subsets = Subsets(instance)
        return _conclude(subsets, schedule_of(instance, np.array(find(subsets, seed, clock), np.int64)))

    return Method(run, most)


def _bounding(search: Callable[[Subsets, Clock], tuple[Plan, float]], most: int) -> Method:
    def run(instance: Instance, seed: int | None, clock: Clock) -> Outcome:
        subsets = Subsets(instance)
        plan, log_bound = search(subsets, clock)
        return _conclude(subsets, schedule_of(instance, np.array(plan.order, np.int64)), log_bound)

    return Method(run, most)


def _johnson(subsets: Subsets, seed: int | None, clock: Clock) -> list[int]:
    return heuristics.by_johnson(subsets, heuristics.greedy(subsets, clock).order)


def _local_search(subsets: Subsets, seed: int | None, clock: Clock) -> list[int]:
    return heuristics.local_search(subsets, np.random.default_rng(seed), clock).order


METHODS = {
    "all-local": _heuristic(lambda subsets, seed, clock: heuristics.by_johnson(subsets, subsets.forced)),
    "all-offload": _heuristic(lambda subsets, seed, clock: heuristics.all_offload(subsets)),
    "random": _heuristic(
        lambda subsets, seed, clock: heuristics.random_order(subsets, np.random.default_rng(seed))
    ),
    "johnson": _heuristic(_johnson),
    "greedy": _heuristic(lambda subsets, seed, clock: heuristics.greedy(subsets, clock).order),
    "descent": _heuristic(
        lambda subsets, seed, clock: heuristics.first_descent(subsets, clock).order, MAX_SEARCH_TASKS
    ),
    "local-search": _heuristic(_local_search, MAX_SEARCH_TASKS),
    "exact": _bounding(exact, MAX_SEARCH_TASKS),
    "exhaustive": _bounding(exhaustive, _MOST_ENUMERATED_TASKS),
}


def reference(instance: Instance, effort: float) -> Outcome:
    if instance.num_tasks > _MOST_SEARCHED_TASKS:
        bounded = METHODS["all-local"].run(instance, None, Clock(None))
        return bounded._replace(cost=math.inf, log_cost=math.inf)
    return METHODS["exact"].run(instance, None, Clock(None, effort))
