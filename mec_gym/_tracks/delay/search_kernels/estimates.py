"""Figures above and below an order's cost that need no allocation."""

import math

from mec_gym._model.kernels.jit import unchecked_kernel
from mec_gym._model.kernels.records import Array
from mec_gym._tracks.delay.kernels.bounds import priced_transfer
from mec_gym._tracks.delay.kernels.timeline import timeline_cost


@unchecked_kernel
def estimate_rows(systems: Array, tasks: Array, orders: Array, durations: Array, costs: Array) -> None:
    """Score orders with given durations, which is never below their least cost."""
    for row in range(len(orders)):
        costs[row] = timeline_cost(systems[0], tasks, orders[row], durations)


@unchecked_kernel
def bound_alone(tasks: Array, bounds: Array) -> None:
    """Bound each task's cost if it had the system to itself, at the least and the most price on its time."""
    for index in range(len(tasks)):
        task, bounds[index] = tasks[index], 0.0
        for late_price in (0.0, task.lateness_weight):
            price = task.delay_weight + late_price
            if price > 0 and (late_price == 0 or task.due_s < math.inf):
                bound = price * task.execute_s
                bound += priced_transfer(task.upload_size, task.upload_weight, task.least_upload_s, price)
                bound += priced_transfer(
                    task.download_size, task.download_weight, task.least_download_s, price
                )
                allowed = late_price * (task.due_s - task.arrival_s) if late_price else 0.0
                bounds[index] = max(bounds[index], bound * (1 - 1e-12) - allowed)
