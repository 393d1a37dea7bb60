"""The order track's methods, and what comes of an order."""

import math
from typing import Any

import numpy as np

from mec_gym._model.allocator import allocate_any, allocate_serially
from mec_gym._model.instance import Instance
from mec_gym._model.orders import check_one_order
from mec_gym._model.schedule import Schedule
from mec_gym._sequencers.heuristics import johnson
from mec_gym._sequencers.methods import ORDERINGS, Ordering
from mec_gym._sequencers.search import Clock, Found, Moves, relaxed_log
from mec_gym._tracks.track import Method, Outcome

_MOST_SEARCHED_TASKS = 200  # beyond it, the first descent alone takes many seconds


def allocate(instance: Instance, order: Any, download_order: Any = None) -> Schedule:
    schedule = allocate_any(instance, order)
    check_one_order(schedule.order, download_order)
    return schedule


def conclude(instance: Instance, found: Found) -> Outcome:
    log_bound = max(found.log_bound, relaxed_log(instance))
    return Outcome.on_transmit_energy(allocate_any(instance, found.order), log_bound)


def follow(instance: Instance, order: Any) -> Outcome:
    return conclude(instance, Found(order))


def polish(instance: Instance, candidates: list[list[int]]) -> list[int]:
    moves, orders = Moves(instance, Clock(None)), np.array(candidates, np.int64)
    log_energies = [moves.descend(order) for order in orders]  # each changes in place
    return orders[np.argmin(log_energies)].tolist()


def _searched(ordering: Ordering) -> Method:
    def run(instance: Instance, seed: int | None, clock: Clock) -> Outcome:
        return conclude(instance, ordering.find(instance, seed, clock))

    return Method(run, ordering.most_tasks)


def _serial(equally: bool) -> Method:
    def run(instance: Instance, seed: int | None, clock: Clock) -> Outcome:
        return Outcome.on_transmit_energy(allocate_serially(instance, equally=equally), relaxed_log(instance))

    return Method(run)


METHODS = {
    **{name: _searched(ordering) for name, ordering in ORDERINGS.items()},
    "serial-equal": _serial(equally=True),
    "serial-optimal": _serial(equally=False),
}


def reference(instance: Instance, effort: float) -> Outcome:
    """Search, or for many tasks give only Lemma 1's bound, which is then close, with an infinite energy."""
    if instance.num_tasks > _MOST_SEARCHED_TASKS:
        return follow(instance, johnson(instance))._replace(cost=math.inf, log_cost=math.inf)
    return METHODS["exact"].run(instance, None, Clock(None, effort))
