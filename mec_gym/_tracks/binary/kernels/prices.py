"""Prices on the channel and the CPU, under which each task decides for itself.

Every schedule that offloads anything meets two limits. All transfers fit into T: put the price λ on that. And
so do the first upload, all executions and the last download: put μ on that. Then a transfer costs
g(λ) = min over t of (energy + λ t) = weight · size · e^x, the two at the ends cost g(λ + μ), and offloading a
task saves its local energy less its server energy, g(λ) twice and μ t_e. Any prices give a lower bound.
"""

import math
from typing import NamedTuple

from mec_gym._model.kernels.jit import helper, hot_helper
from mec_gym._model.kernels.rates import inverse_rate
from mec_gym._model.kernels.records import DOWN, UP, Array, Record, record
from mec_gym._tracks.binary.kernels.subsets import LOCAL, OPEN, SENT, Problem

# λ is `channel_w`, μ is `cpu_w`, and `log_ends` is ln(λ + μ). `first` and `last` are the likely ends, which
# take `ends_s`. `relaxed_j` is the bound without what any ends add. `loose_bound_j` leaves out what the ends'
# tasks lose, so that any task's loss may be added to it.
PRICES = record("log_channel log_ends channel_w cpu_w ends_s relaxed_j bound_j loose_bound_j", "first last")

# Within these, a price times any duration is a float above 0.
LOWEST_LOG_PRICE = -400.0
HIGHEST_LOG_PRICE = 550.0

_ROUNDING = 1e-10  # of the bound's terms, which are far larger than their sum


class _Demand(NamedTuple):
    """The times that count against the CPU's limit and the channel's. The first includes `ends_s`."""

    cpu_s: float
    channel_s: float
    ends_s: float


@hot_helper
def _priced(transfer: Record, log_price: float) -> tuple[float, float, float]:
    """Return g, the duration, and the duration's derivative in the log price."""
    inverse, slope = inverse_rate(log_price - transfer.log_weight)
    size = transfer.size
    return size * math.exp(1 / inverse + transfer.log_weight), size * inverse, size * slope


@helper
def _price_channel(problem: Problem, decisions: Array, prices: Record) -> float:
    """Price every transfer, with the CPU for free. Return −d ln λ / d ln t for the time t of all."""
    prices.channel_w, prices.first, prices.last = math.exp(prices.log_channel), -1, -1
    costs, total_s, total_slope = problem.costs, 0.0, 0.0
    for task in range(problem.systems[0].num_tasks):
        cost = costs[task]
        cost.upload_j, cost.upload_s, up_slope = _priced(problem.transfers[UP, task], prices.log_channel)
        cost.download_j, cost.download_s, down_slope = _priced(
            problem.transfers[DOWN, task], prices.log_channel
        )
        cost.saving_j = cost.local_j - cost.server_j - cost.upload_j - cost.download_j
        if decisions[task] == SENT or (decisions[task] == OPEN and cost.saving_j > 0):
            total_s += cost.upload_s + cost.download_s
            total_slope += up_slope + down_slope
            if prices.first < 0 or cost.upload_s < costs[prices.first].upload_s:
                prices.first = task
            if prices.last < 0 or cost.download_s < costs[prices.last].download_s:
                prices.last = task
    return -total_s / total_slope if total_s > 0 else 0.0


@hot_helper
def _demand(problem: Problem, decisions: Array, prices: Record, rise: float) -> _Demand:
    """Return what the tasks that pay need, at ln(λ + μ) = ln λ + `rise`."""
    cpu_w = math.exp(prices.log_channel + rise) - prices.channel_w
    cpu_s = channel_s = ends_s = 0.0
    for task in range(problem.systems[0].num_tasks):
        cost = problem.costs[task]
        pays = (decisions[task] == OPEN) & (cost.saving_j > cpu_w * cost.execute_s)
        is_sent = (decisions[task] == SENT) | pays
        cpu_s += cost.execute_s if is_sent else 0.0
        channel_s += cost.upload_s + cost.download_s if is_sent else 0.0
    if prices.first >= 0:
        up, down = problem.transfers[UP, prices.first], problem.transfers[DOWN, prices.last]
        ends_s = up.size * inverse_rate(prices.log_channel + rise - up.log_weight)[0]
        ends_s += down.size * inverse_rate(prices.log_channel + rise - down.log_weight)[0]
    return _Demand(cpu_s + ends_s, channel_s, ends_s)


