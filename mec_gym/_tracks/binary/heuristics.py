"""The baselines, the greedy rule and local search."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from mec_gym._model.kernels.records import Array
from mec_gym._sequencers.heuristics import RESTARTS_WITHOUT_LIMIT, johnson
from mec_gym._sequencers.search import Clock
from mec_gym._tracks.binary.allocator import local_energies, part_of
from mec_gym._tracks.binary.evaluator import Evaluator, ScoredOrder, energy_of, log_of
from mec_gym._tracks.binary.kernels.subsets import OPEN

MOST_INSERTED_TASKS = 300  # insertion takes K³ steps: half a second here
_REAL_GAIN = 1e-10
_RESTART_NOISE = 0.5  # σ of the log of the factor on each saving


def by_johnson(evaluator: Evaluator, tasks: list[int] | Array) -> list[int]:
    """Put tasks that fit into Algorithm 1's order."""
    tasks = np.sort(tasks)
    return tasks[johnson(part_of(evaluator.instance, tasks))].tolist() if len(tasks) else []


def nearest_feasible(evaluator: Evaluator, wanted: Array) -> Array:
    """Return `wanted` if it fits. Else keep its last tasks local, until T / (K + 1) is left for transfers.

    With only the last bit of time left, a baseline's energy would be astronomical, and say nothing.
    """
    if evaluator.fixed_energy_j(wanted) < math.inf:
        return wanted
    instance = evaluator.instance
    is_forced, execute_s = np.isin(wanted, evaluator.forced), instance.execute_s[wanted]
    room_s = instance.deadline_s * instance.num_tasks / (instance.num_tasks + 1) - execute_s[is_forced].sum()
    return wanted[is_forced | (np.cumsum(execute_s * ~is_forced) <= room_s)]


def all_offload(evaluator: Evaluator) -> list[int]:
    shortest_first = np.argsort(evaluator.instance.cycles, kind="stable")
    return by_johnson(evaluator, nearest_feasible(evaluator, shortest_first))


def random_order(evaluator: Evaluator, rng: np.random.Generator) -> list[int]:
    count = evaluator.instance.num_tasks
    is_sent = (rng.random(count) < 0.5) | (local_energies(evaluator.instance) == math.inf)
    return nearest_feasible(evaluator, rng.permutation(np.flatnonzero(is_sent))).tolist()


def _by_saving_per_cycle(evaluator: Evaluator, noise: Array | float = 1.0) -> Array:
    """Return the tasks that could ever pay, best first. Those that must be offloaded lead."""
    costs = evaluator.problem.costs
    savings = costs["local_j"] - costs["least_j"]
    tasks = np.flatnonzero(savings > 0)
    with np.errstate(divide="ignore", invalid="ignore"):
        worth = (savings * noise / evaluator.instance.cycles)[tasks]
    return tasks[np.lexsort((-worth, savings[tasks] < math.inf))]


def greedy(evaluator: Evaluator, clock: Clock, noise: Array | float = 1.0) -> ScoredOrder:
    """Offer each task its best place, by falling saving per cycle, and keep it there if the total falls."""
    ranked, num_forced = _by_saving_per_cycle(evaluator, noise), len(evaluator.forced)
    if evaluator.instance.num_tasks > MOST_INSERTED_TASKS:
        paying = nearest_feasible(evaluator, ranked[evaluator.savings[ranked] > 0])
        return min(evaluator.score(by_johnson(evaluator, tasks)) for tasks in (paying, evaluator.forced))
    best = evaluator.score(by_johnson(evaluator, evaluator.forced))
    for task in ranked[:num_forced].tolist():
        if not clock.expired():
            best = evaluator.inserted([other for other in best.order if other != task], task)
    for task in ranked[num_forced:].tolist():
        if (
            not clock.expired()
            and (trial := evaluator.inserted(best.order, task)).log_energy < best.log_energy
        ):
            best = trial
    return best


def _neighbours(evaluator: Evaluator, scored: ScoredOrder, task: int) -> Iterator[ScoredOrder]:
    """Move, drop or swap a task that is sent, or add one that is not. Skip what the prices rule out."""
    others, is_sent = [other for other in scored.order if other != task], task in scored.order
    if is_sent:
        yield evaluator.inserted(others, task)
    is_open, savings = evaluator.decisions == OPEN, evaluator.savings
    if not is_open[task]:
        return
    sent = np.zeros(len(savings), bool)
    sent[scored.order], sent[task] = True, not is_sent
    losses_j = np.abs(savings[is_open & (sent != (savings > 0))]).sum()
    room_j = energy_of(scored.log_energy) - evaluator.prices["loose_bound_j"].item() - losses_j
    if not is_sent:
        if room_j > 0:
            yield evaluator.inserted(others, task)
        return
    if room_j > 0 or not others:
        yield evaluator.score(others)
    for other in np.flatnonzero(is_open & ~sent & (savings > -room_j)).tolist():
        if other != task:
            yield evaluator.inserted(others, other)


def _should_stop(evaluator: Evaluator, scored: ScoredOrder, clock: Clock) -> bool:
    return scored.log_energy <= log_of(evaluator.bound_j) + 2e-7 or clock.expired()


def descend(evaluator: Evaluator, scored: ScoredOrder, clock: Clock) -> ScoredOrder:
    """Take each task's best move in turn, until none helps."""
    count, task, unmoved = evaluator.instance.num_tasks, 0, 0
    while unmoved < count and not _should_stop(evaluator, scored, clock):
        in_time = itertools.takewhile(lambda _: not clock.expired(), _neighbours(evaluator, scored, task))
        trial, unmoved = min(in_time, default=scored), unmoved + 1
        if trial.log_energy < scored.log_energy - _REAL_GAIN * (1 + abs(scored.log_energy)):
            scored, unmoved = trial, 0
        task = (task + 1) % count
    return scored


def first_descent(evaluator: Evaluator, clock: Clock) -> ScoredOrder:
    return descend(evaluator, greedy(evaluator, clock), clock)


def local_search(evaluator: Evaluator, rng: np.random.Generator, clock: Clock) -> ScoredOrder:
    """Descend from the greedy order, and again from greedy orders for savings with noise."""
    best = first_descent(evaluator, clock)
    for _ in itertools.count() if clock.limited else range(RESTARTS_WITHOUT_LIMIT):
        if _should_stop(evaluator, best, clock):
            break
        noise = rng.lognormal(0, _RESTART_NOISE, evaluator.instance.num_tasks)
        best = min(best, descend(evaluator, greedy(evaluator, clock, noise), clock))
    return best
