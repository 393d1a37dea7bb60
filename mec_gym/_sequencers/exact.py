"""Exact search: the driver of the compiled branch and bound."""

import math

import numpy as np

from mec_gym._model.instance import Instance, records_of
from mec_gym._model.kernels.records import Array
from mec_gym._sequencers.heuristics import first_descent
from mec_gym._sequencers.kernels.bands import BAND, CELL, prepare_bands
from mec_gym._sequencers.kernels.branching import CHILD, FINISHED, IMPROVED, LEVEL, SEARCH, explore
from mec_gym._sequencers.kernels.lookahead import OUTLOOK
from mec_gym._sequencers.search import Clock, Found, Moves

USUAL_WORK = 4_000_000  # nodes × tasks: about two seconds
_WORK_BETWEEN_CHECKS = 5_000  # nodes × tasks: a few milliseconds
_LOG_OF_OVERFLOW = 710.0  # no order is worth finding whose energy exceeds a float
_MOST_OWN_PRICES = 24
_FILLING_PRICES = 8
_OUTER_PRICES = np.array([0.1, 0.3, 0.7, 1.5])


def _band_prices(instance: Instance, links: Array) -> Array:
    """Cut bands at the best order's own prices, which makes the bound exact for it, and around them."""
    own = np.unique(links["log_price"][links["size"] > 0])[-_MOST_OWN_PRICES:]
    own = np.append(own, records_of(instance).system["relaxed_log_price"])
    filling = np.linspace(own[-1], own.max(), _FILLING_PRICES + 2)[1:-1]
    prices: list[float] = []
    for price in (*own, *filling, *(own[-1] - _OUTER_PRICES), *(own.max() + _OUTER_PRICES)):
        # A thinner band would be mostly rounding.
        if all(abs(price - kept) > 1e-4 + 1e-9 * abs(price) for kept in prices):
            prices.append(price)
    return np.sort(prices)


def _make_bands(instance: Instance, moves: Moves, best: Array) -> tuple[Array, Array]:
    moves.log_energy(best)
    prices = _band_prices(instance, moves.links)
    bands, cells = np.zeros(len(prices), BAND), np.zeros((len(prices), 2, instance.num_tasks), CELL)
    bands["log_price"] = prices
    prepare_bands(records_of(instance).system, records_of(instance).transfers, bands, cells)
    return bands, cells


def _previous_twins(instance: Instance) -> Array:
    """Return for each task the nearest earlier one that is identical to it, or -1."""
    last_seen: dict[object, int] = {}
    twins = np.empty(instance.num_tasks, np.int64)
    for index, task in enumerate(records_of(instance).tasks.tolist()):
        twins[index], last_seen[task] = last_seen.get(task, -1), index
    return twins


def exact(
    instance: Instance,
    clock: Clock,
    most_work: float = math.inf,
    start: Array | None = None,
    log_ceiling: float = _LOG_OF_OVERFLOW,
) -> Found:
    """Search until the best order is proved optimal, time is up, or nodes × tasks reaches `most_work`.

    A limit on work gives the same result on every machine. `start` replaces the first descent's order.
    No order at or above `log_ceiling` is worth finding, and the bound need not rise past it.
    """
    count, moves = instance.num_tasks, Moves(instance, clock)
    best, best_log = (
        first_descent(instance, clock) if start is None else (start.copy(), moves.log_energy(start))
    )
    if moves.should_stop(best_log):
        return Found(best)
    search, levels = np.zeros(1, SEARCH), np.zeros(count + 1, LEVEL)
    search["best_log"], search["closed_log"] = min(best_log, log_ceiling, _LOG_OF_OVERFLOW), math.inf
    children = np.empty((count + 1, count), CHILD)
    tree = (search, levels, children, np.arange(count, dtype=np.int64), np.ones(count, np.int8), best)
    workspace = (np.empty((2, count), OUTLOOK), moves.links, moves.blocks)
    problem = (records_of(instance).system, records_of(instance).transfers, _previous_twins(instance))
    bands = _make_bands(instance, moves, best)
    while True:
        status = explore(max(1, _WORK_BETWEEN_CHECKS // count), *problem, *bands, *tree, *workspace)
        if status == IMPROVED:
            search["best_log"] = moves.descend(best)
            bands = _make_bands(instance, moves, best)
        if status == FINISHED or clock.expired() or search["nodes"].item() * count >= most_work:
            break
    depth = search["front"].item() + search["back"].item()
    still_open = [children["log_bound"][level, : levels["left"][level]] for level in range(depth + 1)]
    return Found(best, float(np.concatenate([search["best_log"], search["closed_log"], *still_open]).min()))
