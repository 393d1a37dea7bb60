"""The optimal order for few tasks, and a lower bound for any number."""

import math
from typing import NamedTuple

import numpy as np

from mec_gym._model.kernels.records import Array
from mec_gym._sequencers.search import Clock
from mec_gym._tracks.delay.allocator import Allocator, not_converged
from mec_gym._tracks.delay.kernels.allocation import score_rows
from mec_gym._tracks.delay.kernels.records import CONSTRAINTS, CPU, DOWNLINK, UPLINK, new_workspace
from mec_gym._tracks.delay.search_kernels.branching import TOLERANCE, Tree, explore, new_tree
from mec_gym._tracks.delay.search_kernels.cuts import last_cut

MOST_BRANCHED_TASKS = 14  # every cut keeps a number for each set of tasks
USUAL_WORK = 20_000_000  # in nodes: about two seconds
GROUP_TASKS = 10
_GROUP_WORK = 1_000_000
_WORK_BETWEEN_CHECKS = 50_000
_MOST_ASSIGNMENTS = 40
_MOST_ASSIGNED_TERMS = 1_000_000  # assignments × K²


class Bounded(NamedTuple):
    """An order, and a lower bound on the cost of every order."""

    order: Array
    bound: float


def _open_bound(tree: Tree) -> float:
    """Return the least bound of the children that the nodes on the present path have not tried yet."""
    count, least = len(tree.order), math.inf
    left = 2**count - 1
    for depth in range(tree.progress["depth"].item() + 1):
        tried = int(tree.order[depth])
        for task in range(tried + 1, count):
            if left >> task & 1:
                bounds = tree.sums[depth] + tree.terms[depth, task] + tree.rests[left ^ 1 << task]
                least = min(least, float(bounds.max()))
        left ^= 1 << max(tried, 0)
    return least


def branch_and_bound(allocator: Allocator, start: Array, clock: Clock, most_work: float) -> Bounded:
    """Search the orders of the tasks in `start`, which need not be all, from that order on."""
    tasks, work = allocator.tasks[start], new_workspace(len(start))
    tree = new_tree(len(start), allocator.cost(start))
    while most_work > 0 and tree.progress["depth"].item() >= 0 and not clock.expired():
        explore(allocator.systems, tasks, work, tree, int(min(most_work, _WORK_BETWEEN_CHECKS)))
        most_work -= _WORK_BETWEEN_CHECKS
    cost = tree.progress["best_cost"].item()
    if math.isnan(cost):
        raise not_converged()
    return Bounded(start[tree.best], min(cost * (1 - TOLERANCE), _open_bound(tree)))


def _groups(allocator: Allocator, order: Array) -> list[Array]:
    """Split an order where its tasks hold up the later ones least, in J/s."""
    allocator.cost(order)
    holdups = allocator.work.flows.reshape(-1, CONSTRAINTS)[:, [UPLINK, CPU, DOWNLINK]].sum(axis=1)
    losses, firsts = np.zeros(len(order) + 1), np.zeros(len(order) + 1, np.int64)
    for end in range(1, len(order) + 1):
        least = max(end - GROUP_TASKS, 0)
        firsts[end] = first = least + np.argmin(losses[least:end] + holdups[least:end])
        losses[end] = losses[first] + holdups[first]
    groups, end = [], len(order)
    while end:
        groups.append(order[firsts[end] : end])
        end = firsts[end]
    return groups


def bound_by_groups(allocator: Allocator, order: Array, clock: Clock, known: float = 0.0) -> float:
    """Add up what groups of tasks cost on their own, unless that cannot pass the `known` bound.

    It is close where the queue often empties.
    """
    groups = _groups(allocator, order)
    if sum(map(allocator.cost, groups)) <= known:
        return known
    bounds = (
        branch_and_bound(allocator, each, clock, _GROUP_WORK).bound for each in groups if not clock.ran_out
    )
    return max(known, sum(bounds))


def _mixable(tasks: Array) -> Array:
    """Return the tasks as rows of finite numbers, with the logs of the weights of their energies."""
    tasks, never_due = tasks.copy(), np.isinf(tasks["due_s"])
    tasks["due_s"] = np.where(never_due, tasks["arrival_s"], tasks["due_s"]) - tasks["arrival_s"].min()
    tasks["arrival_s"] -= tasks["arrival_s"].min()
    tasks["lateness_weight"][never_due] = tasks["max_power_w"] = 0
    for name in ("upload_weight", "download_weight"):
        tasks[name] = np.log(np.maximum(tasks[name], math.ulp(0)))
    return tasks.view(np.float64).reshape(len(tasks), -1)


def bound_by_places(allocator: Allocator, order: Array, clock: Clock) -> float:
    """Assign tasks to places at least cost under one cut after another, and return the highest such cost.

    Each cut prices the places for a mix of the tasks that earlier assignments gave them, after Frank and
    Wolfe (1956). Any prices give a bound. It is close where all arrive at once and few due times bind.
    """
    from scipy.optimize import linear_sum_assignment

    count, cost, bound = len(order), allocator.cost(order), 0.0
    rows, work, terms = _mixable(allocator.tasks), new_workspace(count), np.empty((count, count))
    mix, places, mixed_cost = rows[order], np.arange(count, dtype=np.int64), np.empty(1)
    for step in range(min(_MOST_ASSIGNMENTS, _MOST_ASSIGNED_TERMS // count**2)):
        mixed = mix.copy().view(allocator.tasks.dtype).ravel()
        for name in ("upload_weight", "download_weight"):
            mixed[name] = np.exp(mixed[name])
        score_rows(allocator.systems, mixed, places[None], work, math.inf, mixed_cost)
        if clock.expired() or not (mixed_cost.item() > 0 and work.flows[0] > 0):  # there are no prices
            break
        last_cut(allocator.tasks, work, cost, terms)
        assigned = linear_sum_assignment(terms)[1]
        bound = max(bound, float(terms[places, assigned].sum()))
        mix += (rows[assigned] - mix) * 2 / (step + 6)
    return min(bound, cost * (1 - TOLERANCE))


def relaxed_bound(allocator: Allocator, order: Array, clock: Clock) -> float:
    """Return a lower bound for any number of tasks. A better `order` tends to make it closer."""
    return bound_by_groups(allocator, order, clock, bound_by_places(allocator, order, clock))
