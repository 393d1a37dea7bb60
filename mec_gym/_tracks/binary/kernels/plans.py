"""The env's estimate of how an episode can still end: a subset to aim at, and the cost of each next step.

It tries no orders. Of the subsets that the prices nearly choose, it takes the one with the least flow-shop
bound (see `bands`), one step deep.
"""

import math
from typing import NamedTuple

from mec_gym._model.kernels.jit import helper
from mec_gym._model.kernels.records import DOWN, UP, Array, Record, record
from mec_gym._sequencers.kernels.bands import cpu_overrun, fill_bands
from mec_gym._sequencers.kernels.lookahead import FRONT, find_overruns
from mec_gym._tracks.binary.kernels.subsets import OPEN, SENT, Problem

# By action: the least estimate if it is taken next, its tie-break (as in `OUTLOOK`), and the least estimate
# with the task kept local. `planned` says that the best subset holds the task, and that it is still to come.
PROSPECT = record("next_j pressure_j without_j", "planned")

PLAN_BANDS = 10
_BELOW, _ABOVE, _LAST = 1.2, 2.2, 3.0  # in log price: below λ, above λ + μ, and the last band's width
DOUBTFUL_TASKS = 8
_MOST_SUBSETS = 48
_RIVAL = 1.02  # a subset this close to the best is still looked into


class Planner(NamedTuple):
    """One slot's state, then scratch space. `order` is as long as the instance, and starts with the placed.

    `coming` marks the tasks of the subset at hand that are not placed yet.
    """

    choices: Array
    order: Array
    bands: Array
    cells: Array
    prospects: Array
    coming: Array
    doubtful: Array
    outlook: Array


@helper
def cut_bands(problem: Problem, prices: Record, bands: Array, cells: Array) -> None:
    """Spread bands around both prices, and give them their widths in watts."""
    lowest, span = prices.log_channel - _BELOW, prices.log_ends - prices.log_channel + _BELOW + _ABOVE
    for index in range(len(bands) - 1):
        bands[index].log_price = lowest + span * index / (len(bands) - 2)
    bands[len(bands) - 1].log_price = lowest + span + _LAST
    fill_bands(problem.systems[0], problem.transfers, bands, cells)
    top_w = math.exp(lowest + span + _LAST)
    for index in range(len(bands)):
        bands[index].width *= top_w


@helper
def _unpriced_j(problem: Problem, planner: Planner) -> float:
    """Return the energy of the subset at hand without a deadline, and note its slack."""
    subset, total_j = problem.subset[0], 0.0
    subset.slack_s = subset.deadline_s
    for task in range(len(planner.order)):
        offer = problem.offers[task]
        if planner.coming[task] or planner.choices[task] == SENT:
            total_j += offer.least_j
            subset.slack_s -= offer.execute_s
        else:
            total_j += offer.local_j
    return total_j


@helper
def subset_bound(problem: Problem, planner: Planner, placed: int, ceiling_j: float) -> float:
    """Bound the energy of the subset at hand, or stop at `ceiling_j`. The bands keep its channel overruns."""
    subset, bound_j = problem.subset[0], _unpriced_j(problem, planner)
    subset.slack_s += 1e-12 * subset.deadline_s  # more than rounding can have taken
    if subset.slack_s < 0:
        return math.inf
    for index in range(len(planner.bands)):
        band, cells = planner.bands[index], planner.cells[index]
        channel_s = -subset.deadline_s * (1 + 1e-12)
        for task in range(len(planner.order)):
            is_sent = planner.coming[task] | (planner.choices[task] == SENT)
            channel_s += is_sent * (cells[UP, task].seconds + cells[DOWN, task].seconds)
        band.channel_overrun_s = channel_s
        overrun_s = cpu_overrun(subset, problem.transfers, cells, planner.order, placed, 0, planner.coming)
        bound_j += band.width * max(0.0, overrun_s, channel_s)
        if bound_j >= ceiling_j or max(overrun_s, channel_s) <= 0:
            for later in range(index + 1, len(planner.bands)):
                planner.bands[later].channel_overrun_s = 0.0
            break
    return bound_j


