"""The records that the delay track's kernels share.

Sizes, weights, rates and prices are as in `mec_gym._model.kernels.records`. A power limit is a transfer's
least duration. A download that costs nothing (β = 0) has size 0, and lasts its least duration.
"""

import math
from typing import NamedTuple

import numpy as np

from mec_gym._model.kernels.jit import helper, unchecked_kernel
from mec_gym._model.kernels.records import Array, Record, record

GIVEN_TASK_FIELDS = (
    "upload_bits cycles download_bits channel_gain arrival_s due_s delay_weight lateness_weight max_power_w"
)
GIVEN_SYSTEM_FIELDS = "cpu_hz bandwidth_hz noise_w bs_weight bs_max_power_w"

# The fields that `Instance` does not have are filled in by `derive`.
DELAY_TASK = record(
    f"{GIVEN_TASK_FIELDS} execute_s upload_size upload_weight least_upload_s "
    "download_size download_weight least_download_s"
)
DELAY_SYSTEM = record(GIVEN_SYSTEM_FIELDS, "num_tasks shared_channel")

# How long a task's transfers last, and their weighted energy. `timeline_cost` fills in `delay_s`.
DURATIONS = record("upload_s download_s energy_j delay_s")

# Lengthens a least duration, so that no rounding puts its power above the limit.
_MARGIN = 1 + 1e-13


# The allocator's constraints on the task at one place. Each says that one time is at least so long after
# another. The *closing* time is the later of the download's end and the due time.
ARRIVAL = 0  # the upload starts after the arrival,
UPLINK = 1  # and after the upload before it
UPLOAD = 2  # it lasts its least duration
UPLOADED = 3  # the execution starts after the upload,
CPU = 4  # and after the execution before it
EXECUTED = 5  # the download starts after the execution,
DOWNLINK = 6  # and after the download before it; on a shared channel, the first after the last upload
DOWNLOAD = 7  # it lasts its least duration
LATE = 8  # the closing time is after the download,
DUE = 9  # and after the due time
CONSTRAINTS = 10

# By place. A place's times count from the latest arrival so far, or on a shared channel its download's from
# the latest of all. Each `pause` is how far such an origin has moved on since the place before, `lag_s` is
# from the first origin to the second, and `arrival_s` and `due_s` count from the second.
PLACE = record("pause_s download_pause_s lag_s execute_s arrival_s due_s delay_weight lateness_weight")

# By place and side. `price` is the solver's estimate of what one more second would save. To first order, it
# becomes `next_price` − `stiffness` · (the change in duration).
TRANSFER = record("size weight least_s price next_price stiffness price_step")

# One time's elimination from the Newton system: its shares of the times that it was still tied to.
PIVOT = record("inverse successor first second last_upload value")
PIVOTS = 5  # for each place


class Workspace(NamedTuple):
    """What the allocator works in. Afterwards `durations` holds its answer, by task.

    The arrays from `slacks` on are flat, with CONSTRAINTS entries for each place. `prices` are the
    constraints' multipliers, and `flows` are those mended to balance exactly.
    """

    durations: Array
    places: Array
    transfers: Array
    pivots: Array
    slacks: Array
    prices: Array
    slack_steps: Array
    price_steps: Array
    inverse_slacks: Array
    stiffness: Array
    targets: Array
    flows: Array


def new_workspace(max_tasks: int) -> Workspace:
    return Workspace(
        np.zeros(max_tasks, DURATIONS),
        np.zeros(max_tasks, PLACE),
        np.zeros((max_tasks, 2), TRANSFER),
        np.zeros((max_tasks + 1, PIVOTS), PIVOT),
        *np.zeros((8, max_tasks * CONSTRAINTS)),
    )


@helper
def derive(system: Record, tasks: Array) -> None:
    """Fill in the fields that follow from the physical ones."""
    size_per_bit = math.log(2.0) / system.bandwidth_hz
    for index in range(system.num_tasks):
        task = tasks[index]
        task.execute_s = task.cycles / system.cpu_hz
        task.upload_size = task.upload_bits * size_per_bit
        task.upload_weight = system.noise_w / task.channel_gain
        task.least_upload_s = _MARGIN * task.upload_size / math.log1p(task.max_power_w / task.upload_weight)
        size = task.download_bits * size_per_bit
        task.download_size = size if system.bs_weight > 0 else 0.0
        task.download_weight = system.bs_weight * task.upload_weight
        task.least_download_s = _MARGIN * size / math.log1p(system.bs_max_power_w / task.upload_weight)


@unchecked_kernel
def derive_first(systems: Array, tasks: Array) -> None:
    derive(systems[0], tasks)
