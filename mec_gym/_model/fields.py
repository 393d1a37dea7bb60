"""The fields of an instance, their defaults, and the checks of their values."""

import math
from collections.abc import Mapping, Sized
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mec_gym._checks import check_choice
from mec_gym._limits import LARGEST_VALUE, MAX_TASKS, SMALLEST_VALUE
from mec_gym._model.kernels.records import TASK, Array

Floats = NDArray[np.float64]

TASK_FIELDS = ("upload_bits", "cycles", "download_bits", "channel_gain")
SYSTEM_DEFAULTS = {
    "deadline_s": 0.08,
    "cpu_hz": 6e9,
    "bandwidth_hz": 1e7,
    "noise_w": 1e-9,
    "bs_weight": 0.1,
    "capacitance": 1e-29,
}
SYSTEM_OPTIONS = (*SYSTEM_DEFAULTS, "noise_dbm")
_MAY_BE_ZERO = {"upload_bits", "cycles", "download_bits", "bs_weight", "capacitance"}
_IF_NEGATIVE = {
    "channel_gain": " A negative gain is probably in dB: use 10 ** (dB / 10).",
    "noise_w": " A negative noise is probably in dBm: use 10 ** (dBm / 10) / 1000.",
}


class OverloadError(ValueError):
    """The executions that the server must run fill the deadline."""


def frozen(values: Array) -> Floats:
    """Return a copy that can never be made writable."""
    return np.frombuffer(values.tobytes()).reshape(values.shape)


def from_decibels(decibels: float) -> float:
    return 10 ** (decibels / 10) if decibels < 3000 else math.inf


def describe_fault(name: str, value: float) -> str | None:
    """Say what is wrong with a value of the field `name`, as the end of a sentence, if anything is."""
    least = "0 or more" if name in _MAY_BE_ZERO else "above 0"
    if not math.isfinite(value):
        return f"is {'NaN' if math.isnan(value) else value}, but must be a finite number {least}."
    if value < 0:
        return f"is negative ({value:g}), but must be {least}.{_IF_NEGATIVE.get(name, '')}"
    if value == 0 and name not in _MAY_BE_ZERO:
        return "is 0, but must be above 0."
    if value > LARGEST_VALUE or (0 < value < SMALLEST_VALUE and name != "capacitance"):
        return f"is {value:g}, outside the range {SMALLEST_VALUE:g} to {LARGEST_VALUE:g}. Check its unit."
    return None


def check_system(parameters: Mapping[str, object]) -> dict[str, float]:
    """Validate some system parameters by name. Those that are None are left out."""
    checked = {}
    for name, value in parameters.items():
        check_choice("system parameter", name, SYSTEM_OPTIONS)
        if name == "noise_dbm" and value is not None:
            if parameters.get("noise_w") is not None:
                raise ValueError("The noise is given twice. Keep either noise_w or noise_dbm.")
            if isinstance(value, bool) or not isinstance(value, Real) or not abs(float(value)) <= 250:
                raise ValueError(f"noise_dbm must be a number between -250 and 250, not {value!r}.")
            name, value = "noise_w", from_decibels(float(value) - 30)
        if value is not None:
            checked[name] = check_parameter(name, value)
    return checked


def check_parameter(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, float | Real):
        raise ValueError(f"{name} must be one number in SI units, not {value!r}.")
    if fault := describe_fault(name, float(value)):
        raise ValueError(f"{name} {fault}")
    return float(value)


def _check_column(name: str, values: Any) -> Array:
    if isinstance(values, Sized) and getattr(values, "shape", None) != () and len(values) > MAX_TASKS:
        raise ValueError(f"{name} has {len(values):,} tasks, past the limit of {MAX_TASKS:,}. Use fewer.")
    try:
        column = np.asarray(values)
        if column.dtype.kind not in "iufO" or column.ndim != 1 or np.ma.is_masked(values):
            raise TypeError
        column = column.astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError):
        raise ValueError(
            f"{name} must be a flat list of numbers, one for each task: not ragged, nested, text or a scalar."
        ) from None
    if not len(column):
        raise ValueError(f"{name} is empty. An instance needs at least one task.")
    if not SMALLEST_VALUE <= column.min() <= column.max() <= LARGEST_VALUE:
        usual = (column >= SMALLEST_VALUE) & (column <= LARGEST_VALUE)
        for index in np.flatnonzero(~usual & ((column != 0) | (name not in _MAY_BE_ZERO)))[:1]:
            raise ValueError(f"{name}[{index}] {describe_fault(name, column[index])}")
    return column


def check_tasks(*columns: ArrayLike) -> Array:
    """Validate the four columns of `TASK_FIELDS`, and return them as task records."""
    checked = {name: _check_column(name, values) for name, values in zip(TASK_FIELDS, columns, strict=True)}
    if len({len(column) for column in checked.values()}) > 1:
        lengths = ", ".join(f"{name} has {len(column)}" for name, column in checked.items())
        raise ValueError(f"The columns differ in length: {lengths}. Give each one value for each task.")
    tasks = np.empty(len(checked["cycles"]), TASK)
    for name, column in checked.items():
        tasks[name] = column
    return tasks


def _rounded_up(value: float) -> str:
    return f"{value * 1.001:.4g}"


def infeasibility(cycles: float, deadline_s: float, cpu_hz: float) -> str:
    """Say which deadline or frequency would leave time for transfers."""
    return (
        f"The executions take {cycles / cpu_hz:.6g} s, which leaves no time within the deadline of "
        f"{deadline_s:.6g} s. Raise deadline_s to at least {_rounded_up(cycles / cpu_hz)}, "
        f"or cpu_hz to at least {_rounded_up(cycles / deadline_s)}."
    )


def as_numbers(name: str, values: Any, shape: tuple[int, ...], meaning: str, kinds: str = "iufO") -> Array:
    try:
        array = np.asarray(values)
        if array.dtype.kind not in kinds or np.ma.is_masked(values):
            raise TypeError
        array = array.astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError):
        raise ValueError(f"{name} must hold only numbers, in shape {shape}: {meaning}.") from None
    if array.shape != shape:
        raise ValueError(f"{name} has shape {array.shape}, but must have shape {shape}: {meaning}.")
    return array
