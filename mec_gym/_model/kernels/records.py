"""The records that kernels share, and the paper's symbols.

A transfer of L bits that lasts t seconds runs at the *rate* x = size / t nats a second and hertz, where
size = L ln2 / B. It costs weight · t · (e^x − 1) joules, where the weight is n0 / g for an upload and
β n0 / g for a download. The *price* λ is what one more second would save. The *slack* is T − Σ t_e.

Downloads mirror uploads in time. Arrays with an axis of length two hold both *sides*.
"""

from typing import Any, TypeAlias

import numpy as np

Array: TypeAlias = np.ndarray[Any, Any]
Record: TypeAlias = Any

UP = 0
DOWN = 1


def record(floats: str, integers: str = "") -> np.dtype[Any]:
    fields = [(name, "f8") for name in floats.split()] + [(name, "i8") for name in integers.split()]
    return np.dtype(fields, align=True)


TASK = record("upload_bits cycles download_bits channel_gain")

# The second line is derived by `prepare`. The "floor" is the transmit energy without a deadline, and
# "relaxed" is Lemma 1, which neglects execution.
SYSTEM = record(
    "deadline_s cpu_hz bandwidth_hz noise_w bs_weight capacitance "
    "slack_s execution_j floor_log_j relaxed_log_price relaxed_j relaxed_log_j",
    "num_tasks",
)

# By side and task. `seconds` and `energy_j` start as Lemma 1's.
TRANSFER = record("size weight log_weight execute_s seconds energy_j")

# The allocator's workspace, by side and place. Uploads count from the first task, downloads from the last.
# `credit` is the execution that runs beside the transfer: that of the task one place nearer to its end.
LINK = record("size weight log_weight credit seconds slope log_price energy_j")

# Links that share one price. A block starts where the one before it ends.
BLOCK = record("log_price", "up_end down_end")


def new_workspace(num_tasks: int) -> tuple[Array, Array]:
    """Return the links and the stack of blocks that an allocation needs."""
    return np.empty((2, num_tasks), LINK), np.empty(2 * num_tasks + 1, BLOCK)
