"""One set of tasks and the system that serves it."""

import math
from collections.abc import Mapping, Sequence, Sized
from dataclasses import KW_ONLY, dataclass, field
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mec_gym._checks import check_choice
from mec_gym._limits import LARGEST_VALUE, MAX_TASKS, SMALLEST_VALUE
from mec_gym._model.kernels.preparation import prepare_instance
from mec_gym._model.kernels.records import LINK, SYSTEM, TASK, TRANSFER, Array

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
            checked[name] = _check_parameter(name, value)
    return checked


def _check_parameter(name: str, value: object) -> float:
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


def _frozen(values: Array) -> Floats:
    return np.frombuffer(values.tobytes())


@dataclass(frozen=True, init=False, eq=False)
class Instance:
    """K tasks and one base station. Immutable, validated, and in SI units.

    Parameters
    ----------
    upload_bits, cycles, download_bits
        Each task's L_u, N and L_d, shape (K,). Zeros are legal and take no time.
    channel_gain
        Each phone's linear power gain g = |h|², shape (K,).
    deadline_s, cpu_hz, bandwidth_hz, noise_w
        The paper's T, F, B and n0.
    bs_weight
        β, the weight of the base station's energy. At 0, downloads take no time and count for nothing.
    capacitance
        μ: one cycle costs μF² joules.
    names
        A label for each task, shown in schedules and charts.

    Raises
    ------
    ValueError
        If a value is not legal, or the executions alone fill the deadline.
    """

    upload_bits: Floats
    cycles: Floats
    download_bits: Floats
    channel_gain: Floats
    deadline_s: float
    cpu_hz: float
    bandwidth_hz: float
    noise_w: float
    bs_weight: float
    capacitance: float
    _: KW_ONLY
    names: tuple[str, ...] | None
    _tasks: Array = field(init=False, repr=False)
    _system: Array = field(init=False, repr=False)
    _transfers: Array = field(init=False, repr=False)

    def __init__(
        self,
        upload_bits: ArrayLike,
        cycles: ArrayLike,
        download_bits: ArrayLike,
        channel_gain: ArrayLike,
        deadline_s: float = SYSTEM_DEFAULTS["deadline_s"],
        cpu_hz: float = SYSTEM_DEFAULTS["cpu_hz"],
        bandwidth_hz: float = SYSTEM_DEFAULTS["bandwidth_hz"],
        noise_w: float = SYSTEM_DEFAULTS["noise_w"],
        bs_weight: float = SYSTEM_DEFAULTS["bs_weight"],
        capacitance: float = SYSTEM_DEFAULTS["capacitance"],
        *,
        names: Sequence[str] | None = None,
    ) -> None:
        tasks = check_tasks(upload_bits, cycles, download_bits, channel_gain)
        count = len(tasks)
        if names is not None and (isinstance(names, str) or len(names) != count):
            raise ValueError(f"names must be a list of {count} labels, one for each task.")
        given = (deadline_s, cpu_hz, bandwidth_hz, noise_w, bs_weight, capacitance)
        system = np.zeros(1, SYSTEM)
        system["num_tasks"] = count
        values = self.__dict__
        for name, value in zip(SYSTEM_DEFAULTS, given, strict=True):
            system[name] = values[name] = _check_parameter(name, value)
        transfers = np.empty((2, count), TRANSFER)
        if not prepare_instance(system, tasks, transfers, np.arange(count), np.empty((2, count), LINK)):
            raise ValueError(infeasibility(tasks["cycles"].sum(), self.deadline_s, self.cpu_hz))
        values.update({name: _frozen(tasks[name]) for name in TASK_FIELDS})
        values.update(_tasks=tasks, _system=system, _transfers=transfers)
        values["names"] = None if names is None else tuple(map(str, names))

    @property
    def num_tasks(self) -> int:
        """K."""
        return len(self._tasks)

    @property
    def execute_s(self) -> Floats:
        """Each task's t_e = N / F."""
        return self.cycles / self.cpu_hz

    @property
    def slack_s(self) -> float:
        """T − Σ t_e, always above 0."""
        return self._system["slack_s"].item()

    @property
    def execution_energy_j(self) -> float:
        """β μ F² Σ N: the part of the weighted energy that no decision changes."""
        return self._system["execution_j"].item()

    def replace(self, **changes: Any) -> "Instance":
        """Return a copy with some arguments changed."""
        arguments = self._arguments()
        for name in changes:
            check_choice("argument", name, arguments)
        return Instance(**{**arguments, **changes})

    def _arguments(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in (*TASK_FIELDS, *SYSTEM_DEFAULTS, "names")}

    def _identity(self) -> tuple[object, ...]:
        parameters = (getattr(self, name) for name in SYSTEM_DEFAULTS)
        return (self._tasks.tobytes(), self.names, *parameters)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Instance) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def __getstate__(self) -> dict[str, Any]:
        return self._arguments()

    def __setstate__(self, arguments: dict[str, Any]) -> None:
        Instance.__init__(self, **arguments)


def check_instance(instance: object) -> Instance:
    if not isinstance(instance, Instance):
        raise ValueError(
            f"Expected a mec_gym.Instance, not {type(instance).__name__}. "
            "Make one with Instance(...), sample_instance(...) or load_instance(path)."
        )
    return instance


def with_system(instance: object, system: Mapping[str, float]) -> Instance:
    """Return an instance with some system parameters replaced, or itself if there are none."""
    checked = check_instance(instance)
    return checked.replace(**system) if system else checked
