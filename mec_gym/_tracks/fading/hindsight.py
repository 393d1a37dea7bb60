"""Hindsight: the drivers of its searches, and its lower bounds."""

import itertools
import math
from typing import Any

import numpy as np

from mec_gym._model.instance import Instance, records_of
from mec_gym._model.kernels.preparation import split_time
from mec_gym._model.kernels.records import DOWN, UP, Array, new_workspace
from mec_gym._model.kernels.timeline import TIMELINE_ROWS
from mec_gym._model.orders import check_order
from mec_gym._model.schedule import Schedule, log_transmit, new_schedule
from mec_gym._sequencers.search import Clock
from mec_gym._tracks.fading.kernels import hindsight as kernels
from mec_gym._tracks.fading.kernels.hindsight import BEST, CELL, PLACE, SEARCH, TRIAL, Hindsight
from mec_gym._tracks.fading.playing import fading_of
from mec_gym._tracks.track import OPTIMAL_WITHIN, Outcome

MOST_PROVEN_TASKS = 6
_PRICE_ROUNDS = 12
_TEMPERATURES = np.geomspace(0.06, 0.005, 6).tolist()  # in log energy
_HEATS = (1, 1, 1, 2, 1, 1, 4)  # some rounds are hotter, to leave a deep valley
_MOVES_PER_PAIR = 8  # at each temperature
_USUAL_ROUNDS_TIMES_TASKS = 60  # at an effort of 1, so 6 rounds at K = 10
_EFFORT_WITHOUT_LIMIT = 20
_PLACES_BETWEEN_CHECKS = 20_000  # moves × tasks


def _problem(instance: Instance) -> Hindsight:
    count, (system, _, transfers) = instance.num_tasks, records_of(instance)
    search, cells = np.zeros(1, SEARCH), np.zeros((2, count, count), CELL)
    search["deadline_s"], search["slack_s"] = instance.deadline_s, instance.slack_s
    search["log_price"], search["best_log"] = system["relaxed_log_price"], math.inf
    fading = fading_of(instance).reshape(2, count, count)
    cells["weight"] = transfers["weight"][:, None] / fading
    cells["log_weight"] = transfers["log_weight"][:, None] - np.log(fading)
    orders = np.tile(np.arange(count, dtype=np.int64), (3, 2, 1))
    return Hindsight(search, transfers, cells, np.zeros(count, PLACE), orders, *new_workspace(count))


def _schedule(instance: Instance, problem: Hindsight, uploads: Array, downloads: Array) -> Schedule:
    problem.orders[TRIAL] = uploads, downloads
    times = np.empty((TIMELINE_ROWS, instance.num_tasks))
    energy_j, log_energy, makespan_s = kernels.schedule_trial(problem, times)
    return new_schedule(instance, uploads, times, (energy_j, log_energy), makespan_s, downloads)


def allocate(instance: Instance, order: Any, download_order: Any = None) -> Schedule:
    uploads = check_order(order, instance.num_tasks)
    downloads = (
        uploads
        if download_order is None
        else check_order(download_order, instance.num_tasks, "download_order")
    )
    return _schedule(instance, _problem(instance), uploads, downloads)


def quick_log_bound(instance: Instance) -> float:
    """Return Lemma 1's log energy if every transfer met the best fading that it could."""
    count, transfers = instance.num_tasks, records_of(instance).transfers.copy()
    best = fading_of(instance).reshape(2, count, count).max(axis=1)
    transfers["weight"] /= best
    transfers["log_weight"] -= np.log(best)
    tasks = np.arange(count, dtype=np.int64)
    return split_time(transfers, tasks, instance.deadline_s, False, new_workspace(count)[0])[1]


