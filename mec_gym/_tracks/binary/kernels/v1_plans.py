"""Env v1's plan: the subset with the least estimate that a greedy start and exchanges of tasks find.

The prices only rank the tasks, and rule out subsets that cannot be better. They do not choose: where many
tasks save the same per second, all of them are at the margin, and the sign of a saving says nothing.
"""

import math
from typing import NamedTuple

import numpy as np

from mec_gym._model.kernels.jit import helper, hot_helper
from mec_gym._model.kernels.records import Array, Record, record
from mec_gym._tracks.binary.kernels.flowshop import BandTables
from mec_gym._tracks.binary.kernels.lookaheads import (
    MOST_J,
    SubsetTotals,
    is_in_subset,
    plan_if_better,
    subset_totals,
)
from mec_gym._tracks.binary.kernels.subsets import OPEN, SENT
from mec_gym._tracks.binary.kernels.v1_estimates import estimate, look_ahead

# A flip moves a task into or out of the plan. It adds these to the bound of the prices and to the slack.
_FLIP = record("bound_j slack_s", "task")
# The bound and the slack after some flips, and which flip to try next.
_FLIP_NODE = record("bound_j slack_s", "next_flip")

_SURE_SHARE = 0.6  # of T, which the best tasks may fill without an estimate for each
_LONG_SHARE = 0.2  # of T: a longer execution decides which other tasks are worth sending
_PATIENCE = 3  # failures that end a sweep, but for the greedy start
_REAL_GAIN = 0.999
_MISJUDGED = 1.02
_FLIPS_PER_ESTIMATE = 10


class Flips(NamedTuple):
    """Scratch space: the flips worth trying, and the path of a depth-first search through sets of them."""

    listed: Array
    path: Array


def new_flips(max_tasks: int) -> Flips:
    return Flips(np.zeros(max_tasks + 1, _FLIP), np.zeros(max_tasks + 1, _FLIP_NODE))


class PlanSearch(NamedTuple):
    """What the search for one episode's plan reads and writes."""

    tables: BandTables
    costs: Array
    decisions: Array
    free: Array
    flips: Flips
    prices: Record
    num_tasks: int
    deadline_s: float


@hot_helper
def totals(search: PlanSearch) -> SubsetTotals:
    lookaheads = search.tables.lookaheads
    return subset_totals(lookaheads, search.decisions, search.costs, search.num_tasks, search.deadline_s)


@hot_helper
def _excess(search: PlanSearch) -> float:
    lookaheads, excess_j = search.tables.lookaheads, 0.0
    for task in range(search.num_tasks):
        excess_j += lookaheads[task].excess_j if is_in_subset(lookaheads, search.decisions, task) else 0.0
    return excess_j


@helper
def estimate_subset(search: PlanSearch, ceiling_j: float) -> float:
    return estimate(search.tables, totals(search), _excess(search), ceiling_j)


@hot_helper
def _bound(search: PlanSearch) -> tuple[float, float]:
    """Return the bound of the prices for the subset at hand, and its slack."""
    prices, slack_s = search.prices, search.deadline_s
    bound_j = -prices.channel_w * search.deadline_s
    for task in range(search.num_tasks):
        cost = search.costs[task]
        is_sent = is_in_subset(search.tables.lookaheads, search.decisions, task)
        slack_s -= cost.execute_s if is_sent else 0.0
        bound_j += cost.server_j + cost.upload_j + cost.download_j if is_sent else cost.local_j
    return bound_j + prices.cpu_w * (prices.ends_s - slack_s), slack_s


@hot_helper
def _may_beat(prices: Record, bound_j: float, slack_s: float, best_j: float) -> bool:
    """The CPU's time that is left over is refunded in the bound, but is worth nothing."""
    return slack_s > 0 and bound_j + prices.cpu_w * max(0.0, slack_s - prices.ends_s) < best_j


@helper
def consider(search: PlanSearch, best_j: float) -> float:
    """Enter the subset at hand into the lookaheads, and plan it if it is best. Return the best estimate."""
    subset, excess_j = totals(search), _excess(search)
    is_first = best_j == math.inf and subset.size > 0 and subset.slack_s > 0
    total_j = 0.0 if is_first else estimate(search.tables, subset, excess_j, best_j)
    if total_j < best_j and subset.size:
        total_j = look_ahead(search.tables, subset, excess_j)
    return plan_if_better(search.tables.lookaheads, search.num_tasks, total_j, best_j)


@helper
def repair(search: PlanSearch, patience: int, fixed_task: int) -> float:
    """Drop bad tasks from the subset at hand and add good ones, except `fixed_task`. Return its estimate."""
    count, lookaheads = search.num_tasks, search.tables.lookaheads
    value_j = estimate_subset(search, math.inf)
    for is_adding in range(2):
        (bound_j, slack_s), failures = _bound(search), 0
        for rank in range(count):
            task = lookaheads[rank if is_adding else count - 1 - rank].task_at_rank
            if search.decisions[task] != OPEN or lookaheads[task].coming == is_adding or task == fixed_task:
                continue
            cost, sign, is_unbounded = (
                search.costs[task],
                1 - 2 * is_adding,
                not is_adding and value_j >= MOST_J,
            )
            left_s = slack_s + sign * cost.execute_s
            if is_unbounded or _may_beat(search.prices, bound_j + sign * cost.saving_j, left_s, value_j):
                lookaheads[task].coming = is_adding
                trial_j = estimate_subset(search, value_j)
                if is_unbounded or trial_j < value_j:
                    value_j, (bound_j, slack_s) = trial_j, _bound(search)
                else:
                    lookaheads[task].coming, failures = 1 - is_adding, failures + 1
                    if failures >= (patience if is_adding else _PATIENCE):
                        break
    return value_j


