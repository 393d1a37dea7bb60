"""`allocate` and `solve`: one entry point each, for every track."""

from __future__ import annotations

import os
import time
import warnings
from dataclasses import dataclass
from typing import Any, Generic

from numpy.typing import ArrayLike

from mec_gym._checks import check_seed, check_time_limit
from mec_gym._model.display import html_table
from mec_gym._model.problem import Problem, Result
from mec_gym._sequencers.search import Clock
from mec_gym._solving.demonstrations import actions_for
from mec_gym._solving.entrants import resolve_one
from mec_gym._solving.running import MethodLike, run_method
from mec_gym._tracks.registry import track_of
from mec_gym._tracks.user_cost import Cost

_MOST_SHOWN_TASKS = 20


@dataclass(frozen=True, repr=False)
class Solution(Generic[Result]):
    """A method's result.

    Attributes
    ----------
    schedule
        What was chosen, with its times and energies. Under a cost of your own, these are our allocator's.
    transmit_lower_bound_j
        No schedule of the instance has less transmit energy. It is 0 unless that is the `cost`.
    proved_optimal
        Whether `cost` is within 1e-6 of `lower_bound`. For Algorithm 1 this is Theorem 2's certificate.
    runtime_s
        Wall time, with the allocation, and with compilation on a first call.
    cost_name, cost_calls
        The name of your own cost function, and how many orders it scored. Without one, None and 0.
    """

    schedule: Result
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
    def _track(self) -> Any:
        return track_of(self.schedule.instance)  # type: ignore[attr-defined]

    @property
    def cost(self) -> float:
        """What gaps are measured on: your own cost, or else the track's, which its page describes."""
        if self._cost_and_bound is None:
            return getattr(self.schedule, self._track.cost_field)
        return self._cost_and_bound[0]

    @property
    def lower_bound(self) -> float:
        """No schedule has a lower `cost`. Under a cost of your own it is 0, unless all orders were tried."""
        if self._cost_and_bound is not None:
            return self._cost_and_bound[1]
        is_of_total = self._track.cost_field == "energy_j"
        return self.lower_bound_j if is_of_total else self.transmit_lower_bound_j

    @property
    def lower_bound_j(self) -> float:
        """No schedule of the instance has less total energy. That holds in hindsight too."""
        if self._lower_bound_j is None:
            return self.transmit_lower_bound_j + self.schedule.server_energy_j  # type: ignore[attr-defined]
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
            For a method that sees the future, if no actions can repeat what it did.
        """
        if self._saw_future and (refusal := self._track.why_foresight_has_no_actions):
            raise ValueError(refusal)
        return actions_for(self.schedule, num_tasks)

    def _facts(self) -> dict[str, str]:
        choices = getattr(self.schedule, self._track.choice_field)
        shown = ", ".join(map(str, choices[:_MOST_SHOWN_TASKS]))
        if len(choices) > _MOST_SHOWN_TASKS:
            shown += ", ..."
        unit = f" {self._track.cost_unit}".rstrip() if self.cost_name is None else ""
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
            self._track.choice_field: f"[{shown}]",
            "runtime_s": f"{self.runtime_s:.3g}",
        }

    def __repr__(self) -> str:
        return f"<Solution: {', '.join(f'{name}={text}' for name, text in self._facts().items())}>"

    def _repr_html_(self) -> str:
        facts = self._facts()
        summary = html_table("Solution", list(facts), [list(facts.values())])
        details = getattr(self.schedule, "_repr_html_", None)
        return summary + details() if details and self.cost_name is None else summary


def allocate(
    instance: Problem[Result], order: ArrayLike, *, download_order: ArrayLike | None = None
) -> Result:
    """Return the schedule of least cost for some choices. For an order, that is the paper's Problem 5.

    Parameters
    ----------
    order
        A permutation of 0..K−1, first task first; or what the instance's track chooses instead, such as the
        tasks to offload, or each task's place.
    download_order
        The downloads' own order, on a track where they have one. Durations are then set in hindsight.

    Raises
    ------
    ValueError
        If the choices are not legal, or (`EnergyOverflowError`) the energy exceeds a float.
    """
    track, more = track_of(instance), {} if download_order is None else {"download_order": download_order}
    return track.checked(track.allocate(instance, order, **more))


def solve(
    instance: Problem[Result],
    method: MethodLike | os.PathLike[str] | None = None,
    seed: int | None = None,
    time_limit_s: float | None = None,
    *,
    cost: Cost | None = None,
    env_version: int | None = None,
) -> Solution[Result]:
    """Schedule an instance by a method.

    Parameters
    ----------
    method
        One of the track's methods, which its page lists; by default ``"johnson"`` (Algorithm 1) wherever
        there is one. Or any other method that `benchmark` takes: ``"agent"``, a run folder, a function from
        an instance to its choices, one from an observation and its info to an action, or an SB3 model.
    seed
        For random methods.
    time_limit_s
        A search returns its best so far at this limit. Without one, ``"exact"`` and ``"exhaustive"`` run
        to their end, and ``"local-search"`` does a fixed amount of work.
    cost
        A function of your own, ``cost(instance, order)``, to minimise in place of the track's. It returns a
        number above 0, or infinity for an order that is not feasible.
    env_version
        The version of the env whose observations a policy function gets. Models and agents know their own.
    """
    track, seed, time_limit_s = track_of(instance, cost), check_seed(seed), check_time_limit(time_limit_s)
    if method is None and track.default_is_weak:
        warnings.warn(
            f"No method is named, so {track.default_method!r} runs, which is weak on the {track.name} track. "
            f"Name a better one, such as {track.baseline!r}.",
            stacklevel=2,
        )
    ready = resolve_one(track.default_method if method is None else method, track, seed or 0, env_version)
    started = time.perf_counter()
    outcome = run_method(track, ready, instance, seed, Clock(time_limit_s))
    transmit_bound_j, bound_j = track.energy_bounds(instance, outcome.bound)
    return Solution(
        schedule=track.checked(outcome.schedule),
        transmit_lower_bound_j=transmit_bound_j,
        proved_optimal=outcome.proved,
        runtime_s=time.perf_counter() - started,
        _lower_bound_j=bound_j,
        cost_name=track.objective.name,
        cost_calls=outcome.cost_calls,
        _cost_and_bound=(float(outcome.cost), float(outcome.bound)),
        _saw_future=isinstance(ready, str) and track.methods[ready].sees_future,
    )