@helper
def _price_cpu(problem: Problem, decisions: Array, prices: Record, precision: float) -> float:
    """Bisect for the least μ at which the CPU's limit holds. Return the channel's time at it."""
    deadline_s, most = problem.systems[0].deadline_s, HIGHEST_LOG_PRICE - prices.log_channel
    low, high = 0.0, 0.0
    at_low = at_high = _demand(problem, decisions, prices, 0.0)
    while at_high.cpu_s > deadline_s and high < most:
        low, at_low, high = high, at_high, min(2 * high + 2, most)
        at_high = _demand(problem, decisions, prices, high)
    while high - low > precision:
        middle = (low + high) / 2
        at_middle = _demand(problem, decisions, prices, middle)
        if at_middle.cpu_s > deadline_s:
            low, at_low = middle, at_middle
        else:
            high, at_high = middle, at_middle
    prices.log_ends, prices.ends_s = prices.log_channel + high, at_high.ends_s
    prices.cpu_w = math.exp(prices.log_ends) - prices.channel_w
    if not at_high.cpu_s <= deadline_s < at_low.cpu_s:
        return at_high.channel_s
    share = (deadline_s - at_high.cpu_s) / (
        at_low.cpu_s - at_high.cpu_s
    )  # of the task that only just does not pay
    return at_high.channel_s + share * (at_low.channel_s - at_high.channel_s)


@helper
def _end_cost(problem: Problem, decisions: Array, prices: Record, side: int) -> tuple[float, float]:
    """Return the least that one end adds: with half the loss of a task that does not pay, and without."""
    least_j = loose_j = math.inf
    for task in range(problem.systems[0].num_tasks):
        if decisions[task] != LOCAL:
            cost = problem.costs[task]
            extra_j = _priced(problem.transfers[side, task], prices.log_ends)[0]
            extra_j -= cost.upload_j if side == UP else cost.download_j
            loss_j = max(0.0, -cost.saving_j) if decisions[task] == OPEN else 0.0
            least_j, loose_j = min(least_j, extra_j + loss_j / 2), min(loose_j, extra_j)
    return least_j, loose_j


@helper
def _sum_bound(problem: Problem, decisions: Array, prices: Record) -> None:
    """Charge the CPU's price to the savings, and sum up the bound."""
    cost_j = 0.0
    for task in range(problem.systems[0].num_tasks):
        cost = problem.costs[task]
        sent_j = cost.server_j + cost.upload_j + cost.download_j + prices.cpu_w * cost.execute_s
        cost.saving_j = cost.local_j - sent_j
        is_sent = decisions[task] == SENT or (decisions[task] == OPEN and cost.saving_j > 0)
        cost_j += sent_j if is_sent else cost.local_j
    time_cost_j = (prices.channel_w + prices.cpu_w) * problem.systems[0].deadline_s
    prices.relaxed_j = cost_j * (1 - _ROUNDING) - time_cost_j * (1 + _ROUNDING)


@helper
def find_bounds(problem: Problem, decisions: Array, prices: Record) -> None:
    """Bound every schedule that agrees with `decisions` and offloads something, at the prices found."""
    first_j, loose_first_j = _end_cost(problem, decisions, prices, UP)
    last_j, loose_last_j = _end_cost(problem, decisions, prices, DOWN)
    prices.bound_j = prices.relaxed_j + (first_j + last_j) * (1 - _ROUNDING)
    prices.loose_bound_j = prices.relaxed_j + (loose_first_j + loose_last_j) * (1 - _ROUNDING)


@helper
def find_prices(problem: Problem, decisions: Array, prices: Record, precision: float) -> None:
    """Find nearly the best prices, starting from `log_channel`, to a `precision` in their logs."""
    deadline_s, low, high, stride = problem.systems[0].deadline_s, -math.inf, math.inf, 2.0
    log_price = min(max(prices.log_channel, LOWEST_LOG_PRICE), HIGHEST_LOG_PRICE)
    for _ in range(60):
        prices.log_channel = log_price
        elasticity = _price_channel(problem, decisions, prices)
        channel_s = _price_cpu(problem, decisions, prices, precision / 12)
        if channel_s > deadline_s:
            low = log_price
        else:
            high = log_price
        step = elasticity * math.log(channel_s / deadline_s) if channel_s > 0 else -stride
        log_price += min(max(step, -stride), stride)
        stride *= 2
        if abs(step) < precision or high - low < precision:
            break
        if high - low < math.inf and abs(log_price - (low + high) / 2) > 0.4 * (high - low):
            log_price = (low + high) / 2  # Newton's method jumps to and fro where a task drops out
        log_price = min(max(log_price, LOWEST_LOG_PRICE), HIGHEST_LOG_PRICE)
        if log_price == prices.log_channel:
            break
    _sum_bound(problem, decisions, prices)
