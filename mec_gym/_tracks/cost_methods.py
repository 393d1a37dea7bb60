"""A track under a user's cost: its rules of thumb, and the searches that need only that cost."""

import dataclasses
import functools
import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from mec_gym._limits import MAX_EXHAUSTIVE_TASKS, MAX_SEARCH_TASKS
from mec_gym._model.instance import Instance
from mec_gym._model.kernels.records import Array
from mec_gym._model.orders import check_order, check_orders
from mec_gym._sequencers.generic import Search
from mec_gym._sequencers.search import Clock
from mec_gym._tracks.track import OPTIMAL_WITHIN, Method, Outcome, Track
from mec_gym._tracks.user_cost import UserCost, noise_warning

_CALLS_PER_PAIR = 30  # of tasks, in a local search without a time limit
_MOST_SEARCH_CALLS = 50_000  # beyond those of NEH
_REFERENCE_EFFORT = 4  # in such searches
_MOST_ENUMERATED_CALLS = math.factorial(7)  # by a reference


def _usual_calls(num_tasks: int) -> float:
    return min(_CALLS_PER_PAIR * num_tasks**2, _MOST_SEARCH_CALLS + num_tasks**2)


@dataclasses.dataclass(frozen=True)
class _UnderCost:
    """No bound or proof of `track` carries over. It gives only its rules' orders, and a schedule to show."""

    track: Track[Any, Any]
    cost: UserCost

    def score_orders(self, instance: Instance, orders: Array) -> Array:
        return self.cost.score(instance, check_orders(orders, instance.num_tasks))

    def follow(self, instance: Instance, order: Any) -> Outcome:
        checked = check_order(order, instance.num_tasks)
        cost = self.cost.score(instance, checked[None]).item()
        return self._outcome(instance, checked, cost, self.cost.calls(instance) or 1)

    def polish(self, instance: Instance, candidates: list[list[int]]) -> list[int]:
        search = self._search(instance, Clock(None))
        for candidate in candidates:
            search.descend(np.array(candidate))
        return search.best.tolist()

    def rule(self, name: str, instance: Instance, seed: int | None, clock: Clock) -> Outcome:
        return self.follow(instance, self.track.methods[name].run(instance, seed, clock).schedule.order)

    def neh(self, instance: Instance, seed: int | None, clock: Clock) -> Outcome:
        search = self._search(instance, clock)
        self._construct(search, instance)
        return self._found(instance, search)

    def local_search(self, instance: Instance, seed: int | None, clock: Clock) -> Outcome:
        calls = math.inf if clock.limited else _usual_calls(instance.num_tasks)
        return self._improved(instance, self._search(instance, clock, calls), seed)

    def exhaustive(self, instance: Instance, seed: int | None, clock: Clock) -> Outcome:
        search = self._search(instance, clock)
        return self._found(instance, search, proved=search.enumerate())

    def reference(self, instance: Instance, effort: float) -> Outcome:
        count = instance.num_tasks
        if count > MAX_SEARCH_TASKS:
            return self.rule("johnson", instance, 0, Clock(None))
        calls = max(effort * _REFERENCE_EFFORT * _usual_calls(count), 2 * count**2)
        if math.factorial(min(count, 20)) <= max(calls, effort * _MOST_ENUMERATED_CALLS):
            return self.exhaustive(instance, None, Clock(None))
        return self._improved(instance, self._search(instance, Clock(None), calls), 0)

    def _search(self, instance: Instance, clock: Clock, most_calls: float = math.inf) -> Search:
        score = functools.partial(self.cost.score, instance, clock=clock if clock.limited else None)
        return Search(score, instance.num_tasks, clock, most_calls)

    def _construct(self, search: Search, instance: Instance) -> None:
        """NEH, from the order of the track's rule that is best under this cost."""
        for name in self.track.rules:
            if name != "random":
                search.offer(self.track.methods[name].run(instance, 0, Clock(None, 1)).schedule.order)
        search.insert(search.best)

    def _improved(self, instance: Instance, search: Search, seed: int | None) -> Outcome:
        self._construct(search, instance)
        search.improve(np.random.default_rng(seed))
        return self._found(instance, search)

    def _found(self, instance: Instance, search: Search, proved: bool = False) -> Outcome:
        """Score the best order once more: under noise, the search has kept its luckiest draw."""
        cost = self.cost.score(instance, search.best[None]).item()
        if not math.isclose(cost, search.best_cost, rel_tol=OPTIMAL_WITHIN):
            warnings.warn(noise_warning(self.cost.name), stacklevel=1)
            return self._outcome(instance, search.best, cost, search.calls)._replace(noisy=True)
        outcome = self._outcome(instance, search.best, search.best_cost, search.calls)
        return outcome._replace(log_bound=outcome.log_cost) if proved and cost < math.inf else outcome

    def _outcome(self, instance: Instance, order: Array, cost: float, calls: int) -> Outcome:
        return Outcome(self.track.allocate(instance, order), cost, math.log(cost), -math.inf, calls)


def with_cost(track: Track[Any, Any], cost: UserCost) -> Track[Any, Any]:
    under = _UnderCost(track, cost)
    rule: Callable[..., Outcome] = under.rule
    return dataclasses.replace(
        track,
        objective=cost,
        suites=None,
        methods={
            **{name: track.methods[name]._replace(run=functools.partial(rule, name)) for name in track.rules},
            "neh": Method(under.neh, MAX_SEARCH_TASKS),
            "local-search": Method(under.local_search, MAX_SEARCH_TASKS),
            "exhaustive": Method(under.exhaustive, MAX_EXHAUSTIVE_TASKS),
        },
        usual_methods=("random", "johnson", "neh", "local-search"),
        baseline="johnson",
        reference=under.reference,
        reference_name="optimum",
        reference_method=None,
        default_is_weak=False,
        cost_unit="",
        score_orders=under.score_orders,
        follow=under.follow,
        replay=under.follow,
        polish=under.polish,
    )
