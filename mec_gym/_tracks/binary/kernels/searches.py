"""What the track's methods call."""

import math

from mec_gym._model.kernels.allocation import allocate_order
from mec_gym._model.kernels.jit import helper, steady_kernel
from mec_gym._model.kernels.preparation import is_feasible
from mec_gym._model.kernels.records import Array, Record
from mec_gym._tracks.binary.kernels.plans import Planner, cut_bands, subset_bound
from mec_gym._tracks.binary.kernels.prices import find_prices
from mec_gym._tracks.binary.kernels.subsets import (
    LOCAL,
    OPEN,
    SENT,
    Problem,
    close_misfits,
    exact_slack,
    make_offers,
    rough_log_price,
    take_subset,
)

_PRECISION = 0.002  # of the log prices


@steady_kernel
def prepare_offers(problem: Problem, local_energy_j: Array) -> None:
    make_offers(problem, local_energy_j)


@steady_kernel
def enter_subset(problem: Problem, order: Array, choices: Array) -> float:
    """`take_subset` for the tasks of `order`, with `choices` as scratch space."""
    for task in range(len(choices)):
        choices[task] = LOCAL
    for task in order:
        choices[task] = SENT
    return take_subset(problem, choices)


@helper
def _settle_clear_cases(problem: Problem, choices: Array, prices: Record, ceiling_j: float) -> None:
    for task in range(len(choices)):
        saving_j = problem.offers[task].saving_j
        if choices[task] == OPEN and saving_j > 0 and prices.bound_j + saving_j >= ceiling_j:
            choices[task] = SENT
        elif choices[task] == OPEN and saving_j <= 0 and prices.loose_bound_j - saving_j >= ceiling_j:
            choices[task] = LOCAL


@steady_kernel
def price_choices(problem: Problem, choices: Array, prices: Array, ceiling_j: float) -> int:
    """Find the prices and the bound for `choices`, starting from `log_channel` unless that is NaN.

    An open task is settled if the other choice does not fit, or would lift the bound to `ceiling_j`. Return
    the open task whose saving is nearest to 0, or −1 if none is left.
    """
    price, offers, doubtful = prices[0], problem.offers, -1
    close_misfits(problem, choices)
    if math.isnan(price.log_channel):
        price.log_channel = rough_log_price(problem, choices)
    find_prices(problem, choices, price, _PRECISION)
    _settle_clear_cases(problem, choices, price, ceiling_j)
    close_misfits(problem, choices)
    if not is_feasible(problem.systems[0], exact_slack(problem, choices, -1)):
        price.bound_j = math.inf
    for task in range(len(choices)):
        if choices[task] == OPEN and (
            doubtful < 0 or abs(offers[task].saving_j) < abs(offers[doubtful].saving_j)
        ):
            doubtful = task
    return doubtful


@steady_kernel
def prepare_planner(problem: Problem, prices: Array, planner: Planner) -> None:
    cut_bands(problem, prices[0], planner.bands, planner.cells)


@steady_kernel
def bound_coming(problem: Problem, planner: Planner) -> float:
    """Return the flow-shop bound of the subset in `planner.coming`."""
    return subset_bound(problem, planner, 0, math.inf)


@steady_kernel
def score_subset(problem: Problem, order: Array, links: Array, blocks: Array) -> float:
    """Return the log of the transmit energy of an order of the subset that was entered last."""
    return allocate_order(problem.subset[0], problem.transfers, order, links, blocks)[1]
