"""The best durations for an order, by a primal-dual interior-point method.

Its answer is the cost of a feasible timeline, and counts only once a lower bound has come within `TOLERANCE`.
"""

import math

from mec_gym._model.kernels.jit import helper, unchecked_kernel
from mec_gym._model.kernels.records import Array, Record
from mec_gym._tracks.delay.kernels.bounds import lower_bound
from mec_gym._tracks.delay.kernels.records import Workspace
from mec_gym._tracks.delay.kernels.start import load_order, start_inside
from mec_gym._tracks.delay.kernels.steps import linearize, take_step, total_gap
from mec_gym._tracks.delay.kernels.timeline import lay_out, timeline_cost

TOLERANCE = 1e-9
_MOST_STEPS = 150
_MOST_CAUTIOUS_STEPS = 1000


@helper
def _converge(
    system: Record, tasks: Array, order: Array, work: Workspace, cutoff: float, cautious: bool
) -> float:
    count, shared = len(order), system.shared_channel != 0
    start_inside(work, count, shared, 1.0 if cautious else 0.1)
    for _ in range(_MOST_CAUTIOUS_STEPS if cautious else _MOST_STEPS):
        energy_j, gap = linearize(order, work), total_gap(work, count)
        cost = timeline_cost(system, tasks, order, work.durations)
        if energy_j == 0:  # every duration is its least
            return cost
        if not (gap > 0 and cost < math.inf):
            break
        # Users read the energy too, so it must be right even where it is a small part of the cost.
        scale = cost if cautious else min(cost, max(1e3 * energy_j, 1e-6 * cost))
        is_close = gap <= 10 * TOLERANCE * scale
        if is_close or cost - gap / 2 > cutoff:
            bound, rounding = lower_bound(work, count, shared)
            if is_close and cost - bound <= TOLERANCE * cost + rounding:
                return cost
            if bound - rounding > cutoff:
                return bound - rounding
        take_step(work, count, shared, gap, cautious)
    return math.nan


@helper
def cost_up_to(system: Record, tasks: Array, order: Array, work: Workspace, cutoff: float) -> float:
    """Like `order_cost`, but a cost above `cutoff` may come back as a lower bound that is above it too."""
    load_order(system, tasks, order, work)
    cost = math.nan
    for attempt in range(2):
        if math.isnan(cost):
            cost = _converge(system, tasks, order, work, cutoff, attempt > 0)
    return cost


@helper
def order_cost(system: Record, tasks: Array, order: Array, work: Workspace) -> float:
    """Return the least cost of the tasks in `order`, which need not be all, or NaN if none was proven."""
    return cost_up_to(system, tasks, order, work, math.inf)


@unchecked_kernel
def score_rows(
    systems: Array, tasks: Array, orders: Array, work: Workspace, cutoff: float, costs: Array
) -> None:
    for row in range(len(orders)):
        costs[row] = cost_up_to(systems[0], tasks, orders[row], work, cutoff)


@unchecked_kernel
def lay_out_order(systems: Array, tasks: Array, order: Array, durations: Array, times: Array) -> None:
    lay_out(systems[0], tasks, order, durations, times)
