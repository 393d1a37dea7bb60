"""The rough search: descents on rough timelines at several prices, among whose results the allocator chooses.

The prices follow the allocator's multipliers for the best order so far, so they suit weights of any size.
"""

import math
from typing import NamedTuple

import numpy as np

from mec_gym._model.kernels.jit import helper, unchecked_kernel
from mec_gym._model.kernels.records import Array, Record, record
from mec_gym._tracks.delay.kernels.allocation import cost_up_to
from mec_gym._tracks.delay.kernels.records import CONSTRAINTS, DOWNLOAD, UPLOAD, Workspace, new_workspace
from mec_gym._tracks.delay.kernels.timeline import best_seconds
from mec_gym._tracks.delay.search_kernels.descent import Descent, improve, new_descent

# By task: the logs of the prices of its transfers, in the best order so far.
LOG_PRICES = record("upload download")

BY_ARRIVAL, BY_DUE_TIME, BEST, GIVEN = range(4)  # where a round starts; GIVEN is the workspace's `trial`

# `individuality` is how far each task has its own price (1) or all have the mean (0), and `factor` multiplies
# the prices. At a factor of 0 the start is only allocated. `kicks` are for each task.
ROUND = record("individuality factor kicks", "start seed")

# Most tasks are in no hurry, so the prices that decide whether a due time is met are well above the mean.
ROUNDS = np.array(
    [
        *[(0, 0, 0, start, 1) for start in (BY_ARRIVAL, BY_DUE_TIME)],
        *[(0, factor, 0, BY_DUE_TIME, 1) for factor in (1, 6)],
        *[(0, factor, 0, BY_ARRIVAL, 1) for factor in (2, 4, 8, 16)],
        (0, 6, 0.5, BEST, 123_456_789),
        *[(0.4, factor, 0, BEST, 1) for factor in (16, 8, 4, 2, 1)],
        (0.5, 3, 1, BEST, 987_654_321),
        *[(0.8, factor, 0, BEST, 1) for factor in (6, 3, 1.5, 1)],
    ],
    ROUND,
)
_MOST_KICKED_TASKS = 200


class SearchWorkspace(NamedTuple):
    allocation: Workspace
    descent: Descent
    log_prices: Array
    trial: Array


def new_search_workspace(max_tasks: int) -> SearchWorkspace:
    return SearchWorkspace(
        new_workspace(max_tasks),
        new_descent(max_tasks),
        np.zeros(max_tasks, LOG_PRICES),
        np.zeros(max_tasks, np.int64),
    )


@helper
def _sort(tasks: Array, order: Array, by_due_time: bool) -> None:
    """Shell's sort, which needs no memory. Ties go by the other time, and then by index."""
    count = len(order)
    for place in range(count):
        order[place] = place
    stride = count
    while stride > 1:
        stride = max(stride * 2 // 5, 1)
        for last in range(stride, count):
            index, place = order[last], last
            key = _key(tasks, index, by_due_time)
            while place >= stride and _key(tasks, order[place - stride], by_due_time) > key:
                order[place] = order[place - stride]
                place -= stride
            order[place] = index


@helper
def _key(tasks: Array, index: int, by_due_time: bool) -> tuple[float, float, int]:
    task = tasks[index]
    return (task.due_s, task.arrival_s, index) if by_due_time else (task.arrival_s, task.due_s, index)


@helper
def _set_jobs(tasks: Array, count: int, work: SearchWorkspace, individuality: float, factor: float) -> None:
    first_s, mean_upload, mean_download = math.inf, 0.0, 0.0
    for index in range(count):
        first_s = min(first_s, tasks[index].arrival_s)
        mean_upload += work.log_prices[index].upload / count
        mean_download += work.log_prices[index].download / count
    for index in range(count):
        task, job, own = tasks[index], work.descent.jobs[index], work.log_prices[index]
        job.arrival_s, job.due_s = task.arrival_s - first_s, task.due_s - first_s
        job.delay_weight, job.lateness_weight = task.delay_weight, task.lateness_weight
        price = factor * math.exp(mean_upload + individuality * (own.upload - mean_upload))
        job.upload_s = best_seconds(task.upload_size, task.upload_weight, task.least_upload_s, price)
        price = factor * math.exp(mean_download + individuality * (own.download - mean_download))
        job.download_s = best_seconds(task.download_size, task.download_weight, task.least_download_s, price)
        job.execute_s = task.execute_s


@helper
def _keep_if_better(system: Record, tasks: Array, best: Array, cost: float, work: SearchWorkspace) -> float:
    """Allocate the trial order, and return the best cost so far. NaN stays NaN."""
    trial, is_new = work.trial[: len(best)], cost == math.inf
    for place in range(len(best)):
        is_new |= trial[place] != best[place]
    if not is_new or math.isnan(cost):
        return cost
    trial_cost = cost_up_to(system, tasks, trial, work.allocation, cost)
    if trial_cost >= cost:
        return cost
    for place in range(len(best)):
        best[place] = trial[place]
        flows, own = work.allocation.flows[place * CONSTRAINTS :], work.log_prices[trial[place]]
        own.upload, own.download = math.log(flows[UPLOAD]), math.log(flows[DOWNLOAD])
    return trial_cost


@helper
def _play_round(
    system: Record, tasks: Array, best: Array, cost: float, work: SearchWorkspace, each: Record
) -> float:
    count, trial = len(best), work.trial[: len(best)]
    if each.start == BEST:
        for place in range(count):
            trial[place] = best[place]
    elif each.start != GIVEN:
        _sort(tasks, trial, each.start == BY_DUE_TIME)
    if each.factor > 0:
        _set_jobs(tasks, count, work, each.individuality, each.factor)
        kicks = int(each.kicks * min(count, _MOST_KICKED_TASKS))
        improve(work.descent, trial, system.shared_channel != 0, kicks, each.seed)
    return _keep_if_better(system, tasks, best, cost, work)


@unchecked_kernel
def play_rounds(
    systems: Array, tasks: Array, best: Array, cost: float, work: SearchWorkspace, rounds: Array
) -> float:
    """Go on from `best` and its `cost`, which is infinite at first. Return the best cost."""
    for index in range(len(rounds)):
        cost = _play_round(systems[0], tasks, best, cost, work, rounds[index])
    return cost
