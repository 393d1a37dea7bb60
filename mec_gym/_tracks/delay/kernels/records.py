"""The records that the delay track's kernels share.

Sizes, weights, rates and prices are as in `mec_gym._model.kernels.records`. A power limit is a transfer's
least duration. A download that costs nothing (β = 0) has size 0, and lasts its least duration.
"""

import math
from typing import NamedTuple

import numpy as np

from mec_gym._model.instance import Instance
from mec_gym._model.kernels.jit import helper, kernel
from mec_gym._model.kernels.records import Array, Record, record

_TASK_FIELDS = (
    "upload_bits cycles download_bits channel_gain arrival_s due_s delay_weight lateness_weight max_power_w"
)
_SYSTEM_FIELDS = "cpu_hz bandwidth_hz noise_w bs_weight bs_max_power_w"

# The fields that `Instance` does not have are filled in by `derive`.
DELAY_TASK = record(
    f"{_TASK_FIELDS} execute_s upload_size upload_weight least_upload_s "
    "download_size download_weight least_download_s"
)
DELAY_SYSTEM = record(_SYSTEM_FIELDS, "num_tasks shared_channel")

# How long a task's transfers last, and their weighted energy.
DURATIONS = record("upload_s download_s energy_j")


class Workspace(NamedTuple):
    """What the allocator works in. Afterwards `durations` holds its answer, by task."""

    durations: Array


def new_workspace(max_tasks: int) -> Workspace:
    return Workspace(np.zeros(max_tasks, DURATIONS))


@helper
def derive(system: Record, tasks: Array) -> None:
    """Fill in the fields that follow from the physical ones."""
    size_per_bit = math.log(2.0) / system.bandwidth_hz
    for index in range(system.num_tasks):
        task = tasks[index]
        task.execute_s = task.cycles / system.cpu_hz
        task.upload_size = task.upload_bits * size_per_bit
        task.upload_weight = system.noise_w / task.channel_gain
        task.least_upload_s = task.upload_size / math.log1p(task.max_power_w / task.upload_weight)
        size = task.download_bits * size_per_bit
        task.download_size = size if system.bs_weight > 0 else 0.0
        task.download_weight = system.bs_weight * task.upload_weight
        task.least_download_s = size / math.log1p(system.bs_max_power_w / task.upload_weight)


@kernel
def _derive_first(systems: Array, tasks: Array) -> None:
    derive(systems[0], tasks)


def delay_records(instance: Instance) -> tuple[Array, Array]:
    """Return an instance's system, as an array of one, and its tasks."""
    systems, tasks = np.zeros(1, DELAY_SYSTEM), np.zeros(instance.num_tasks, DELAY_TASK)
    for name in (*_SYSTEM_FIELDS.split(), "num_tasks", "shared_channel"):
        systems[name] = getattr(instance, name)
    for name in _TASK_FIELDS.split():
        tasks[name] = getattr(instance, name)
    _derive_first(systems, tasks)
    return systems, tasks
