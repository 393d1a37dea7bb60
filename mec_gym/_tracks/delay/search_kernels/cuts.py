"""Cuts: lower bounds on the cost of every order, each a sum of one term for each place and its task.

The allocator's flows for one order (see `bounds.py`) also balance when other tasks take the places. The bound
that they then give is tight for that order, and close for those like it.
"""

import math

from mec_gym._model.kernels.jit import helper, hot_helper, unchecked_kernel
from mec_gym._model.kernels.records import Array, Record
from mec_gym._tracks.delay.kernels.bounds import priced_transfer
from mec_gym._tracks.delay.kernels.records import (
    ARRIVAL,
    CONSTRAINTS,
    CPU,
    DOWNLOAD,
    LATE,
    UPLOAD,
    UPLOADED,
    Workspace,
)

_ROUNDING = 1e-13


@hot_helper
def _unpaid(task: Record, price: float, most_cost: float) -> float:
    """Return the least of (the cost of a task's delay) − price · delay, with that cost within `most_cost`."""
    allowed_s, weight = task.due_s - task.arrival_s, task.delay_weight
    both = weight + task.lateness_weight
    delay_s = task.least_upload_s + task.execute_s + task.least_download_s
    if price > weight:
        longest_s = most_cost / weight if weight > 0 else math.inf
        if longest_s > allowed_s:
            longest_s = (most_cost + task.lateness_weight * allowed_s) / both
        delay_s = max(delay_s, longest_s if price > both else min(allowed_s, longest_s))
    return (weight - price) * delay_s + task.lateness_weight * max(delay_s - allowed_s, 0.0)


@helper
def write_cut(tasks: Array, work: Workspace, most_cost: float, terms: Array) -> None:
    """Fill `terms`, by place and task, from the last allocation. It holds for orders within `most_cost`."""
    first_s = math.inf
    for task in tasks:
        first_s = min(first_s, task.arrival_s)
    for place in range(len(tasks)):
        flows = work.flows[place * CONSTRAINTS :]
        taken = work.places[place].delay_weight + flows[LATE]
        for index in range(len(tasks)):
            task = tasks[index]
            work_j = (flows[UPLOADED] + flows[CPU]) * task.execute_s
            work_j += priced_transfer(
                task.upload_size, task.upload_weight, task.least_upload_s, flows[UPLOAD]
            )
            work_j += priced_transfer(
                task.download_size, task.download_weight, task.least_download_s, flows[DOWNLOAD]
            )
            arrival_s, unpaid_j = task.arrival_s - first_s, _unpaid(task, taken, most_cost)
            rounding = _ROUNDING * (work_j + (flows[ARRIVAL] + taken) * arrival_s + abs(unpaid_j))
            terms[place, index] = work_j + (flows[ARRIVAL] - taken) * arrival_s + unpaid_j - rounding


@unchecked_kernel
def last_cut(tasks: Array, work: Workspace, most_cost: float, terms: Array) -> None:
    write_cut(tasks, work, most_cost, terms)
