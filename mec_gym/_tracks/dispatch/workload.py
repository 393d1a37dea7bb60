"""The dispatch track's problem: tasks that arrive on phones, and the servers that they may go to."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mec_gym._model.display import html_table
from mec_gym._model.fields import Floats
from mec_gym._model.kernels.records import Array
from mec_gym._model.problem import Problem
from mec_gym._tracks.dispatch.fields import AXES, FIELDS, check_field, check_together, count

if TYPE_CHECKING:
    from mec_gym._tracks.dispatch.placement import Placement  # noqa: F401

_COUNTING_FIELDS = ("phone", *(axis.field for axis in AXES.values()))


class _Field:
    """Shows a field in its whole shape, without the memory for what only broadcasts."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, workload: Workload | None, owner: type) -> Floats:
        if workload is None:
            return self  # type: ignore[return-value]
        shape = [workload._sizes[axis] for axis in FIELDS[self._name].axes]
        whole = vars(workload)[self._name] = np.broadcast_to(workload._compact[self._name], shape)
        return whole


class Workload(Problem["Placement"]):
    """K tasks that arrive on N phones, and M servers. Immutable, validated, and in SI units.

    All but `arrival_s`, `phone`, `phone_hz` and `server_hz` broadcast to their shape. docs/dispatch.md has
    the rules.

    Parameters
    ----------
    arrival_s, phone
        When each task arrives, on any clock, and the index of its phone. Shape (K,), in any order.
    upload_bits, cycles
        Each task's size and work, shape (K,).
    phone_hz, server_hz
        The speed of each phone, shape (N,), and of each server, shape (M,). A phone of 0 Hz runs nothing.
    uplink_bps
        Each task's rate to each server, shape (K, M). At 0 the server is out of reach.
    max_delay_s
        A task is due this long after it arrives, and is dropped if it is not done by then. Shape (K,).
    download_bits, downlink_bps
        Each result's size, shape (K,), and its rate from each server, shape (K, M).
    latency_s
        Added on the way to each server and on the way back, shape (M,).
    upload_power_w, phone_j_per_cycle
        What each phone spends on uploads and on its own runs, shape (N,).
    delay_weight
        The cost of each second from a task's arrival to its end, shape (K,).
    drop_cost
        What a dropped task costs in place of its delay, shape (K,). By default it is
        2 × `delay_weight` × `max_delay_s`, and follows them when they are replaced.
    shared_cpu
        Whether a server splits its speed among the phones that have tasks there, or serves in order.
    slot_s
        The length of a slot, to which every step of a task is rounded up. At 0, time is continuous.

    Raises
    ------
    ValueError
        If a value is not legal, a task has no place to go, or the workload is past a limit.
    """

    arrival_s = _Field()
    upload_bits = _Field()
    cycles = _Field()
    phone_hz = _Field()
    server_hz = _Field()
    uplink_bps = _Field()
    max_delay_s = _Field()
    download_bits = _Field()
    downlink_bps = _Field()
    latency_s = _Field()
    upload_power_w = _Field()
    phone_j_per_cycle = _Field()
    delay_weight = _Field()
    drop_cost = _Field()
    phone: NDArray[np.int64]
    shared_cpu: bool
    slot_s: float
    _compact: dict[str, Array]
    _sizes: dict[str, int]
    _has_drop_cost: bool

    def __init__(
        self,
        *,
        arrival_s: ArrayLike,
        phone: ArrayLike,
        upload_bits: ArrayLike,
        cycles: ArrayLike,
        phone_hz: ArrayLike,
        server_hz: ArrayLike,
        uplink_bps: ArrayLike,
        max_delay_s: ArrayLike = math.inf,
        download_bits: ArrayLike = 0.0,
        downlink_bps: ArrayLike = math.inf,
        latency_s: ArrayLike = 0.0,
        upload_power_w: ArrayLike = 0.0,
        phone_j_per_cycle: ArrayLike = 0.0,
        delay_weight: ArrayLike = 1.0,
        drop_cost: ArrayLike | None = None,
        shared_cpu: bool = False,
        slot_s: float = 0.0,
    ) -> None:
        given = {name: value for name, value in locals().items() if name in FIELDS}
        if drop_cost is None:
            del given["drop_cost"]
        if not isinstance(shared_cpu, bool | np.bool_):
            raise ValueError(f"shared_cpu must be True or False, not {shared_cpu!r}.")
        sizes = {letter: count(axis, given[axis.field]) for letter, axis in AXES.items()}
        fields = {name: check_field(name, value, sizes) for name, value in given.items()}
        check_together(fields, sizes["N"])
        if drop_cost is None:
            weight = fields["delay_weight"]
            fields["drop_cost"] = 2 * weight * np.where(weight > 0, fields["max_delay_s"], 0.0)
            fields["drop_cost"].flags.writeable = False
        vars(self).update(
            phone=np.broadcast_to(
                np.frombuffer(fields.pop("phone").astype(np.int64).tobytes(), np.int64), sizes["K"]
            ),
            slot_s=float(fields.pop("slot_s")),
            shared_cpu=bool(shared_cpu),
            _compact=fields,
            _sizes=sizes,
            _has_drop_cost=drop_cost is not None,
        )

    @property
    def track(self) -> str:
        """``"dispatch"``."""
        return "dispatch"

    @property
    def num_tasks(self) -> int:
        """K."""
        return self._sizes["K"]

    @property
    def num_phones(self) -> int:
        """N."""
        return self._sizes["N"]

    @property
    def num_servers(self) -> int:
        """M."""
        return self._sizes["M"]

    def _arguments(self) -> dict[str, Any]:
        arguments = {name: _shortest(values) for name, values in self._compact.items()}
        arguments.update({name: np.ascontiguousarray(getattr(self, name)) for name in _COUNTING_FIELDS})
        if not self._has_drop_cost:
            arguments["drop_cost"] = None
        return {**arguments, "shared_cpu": self.shared_cpu, "slot_s": self.slot_s}

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"A workload cannot be changed. Make a copy with workload.replace({name}=...).")

    def _summary(self) -> str:
        return (
            f"Workload of {self.num_tasks:,} tasks over {np.ptp(self.arrival_s):.4g} s, on "
            f"{self.num_phones:,} phone(s) and {self.num_servers:,} server(s): "
            f"shared_cpu={self.shared_cpu}, slot_s={self.slot_s:g}"
        )

    def __repr__(self) -> str:
        return f"<{self._summary()}>"

    def _repr_html_(self) -> str:
        names = [name for name, rule in FIELDS.items() if rule.axes == "K"]
        rows = zip(range(self.num_tasks), *(getattr(self, name) for name in names), strict=True)
        return html_table(self._summary(), ["task", *names], rows, self.num_tasks)