@helper
def _look_ahead(problem: Problem, planner: Planner, placed: int) -> float:
    """Estimate the last bounded subset with each of its tasks next, and return the least."""
    coming, entries, base_j = planner.coming, planner.outlook[FRONT], _unpriced_j(problem, planner)
    for task in range(len(planner.order)):
        entries[task].integral, entries[task].pressure = base_j, 0.0
    for index in range(len(planner.bands)):
        band, cells, worst_s = planner.bands[index], planner.cells[index], 0.0
        find_overruns(
            problem.subset[0], problem.transfers, cells, planner.order, placed, 0, coming, planner.outlook
        )
        least_s = math.inf
        for task in range(len(planner.order)):
            if coming[task]:
                overrun_s = max(entries[task].overrun, band.channel_overrun_s)
                entries[task].integral += band.width * max(0.0, overrun_s)
                least_s, worst_s = min(least_s, entries[task].overrun), max(worst_s, overrun_s)
        for task in range(len(planner.order)):
            if coming[task] and max(least_s, band.channel_overrun_s) > 0:
                entries[task].pressure += band.width * (entries[task].overrun - least_s)
        if worst_s <= 0:
            break
    least_j = math.inf
    for task in range(len(planner.order)):
        prospect = planner.prospects[task]
        if coming[task]:
            least_j = min(least_j, entries[task].integral)
            if entries[task].integral < prospect.next_j:
                prospect.next_j, prospect.pressure_j = entries[task].integral, entries[task].pressure
    return least_j


@helper
def _consider(problem: Problem, planner: Planner, placed: int, best_j: float) -> float:
    """Enter the subset at hand into the prospects. Return the best estimate so far."""
    count, coming = len(planner.order), planner.coming
    estimate_j = subset_bound(problem, planner, placed, _RIVAL * best_j)
    if not estimate_j < _RIVAL * best_j:
        return best_j
    num_coming = 0
    for task in range(count):
        num_coming += coming[task]
    if num_coming:
        estimate_j = _look_ahead(problem, planner, placed)
    for task in range(count):
        prospect = planner.prospects[task]
        if not coming[task]:
            prospect.without_j = min(prospect.without_j, estimate_j)
        if estimate_j < best_j:
            prospect.planned = coming[task]
    return min(best_j, estimate_j)


@helper
def _rank_doubtful(problem: Problem, planner: Planner) -> int:
    """List the open tasks whose savings are nearest to 0, nearest first. Return how many there are."""
    doubtful, offers, listed = planner.doubtful, problem.offers, 0
    for task in range(len(planner.order)):
        if planner.choices[task] == OPEN:
            place = listed
            while place and abs(offers[doubtful[place - 1]].saving_j) > abs(offers[task].saving_j):
                doubtful[place] = doubtful[place - 1]
                place -= 1
            doubtful[place], listed = task, min(listed + 1, DOUBTFUL_TASKS)
    return listed


@helper
def _flip(problem: Problem, planner: Planner, listed: int, flips: int) -> float:
    """Go against the prices for the doubtful tasks in the bits of `flips`. Return what that loses."""
    loss_j = 0.0
    for place in range(listed):
        task, flipped = planner.doubtful[place], (flips >> place) & 1
        offer = problem.offers[task]
        planner.coming[task] = (offer.saving_j > 0) != flipped
        loss_j += abs(offer.saving_j) if flipped else 0.0
    return loss_j


@helper
def _is_plan(planner: Planner) -> bool:
    differences = 0
    for task in range(len(planner.order)):
        differences += planner.coming[task] != planner.prospects[task].planned
    return differences == 0


@helper
def make_plan(problem: Problem, planner: Planner, prices: Record, placed: int, free: Array) -> float:
    """Fill in the prospects, starting from the last plan, and return the best estimate."""
    count, choices, coming = len(planner.order), planner.choices, planner.coming
    stop, best_j = planner.prospects[len(free) - 1], math.inf
    for task in range(count):
        prospect = planner.prospects[task]
        prospect.next_j = prospect.without_j = math.inf
        prospect.pressure_j, coming[task] = 0.0, 0
    stop.next_j = subset_bound(problem, planner, placed, math.inf) if free[len(free) - 1] else math.inf
    for task in range(count):
        is_wanted = planner.prospects[task].planned or choices[task] == SENT
        coming[task] = planner.prospects[task].planned = free[task] and is_wanted
    best_j = _consider(problem, planner, placed, best_j)
    for task in range(count):
        coming[task] = free[task] and (choices[task] == SENT or problem.offers[task].saving_j > 0)
    listed, flips, tried = _rank_doubtful(problem, planner), 0, 0
    while flips < 1 << listed and tried < _MOST_SUBSETS:
        loss_j = _flip(problem, planner, listed, flips)
        if flips and prices.bound_j + loss_j > _RIVAL * best_j:
            flips += flips & -flips  # more flips of the tasks before these would lose more still
            continue
        if not _is_plan(planner):
            best_j = _consider(problem, planner, placed, best_j)
        flips, tried = flips + 1, tried + 1
    if stop.next_j <= best_j or best_j == math.inf:
        for task in range(count):
            planner.prospects[task].planned = free[task] and choices[task] == SENT
    return min(best_j, stop.next_j)
