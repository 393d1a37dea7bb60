"""Env v1's plan: the subset with the least estimate that a greedy start and exchanges of tasks find.

The prices only rank the tasks, and rule out subsets that cannot be better. They do not choose: where many
tasks save the same per second, all of them are at the margin, and the sign of a saving says nothing.
"""

import math
from typing import NamedTuple

from mec_gym._model.kernels.jit import helper, hot_helper
from mec_gym._model.kernels.records import Array, Record, record
from mec_gym._tracks.binary.kernels.flowshop import BandTables
from mec_gym._tracks.binary.kernels.subsets import OPEN, SENT
from mec_gym._tracks.binary.kernels.v1_estimates import MOST_J, SubsetTotals, estimate, look_ahead

# What moving a task into or out of the plan adds to the bound of the prices and to the slack. `index` is the
# task. Or the bound and the slack after some such flips, with the next flip's `index`.
FLIP = record("bound_j slack_s", "index")

_SURE_SHARE = 0.6  # of T, which the best tasks may fill without an estimate for each
_LONG_SHARE = 0.2  # of T: a longer execution decides which other tasks are worth sending
_PATIENCE = 3  # failures that end a sweep, but for the greedy start
_REAL_GAIN = 0.999
_MISJUDGED = 1.02
_FLIPS_PER_ESTIMATE = 10


class Search(NamedTuple):
    """`choices` and `free` are the episode's. `flips` is scratch space of shape (2, K + 1)."""

    tables: BandTables
    costs: Array
    choices: Array
    free: Array
    flips: Array
    prices: Record
    num_tasks: int
    deadline_s: float


@hot_helper
def totals(search: Search) -> SubsetTotals:
    """Sum afresh: a running total would lose a small energy beside a large one."""
    size, slack_s, floor_j, excess_j = 0, search.deadline_s, 0.0, 0.0
    for task in range(search.num_tasks):
        cost, lookahead = search.costs[task], search.tables.lookaheads[task]
        is_sent = (lookahead.coming != 0) | (search.choices[task] == SENT)
        size += lookahead.coming
        slack_s -= cost.execute_s if is_sent else 0.0
        floor_j += cost.least_j if is_sent else cost.local_j
        excess_j += lookahead.excess_j if is_sent else 0.0
    return SubsetTotals(search.num_tasks, size, search.deadline_s, slack_s, floor_j, excess_j)


@hot_helper
def _bound(search: Search) -> tuple[float, float]:
    """Return the bound of the prices for the subset at hand, and its slack."""
    prices, slack_s = search.prices, search.deadline_s
    bound_j = -prices.channel_w * search.deadline_s
    for task in range(search.num_tasks):
        cost = search.costs[task]
        is_sent = (search.tables.lookaheads[task].coming != 0) | (search.choices[task] == SENT)
        slack_s -= cost.execute_s if is_sent else 0.0
        bound_j += cost.server_j + cost.upload_j + cost.download_j if is_sent else cost.local_j
    return bound_j + prices.cpu_w * (prices.ends_s - slack_s), slack_s


@hot_helper
def _may_beat(prices: Record, bound_j: float, slack_s: float, best_j: float) -> bool:
    """The CPU's time that is left over is refunded in the bound, but is worth nothing."""
    return slack_s > 0 and bound_j + prices.cpu_w * max(0.0, slack_s - prices.ends_s) < best_j


@helper
def consider(search: Search, best_j: float) -> float:
    """Enter the subset at hand into the lookaheads, and plan it if it is best. Return the best estimate."""
    subset, lookaheads = totals(search), search.tables.lookaheads
    is_first = best_j == math.inf and subset.size > 0 and subset.slack_s > 0
    total_j = 0.0 if is_first else estimate(search.tables, subset, best_j)
    if total_j < best_j and subset.size:
        total_j = look_ahead(search.tables, subset)
    if total_j < best_j:
        for task in range(search.num_tasks):
            lookaheads[task].planned = lookaheads[task].coming
    return min(best_j, total_j)


@helper
def repair(search: Search, patience: int, kept: int) -> float:
    """Drop bad tasks from the subset at hand and add good ones, except `kept`. Return its estimate."""
    count, lookaheads = search.num_tasks, search.tables.lookaheads
    value_j = estimate(search.tables, totals(search), math.inf)
    for adding in range(2):
        (bound_j, slack_s), failures = _bound(search), 0
        for rank in range(count):
            task = lookaheads[rank if adding else count - 1 - rank].ranked
            if search.choices[task] != OPEN or lookaheads[task].coming == adding or task == kept:
                continue
            cost, sign, is_hopeless = search.costs[task], 1 - 2 * adding, not adding and value_j >= MOST_J
            left_s = slack_s + sign * cost.execute_s
            if is_hopeless or _may_beat(search.prices, bound_j + sign * cost.saving_j, left_s, value_j):
                lookaheads[task].coming = adding
                trial_j = estimate(search.tables, totals(search), value_j)
                if is_hopeless or trial_j < value_j:
                    value_j, (bound_j, slack_s) = trial_j, _bound(search)
                else:
                    lookaheads[task].coming, failures = 1 - adding, failures + 1
                    if failures >= (patience if adding else _PATIENCE):
                        break
    return value_j


