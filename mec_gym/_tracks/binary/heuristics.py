"""The baselines, the greedy rule and local search."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from mec_gym._model.kernels.records import Array
from mec_gym._sequencers.heuristics import RESTARTS_WITHOUT_LIMIT, johnson
from mec_gym._sequencers.search import Clock
from mec_gym._tracks.binary.allocator import local_energies, part_of
from mec_gym._tracks.binary.kernels.subsets import OPEN
from mec_gym._tracks.binary.subsets import Plan, Subsets, energy_of, log_of

MOST_INSERTED_TASKS = 300  # insertion takes K³ steps: half a second here
_REAL_GAIN = 1e-10
_RESTART_NOISE = 0.5  # σ of the log of the factor on each saving


def by_johnson(subsets: Subsets, tasks: list[int] | Array) -> list[int]:
    """Put tasks that fit into Algorithm 1's order."""
    tasks = np.sort(tasks)
    return tasks[johnson(part_of(subsets.instance, tasks))].tolist() if len(tasks) else []


def nearest_feasible(subsets: Subsets, wanted: Array) -> Array:
    """Return `wanted` if it fits. Else keep its last tasks local, until T / (K + 1) is left for transfers.

    With only the last bit of time left, a baseline's energy would be astronomical, and say nothing.
    """
    if subsets.fixed_energy_j(wanted) < math.inf:
        return wanted
    instance = subsets.instance
    is_forced, execute_s = np.isin(wanted, subsets.forced), instance.execute_s[wanted]
    room_s = instance.deadline_s * instance.num_tasks / (instance.num_tasks + 1) - execute_s[is_forced].sum()
    return wanted[is_forced | (np.cumsum(execute_s * ~is_forced) <= room_s)]


def all_offload(subsets: Subsets) -> list[int]:
    shortest_first = np.argsort(subsets.instance.cycles, kind="stable")
    return by_johnson(subsets, nearest_feasible(subsets, shortest_first))


def random_order(subsets: Subsets, rng: np.random.Generator) -> list[int]:
    count = subsets.instance.num_tasks
    is_sent = (rng.random(count) < 0.5) | (local_energies(subsets.instance) == math.inf)
    return nearest_feasible(subsets, rng.permutation(np.flatnonzero(is_sent))).tolist()


def _by_saving_per_cycle(subsets: Subsets, noise: Array | float = 1.0) -> Array:
    """Return the tasks that could ever pay, best first. Those that must be offloaded lead."""
    offers = subsets.problem.offers
    savings = offers["local_j"] - offers["least_j"]
    tasks = np.flatnonzero(savings > 0)
    with np.errstate(divide="ignore", invalid="ignore"):
        worth = (savings * noise / subsets.instance.cycles)[tasks]
    return tasks[np.lexsort((-worth, savings[tasks] < math.inf))]


def greedy(subsets: Subsets, clock: Clock, noise: Array | float = 1.0) -> Plan:
    """Offer each task its best place, by falling saving per cycle, and keep it there if the total falls."""
    ranked, num_forced = _by_saving_per_cycle(subsets, noise), len(subsets.forced)
    if subsets.instance.num_tasks > MOST_INSERTED_TASKS:
        paying = nearest_feasible(subsets, ranked[subsets.savings[ranked] > 0])
        return min(subsets.plan(by_johnson(subsets, tasks)) for tasks in (paying, subsets.forced))
    best = subsets.plan(by_johnson(subsets, subsets.forced))
    for task in ranked[:num_forced].tolist():
        if not clock.expired():
            best = subsets.inserted([other for other in best.order if other != task], task)
    for task in ranked[num_forced:].tolist():
        if not clock.expired() and (trial := subsets.inserted(best.order, task)).log_energy < best.log_energy:
            best = trial
    return best


def _neighbours(subsets: Subsets, plan: Plan, task: int) -> Iterator[Plan]:
    """Move, drop or swap a task that is sent, or add one that is not. Skip what the prices rule out."""
    others, is_sent = [other for other in plan.order if other != task], task in plan.order
    if is_sent:
        yield subsets.inserted(others, task)
    is_open, savings = subsets.choices == OPEN, subsets.savings
    if not is_open[task]:
        return
    sent = np.zeros(len(savings), bool)
    sent[plan.order], sent[task] = True, not is_sent
    losses_j = np.abs(savings[is_open & (sent != (savings > 0))]).sum()
    room_j = energy_of(plan.log_energy) - subsets.prices["loose_bound_j"].item() - losses_j
    if not is_sent:
        if room_j > 0:
            yield subsets.inserted(others, task)
        return
    if room_j > 0 or not others:
        yield subsets.plan(others)
    for other in np.flatnonzero(is_open & ~sent & (savings > -room_j)).tolist():
        if other != task:
            yield subsets.inserted(others, other)


def _is_over(subsets: Subsets, plan: Plan, clock: Clock) -> bool:
    return plan.log_energy <= log_of(subsets.bound_j) + 2e-7 or clock.expired()


def descend(subsets: Subsets, plan: Plan, clock: Clock) -> Plan:
    """Take each task's best move in turn, until none helps."""
    count, task, unmoved = subsets.instance.num_tasks, 0, 0
    while unmoved < count and not _is_over(subsets, plan, clock):
        in_time = itertools.takewhile(lambda _: not clock.expired(), _neighbours(subsets, plan, task))
        trial, unmoved = min(in_time, default=plan), unmoved + 1
        if trial.log_energy < plan.log_energy - _REAL_GAIN * (1 + abs(plan.log_energy)):
            plan, unmoved = trial, 0
        task = (task + 1) % count
    return plan


def first_descent(subsets: Subsets, clock: Clock) -> Plan:
    return descend(subsets, greedy(subsets, clock), clock)


def local_search(subsets: Subsets, rng: np.random.Generator, clock: Clock) -> Plan:
    """Descend from the greedy plan, and again from greedy plans for savings with noise."""
    best = first_descent(subsets, clock)
    for _ in itertools.count() if clock.limited else range(RESTARTS_WITHOUT_LIMIT):
        if _is_over(subsets, best, clock):
            break
        noise = rng.lognormal(0, _RESTART_NOISE, subsets.instance.num_tasks)
        best = min(best, descend(subsets, greedy(subsets, clock, noise), clock))
    return best
