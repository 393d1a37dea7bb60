"""Durations and starts for a given order."""

import math

import numpy as np
from numpy.typing import ArrayLike

from mec_gym._model.instance import Instance, check_track
from mec_gym._model.kernels import timeline
from mec_gym._model.kernels.records import Array
from mec_gym._model.orders import check_order, check_orders
from mec_gym._model.schedule import Schedule, new_schedule
from mec_gym._tracks.delay.kernels.allocation import lay_out_order, score_rows
from mec_gym._tracks.delay.kernels.records import new_workspace
from mec_gym._tracks.delay.store import delay_records

MAX_DELAY_TASKS = 10_000
_TASKS_IN_A_CALL = 20_000  # so that Ctrl-C is heard


def not_converged() -> ArithmeticError:
    return ArithmeticError(
        "The allocator did not converge on this order, so it gives no schedule. Check the units of the "
        "instance's sizes, times and weights, or bring its most extreme values nearer to the others."
    )


class Allocator:
    """One instance's records, and a workspace for allocating its orders."""

    def __init__(self, instance: Instance) -> None:
        count = check_track(instance, "delay", "This allocator").num_tasks
        if count > MAX_DELAY_TASKS:
            raise ValueError(
                f"The delay track has a limit of {MAX_DELAY_TASKS:,} tasks, and this instance has {count:,}. "
                "Use fewer, or draw some of them with num_tasks (--num-tasks)."
            )
        self.instance, self.work = instance, new_workspace(count)
        self.systems, self.tasks = delay_records(instance)

    def costs(self, orders: Array, cutoff: float = math.inf) -> Array:
        """Score int64 orders, unchecked. Above `cutoff`, a cost may come back as a bound that is too."""
        orders, costs = np.array(orders, np.int64, order="C"), np.empty(len(orders))
        rows = max(1, _TASKS_IN_A_CALL // len(self.tasks))
        for first in range(0, len(orders), rows):
            part = slice(first, first + rows)
            score_rows(self.systems, self.tasks, orders[part], self.work, float(cutoff), costs[part])
        if np.count_nonzero(np.isnan(costs)):
            raise not_converged()
        return costs

    def cost(self, order: Array) -> float:
        return self.costs(order[None]).item()

    def schedule(self, order: ArrayLike) -> Schedule:
        indices = check_order(order, len(self.tasks))
        cost_j, durations = self.cost(indices), self.work.durations
        times = np.empty((timeline.TIMELINE_ROWS, len(indices)))
        lay_out_order(self.systems, self.tasks, indices, durations, times)
        energy_j = sum(durations["energy_j"].tolist())
        energies = energy_j, math.log(energy_j) if energy_j else -math.inf
        last = indices.item(-1)
        makespan_s = times.item(timeline.DOWNLOAD_START, last) + times.item(timeline.DOWNLOAD, last)
        delay_s = durations["delay_s"].copy()
        return new_schedule(self.instance, indices, times, energies, makespan_s, timing=(cost_j, delay_s))


def allocate(instance: Instance, order: ArrayLike, download_order: ArrayLike | None = None) -> Schedule:
    schedule = Allocator(instance).schedule(order)
    if download_order is not None and not np.array_equal(schedule.order, download_order):
        raise ValueError("On the delay track one order serves all stages. Leave download_order out.")
    return schedule


def score_orders(instance: Instance, orders: ArrayLike) -> Array:
    return Allocator(instance).costs(check_orders(orders, instance.num_tasks))
