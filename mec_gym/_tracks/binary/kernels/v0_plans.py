"""Env v0's plan: of the subsets that the prices nearly choose, the one with the least estimate."""

import math

from mec_gym._model.kernels.jit import helper, hot_helper
from mec_gym._model.kernels.records import Array, Record
from mec_gym._tracks.binary.kernels.flowshop import BandTables
from mec_gym._tracks.binary.kernels.lookaheads import (
    STILL_BEST,
    SubsetTotals,
    plan_if_better,
    resume_plan,
    subset_totals,
)
from mec_gym._tracks.binary.kernels.subsets import OPEN, SENT, Problem
from mec_gym._tracks.binary.kernels.v0_estimates import estimate, look_ahead

MARGINAL_TASKS = 10
_MOST_ALTERNATIVES = 100
_FEW_ALTERNATIVES = 6  # are tried once the episode has gone so wrong that the exact plan matters little
_FAR_OFF = 1.3  # times the first estimate
_ROUGHNESS = 1.03  # an estimate may be this far below the bound of the prices


@hot_helper
def totals(problem: Problem, decisions: Array, tables: BandTables) -> SubsetTotals:
    system = problem.systems[0]
    return subset_totals(tables.lookaheads, decisions, problem.costs, system.num_tasks, system.deadline_s)


@helper
def _consider(problem: Problem, decisions: Array, tables: BandTables, best_j: float) -> float:
    """Enter the subset at hand into the lookaheads, and plan it if it is best. Return the best estimate."""
    subset = totals(problem, decisions, tables)
    total_j = estimate(tables, subset, best_j) if best_j < math.inf or not subset.size else 0.0
    if total_j >= best_j:
        return best_j
    if subset.size:
        total_j = look_ahead(tables, subset)
    return plan_if_better(tables.lookaheads, subset.num_tasks, total_j, best_j)


@hot_helper
def _list_marginal(problem: Problem, decisions: Array, marginal: Array) -> int:
    """List the open tasks whose savings are nearest to 0, nearest first. Return how many there are."""
    costs, listed = problem.costs, 0
    for task in range(problem.systems[0].num_tasks):
        if decisions[task] == OPEN:
            place = listed
            while place and abs(costs[marginal[place - 1]].saving_j) > abs(costs[task].saving_j):
                marginal[place] = marginal[place - 1]
                place -= 1
            marginal[place], listed = task, min(listed + 1, MARGINAL_TASKS)
    return listed


@helper
def _try_alternatives(
    problem: Problem,
    decisions: Array,
    tables: BandTables,
    prices: Record,
    marginal: Array,
    best_j: float,
    far_off_j: float,
) -> float:
    """Go against the prices for ever more of the marginal tasks, as the bits of a counter say."""
    listed, flips, tried = _list_marginal(problem, decisions, marginal), 0, 0
    slack_s = totals(problem, decisions, tables).slack_s
    while flips < 1 << listed and tried < min(2 * problem.systems[0].num_tasks + 4, _MOST_ALTERNATIVES):
        loss_j, left_s = 0.0, slack_s
        for place in range(listed):
            cost, is_flipped = problem.costs[marginal[place]], (flips >> place) & 1
            tables.lookaheads[marginal[place]].coming = (cost.saving_j > 0) ^ is_flipped
            loss_j += is_flipped * abs(cost.saving_j)
            left_s += is_flipped * (cost.execute_s if cost.saving_j > 0 else -cost.execute_s)
        room_j = _ROUGHNESS * best_j - prices.relaxed_j - loss_j
        if flips and prices.cpu_w * prices.ends_s >= room_j:
            flips += flips & -flips  # more flips of the tasks before these would lose more still
            continue
        if left_s > 0 and (not flips or prices.cpu_w * left_s < room_j):
            best_j, tried = _consider(problem, decisions, tables, best_j), tried + 1
            if tried >= _FEW_ALTERNATIVES and best_j > far_off_j:
                break
        flips += 1
    return best_j


@hot_helper
def make_plan(
    problem: Problem,
    decisions: Array,
    tables: BandTables,
    prices: Record,
    marginal: Array,
    free: Array,
    episode: Record,
) -> float:
    """Fill in the lookaheads, from the last plan and its `estimate_j` (0 if none). Return its new one."""
    system, lookaheads, stop = problem.systems[0], tables.lookaheads, len(free) - 1
    for task in range(system.num_tasks):
        lookaheads[task].coming = 0
    best_j = stop_j = math.inf
    if free[stop]:
        stop_j = estimate(tables, totals(problem, decisions, tables), math.inf)
    resume_plan(lookaheads, decisions, free, system.num_tasks)
    if episode.estimate_j > 0 and totals(problem, decisions, tables).slack_s > 0:
        best_j = _consider(problem, decisions, tables, best_j)
    if not best_j <= STILL_BEST * episode.estimate_j:
        for task in range(system.num_tasks):
            lookaheads[task].coming = free[task] & (
                (decisions[task] == SENT) | (problem.costs[task].saving_j > 0)
            )
        far_off_j = _FAR_OFF * math.exp(episode.reference_log_j) if episode.placed else math.inf
        best_j = _try_alternatives(problem, decisions, tables, prices, marginal, best_j, far_off_j)
    if stop_j <= best_j:
        for task in range(system.num_tasks):
            lookaheads[task].planned = free[task] & (decisions[task] == SENT)
    lookaheads[stop].next_j = stop_j
    return min(best_j, stop_j)
