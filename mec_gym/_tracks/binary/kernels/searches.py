"""What the track's methods call."""

import math

from mec_gym._model.kernels.allocation import allocate_order
from mec_gym._model.kernels.jit import helper, unchecked_kernel
from mec_gym._model.kernels.preparation import is_feasible
from mec_gym._model.kernels.records import DOWN, UP, Array, Record
from mec_gym._sequencers.kernels.bands import MARGIN, cpu_overrun
from mec_gym._tracks.binary.kernels.prices import find_bounds, find_prices
from mec_gym._tracks.binary.kernels.subsets import (
    LOCAL,
    OPEN,
    SENT,
    Problem,
    exact_slack,
    exclude_oversized,
    fill_costs,
    rough_log_price,
    take_subset,
)

_PRECISION = 0.002  # of the log prices


@unchecked_kernel
def prepare_costs(problem: Problem, local_energy_j: Array) -> None:
    fill_costs(problem, local_energy_j)


@unchecked_kernel
def enter_subset(problem: Problem, order: Array, decisions: Array) -> float:
    """`take_subset` for the tasks of `order`, with `decisions` as scratch space."""
    for task in range(len(decisions)):
        decisions[task] = LOCAL
    for task in order:
        decisions[task] = SENT
    return take_subset(problem, decisions)


@helper
def _fix_clear_cases(problem: Problem, decisions: Array, prices: Record, ceiling_j: float) -> None:
    for task in range(len(decisions)):
        saving_j = problem.costs[task].saving_j
        if decisions[task] == OPEN and saving_j > 0 and prices.bound_j + saving_j >= ceiling_j:
            decisions[task] = SENT
        elif decisions[task] == OPEN and saving_j <= 0 and prices.loose_bound_j - saving_j >= ceiling_j:
            decisions[task] = LOCAL


@unchecked_kernel
def price_decisions(problem: Problem, decisions: Array, prices: Array, ceiling_j: float) -> int:
    """Find the prices and the bound for `decisions`, starting from `log_channel` unless that is NaN.

    An open task is settled if the other choice does not fit, or would lift the bound to `ceiling_j`. Return
    the open task whose saving is nearest to 0, or −1 if none is left.
    """
    price, costs, marginal = prices[0], problem.costs, -1
    exclude_oversized(problem, decisions)
    if math.isnan(price.log_channel):
        price.log_channel = rough_log_price(problem, decisions)
    find_prices(problem, decisions, price, _PRECISION)
    find_bounds(problem, decisions, price)
    _fix_clear_cases(problem, decisions, price, ceiling_j)
    exclude_oversized(problem, decisions)
    if not is_feasible(problem.systems[0], exact_slack(problem, decisions, -1)):
        price.bound_j = math.inf
    for task in range(len(decisions)):
        if decisions[task] == OPEN and (
            marginal < 0 or abs(costs[task].saving_j) < abs(costs[marginal].saving_j)
        ):
            marginal = task
    return marginal


@unchecked_kernel
def bound_subset(problem: Problem, decisions: Array, bands: Array, cells: Array, identity: Array) -> float:
    """Return the flow-shop bound of the tasks that are `SENT`, from all tasks' bands, widths in watts."""
    subset, bound_j = problem.subset_system[0], 0.0
    subset.slack_s = exact_slack(problem, decisions, -1)
    for task in range(len(decisions)):
        bound_j += problem.costs[task].least_j if decisions[task] == SENT else problem.costs[task].local_j
    for index in range(len(bands)):
        channel_s = -subset.deadline_s * (1 + MARGIN)
        for task in range(len(decisions)):
            if decisions[task] == SENT:
                channel_s += cells[index, UP, task].seconds + cells[index, DOWN, task].seconds
        cpu_s = cpu_overrun(subset, problem.transfers, cells[index], identity, 0, 0, decisions)
        bound_j += bands[index].width * max(0.0, cpu_s, channel_s)
    return bound_j


@unchecked_kernel
def score_subset(problem: Problem, order: Array, links: Array, blocks: Array) -> float:
    """Return the log of the transmit energy of an order of the subset that was entered last."""
    return allocate_order(problem.subset_system[0], problem.transfers, order, links, blocks)[1]
