"""The env's observation: one row a task. docs/delay.md defines each column.

Times are in units of a typical task's slowest stage, and prices in units of the usual pace's price. Neither
depends on K or on the clock's origin.
"""

import math

from mec_gym._model.kernels.episodes import blank_rows, squash
from mec_gym._model.kernels.jit import helper, hot_helper
from mec_gym._model.kernels.records import Array, Record
from mec_gym._tracks.delay.env_kernels.state import FAST, NOT_YET_ARRIVED, SLOW, USUAL, Batch

RAW_COLUMNS = (
    *("available", "position", "in_view"),
    *("upload_load", "execute_time", "download_load", "gain", "arrival", "due"),
    *("delay_weight", "lateness_weight", "max_power", "bs_max_power", "bs_weight", "shared_channel"),
    *("cpu_backlog", "downlink_backlog", "progress"),
)
GUIDED_COLUMNS = (
    *RAW_COLUMNS,
    *("upload_time", "download_time", "slow_upload_time", "fast_upload_time", "energy"),
    *("cpu_wait", "downlink_wait", "slack", "slow_slack", "fast_slack"),
    *("slow_by_arrival", "usual_by_arrival", "fast_by_arrival"),
    *("slow_by_urgency", "usual_by_urgency", "fast_by_urgency"),
    *("own_cost", "cost_if_last", "urgency_rank"),
    *("slow_excess", "fast_excess", "urgency_excess", "cost_left", "time_left", "tasks_left"),
)
SIGNED_COLUMNS = (
    *("gain", "arrival", "due", "cpu_wait", "downlink_wait"),
    *("slack", "slow_slack", "fast_slack"),
    *("slow_by_arrival", "usual_by_arrival", "fast_by_arrival"),
    *("slow_by_urgency", "usual_by_urgency", "fast_by_urgency"),
    *("cost_if_last", "slow_excess", "fast_excess", "urgency_excess"),
)

_RATE_UNIT = 4.0  # bit/s/Hz
_LOG_UNIT = 4.0
LONG_UNIT = 4.0  # for times that span several tasks
_FAR = 1e30


@hot_helper
def bounded(value: float) -> float:
    """Like `squash`, for a value that may be infinite."""
    return squash(max(-_FAR, min(value, _FAR)))


@hot_helper
def squash_root(ratio: float) -> float:
    """Squash the signed root of a ratio that spans many orders of magnitude."""
    root = math.sqrt(min(abs(ratio), _FAR))
    return math.copysign(root / (1 + root), ratio)


@helper
def _hide(row: Record) -> None:
    """Take a task out of view. Its outlook is then the worst, so that none is left from an earlier step."""
    row.slow_by_arrival = row.usual_by_arrival = row.fast_by_arrival = 1
    row.slow_by_urgency = row.usual_by_urgency = row.fast_by_urgency = row.urgency_rank = 1
    row.in_view = row.cost_if_last = row.slow_excess = row.fast_excess = row.urgency_excess = 0
    row.cost_left = row.time_left = row.tasks_left = 0


@helper
def show_instance(batch: Batch, slot: int) -> None:
    """Write the columns that stay as they are through an episode."""
    system, episode, rows = batch.systems[slot], batch.episodes[slot], batch.rows[slot]
    per_second, per_price = 1 / episode.unit_s, 1 / batch.timelines[slot, USUAL].price
    per_bit = per_second / (system.bandwidth_hz * _RATE_UNIT)
    blank_rows(rows)
    for index in range(system.num_tasks):
        row, task, job = rows[index], batch.tasks[slot, index], batch.jobs[slot, index]
        _hide(row)
        row.available = 1
        row.upload_load = squash(task.upload_bits * per_bit)
        row.execute_time = squash(task.execute_s * per_second)
        row.download_load = squash(task.download_bits * per_bit)
        row.gain = squash(-math.log(task.upload_weight * per_price) / _LOG_UNIT)
        row.delay_weight = squash_root(job.delay_weight * per_price)
        row.lateness_weight = squash_root(job.lateness_weight * per_price)
        row.max_power = squash_root(task.max_power_w * per_price)
        row.bs_max_power = squash_root(system.bs_max_power_w * per_price)
        row.bs_weight, row.shared_channel = squash(system.bs_weight), system.shared_channel
        usual = batch.transfers[slot, USUAL, index]
        row.upload_time = squash(usual.upload_s * per_second)
        row.download_time = squash(usual.download_s * per_second)
        row.slow_upload_time = squash(batch.transfers[slot, SLOW, index].upload_s * per_second)
        row.fast_upload_time = squash(batch.transfers[slot, FAST, index].upload_s * per_second)
        row.energy = squash_root(usual.energy_j / episode.unit_j)


@helper
def _count_in_view(soon_s: float, ahead: Array, jobs: Array) -> int:
    """Count the tasks that arrive soon, and a few more."""
    arrived = 0
    while arrived < len(ahead) and jobs[ahead[arrived]].arrival_s <= soon_s:
        arrived += 1
    return min(arrived + NOT_YET_ARRIVED, len(ahead))


@helper
def show_state(batch: Batch, slot: int, ahead: Array) -> None:
    """Write the raw columns that change at every step. `ahead` are the unplaced tasks within the horizon."""
    system, episode, rows = batch.systems[slot], batch.episodes[slot], batch.rows[slot]
    usual, jobs = batch.timelines[slot, USUAL], batch.jobs[slot]
    per_second, progress = 1 / episode.unit_s, episode.placed / system.num_tasks
    # While nothing waits, the present is the next arrival, however long the pause before it.
    now_s = max(usual.uplink_s, jobs[ahead[0]].arrival_s) if len(ahead) else usual.uplink_s
    cpu_backlog = squash(max(usual.cpu_s - now_s, 0.0) * per_second)
    downlink_backlog = squash(max(usual.downlink_s - now_s, 0.0) * per_second / LONG_UNIT)
    for index in range(system.num_tasks):
        row = rows[index]
        if row.in_view:
            _hide(row)
        row.progress = progress
        row.arrival = squash((jobs[index].arrival_s - now_s) * per_second)
        row.due = bounded((jobs[index].due_s - now_s) * per_second / LONG_UNIT)
        row.cpu_backlog, row.downlink_backlog = cpu_backlog, downlink_backlog
    episode.num_in_view = _count_in_view(max(usual.downlink_s, now_s + episode.unit_s), ahead, jobs)
    for task in ahead[: episode.num_in_view]:
        rows[task].in_view = 1
