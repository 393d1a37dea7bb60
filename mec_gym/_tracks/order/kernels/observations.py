"""The env's observation: one row a task. docs/order.md defines each column.

Values without a natural limit are squashed by v / (1 + |v|), which is bounded and loses nothing.
Times are in units of T / K.
"""

import math

import numpy as np

from mec_gym._model.kernels.episodes import blank_rows, squash
from mec_gym._model.kernels.jit import helper
from mec_gym._model.kernels.records import DOWN, UP, Array, Record

RAW_COLUMNS = (
    "available",
    "position",
    "upload_load",
    "execute_time",
    "download_load",
    "gain",
    "bs_weight",
    "slack",
    "execution_energy",
    "progress",
)
GUIDED_COLUMNS = (
    *RAW_COLUMNS,
    "upload_time",
    "download_time",
    "upload_rate",
    "download_rate",
    "upload_energy",
    "download_energy",
    "cpu_start",
    "queue",
    "cpu_tail",
    "bound_rise",
)
SIGNED_COLUMNS = ("gain", "execution_energy")

# A raw row is the start of a guided one, so one record names the columns of both.
ROW = np.dtype([(name, np.float32) for name in GUIDED_COLUMNS])

# What a load or a rate (bit/s/Hz) and the natural log of an energy are divided by before squashing.
RATE_UNIT = 8.0
LOG_UNIT = 8.0
GAIN_CENTRE = 1.5  # in those units: the named scenarios' gains then lie around 0


@helper
def show_instance(system: Record, tasks: Array, transfers: Array, rows: Array) -> None:
    """Write the columns of a new episode, but for those of `show_bound` and `show_progress`."""
    count = system.num_tasks
    unit_s = system.deadline_s / count
    per_bit = 1 / (system.bandwidth_hz * unit_s * RATE_UNIT)
    log_unit_s = math.log(unit_s)
    execution = squash(math.log(system.execution_j / count) / LOG_UNIT) if system.execution_j > 0 else -1.0
    for index in range(count):
        row = rows[index]
        row.available, row.position = 1, 0
        row.upload_load = squash(tasks[index].upload_bits * per_bit)
        row.execute_time = squash(transfers[UP, index].execute_s / unit_s)
        row.download_load = squash(tasks[index].download_bits * per_bit)
        row.gain = squash(-(transfers[UP, index].log_weight + log_unit_s) / LOG_UNIT - GAIN_CENTRE)
        row.bs_weight = squash(system.bs_weight)
        row.slack = squash(system.slack_s / unit_s)
        row.execution_energy = execution
    blank_rows(rows[count:])


@helper
def _energy_share(transfer: Record, episode: Record, count: int) -> float:
    if transfer.size == 0:
        return 0.0
    if 0 < episode.transmit_j < math.inf:
        return squash(transfer.energy_j / episode.transmit_j * count)
    log_energy = transfer.size / transfer.seconds + math.log(transfer.weight * transfer.seconds)
    return squash(math.exp(min(log_energy - episode.log_transmit, 0.0)) * count)


@helper
def _rate(transfer: Record) -> float:
    return (
        transfer.size / (transfer.size + transfer.seconds * RATE_UNIT * math.log(2.0))
        if transfer.size
        else 0.0
    )


@helper
def show_bound(system: Record, episode: Record, transfers: Array, rows: Array) -> None:
    """Write the columns that change when the order so far forces new durations."""
    count = system.num_tasks
    unit_s = system.deadline_s / count
    rise = squash(max(0.0, episode.log_transmit - system.relaxed_log_j))
    for index in range(count):
        row, up, down = rows[index], transfers[UP, index], transfers[DOWN, index]
        row.upload_time = up.seconds / (up.seconds + unit_s)
        row.download_time = down.seconds / (down.seconds + unit_s)
        row.upload_rate, row.download_rate = _rate(up), _rate(down)
        row.upload_energy = _energy_share(up, episode, count)
        row.download_energy = _energy_share(down, episode, count)
        row.bound_rise = rise


@helper
def show_progress(system: Record, episode: Record, rows: Array) -> None:
    """Write the columns that change at every step."""
    count = system.num_tasks
    per_second = count / system.deadline_s
    progress = episode.placed / count
    cpu_start, cpu_tail = squash(episode.cpu_start_s * per_second), squash(episode.cpu_tail_s * per_second)
    queue = squash(episode.queue_s * per_second)
    for index in range(count):
        row = rows[index]
        row.progress, row.cpu_start, row.queue, row.cpu_tail = progress, cpu_start, queue, cpu_tail
