"""One instance as the kernels read it, and the energy of a subset of its tasks."""

import math
from typing import NamedTuple

from mec_gym._model.kernels.allocation import LOG_OF_NOTHING, add_logs
from mec_gym._model.kernels.jit import helper, hot_helper
from mec_gym._model.kernels.preparation import is_feasible, slack_of
from mec_gym._model.kernels.records import DOWN, UP, Array, Record, record

# What is decided for a task.
LOCAL, SENT, OPEN = range(3)

# By task. `least_j` is what offloading costs without a deadline. The second line is at the present prices:
# what the two transfers cost with their time, how long they take, and what offloading saves in all.
TASK_COSTS = record(
    "local_j server_j least_j execute_s upload_j download_j upload_s download_s saving_j",
)


class Problem(NamedTuple):
    """An instance's arrays. The last two hold the subset at hand as an instance of the paper's problem."""

    systems: Array
    tasks: Array
    transfers: Array
    costs: Array
    subset_system: Array
    subset_tasks: Array


@hot_helper
def copy_task(source: Record, target: Record) -> None:
    target.upload_bits, target.cycles = source.upload_bits, source.cycles
    target.download_bits, target.channel_gain = source.download_bits, source.channel_gain


@helper
def fill_costs(problem: Problem, local_energy_j: Array) -> None:
    """Fill in all that does not depend on prices. The transfers must be described already."""
    system, subset = problem.systems[0], problem.subset_system[0]
    subset.deadline_s, subset.cpu_hz = system.deadline_s, system.cpu_hz
    per_cycle_j = system.bs_weight * system.capacitance * system.cpu_hz * system.cpu_hz
    for task in range(system.num_tasks):
        cost, up, down = problem.costs[task], problem.transfers[UP, task], problem.transfers[DOWN, task]
        cost.local_j, cost.server_j = local_energy_j[task], per_cycle_j * problem.tasks[task].cycles
        cost.least_j = cost.server_j + up.weight * up.size + down.weight * down.size
        cost.execute_s = up.execute_s


@helper
def exact_slack(problem: Problem, decisions: Array, also: int) -> float:
    """Return the slack of the tasks that are `SENT`, and of `also` unless that is −1, to the last bit."""
    subset = problem.subset_system[0]
    subset.num_tasks = 0
    for task in range(problem.systems[0].num_tasks):
        if decisions[task] == SENT or task == also:
            copy_task(problem.tasks[task], problem.subset_tasks[subset.num_tasks])
            subset.num_tasks += 1
    return slack_of(subset, problem.subset_tasks)


@helper
def exclude_oversized(problem: Problem, decisions: Array) -> None:
    """Make each open task local that the CPU has no room for, beside those that are sent."""
    system, slack_s = problem.systems[0], exact_slack(problem, decisions, -1)
    for task in range(system.num_tasks):
        if decisions[task] == OPEN:
            left_s = slack_s - problem.costs[task].execute_s
            if abs(left_s) < 1e-12 * system.deadline_s:
                left_s = exact_slack(problem, decisions, task)
            if not is_feasible(system, left_s):
                decisions[task] = LOCAL


@helper
def rough_log_price(problem: Problem, decisions: Array) -> float:
    """Guess Lemma 1's log price for the tasks that are not local, as a start for Newton's method."""
    size = weighted = 0.0
    for task in range(problem.systems[0].num_tasks):
        if decisions[task] != LOCAL:
            for side in range(2):
                size += problem.transfers[side, task].size
                weighted += problem.transfers[side, task].size * problem.transfers[side, task].log_weight
    rate = size / problem.systems[0].deadline_s
    return weighted / size + rate + math.log(rate * rate / (2 + rate)) if size > 0 else 0.0


@helper
def take_subset(problem: Problem, decisions: Array) -> float:
    """Ready `subset_system` for the allocator. Return local plus server energy, infinite on overload."""
    subset, fixed_j = problem.subset_system[0], 0.0
    subset.slack_s = exact_slack(problem, decisions, -1)
    subset.relaxed_log_price = rough_log_price(problem, decisions)
    for task in range(problem.systems[0].num_tasks):
        fixed_j += problem.costs[task].server_j if decisions[task] == SENT else problem.costs[task].local_j
    return fixed_j if is_feasible(subset, subset.slack_s) else math.inf


@helper
def log_total(fixed_j: float, log_transmit: float) -> float:
    """Return the log of the whole energy, which is finite even where the transmit energy is not."""
    if fixed_j == 0:
        return log_transmit
    return math.log(fixed_j) if log_transmit == LOG_OF_NOTHING else add_logs(math.log(fixed_j), log_transmit)
