"""Both orders and all durations, chosen with every row of fading in view.

For given orders this is the usual allocator. Its *prices*, by side and place, then bound the energy of any
other pair of orders (Lagrange): each transfer costs at least the least of its energy plus its price times its
duration, and the limits refund their prices. That is far cheaper than an allocation, so the searches try it
first. Prices and costs are in units of the highest price, so that none overflows.
"""

import math
from typing import NamedTuple

from mec_gym._model.kernels.allocation import allocate_links, sum_energy
from mec_gym._model.kernels.draws import uniform
from mec_gym._model.kernels.jit import helper, hot_helper, kernel, unchecked_kernel
from mec_gym._model.kernels.rates import inverse_rate
from mec_gym._model.kernels.records import DOWN, UP, Array, record
from mec_gym._model.kernels.timeline import DOWNLOAD, EXECUTE, UPLOAD, fit_deadline
from mec_gym._sequencers.kernels.moves import next_permutation, shift

# `refund` is what the deadline and the slack refund. `stream` is the generator's state.
SEARCH = record("deadline_s slack_s log_price log_unit refund log_energy best_log", "stream")

# By side, place and task. Here a download's place counts from the first, as the rows of fading do.
CELL = record("weight log_weight cost")

# By place: the price of each side above the channel's, and scratch space by task and by place.
PLACE = record("upload_premium download_premium work_after_s")

# Covers rounding in a bound, as a share of the costs that go into it.
MARGIN = 1e-11

# A search's three pairs of orders.
CURRENT, TRIAL, BEST = range(3)

# The annealing's moves, which are equally likely: what is done, and in which of the two orders.
_SWAP, _INSERT = range(2)
_BOTH = 2
_MOVES = tuple((kind, sides) for kind in (_SWAP, _INSERT) for sides in (_BOTH, UP, UP, DOWN, DOWN))


class Hindsight(NamedTuple):
    """`orders` is by pair, side and place."""

    searches: Array
    transfers: Array
    cells: Array
    places: Array
    orders: Array
    links: Array
    blocks: Array


@hot_helper
def _note_work_after(problem: Hindsight, uploads: Array) -> None:
    """Note by task how much the CPU has left to run after it."""
    work_s = 0.0
    for place in range(len(uploads) - 1, -1, -1):
        problem.places[uploads[place]].work_after_s = work_s
        work_s += problem.transfers[UP, uploads[place]].execute_s


@helper
def _allocate(problem: Hindsight, pair: Array, loosely: bool) -> tuple[float, float]:
    """A download's credit is the rise in the latest completion, or `loosely` the next execution."""
    search, links, count = problem.searches[0], problem.links, pair.shape[1]
    _note_work_after(problem, pair[UP])
    allowed_s = math.inf
    for place in range(count):
        for side in range(2):
            link, task = links[side, place if side == UP else count - 1 - place], pair[side, place]
            cell = problem.cells[side, place, task]
            link.size, link.weight, link.log_weight = (
                problem.transfers[side, task].size,
                cell.weight,
                cell.log_weight,
            )
        links[UP, place].credit = problem.transfers[UP, pair[UP, place - 1]].execute_s if place else 0.0
        task = pair[DOWN, place]
        after_s = min(allowed_s, problem.places[task].work_after_s)
        if place:
            links[DOWN, count - place].credit = (
                problem.transfers[UP, task].execute_s if loosely else allowed_s - after_s
            )
        allowed_s = after_s
    links[DOWN, 0].credit = 0.0
    allocate_links(links, problem.blocks, (count, count, search.slack_s, search.deadline_s), search.log_price)
    return sum_energy(links, count, count)


@helper
def _set_prices(problem: Hindsight, channel: float) -> None:
    """Derive the costs and the refund from the channel's price and the premiums."""
    search, places, count = problem.searches[0], problem.places, len(problem.places)
    highest_premium = max(places[0].upload_premium, places[count - 1].download_premium)
    search.refund = channel * search.deadline_s + highest_premium * search.slack_s
    per_unit = math.exp(-search.log_unit)
    for side in range(2):
        for place in range(count):
            price = channel + (places[place].upload_premium if side == UP else places[place].download_premium)
            log_price = math.log(price) + search.log_unit if price > 0 else -math.inf
            for task in range(count):
                cell = problem.cells[side, place, task]
                pace, weight = inverse_rate(log_price - cell.log_weight)[0], cell.weight * per_unit
                # Both are weight · e^rate. The first needs no exp, and keeps its digits at any rate.
                per_nat = (price - weight) * pace / (1 - pace) if pace < 0.8 else weight * math.exp(1 / pace)
                cell.cost = problem.transfers[side, task].size * per_nat * (1 - MARGIN)


@helper
def _take_prices(problem: Hindsight) -> float:
    """Turn the last allocation's prices into premiums that fall towards the middle. Return the channel's."""
    search, links, places, count = problem.searches[0], problem.links, problem.places, len(problem.places)
    search.log_price = min(links[UP, count - 1].log_price, links[DOWN, count - 1].log_price)
    search.log_unit = max(links[UP, 0].log_price, links[DOWN, 0].log_price)
    channel, up, down = math.exp(search.log_price - search.log_unit), 0.0, 0.0
    for place in range(count - 1, -1, -1):
        up = max(up, math.exp(min(links[UP, place].log_price - search.log_unit, 0.0)) - channel)
        down = max(down, math.exp(min(links[DOWN, place].log_price - search.log_unit, 0.0)) - channel)
        places[place].upload_premium, places[count - 1 - place].download_premium = up, down
    return channel


