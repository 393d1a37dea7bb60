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
from mec_gym._tracks.binary.evaluator import Evaluator, ScoredOrder, log_of
from mec_gym._tracks.binary.exact import exact, exhaustive
from mec_gym._tracks.binary.kernels.subsets import log_total
from mec_gym._tracks.track import Method, Outcome

_MOST_ENUMERATED_TASKS = 10  # up to ten million orders
_MOST_SEARCHED_TASKS = 200  # beyond it, the first descent alone takes many seconds


def _outcome(evaluator: Evaluator, schedule: Schedule, log_bound: float = -math.inf) -> Outcome:
    log_energy = log_total(schedule.local_energy_j + schedule.server_energy_j, log_transmit(schedule))
    log_bound = min(max(log_bound, log_of(evaluator.bound_j)), log_energy)
    if log_bound <= LOG_OF_NOTHING < log_energy:
        log_bound = 2 * LOG_OF_NOTHING  # whose exponential is truly 0
    return Outcome(schedule, schedule.energy_j, log_energy, log_bound)


def follow(instance: Instance, order: Any) -> Outcome:
    return _outcome(Evaluator(instance), allocate(instance, order))


def polish(instance: Instance, candidates: list[list[int]]) -> list[int]:
    evaluator = Evaluator(instance)
    return min(
        heuristics.descend(evaluator, evaluator.score(order), Clock(None)) for order in candidates
    ).order


def _heuristic(find: Callable[[Evaluator, int | None, Clock], list[int]], most: int = MAX_TASKS) -> Method:
    def run(instance: Instance, seed: int | None, clock: Clock) -> Outcome:
        evaluator = Evaluator(instance)
        return _outcome(evaluator, schedule_of(instance, np.array(find(evaluator, seed, clock), np.int64)))

    return Method(run, most)


def _bounding(search: Callable[[Evaluator, Clock], tuple[ScoredOrder, float]], most: int) -> Method:
    def run(instance: Instance, seed: int | None, clock: Clock) -> Outcome:
        evaluator = Evaluator(instance)
        scored, log_bound = search(evaluator, clock)
        return _outcome(evaluator, schedule_of(instance, np.array(scored.order, np.int64)), log_bound)

    return Method(run, most)


def _johnson(evaluator: Evaluator, seed: int | None, clock: Clock) -> list[int]:
    return heuristics.by_johnson(evaluator, heuristics.greedy(evaluator, clock).order)


def _local_search(evaluator: Evaluator, seed: int | None, clock: Clock) -> list[int]:
    return heuristics.local_search(evaluator, np.random.default_rng(seed), clock).order


METHODS = {
    "all-local": _heuristic(
        lambda evaluator, seed, clock: heuristics.by_johnson(evaluator, evaluator.forced)
    ),
    "all-offload": _heuristic(lambda evaluator, seed, clock: heuristics.all_offload(evaluator)),
    "random": _heuristic(
        lambda evaluator, seed, clock: heuristics.random_order(evaluator, np.random.default_rng(seed))
    ),
    "johnson": _heuristic(_johnson),
    "greedy": _heuristic(lambda evaluator, seed, clock: heuristics.greedy(evaluator, clock).order),
    "descent": _heuristic(
        lambda evaluator, seed, clock: heuristics.first_descent(evaluator, clock).order, MAX_SEARCH_TASKS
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
