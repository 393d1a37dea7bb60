"""The fields of a delay instance, and what they mean for its schedules."""

import math
import warnings
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from mec_gym._limits import LARGEST_VALUE, SMALLEST_VALUE
from mec_gym._model.fields import Floats, as_numbers
from mec_gym._model.variants import Check, OptionalField, Variant


def _between(least: float, *, may_be_infinite: bool = False, by_task: bool = True, hint: str = "") -> Check:
    rule = f"a number from {least:g} to {LARGEST_VALUE:g}" + (", or math.inf" if may_be_infinite else "")

    def check(name: str, value: Any, num_tasks: int) -> Any:
        if isinstance(value, np.ndarray) and not value.shape:
            value = value.item()
        is_number = isinstance(value, Real) and not isinstance(value, bool)
        if not is_number and (isinstance(value, str | bool) or not by_task):
            raise ValueError(f"{name} must be {rule}, not {value!r}.")
        shape = () if is_number else (num_tasks,)
        values = as_numbers(name, value, shape, "one value for each task, or one number for all")
        is_legal = (values >= least) & ((values <= LARGEST_VALUE) | (may_be_infinite & (values == math.inf)))
        if not is_legal.all():
            task = is_legal.argmin()
            found = f"{values.flat[task]:g}".replace("nan", "NaN")
            raise ValueError(
                f"{name}{'' if is_number else f'[{task}]'} is {found}, but must be {rule}.{hint}"
            )
        return float(value) if is_number else values

    return check


def _check_flag(name: str, value: Any, num_tasks: int) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


_IN_WATTS = " It is in watts: for dBm, use 10 ** (dBm / 10) / 1000."

FIELDS = {
    "arrival_s": OptionalField("number or tasks", _between(0), 0.0, "s", "An upload starts no earlier."),
    "due_s": OptionalField(
        "number or tasks",
        _between(-LARGEST_VALUE, may_be_infinite=True),
        lambda values: values["arrival_s"] + values["deadline_s"],
        "s",
        "When a result is due, on the clock of the arrivals.",
    ),
    "delay_weight": OptionalField(
        "number or tasks", _between(0), 0.0, "J/s", "The price of a second from arrival to result."
    ),
    "lateness_weight": OptionalField(
        "number or tasks", _between(0), 0.2, "J/s", "The price of a second past the due time."
    ),
    "max_power_w": OptionalField(
        "number or tasks",
        _between(SMALLEST_VALUE, may_be_infinite=True, hint=_IN_WATTS),
        0.2,
        "W",
        "A phone's power limit.",
    ),
    "bs_max_power_w": OptionalField(
        "number",
        _between(SMALLEST_VALUE, may_be_infinite=True, by_task=False, hint=_IN_WATTS),
        1.0,
        "W",
        "The base station's power limit.",
    ),
    "shared_channel": OptionalField(
        "flag",
        _check_flag,
        True,
        "",
        "One channel, with all uploads before any download, or else a band for each direction.",
    ),
}


class DelayVariant(Variant):
    track, fields = "delay", FIELDS
    shown = ("delay_s", "lateness_s")

    def check(self, instance: Any, fits: bool) -> None:
        """A due time may be missed, so the executions need not fit."""
        has_due_time = (instance.lateness_weight > 0) & (instance.due_s < np.inf)
        if not (is_priced := (instance.delay_weight > 0) | has_due_time).all():
            raise ValueError(
                f"Task {is_priced.argmin()} has no price on its time, so it would be sent infinitely slowly. "
                "Give it a delay_weight above 0, or a finite due_s and a lateness_weight above 0."
            )
        if (is_early := instance.due_s < instance.arrival_s).any():
            task = is_early.argmax()
            label = task if instance.names is None else repr(instance.names[task])
            warnings.warn(
                f"Task {label} is due at {instance.due_s[task]:g} s, before it arrives at "
                f"{instance.arrival_s[task]:g} s. Due times are on the clock of the arrivals. For a time "
                "after each arrival, give due_s = arrival_s + that time, or deadline_s, or in a table the "
                "column relative_deadline_s.",
                stacklevel=3,
            )

    def changes_for(self, system: Mapping[str, Any]) -> Mapping[str, Any]:
        """A deadline replaces due times too, or it would change nothing."""
        return {"due_s": None, **system} if "deadline_s" in system else system

    def cost_j(self, schedule: Any) -> float:
        return schedule._timing[0]

    def lateness_s(self, instance: Any, delay_s: Floats) -> Floats:
        lateness_s = delay_s - (instance.due_s - instance.arrival_s)
        return np.where(lateness_s > 1e-6 * delay_s, lateness_s, 0.0)
