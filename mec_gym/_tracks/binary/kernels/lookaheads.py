"""What the plans of both versions of the env share: a record for each action, and a subset's totals.

A *plan* is the subset of tasks to aim at. A search for it marks one subset after another as `coming`.
"""

import math
from typing import NamedTuple

from mec_gym._model.kernels.jit import hot_helper
from mec_gym._model.kernels.records import Array, Record
from mec_gym._tracks.binary.kernels.subsets import SENT

# `next_j` is the least estimate with the action next. `pressure_j` breaks ties: it counts how much longer
# than another task it keeps the CPU waiting, even where that costs nothing. The rest is scratch space.
LOOKAHEAD_FLOATS = "execute_s next_j pressure_j trial_j trial_pressure_j overrun_s peak_s"
# Of the tasks that are not placed yet, `coming` marks those of the subset at hand, and `planned` the plan's.
LOOKAHEAD_INTEGERS = "coming planned"

MOST_J = 1e300
STILL_BEST = 1.002  # no estimate ever falls, so a plan that rose by less than this has no better alternative


class SubsetTotals(NamedTuple):
    """`size` counts the coming tasks. `floor_j` is the total energy without a deadline."""

    num_tasks: int
    size: int
    deadline_s: float
    slack_s: float
    floor_j: float


@hot_helper
def is_in_subset(lookaheads: Array, decisions: Array, task: int) -> bool:
    return (lookaheads[task].coming != 0) | (decisions[task] == SENT)


@hot_helper
def subset_totals(
    lookaheads: Array, decisions: Array, costs: Array, count: int, deadline_s: float
) -> SubsetTotals:
    """Sum afresh: a running total would lose a small energy beside a large one."""
    size, slack_s, floor_j = 0, deadline_s, 0.0
    for task in range(count):
        cost, is_sent = costs[task], is_in_subset(lookaheads, decisions, task)
        size += lookaheads[task].coming
        slack_s -= cost.execute_s if is_sent else 0.0
        floor_j += cost.least_j if is_sent else cost.local_j
    return SubsetTotals(count, size, deadline_s, slack_s, floor_j)


@hot_helper
def resume_plan(lookaheads: Array, decisions: Array, free: Array, count: int) -> None:
    """Forget all estimates, and make what is left of the plan the subset at hand."""
    for task in range(count):
        lookahead = lookaheads[task]
        lookahead.next_j, lookahead.pressure_j = math.inf, 0.0
        lookahead.coming = lookahead.planned = free[task] & (lookahead.planned | (decisions[task] == SENT))


@hot_helper
def plan_if_better(lookaheads: Array, count: int, estimate_j: float, best_j: float) -> float:
    """Make the subset at hand the plan if its estimate is the best. Return the best."""
    if estimate_j < best_j:
        for task in range(count):
            lookaheads[task].planned = lookaheads[task].coming
    return min(best_j, estimate_j)


@hot_helper
def start_trials(lookaheads: Array, subset: SubsetTotals) -> None:
    for task in range(subset.num_tasks):
        lookaheads[task].trial_j, lookaheads[task].trial_pressure_j = subset.floor_j, 0.0


@hot_helper
def keep_better_trial(lookahead: Record) -> None:
    if lookahead.trial_j < lookahead.next_j:
        lookahead.next_j, lookahead.pressure_j = lookahead.trial_j, lookahead.trial_pressure_j