@helper
def _greedy(search: Search, kept: int, is_sent: int, best_j: float) -> float:
    """Consider a subset made from the best tasks down. Whether the task `kept` is in it is given."""
    lookaheads, cpu_s, channel_s = search.tables.lookaheads, 0.0, 0.0
    for task in range(search.num_tasks):
        cost, coming = search.costs[task], is_sent if task == kept else search.choices[task] == SENT
        lookaheads[task].coming = coming
        cpu_s, channel_s = (
            cpu_s + coming * cost.execute_s,
            channel_s + coming * (cost.upload_s + cost.download_s),
        )
    for rank in range(search.num_tasks):
        task = lookaheads[rank].ranked
        if search.choices[task] == OPEN and task != kept:
            cost = search.costs[task]
            cpu_s, channel_s = cpu_s + cost.execute_s, channel_s + cost.upload_s + cost.download_s
            if max(cpu_s, channel_s) > _SURE_SHARE * search.deadline_s or cost.saving_j <= 0:
                break
            lookaheads[task].coming = 1
    value_j, rank = repair(search, search.num_tasks, kept), search.num_tasks
    best_j = consider(search, best_j) if value_j < best_j else best_j
    # `estimate` lets one short task go both first and last. If `look_ahead` finds that dear, go back.
    while rank and _MISJUDGED * value_j < best_j:
        rank -= 1
        task = lookaheads[rank].ranked
        if search.choices[task] == OPEN and lookaheads[task].coming and task != kept:
            lookaheads[task].coming = 0
            value_j, best_j = estimate(search.tables, totals(search), best_j), consider(search, best_j)
    return best_j


@hot_helper
def start_plan(search: Search) -> float:
    """Plan greedily, and again with the other choice for a long task. Return the estimate."""
    lookaheads, longest, longest_s = search.tables.lookaheads, -1, _LONG_SHARE * search.deadline_s
    for task in range(search.num_tasks):
        if search.choices[task] == OPEN and lookaheads[task].execute_s > longest_s:
            longest, longest_s = task, lookaheads[task].execute_s
    best_j = _greedy(search, -1, 0, math.inf)
    if longest >= 0:
        is_planned = lookaheads[longest].planned
        if search.prices.relaxed_j + (2 * is_planned - 1) * search.costs[longest].saving_j < best_j:
            best_j = _greedy(search, longest, 1 - is_planned, best_j)
    return best_j


@hot_helper
def _list_flips(search: Search, best_j: float) -> int:
    """Take up the plan, and list the flips that may be part of a better one, cheapest first. Count them."""
    lookaheads, flips, start, listed = search.tables.lookaheads, search.flips[0], search.flips[1, 0], 0
    for task in range(search.num_tasks):
        lookaheads[task].coming = lookaheads[task].planned
    start.bound_j, start.slack_s = _bound(search)
    room_j = best_j - start.bound_j
    for task in range(search.num_tasks):
        if search.choices[task] == OPEN:
            room_j -= min(0.0, (2 * lookaheads[task].coming - 1) * search.costs[task].saving_j)
    for task in range(search.num_tasks):
        cost, sign = search.costs[task], 2 * lookaheads[task].coming - 1
        if search.choices[task] == OPEN and sign * cost.saving_j < room_j:
            place, listed = listed, listed + 1
            while place and flips[place - 1].bound_j > sign * cost.saving_j:
                flip, before, place = flips[place], flips[place - 1], place - 1
                flip.bound_j, flip.slack_s, flip.index = before.bound_j, before.slack_s, before.index
            flip = flips[place]
            flip.bound_j, flip.slack_s, flip.index = sign * cost.saving_j, sign * cost.execute_s, task
    return listed


@hot_helper
def _try_flips(search: Search, listed: int, size: int, best_j: float, work: int) -> tuple[float, int]:
    """Try each set of `size` flips that the prices allow, depth first. Return the estimate and work left."""
    lookaheads, flips, path, depth = search.tables.lookaheads, search.flips[0], search.flips[1], 0
    path[0].index = 0
    while work > 0:
        node, flip, goal_j = path[depth], flips[path[depth].index], _REAL_GAIN * best_j
        if node.index + size - depth > listed or node.bound_j + (size - depth) * flip.bound_j >= goal_j:
            if depth == 0:
                break
            depth -= 1
            lookaheads[flips[path[depth].index - 1].index].coming ^= 1
            continue
        node.index, work = node.index + 1, work - 1
        bound_j, slack_s = node.bound_j + flip.bound_j, node.slack_s + flip.slack_s
        if depth < size - 1:
            lookaheads[flip.index].coming ^= 1
            depth += 1
            path[depth].bound_j, path[depth].slack_s, path[depth].index = bound_j, slack_s, node.index
        elif _may_beat(search.prices, bound_j, slack_s, goal_j):
            lookaheads[flip.index].coming ^= 1
            best_j, work = consider(search, best_j), work - _FLIPS_PER_ESTIMATE
            lookaheads[flip.index].coming ^= 1
    return best_j, work


@helper
def exchange(search: Search, best_j: float, most_flips: int, most_estimates: int) -> float:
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