def _assign(problem: Hindsight, execute_s: Array) -> float:
    """Make the trial the cheapest orders at these prices, and return the log of the bound that they give.

    With loose credits, under which a download waits only for those after it, each side is an assignment.
    """
    from scipy.optimize import linear_sum_assignment  # slow to import

    costs, places, search = problem.cells["cost"].copy(), problem.places, problem.searches[0]
    costs[UP, :-1] -= np.outer(places["upload_premium"][1:], execute_s)
    costs[DOWN, 1:] -= np.outer(places["download_premium"][:-1], execute_s)
    if not np.isfinite(costs).all():
        return -math.inf
    total = -search["refund"]
    for side in (UP, DOWN):
        rows, problem.orders[TRIAL, side] = linear_sum_assignment(costs[side])
        total += costs[side, rows, problem.orders[TRIAL, side]].sum()
    return math.log(total) + search["log_unit"] if total > 0 else -math.inf


def _price_bound(instance: Instance, problem: Hindsight, clock: Clock) -> float:
    """Move the prices towards those of the cheapest orders, in ever smaller steps, and try each pair."""
    search, execute_s, log_bound = problem.searches, instance.execute_s, quick_log_bound(instance)
    places, log_prices = problem.places, np.zeros((2, instance.num_tasks))
    for step in range(_PRICE_ROUNDS):
        channel = kernels.take_loose_prices(problem)
        premiums = np.array([places["upload_premium"], places["download_premium"]])
        with np.errstate(divide="ignore"):
            fresh = np.maximum(np.log(premiums + channel), -600) + search["log_unit"]
        log_prices += (fresh - log_prices) / max(1, step / 2 + 0.5)
        search["log_unit"] = log_prices.max()
        prices = np.exp(log_prices - log_prices.max())
        places["upload_premium"], places["download_premium"] = prices - prices.min()
        kernels.set_prices(problem, float(prices.min()))
        log_bound = max(log_bound, _assign(problem, execute_s))
        kernels.accept_trial(problem)
        if clock.expired():
            break
    return log_bound


def _anneal(problem: Hindsight, log_bound: float, clock: Clock) -> None:
    """Cool again and again, each time from the best orders so far."""
    count = len(problem.places)
    effort = _EFFORT_WITHOUT_LIMIT if clock.effort == math.inf else clock.effort
    rounds = max(1, round(effort * _USUAL_ROUNDS_TIMES_TASKS / count))
    calls = math.ceil(_MOVES_PER_PAIR * count**3 / _PLACES_BETWEEN_CHECKS)
    cooling = min(1.0, 10 / count)  # one move changes less of a larger instance's energy
    for heat in itertools.islice(itertools.cycle(_HEATS), None if clock.limited else rounds):
        problem.orders[TRIAL] = problem.orders[BEST]
        kernels.accept_trial(problem)
        for temperature, _ in itertools.product(_TEMPERATURES, range(calls)):
            if clock.expired() or problem.searches["best_log"][0] - log_bound < OPTIMAL_WITHIN / 2:
                return
            kernels.anneal(problem, _MOVES_PER_PAIR * count**2 // calls, heat * cooling * temperature)


def _enumerate(problem: Hindsight, clock: Clock) -> bool:
    """Return whether all pairs of orders were tried."""
    problem.orders[TRIAL] = problem.orders[BEST]
    kernels.accept_trial(problem)
    problem.orders[TRIAL, UP].sort()
    while kernels.try_all_downloads(problem):
        if clock.expired():
            return False
    return True


def hindsight(instance: Instance, seed: int | None, clock: Clock) -> Outcome:
    """Without a seed it repeats as with 0, since a reference must."""
    problem = _problem(instance)
    problem.searches["stream"] = (seed or 0) % 2**63
    log_bound = _price_bound(instance, problem, clock)
    if instance.num_tasks > MOST_PROVEN_TASKS:
        _anneal(problem, log_bound, clock)
    is_proven = instance.num_tasks <= MOST_PROVEN_TASKS and _enumerate(problem, clock)
    schedule = _schedule(instance, problem, *problem.orders[BEST].copy())
    return Outcome.on_transmit_energy(schedule, log_transmit(schedule) if is_proven else log_bound)
