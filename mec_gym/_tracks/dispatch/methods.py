"""The dispatch track's methods: online rules, and searches that know all tasks."""

import functools
import itertools
import math
from typing import Any

import numpy as np

from mec_gym._model.kernels.records import Array
from mec_gym._model.scenarios import draw_keys
from mec_gym._sequencers.search import Clock
from mec_gym._tracks.dispatch.fields import MOST_TASKS
from mec_gym._tracks.dispatch.kernels import rules
from mec_gym._tracks.dispatch.kernels.searches import anneal, enumerate_places, least_costs
from mec_gym._tracks.dispatch.placement import check_places, placement_of, simulate
from mec_gym._tracks.dispatch.workload import Workload
from mec_gym._tracks.dispatch.worlds import world_of
from mec_gym._tracks.track import Method, Outcome

RULES = {
    "local": rules.OWN_PHONE,
    "random": rules.RANDOM,
    "strongest-link": rules.STRONGEST_LINK,
    "shortest-queue": rules.SHORTEST_QUEUE,
    "selfish": rules.SELFISH,
    "greedy": rules.GREEDY,
    "priced": rules.PRICED,
}

MOST_ENUMERATED_TASKS = 26
MOST_ENUMERATED_CHOICES = 100_000_000
_FEW_CHOICES = 300_000  # enumerating so few ends before annealing would

# A kernel hands back after about so much work, so that the clock and Ctrl-C are heard.
_EVENTS_AT_ONCE = 500_000
_CHOICES_AT_ONCE = 50_000

# Annealing's work, and its temperatures as shares of the mean cost of a task.
_EVENTS_FOR_A_TASK = 250_000
_MOST_EVENTS = 75_000_000
_HOTTEST, _COLDEST = 0.3, 0.003
_LEAST_STAGES = 40


class _Run:
    """A method's work on one workload. Its places are in the order of decision."""

    def __init__(self, workload: Workload) -> None:
        self.workload = workload
        self.world, self.rows = world_of(workload)

    @functools.cached_property
    def bound(self) -> float:
        costs = np.empty(len(self.rows))
        least_costs(self.world, costs)
        return float(costs.sum())

    def outcome(self, places: Array, is_optimal: bool = False) -> Outcome:
        placement = placement_of(self.workload, self.world, self.rows, places)
        return Outcome.of_cost(placement, placement.cost, placement.cost if is_optimal else self.bound)

    def by_rule(self, rule: int, seed: int | None) -> Array:
        places, decided = np.empty(len(self.rows), np.int64), 0
        if rule < rules.SHORTEST_QUEUE:
            key = int(draw_keys(np.random.default_rng(seed), 1)[0]) if rule == rules.RANDOM else 0
            rules.choose_blindly(self.world, rule, key, places)
            return places
        while decided < len(places):
            decided = rules.play_rule(self.world, rule, decided, _EVENTS_AT_ONCE, places)
        return places

    def best_rule(self, seed: int) -> Array:
        found = [self.by_rule(rule, seed) for rule in reversed(RULES.values())]
        return min(found, key=functools.partial(simulate, self.world))

    def count_choices(self) -> float:
        """Count the ways to give each task a place."""
        workload = self.workload
        by_task = np.count_nonzero(workload.uplink_bps, axis=1) + (workload.phone_hz[workload.phone] > 0)
        return math.prod(by_task.tolist())

    def enumerated(self, start: Array, clock: Clock) -> Outcome:
        best, least_cost, left = start.copy(), simulate(self.world, start), int(self.count_choices())
        while left > 0 and not clock.expired():
            least_cost = enumerate_places(self.world, min(left, _CHOICES_AT_ONCE), least_cost, best)
            left -= _CHOICES_AT_ONCE
        return self.outcome(best, is_optimal=left <= 0)

    def annealed(self, start: Array, events: float, rng: np.random.Generator, clock: Clock) -> Array:
        """Cool down once from `start`, and return the best places that were seen after any stage."""
        best, least_cost = start, simulate(self.world, start)
        stages, unit = max(_LEAST_STAGES, math.ceil(events / _EVENTS_AT_ONCE)), least_cost / len(start)
        # With few moves for each task, heat would do more harm than there is time to mend.
        hottest = max(_HOTTEST * min(1.0, events / len(start) / 20_000), _COLDEST)
        for share, key in zip(np.geomspace(hottest, _COLDEST, stages), draw_keys(rng, stages), strict=True):
            if least_cost <= self.bound * (1 + 1e-9) or clock.expired():
                break
            cost = anneal(self.world, int(key), float(share * unit), int(events / stages))
            if cost < least_cost * (1 - 1e-12):
                best, least_cost = self.world.tasks["place"].copy(), cost
        return best


def _by_rule(rule: int) -> Method:
    def run(workload: Workload, seed: int | None, clock: Clock) -> Outcome:
        work = _Run(workload)
        return work.outcome(work.by_rule(rule, seed))

    return Method(run, MOST_TASKS)


def _hindsight(workload: Workload, seed: int | None, clock: Clock) -> Outcome:
    """Anneal from the best online rule. Under a time limit, do so again and again, each time for longer."""
    work, rng = _Run(workload), np.random.default_rng(seed or 0)
    best = work.best_rule(seed or 0)
    if workload.num_tasks <= MOST_ENUMERATED_TASKS and work.count_choices() <= _FEW_CHOICES:
        return work.enumerated(best, clock)
    events = min(_EVENTS_FOR_A_TASK * workload.num_tasks, _MOST_EVENTS)
    if not clock.limited:
        effort = 1.0 if clock.effort == math.inf else clock.effort
        return work.outcome(work.annealed(best, events * effort, rng, clock))
    for doublings in itertools.count(-5):
        best = work.annealed(best, events * 2.0**doublings, rng, clock)
        if clock.expired() or simulate(work.world, best) <= work.bound * (1 + 1e-9):
            break
    return work.outcome(best)


def _exhaustive(workload: Workload, seed: int | None, clock: Clock) -> Outcome:
    work = _Run(workload)
    if (count := work.count_choices()) > MOST_ENUMERATED_CHOICES:
        raise ValueError(
            f"Method 'exhaustive' has a limit of {MOST_ENUMERATED_CHOICES:,} ways to place the tasks, and "
            f"this workload has {count:.3g}. Use 'hindsight', or fewer tasks."
        )
    return work.enumerated(work.by_rule(rules.PRICED, None), clock)


METHODS = {
    **{name: _by_rule(rule) for name, rule in RULES.items()},
    "hindsight": Method(_hindsight, MOST_TASKS, sees_future=True),
    "exhaustive": Method(_exhaustive, MOST_ENUMERATED_TASKS, sees_future=True),
}


def reference(workload: Workload, effort: float) -> Outcome:
    return _hindsight(workload, None, Clock(None, effort))


def follow(workload: Workload, places: Any) -> Outcome:
    """Return what comes of places that are listed by row."""
    checked, work = check_places(workload, places), _Run(workload)
    return work.outcome(checked[work.rows])
