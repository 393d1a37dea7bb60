"""An instance's optional fields, each of which makes it one of a track. Files and flags read this table."""

import math
from collections.abc import Callable, Mapping
from numbers import Real
from typing import Any, Literal, NamedTuple

import numpy as np

from mec_gym._limits import LARGEST_VALUE, SMALLEST_VALUE
from mec_gym._model.fields import (
    DEFAULT_CORRELATION,
    as_numbers,
    check_correlation,
    check_fading,
    check_local_energy,
    frozen,
)

Check = Callable[[str, Any, int], Any]  # from a field's name, its value and K to the value to keep


class OptionalField(NamedTuple):
    """A field without a `default` is required on its track. A callable one reads the instance's other values.

    One number may stand for all tasks in a field of shape ``"number or tasks"``.
    """

    track: str
    shape: Literal["flag", "number", "number or tasks", "tasks", "transfers by tasks"]
    check: Check
    default: Any
    unit: str
    help: str


def _between(least: float, *, may_be_infinite: bool = False, by_task: bool = True, hint: str = "") -> Check:
    rule = f"a number from {least:g} to {LARGEST_VALUE:g}" + ", or math.inf" * may_be_infinite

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

OPTIONAL_FIELDS = {
    "fading": OptionalField(
        "fading",
        "transfers by tasks",
        lambda name, value, num_tasks: check_fading(value, num_tasks),
        None,
        "",
        "What each task's gain is multiplied by, during each transfer.",
    ),
    "correlation": OptionalField(
        "fading",
        "number",
        lambda name, value, num_tasks: check_correlation(value),
        DEFAULT_CORRELATION,
        "",
        "ρ between one transfer's channel and the next's.",
    ),
    "local_energy_j": OptionalField(
        "binary",
        "tasks",
        lambda name, value, num_tasks: check_local_energy(value, num_tasks),
        None,
        "J",
        "A task's cost on its own phone.",
    ),
    "arrival_s": OptionalField(
        "delay", "number or tasks", _between(0), 0.0, "s", "An upload starts no earlier."
    ),
    "due_s": OptionalField(
        "delay",
        "number or tasks",
        _between(-LARGEST_VALUE, may_be_infinite=True),
        lambda values: values["arrival_s"] + values["deadline_s"],
        "s",
        "When a result is due, on the clock of the arrivals.",
    ),
    "delay_weight": OptionalField(
        "delay", "number or tasks", _between(0), 0.0, "J/s", "The price of a second from arrival to result."
    ),
    "lateness_weight": OptionalField(
        "delay", "number or tasks", _between(0), 0.2, "J/s", "The price of a second past the due time."
    ),
    "max_power_w": OptionalField(
        "delay",
        "number or tasks",
        _between(SMALLEST_VALUE, may_be_infinite=True, hint=_IN_WATTS),
        0.2,
        "W",
        "A phone's power limit.",
    ),
    "bs_max_power_w": OptionalField(
        "delay",
        "number",
        _between(SMALLEST_VALUE, may_be_infinite=True, by_task=False, hint=_IN_WATTS),
        1.0,
        "W",
        "The base station's power limit.",
    ),
    "shared_channel": OptionalField(
        "delay",
        "flag",
        _check_flag,
        True,
        "",
        "One channel, with all uploads before any download, or else a band for each direction.",
    ),
}


def fields_of(track: str) -> dict[str, OptionalField]:
    return {name: field for name, field in OPTIONAL_FIELDS.items() if field.track == track}


def check_optional(fields: Mapping[str, Any], num_tasks: int) -> tuple[str, dict[str, Any]]:
    """Return the track that these fields make, and them, checked and with its constant defaults.

    A default that follows other values is left out, so that it goes on following them in a changed copy.
    """
    given = {name: fields[name] for name in OPTIONAL_FIELDS if fields.get(name) is not None}
    if not given:
        return "order", {}
    first, *others = given
    track, checked = OPTIONAL_FIELDS[first].track, {}
    for name in others:
        if OPTIONAL_FIELDS[name].track != track:
            raise ValueError(f"No track has both {first} and {name}. Leave one of them out.")
    for name, field in fields_of(track).items():
        if name in given:
            value = field.check(name, given[name], num_tasks)
            checked[name] = frozen(value) if isinstance(value, np.ndarray) else value
        elif field.default is None:
            raise ValueError(
                f"{first} describes {name}, and there is none. Give {name} too, or leave it out."
            )
        elif not callable(field.default):
            checked[name] = field.default
    return track, checked


def fill_in(values: dict[str, Any], track: str, num_tasks: int) -> None:
    """Give an instance's checked values the defaults that follow them, and one value a task where it may."""
    for name, field in fields_of(track).items():
        if values[name] is None:
            values[name] = frozen(field.default(values))
        elif field.shape == "number or tasks" and isinstance(values[name], float):
            values[name] = frozen(np.full(num_tasks, values[name]))
