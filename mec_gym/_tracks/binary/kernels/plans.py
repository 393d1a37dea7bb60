"""The env's plan: of the subsets that the prices nearly choose, the one with the least estimate."""

import math

from mec_gym._model.kernels.jit import helper, hot_helper
from mec_gym._model.kernels.records import Array, Record
from mec_gym._tracks.binary.kernels.estimates import Shop, Subset, estimate, look_ahead
from mec_gym._tracks.binary.kernels.subsets import OPEN, SENT, Problem

DOUBTFUL_TASKS = 10
_MOST_RIVALS = 100
_FEW_RIVALS = 6  # are tried once the episode has gone so wrong that the exact plan matters little
_GONE_WRONG = 1.3  # times the first estimate
_ROUGHNESS = 1.03  # an estimate may be this far below the bound of the prices
_STILL_BEST = 1.002  # no estimate ever falls, so a plan that rose by less than this has no better rival


@hot_helper
def _subset(problem: Problem, choices: Array, shop: Shop) -> Subset:
    system = problem.systems[0]
    size, slack_s, unhurried_j = 0, system.deadline_s, 0.0
    for task in range(system.num_tasks):
        offer, coming = problem.offers[task], shop.prospects[task].coming
        is_sent = (coming != 0) | (choices[task] == SENT)
        size += coming
        slack_s -= offer.execute_s if is_sent else 0.0
        unhurried_j += offer.least_j if is_sent else offer.local_j
    return Subset(system.num_tasks, size, slack_s, unhurried_j)


@helper
def _consider(problem: Problem, choices: Array, shop: Shop, best_j: float) -> float:
    """Enter the subset at hand into the prospects, and plan it if it is best. Return the best estimate."""
    system, subset = problem.systems[0], _subset(problem, choices, shop)
    total_j = (
        estimate(shop, subset, system.deadline_s, best_j) if best_j < math.inf or not subset.size else 0.0
    )
    if total_j >= best_j:
        return best_j
    if subset.size:
        total_j = look_ahead(shop, subset, system.deadline_s)
    if total_j < best_j:
        for task in range(system.num_tasks):
            shop.prospects[task].planned = shop.prospects[task].coming
    return min(best_j, total_j)


@hot_helper
def _list_doubtful(problem: Problem, choices: Array, doubtful: Array) -> int:
    """List the open tasks whose savings are nearest to 0, nearest first. Return how many there are."""
    offers, listed = problem.offers, 0
    for task in range(problem.systems[0].num_tasks):
        if choices[task] == OPEN:
            place = listed
            while place and abs(offers[doubtful[place - 1]].saving_j) > abs(offers[task].saving_j):
                doubtful[place] = doubtful[place - 1]
                place -= 1
            doubtful[place], listed = task, min(listed + 1, DOUBTFUL_TASKS)
    return listed


@helper
def _try_rivals(
    problem: Problem,
    choices: Array,
    shop: Shop,
    prices: Record,
    doubtful: Array,
    best_j: float,
    lost_j: float,
) -> float:
    """Go against the prices for ever more of the doubtful tasks, as the bits of a counter say."""
    listed, flips, tried = _list_doubtful(problem, choices, doubtful), 0, 0
    slack_s = _subset(problem, choices, shop).slack_s
    while flips < 1 << listed and tried < min(2 * problem.systems[0].num_tasks + 4, _MOST_RIVALS):
        loss_j, left_s = 0.0, slack_s
        for place in range(listed):
            offer, is_flipped = problem.offers[doubtful[place]], (flips >> place) & 1
            shop.prospects[doubtful[place]].coming = (offer.saving_j > 0) ^ is_flipped
            loss_j += is_flipped * abs(offer.saving_j)
            left_s += is_flipped * (offer.execute_s if offer.saving_j > 0 else -offer.execute_s)
        room_j = _ROUGHNESS * best_j - prices.relaxed_j - loss_j
        if flips and prices.cpu_w * prices.ends_s >= room_j:
            flips += flips & -flips  # more flips of the tasks before these would lose more still
            continue
        if left_s > 0 and (not flips or prices.cpu_w * left_s < room_j):
            best_j, tried = _consider(problem, choices, shop, best_j), tried + 1
            if tried >= _FEW_RIVALS and best_j > lost_j:
                break
        flips += 1
    return best_j


@hot_helper
def make_plan(
    problem: Problem,
    choices: Array,
    shop: Shop,
    prices: Record,
    doubtful: Array,
    free: Array,
    episode: Record,
) -> float:
    """Fill in the prospects, from the last plan and its `estimate_j` (0 if none). Return the new estimate."""
    system, prospects, stop = problem.systems[0], shop.prospects, len(free) - 1
    for task in range(system.num_tasks):
        prospects[task].next_j, prospects[task].pressure_j, prospects[task].coming = math.inf, 0.0, 0
    best_j = stop_j = math.inf
    if free[stop]:
        stop_j = estimate(shop, _subset(problem, choices, shop), system.deadline_s, math.inf)
    for task in range(system.num_tasks):
        prospect = prospects[task]
        prospect.coming = prospect.planned = free[task] & (prospect.planned | (choices[task] == SENT))
    if episode.estimate_j > 0 and _subset(problem, choices, shop).slack_s > 0:
        best_j = _consider(problem, choices, shop, best_j)
    if not best_j <= _STILL_BEST * episode.estimate_j:
        for task in range(system.num_tasks):
            prospects[task].coming = free[task] & (
                (choices[task] == SENT) | (problem.offers[task].saving_j > 0)
            )
        lost_j = _GONE_WRONG * math.exp(episode.reference_log_j) if episode.placed else math.inf
        best_j = _try_rivals(problem, choices, shop, prices, doubtful, best_j, lost_j)
    if stop_j <= best_j:
        for task in range(system.num_tasks):
            prospects[task].planned = free[task] & (choices[task] == SENT)
    prospects[stop].next_j = stop_j
    return min(best_j, stop_j)
