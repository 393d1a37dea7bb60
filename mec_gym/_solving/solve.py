"""One entry point for every method."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mec_gym._checks import check_choice, check_seed, check_time_limit
from mec_gym._limits import MAX_EXHAUSTIVE_TASKS, MAX_SEARCH_TASKS, MAX_TASKS
from mec_gym._model.allocator import allocate_any, allocate_serially
from mec_gym._model.instance import Instance, check_instance
from mec_gym._model.schedule import Schedule, refuse_overflow
from mec_gym._sequencers.exact import exact
from mec_gym._sequencers.exhaustive import exhaustive
from mec_gym._sequencers.heuristics import johnson, local_search, neh
from mec_gym._sequencers.search import Clock, Found, relaxed_log

Sequencer = Callable[[Instance], ArrayLike]

# Two energies this close, as a share, count as equal.
OPTIMAL_WITHIN = 1e-6


@dataclass(frozen=True)
class Solution:
    """A method's result.

    Attributes
    ----------
    transmit_lower_bound_j
        No order of the instance has less transmit energy. It is Lemma 1's, unless a search found better.
    proved_optimal
        Whether the schedule is within 1e-6 of that bound. For Algorithm 1 this is Theorem 2's certificate.
    runtime_s
        Wall time, with the allocation, and with compilation on a first call.
    """

    schedule: Schedule
    transmit_lower_bound_j: float
    proved_optimal: bool
    runtime_s: float


@dataclass(frozen=True)
class Method:
    """`run` takes an instance, a seed and a clock, and gives an order or a whole schedule."""

    run: Callable[[Instance, int | None, Clock], Found | Schedule]
    most_tasks: int = MAX_TASKS


METHODS = {
    "johnson": Method(lambda instance, seed, clock: Found(johnson(instance))),
    "exhaustive": Method(lambda instance, seed, clock: exhaustive(instance, clock), MAX_EXHAUSTIVE_TASKS),
    "serial-equal": Method(lambda instance, seed, clock: allocate_serially(instance, equally=True)),
    "serial-optimal": Method(lambda instance, seed, clock: allocate_serially(instance, equally=False)),
    "random": Method(
        lambda instance, seed, clock: Found(np.random.default_rng(seed).permutation(instance.num_tasks))
    ),
    "neh": Method(lambda instance, seed, clock: Found(neh(instance, clock)), MAX_SEARCH_TASKS),
    "local-search": Method(
        lambda instance, seed, clock: local_search(instance, np.random.default_rng(seed), clock),
        MAX_SEARCH_TASKS,
    ),
    "exact": Method(lambda instance, seed, clock: exact(instance, clock), MAX_SEARCH_TASKS),
}


def check_size(method: str, num_tasks: int) -> None:
    if num_tasks > METHODS[method].most_tasks:
        other = "johnson" if num_tasks > MAX_SEARCH_TASKS else "exact"
        raise ValueError(
            f"Method {method!r} has a limit of {METHODS[method].most_tasks:,} tasks, and this instance has "
            f"{num_tasks:,}. Use {other!r}, or fewer tasks."
        )


class Outcome(NamedTuple):
    """A schedule, whose energy may be infinite, and the log of the best lower bound that is known."""

    schedule: Schedule
    log_bound: float

    @property
    def bound_j(self) -> float:
        # The margin covers the rounding of the log, so that the bound is never above any order's energy.
        return min(math.exp(self.log_bound - 1e-11), self.schedule.transmit_energy_j)

    @property
    def proved(self) -> bool:
        return self.schedule._log_transmit_j - self.log_bound <= OPTIMAL_WITHIN


def conclude(instance: Instance, found: Found | Schedule) -> Outcome:
    if isinstance(found, Schedule):
        schedule, log_bound = found, -math.inf
    else:
        schedule, log_bound = allocate_any(instance, found.order), found.log_bound
    return Outcome(schedule, min(max(log_bound, relaxed_log(instance)), schedule._log_transmit_j))


def solve(
    instance: Instance,
    method: str | Sequencer = "johnson",
    seed: int | None = None,
    time_limit_s: float | None = None,
) -> Solution:
    """Schedule an instance by a method.

    Parameters
    ----------
    method
        ``"johnson"`` (Algorithm 1), ``"exhaustive"``, ``"serial-equal"`` and ``"serial-optimal"``
        (Baselines 1 and 2), ``"random"``, ``"neh"``, ``"local-search"``, ``"exact"``, or any callable
        from an instance to an order.
    seed
        For ``"random"`` and ``"local-search"``.
    time_limit_s
        A search returns its best so far at this limit. Without one, ``"exact"`` and ``"exhaustive"`` run
        to their end and ``"local-search"`` makes ten restarts.
    """
    check_instance(instance)
    seed, clock, started = check_seed(seed), Clock(check_time_limit(time_limit_s)), time.perf_counter()
    if callable(method):
        found: Found | Schedule = Found(method(instance))  # type: ignore[arg-type]
    else:
        check_size(
            check_choice("method", method, METHODS, also=", or a callable such as mec_agents.load()"),
            instance.num_tasks,
        )
        found = METHODS[method].run(instance, seed, clock)
    outcome = conclude(instance, found)
    return Solution(
        refuse_overflow(outcome.schedule), outcome.bound_j, outcome.proved, time.perf_counter() - started
    )
