"""The raw observation: one row a task, and a last one for the stop. docs/binary.md defines each column.

Values without a natural limit are squashed by v / (1 + |v|). Times are in units of T / K.
"""

import math

from mec_gym._model.kernels.episodes import blank_rows, squash
from mec_gym._model.kernels.jit import helper, hot_helper
from mec_gym._model.kernels.records import UP, Array
from mec_gym._tracks.binary.kernels.subsets import SENT, Problem

RAW_COLUMNS = (
    "available",
    "stop",
    "position",
    "upload_load",
    "execute_time",
    "download_load",
    "gain",
    "local_energy",
    "forced",
    "bs_weight",
    "execution_energy",
    "slack",
    "progress",
)
SIGNED_COLUMNS = (
    *("gain", "local_energy", "execution_energy"),
    *("saving", "upload_lead", "download_lead", "cpu_wait", "estimate_rise"),
)

_RATE_UNIT = 8.0  # bit/s/Hz
_LOG_UNIT = 4.0
_GAIN_CENTRE = 14.0  # −ln of the joules that noise costs in T / K, as in the loaded scenarios
_LOG_MILLIJOULE = math.log(1e-3)


@hot_helper
def squashed_ratio(value: float, unit: float) -> float:
    """Return `squash(value / unit)`, also where either is 0 or infinite."""
    ratio = value / (abs(value) + unit)
    if abs(ratio) <= 1:
        return ratio
    return math.copysign(1.0, value) if abs(value) == math.inf else 0.0


@hot_helper
def _log_energy(energy_j: float) -> float:
    return squashed_ratio(math.log(energy_j) - _LOG_MILLIJOULE, _LOG_UNIT)


@helper
def show_instance(problem: Problem, rows: Array) -> None:
    """Clear the rows, and write the columns that never change."""
    system = problem.systems[0]
    blank_rows(rows)
    count, stop = system.num_tasks, len(rows) - 1
    unit_s = system.deadline_s / count
    unit_bits, log_unit_s = system.bandwidth_hz * unit_s * _RATE_UNIT, math.log(unit_s)
    bs_weight, execution = squash(system.bs_weight), _log_energy(system.execution_j / count)
    for index in range(count):
        row, task, cost = rows[index], problem.tasks[index], problem.costs[index]
        row.upload_load = squashed_ratio(task.upload_bits, unit_bits)
        row.execute_time = squashed_ratio(cost.execute_s, unit_s)
        row.download_load = squashed_ratio(task.download_bits, unit_bits)
        row.gain = squashed_ratio(
            -problem.transfers[UP, index].log_weight - log_unit_s - _GAIN_CENTRE, _LOG_UNIT
        )
        row.local_energy, row.forced = _log_energy(cost.local_j), cost.local_j == math.inf
        row.bs_weight, row.execution_energy = bs_weight, execution
    rows[stop].stop, rows[stop].bs_weight, rows[stop].execution_energy = 1, bs_weight, execution


@helper
def show_progress(problem: Problem, decisions: Array, placed: int, free: Array, rows: Array) -> None:
    """Write the raw columns that change at every step."""
    system = problem.systems[0]
    count, slack_s = system.num_tasks, system.deadline_s
    for task in range(count):
        slack_s -= problem.costs[task].execute_s if decisions[task] == SENT else 0.0
    slack, progress = max(slack_s, 0.0) / system.deadline_s, placed / count
    for index in range(count + 1):
        action = index if index < count else len(rows) - 1
        rows[action].available, rows[action].slack, rows[action].progress = free[action], slack, progress