@helper
def _greedy(search: PlanSearch, fixed_task: int, is_sent: int, best_j: float) -> float:
    """Consider a subset made from the best tasks down. Whether `fixed_task` is in it is given."""
    lookaheads, cpu_s, channel_s = search.tables.lookaheads, 0.0, 0.0
    for task in range(search.num_tasks):
        cost, coming = search.costs[task], is_sent if task == fixed_task else search.decisions[task] == SENT
        lookaheads[task].coming = coming
        cpu_s, channel_s = (
            cpu_s + coming * cost.execute_s,
            channel_s + coming * (cost.upload_s + cost.download_s),
        )
    for rank in range(search.num_tasks):
        task = lookaheads[rank].task_at_rank
        if search.decisions[task] == OPEN and task != fixed_task:
            cost = search.costs[task]
            cpu_s, channel_s = cpu_s + cost.execute_s, channel_s + cost.upload_s + cost.download_s
            if max(cpu_s, channel_s) > _SURE_SHARE * search.deadline_s or cost.saving_j <= 0:
                break
            lookaheads[task].coming = 1
    value_j, rank = repair(search, search.num_tasks, fixed_task), search.num_tasks
    best_j = consider(search, best_j) if value_j < best_j else best_j
    # `estimate` lets one short task go both first and last. If `look_ahead` finds that dear, go back.
    while rank and _MISJUDGED * value_j < best_j:
        rank -= 1
        task = lookaheads[rank].task_at_rank
        if search.decisions[task] == OPEN and lookaheads[task].coming and task != fixed_task:
            lookaheads[task].coming = 0
            value_j, best_j = estimate_subset(search, best_j), consider(search, best_j)
    return best_j


@hot_helper
def start_plan(search: PlanSearch) -> float:
    """Plan greedily, and again with the other choice for a long task. Return the estimate."""
    lookaheads, longest, longest_s = search.tables.lookaheads, -1, _LONG_SHARE * search.deadline_s
    for task in range(search.num_tasks):
        if search.decisions[task] == OPEN and lookaheads[task].execute_s > longest_s:
            longest, longest_s = task, lookaheads[task].execute_s
    best_j = _greedy(search, -1, 0, math.inf)
    if longest >= 0:
        is_planned = lookaheads[longest].planned
        if search.prices.relaxed_j + (2 * is_planned - 1) * search.costs[longest].saving_j < best_j:
            best_j = _greedy(search, longest, 1 - is_planned, best_j)
    return best_j


@hot_helper
def _list_flips(search: PlanSearch, best_j: float) -> int:
    """Take up the plan, and list the flips that may be part of a better one, cheapest first. Count them."""
    lookaheads, flips, start, listed = search.tables.lookaheads, search.flips.listed, search.flips.path[0], 0
    for task in range(search.num_tasks):
        lookaheads[task].coming = lookaheads[task].planned
    start.bound_j, start.slack_s = _bound(search)
    room_j = best_j - start.bound_j
    for task in range(search.num_tasks):
        if search.decisions[task] == OPEN:
            room_j -= min(0.0, (2 * lookaheads[task].coming - 1) * search.costs[task].saving_j)
    for task in range(search.num_tasks):
        cost, sign = search.costs[task], 2 * lookaheads[task].coming - 1
        if search.decisions[task] == OPEN and sign * cost.saving_j < room_j:
            place, listed = listed, listed + 1
            while place and flips[place - 1].bound_j > sign * cost.saving_j:
                flip, before, place = flips[place], flips[place - 1], place - 1
                flip.bound_j, flip.slack_s, flip.task = before.bound_j, before.slack_s, before.task
            flip = flips[place]
            flip.bound_j, flip.slack_s, flip.task = sign * cost.saving_j, sign * cost.execute_s, task
    return listed


@hot_helper
def _try_flips(search: PlanSearch, listed: int, size: int, best_j: float, work: int) -> tuple[float, int]:
    """Try each set of `size` flips that the prices allow, depth first. Return the estimate and work left."""
    lookaheads, flips, path, depth = search.tables.lookaheads, search.flips.listed, search.flips.path, 0
    path[0].next_flip = 0
    while work > 0:
        node, flip, goal_j = path[depth], flips[path[depth].next_flip], _REAL_GAIN * best_j
        if node.next_flip + size - depth > listed or node.bound_j + (size - depth) * flip.bound_j >= goal_j:
            if depth == 0:
                break
            depth -= 1
            lookaheads[flips[path[depth].next_flip - 1].task].coming ^= 1
            continue
        node.next_flip, work = node.next_flip + 1, work - 1
        bound_j, slack_s = node.bound_j + flip.bound_j, node.slack_s + flip.slack_s
        if depth < size - 1:
            lookaheads[flip.task].coming ^= 1
            depth += 1
            path[depth].bound_j, path[depth].slack_s, path[depth].next_flip = bound_j, slack_s, node.next_flip
        elif _may_beat(search.prices, bound_j, slack_s, goal_j):
            lookaheads[flip.task].coming ^= 1
            best_j, work = consider(search, best_j), work - _FLIPS_PER_ESTIMATE
            lookaheads[flip.task].coming ^= 1
    return best_j, work


@helper
def exchange(search: PlanSearch, best_j: float, most_flips: int, most_estimates: int) -> float:
    """Flip ever more tasks of the plan at once, and begin again whenever that helps. Return the estimate."""
    work, listed_j = most_estimates * _FLIPS_PER_ESTIMATE, math.inf
    size = listed = 0
    while work > 0 and (size < most_flips or best_j < listed_j):
        if best_j < listed_j:
            size, listed, listed_j = 0, _list_flips(search, best_j), best_j
        size += 1
        if size > listed:
            break
        best_j, work = _try_flips(search, listed, size, best_j, work)
    return best_j
