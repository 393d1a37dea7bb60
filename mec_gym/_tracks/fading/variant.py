"""The fields of a fading instance, and what they mean for its schedules."""

from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mec_gym._limits import LARGEST_VALUE, MAX_FADING_TASKS, SMALLEST_VALUE
from mec_gym._model.fields import Floats, as_numbers, describe_fault
from mec_gym._model.kernels.records import DOWN, UP, Array
from mec_gym._model.variants import OptionalField, Variant

DEFAULT_CORRELATION = 0.7


def check_correlation(correlation: object) -> float:
    if isinstance(correlation, bool) or not isinstance(correlation, Real) or not 0 <= float(correlation) <= 1:
        raise ValueError(f"correlation must be a number from 0 to 1, not {correlation!r}.")
    return float(correlation)


def check_fading_size(num_tasks: int) -> None:
    if num_tasks > MAX_FADING_TASKS:
        raise ValueError(
            f"The fading track has a limit of {MAX_FADING_TASKS} tasks, since an episode holds 2K² gains, "
            f"and this has {num_tasks:,}. Use fewer, or draw some of them with num_tasks (--num-tasks)."
        )


def check_fading(fading: ArrayLike, num_tasks: int) -> Array:
    check_fading_size(num_tasks)
    meaning = "a row for each of the 2K transfers, and a column for each task"
    array = as_numbers("fading", fading, (2 * num_tasks, num_tasks), meaning)
    if not SMALLEST_VALUE <= array.min() <= array.max() <= LARGEST_VALUE:
        row, task = np.argwhere(~((array >= SMALLEST_VALUE) & (array <= LARGEST_VALUE)))[0]
        fault = describe_fault("channel_gain", array[row, task])
        raise ValueError(f"fading[{row}, {task}] (transfer {row}, task {task}) {fault}")
    return array


FIELDS = {
    "fading": OptionalField(
        "transfers by tasks",
        lambda name, value, num_tasks: check_fading(value, num_tasks),
        None,
        "",
        "What each task's gain is multiplied by, during each transfer.",
    ),
    "correlation": OptionalField(
        "number",
        lambda name, value, num_tasks: check_correlation(value),
        DEFAULT_CORRELATION,
        "",
        "ρ between one transfer's channel and the next's.",
    ),
}


class FadingVariant(Variant):
    track, fields = "fading", FIELDS

    def gain_factors(self, schedule: Any) -> Floats:
        count, fading = schedule.instance.num_tasks, schedule.instance.fading
        met, places = np.ones((2, count)), np.arange(count)
        met[UP, schedule.order] = fading[places, schedule.order]
        met[DOWN, schedule.download_order] = fading[count + places, schedule.download_order]
        return met
