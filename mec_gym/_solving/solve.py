"""`allocate` and `solve`: one entry point each, for every track."""

import time
from dataclasses import dataclass, field
from typing import Any

from numpy.typing import ArrayLike

from mec_gym._checks import check_seed, check_time_limit
from mec_gym._model.instance import Instance
from mec_gym._model.schedule import Schedule, refuse_overflow
from mec_gym._sequencers.search import Clock
from mec_gym._solving.running import run_method, runnable
from mec_gym._tracks.registry import track_of


@dataclass(frozen=True)
class Solution:
    """A method's result.

    Attributes
    ----------
    transmit_lower_bound_j
        No schedule of the instance has less transmit energy. On the binary track it is 0.
    proved_optimal
        Whether the schedule is within 1e-6 of the bound, in the energy that its track measures gaps on. For
        Algorithm 1 this is Theorem 2's certificate.
    runtime_s
        Wall time, with the allocation, and with compilation on a first call.
    """

    schedule: Schedule
    transmit_lower_bound_j: float
    proved_optimal: bool
    runtime_s: float
    _lower_bound_j: float | None = field(default=None, repr=False)

    @property
    def lower_bound_j(self) -> float:
        """No schedule of the instance has less total energy. Under fading, not even in hindsight."""
        if self._lower_bound_j is None:
            return self.transmit_lower_bound_j + self.schedule.server_energy_j
        return self._lower_bound_j


def allocate(instance: Instance, order: ArrayLike, *, download_order: ArrayLike | None = None) -> Schedule:
    """Return the schedule of least energy for an order: the exact solution of the paper's Problem 5.

    Parameters
    ----------
    order
        A permutation of 0..K−1, first task first. On the binary track, only the tasks to offload.
    download_order
        Under fading, the downloads' own order (by default `order`). Durations are then set in hindsight.

    Raises
    ------
    ValueError
        If an order is not legal, or (`EnergyOverflowError`) the energy exceeds a float.
    """
    return refuse_overflow(track_of(instance).allocate(instance, order, download_order))


def solve(
    instance: Instance, method: Any = "johnson", seed: int | None = None, time_limit_s: float | None = None
) -> Solution:
    """Schedule an instance by a method.

    Parameters
    ----------
    method
        The name of one of the track's methods, which its page lists: ``"johnson"`` is Algorithm 1. Or a
        function from an instance to an order, a function from an observation and its info to an action, an
        agent, or a stable-baselines3 model.
    seed
        For random methods.
    time_limit_s
        A search returns its best so far at this limit. Without one, ``"exact"`` and ``"exhaustive"`` run
        to their end and ``"local-search"`` makes ten restarts.
    """
    track, method = track_of(instance), runnable(method)
    seed, clock, started = check_seed(seed), Clock(check_time_limit(time_limit_s)), time.perf_counter()
    outcome = run_method(method, instance, seed, clock)
    schedule = refuse_overflow(outcome.schedule)
    transmit_bound_j, bound_j = track.both_bounds(instance, outcome.bound)
    return Solution(schedule, transmit_bound_j, outcome.proved, time.perf_counter() - started, bound_j)