@hot_helper
def _least_cost(problem: Hindsight, pair: Array) -> float:
    """Bound the energy of a pair of orders, in the prices' unit."""
    places, count = problem.places, pair.shape[1]
    _note_work_after(problem, pair[UP])
    cost, allowed_s = -problem.searches[0].refund, places[pair[DOWN, 0]].work_after_s
    for place in range(count):
        cost += (
            problem.cells[UP, place, pair[UP, place]].cost
            + problem.cells[DOWN, place, pair[DOWN, place]].cost
        )
        if place:
            after_s = min(allowed_s, places[pair[DOWN, place]].work_after_s)
            cost -= places[place].upload_premium * problem.transfers[UP, pair[UP, place - 1]].execute_s
            cost -= places[place - 1].download_premium * (allowed_s - after_s)
            allowed_s = after_s
    return cost


@hot_helper
def _copy(orders: Array, source: int, target: int) -> None:
    for side in range(2):
        for place in range(orders.shape[2]):
            orders[target, side, place] = orders[source, side, place]


@helper
def _accept_if_below(problem: Hindsight, log_limit: float) -> None:
    """Allocate the trial, and make it the current pair, and perhaps the best, if its energy is low enough."""
    search = problem.searches[0]
    log_energy = _allocate(problem, problem.orders[TRIAL], False)[1]
    if log_energy < log_limit:
        search.log_energy = log_energy
        _copy(problem.orders, TRIAL, CURRENT)
        _set_prices(problem, _take_prices(problem))
        if log_energy < search.best_log:
            search.best_log = log_energy
            _copy(problem.orders, TRIAL, BEST)


@unchecked_kernel
def accept_trial(problem: Hindsight) -> None:
    _accept_if_below(problem, math.inf)


@hot_helper
def _move(pair: Array, move: tuple[int, int], first: int, second: int) -> None:
    """Swap the tasks at two places, or move one to the other's place: the same two in each order."""
    kind, sides = move
    lead = DOWN if sides == DOWN else UP
    tasks = pair[lead, first], pair[lead, second]
    for side in range(2):
        if side == lead or sides == _BOTH:
            order, source, target = pair[side], first, second
            for place in range(len(order) if side != lead else 0):
                source = place if order[place] == tasks[0] else source
                target = place if order[place] == tasks[1] else target
            if kind == _SWAP:
                order[source], order[target] = order[target], order[source]
            else:
                shift(order, source, target)


@unchecked_kernel
def anneal(problem: Hindsight, moves: int, temperature: float) -> None:
    """Try random moves, and take one that raises the log energy by d with the chance e^(−d / temperature)."""
    search, orders, count = problem.searches[0], problem.orders, len(problem.places)
    for _ in range(moves):
        first = int(uniform(search) * count)
        second = (first + 1 + int(uniform(search) * (count - 1))) % count
        _copy(orders, CURRENT, TRIAL)
        _move(orders[TRIAL], _MOVES[int(uniform(search) * len(_MOVES))], first, second)
        log_limit = search.log_energy - temperature * math.log(uniform(search))
        if not _least_cost(problem, orders[TRIAL]) > math.exp(log_limit - search.log_unit):
            _accept_if_below(problem, log_limit)


@unchecked_kernel
def try_all_downloads(problem: Hindsight) -> bool:
    """Try the trial's uploads with every order of downloads. Go on to the next uploads, if there are any."""
    search, trial = problem.searches[0], problem.orders[TRIAL]
    for place in range(trial.shape[1]):
        trial[DOWN, place] = place
    while True:
        if not _least_cost(problem, trial) > math.exp(search.best_log - search.log_unit):
            _accept_if_below(problem, search.best_log)
        if not next_permutation(trial[DOWN]):
            return next_permutation(trial[UP])


@unchecked_kernel
def take_loose_prices(problem: Hindsight) -> float:
    """Take the premiums of the trial under loose credits, and return the channel's price."""
    _allocate(problem, problem.orders[TRIAL], True)
    return _take_prices(problem)


@unchecked_kernel
def set_prices(problem: Hindsight, channel: float) -> None:
    _set_prices(problem, channel)


@kernel
def schedule_trial(problem: Hindsight, times: Array) -> tuple[float, float, float]:
    """Return the trial's transmit energy, its log and the makespan."""
    pair, links, count = problem.orders[TRIAL], problem.links, len(problem.places)
    energy_j, log_energy = _allocate(problem, pair, False)
    for place in range(count):
        times[UPLOAD, pair[UP, place]] = links[UP, place].seconds
        times[EXECUTE, place] = problem.transfers[UP, place].execute_s
        times[DOWNLOAD, pair[DOWN, place]] = links[DOWN, count - 1 - place].seconds
    return (
        energy_j,
        log_energy,
        fit_deadline(times, pair[UP], pair[DOWN], True, problem.searches[0].deadline_s),
    )
