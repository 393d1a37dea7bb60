"""Reading an observation's columns back into the values that the env showed."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from mec_gym._for_agents import unsquash

Array = NDArray[Any]

_LARGEST_ASINH = 200.0  # squares and sums of such values stay finite


def extra_values(shown: Array) -> Array:
    """Return the user's own values, of which the env shows the squashed inverse hyperbolic sine."""
    return np.sinh(np.clip(unsquash(shown.astype(np.float64)), -_LARGEST_ASINH, _LARGEST_ASINH))


def task_rows(observations: Array, extra_actions: int) -> Array:
    """Return which rows are tasks, placed or not. Padding is all zeros."""
    is_task = np.asarray(observations.any(axis=2))
    is_task[:, is_task.shape[1] - extra_actions :] = False
    return is_task