def _shortest(values: Array) -> Any:
    """Cut each axis along which nothing changes, so that equal workloads have equal arguments."""
    for axis in range(values.ndim):
        first = values.take([0], axis)
        if (values == first).all():
            values = first
    return values.item() if values.size == 1 else values


def compact_field(workload: Workload, name: str) -> Array:
    """Return a field with length 1 on the axes along which it only broadcasts."""
    return workload._compact[name]


def decision_order(workload: Workload) -> Array:
    """Return the rows in the order in which they are decided: by arrival, and then by row."""
    arrival_s = workload.arrival_s
    return np.argsort(np.rint(arrival_s / workload.slot_s) if workload.slot_s else arrival_s, kind="stable")


def some_tasks(workload: Workload, rows: Array, **changes: Any) -> Workload:
    """Return the same system with only the tasks of these rows, and with some arguments changed."""
    arguments = {**workload._compact, "phone": workload.phone}
    if not workload._has_drop_cost:
        del arguments["drop_cost"]
    for name, values in arguments.items():
        if FIELDS[name].axes.startswith("K") and (len(values) > 1 or name in _COUNTING_FIELDS):
            arguments[name] = values[rows]
    arguments.update(phone_hz=workload.phone_hz, server_hz=workload.server_hz, **changes)
    return Workload(**arguments, shared_cpu=workload.shared_cpu, slot_s=workload.slot_s)
