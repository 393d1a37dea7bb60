"""`allocate` and `solve`: one entry point each, for every track."""

from __future__ import annotations

import time
from dataclasses import dataclass

from numpy.typing import ArrayLike

from mec_gym._checks import check_seed, check_time_limit
from mec_gym._model.display import html_table
from mec_gym._model.instance import Instance
from mec_gym._model.schedule import Schedule, refuse_overflow
from mec_gym._sequencers.search import Clock
from mec_gym._solving.demonstrations import actions_for
from mec_gym._solving.running import MethodLike, run_method, runnable
from mec_gym._tracks.registry import track_of
from mec_gym._tracks.user_cost import Cost

_MOST_SHOWN_TASKS = 20


@dataclass(frozen=True, repr=False)
class Solution:
    """A method's result.

    Attributes
    ----------
    schedule
        The order, with its times and energies. Under a cost of your own, these are our allocator's.
    transmit_lower_bound_j
        No schedule of the instance has less transmit energy. It is 0 unless that is the `cost`.
    proved_optimal
        Whether `cost` is within 1e-6 of `lower_bound`. For Algorithm 1 this is Theorem 2's certificate.
    runtime_s
        Wall time, with the allocation, and with compilation on a first call.
    cost_name, cost_calls
        The name of your own cost function, and how many orders it scored. Without one, None and 0.
    """

    schedule: Schedule
    transmit_lower_bound_j: float
    proved_optimal: bool
    runtime_s: float
    # Older pickles lack what follows, and get these defaults.
    _lower_bound_j: float | None = None
    cost_name: str | None = None
    cost_calls: int = 0
    _cost_and_bound: tuple[float, float] | None = None
    _saw_future: bool = False

    @property
    def cost(self) -> float:
        """What gaps are measured on: your own cost, or else the track's.

        That is transmit energy, but total energy on the binary track, and `cost_j` on the delay track.
        """
        if self._cost_and_bound is None:
            return getattr(self.schedule, track_of(self.schedule.instance).cost_field)
        return self._cost_and_bound[0]

    @property
    def lower_bound(self) -> float:
        """No schedule has a lower `cost`. Under a cost of your own it is 0, unless all orders were tried."""
        if self._cost_and_bound is not None:
            return self._cost_and_bound[1]
        is_of_total = track_of(self.schedule.instance).cost_field == "energy_j"
        return self.lower_bound_j if is_of_total else self.transmit_lower_bound_j

    @property
    def lower_bound_j(self) -> float:
        """No schedule of the instance has less total energy. Under fading, not even in hindsight."""
        if self._lower_bound_j is None:
            return self.transmit_lower_bound_j + self.schedule.server_energy_j
        return self._lower_bound_j

    def actions(self, num_tasks: int | None = None) -> list[int]:
        """Return the actions that make these choices in the track's env, to replay as a demonstration.

        Parameters
        ----------
        num_tasks
            The most tasks that the env holds, if that is more than this instance has.

        Raises
        ------
        ValueError
            For ``"hindsight"``, whose durations no action can set.
        """
        if self._saw_future:
            raise ValueError(
                "Hindsight sets every duration from the fading to come, and the env sets each from the "
                "present alone. So no actions reach its energy, and its choices rest on what a policy cannot "
                "see. Take demonstrations from 'rollout' or 'replan'."
            )
        return actions_for(self.schedule, num_tasks)

    def _facts(self) -> dict[str, str]:
        order = self.schedule.order.tolist()
        shown = ", ".join([*map(str, order[:_MOST_SHOWN_TASKS]), *["..."] * (len(order) > _MOST_SHOWN_TASKS)])
        unit = " J" if self.cost_name is None else ""
        own = (
            {}
            if self.cost_name is None
            else {"cost_name": self.cost_name, "cost_calls": f"{self.cost_calls}"}
        )
        return {
            "cost": f"{self.cost:.6g}{unit}",
            "lower_bound": f"{self.lower_bound:.6g}{unit}",
            "proved_optimal": str(self.proved_optimal),
            **own,
            "order": f"[{shown}]",
            "runtime_s": f"{self.runtime_s:.3g}",
        }

    def __repr__(self) -> str:
        return f"<Solution: {', '.join(f'{name}={text}' for name, text in self._facts().items())}>"

    def _repr_html_(self) -> str:
        facts = self._facts()
        summary = html_table("Solution", list(facts), [list(facts.values())])
        return summary + (self.schedule._repr_html_() if self.cost_name is None else "")


def allocate(instance: Instance, order: ArrayLike, *, download_order: ArrayLike | None = None) -> Schedule:
    """Return the schedule of least cost for an order: on the order track, the paper's Problem 5.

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
    instance: Instance,
    method: MethodLike = "johnson",
    seed: int | None = None,
    time_limit_s: float | None = None,
    *,
    cost: Cost | None = None,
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
        to their end, and ``"local-search"`` does a fixed amount of work.
    cost
        A function of your own, ``cost(instance, order)``, to minimise in place of the order or the delay
        track's. It returns a number above 0, or infinity for an order that is not feasible.
    """
    track, ready = track_of(instance, cost), runnable(method)
    seed, clock, started = check_seed(seed), Clock(check_time_limit(time_limit_s)), time.perf_counter()
    outcome = run_method(ready, instance, seed, clock, cost)
    transmit_bound_j, bound_j = track.both_bounds(instance, outcome.bound)
    return Solution(
        schedule=refuse_overflow(outcome.schedule) if cost is None else outcome.schedule,
        transmit_lower_bound_j=transmit_bound_j,
        proved_optimal=outcome.proved,
        runtime_s=time.perf_counter() - started,
        _lower_bound_j=bound_j,
        cost_name=None if track.user_cost is None else track.user_cost.name,
        cost_calls=outcome.cost_calls,
        _cost_and_bound=(float(outcome.cost), float(outcome.bound)),
        _saw_future=isinstance(ready, str) and track.methods[ready].sees_future,
    )
