"""One set of tasks and the system that serves it."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mec_gym._checks import check_choice
from mec_gym._model.fields import (
    DEFAULT_CORRELATION,
    SYSTEM_DEFAULTS,
    TASK_FIELDS,
    TRACK_FIELDS,
    check_correlation,
    check_fading,
    check_local_energy,
    check_parameter,
    check_tasks,
    infeasibility,
)
from mec_gym._model.kernels.preparation import prepare_instance
from mec_gym._model.kernels.records import LINK, SYSTEM, TRANSFER, Array

Floats = NDArray[np.float64]


class Records(NamedTuple):
    """An instance as kernels read it. Lemma 1's part is filled in only if all executions fit the deadline."""

    system: Array
    tasks: Array
    transfers: Array


def _frozen(values: Array) -> Floats:
    return np.frombuffer(values.tobytes()).reshape(values.shape)


def _prepared(system: Array, tasks: Array) -> tuple[Records, bool]:
    """Return the records, and whether the executions leave time for transfers."""
    count = system["num_tasks"] = len(tasks)
    records = Records(system, tasks, np.zeros((2, count), TRANSFER))
    return records, prepare_instance(*records, np.empty(count, np.int64), np.empty((2, count), LINK))


def _track_fields(count: int, fading: Any, correlation: Any, local_energy_j: Any) -> dict[str, Any]:
    fields: dict[str, Any] = dict.fromkeys(TRACK_FIELDS)
    if fading is not None and local_energy_j is not None:
        raise ValueError("No track has both fading and local_energy_j. Leave one of them out.")
    if fading is not None:
        fields["fading"] = _frozen(check_fading(fading, count))
        fields["correlation"] = DEFAULT_CORRELATION if correlation is None else check_correlation(correlation)
    elif correlation is not None:
        raise ValueError("correlation describes fading, and there is none. Give fading too, or leave it out.")
    if local_energy_j is not None:
        fields["local_energy_j"] = _frozen(check_local_energy(local_energy_j, count))
    return fields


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
    fading
        For the fading track, shape (2K, K): during transfer n, task k's gain is its `channel_gain` times
        ``fading[n, k]``.
    correlation
        With `fading`, the ρ that forecasts assume between one transfer's channel and the next's (0.7).
    local_energy_j
        For the binary track, shape (K,): each task's cost on its own phone. Infinity forces it to be sent.

    Raises
    ------
    ValueError
        If a value is not legal, or the executions that the server must run fill the deadline.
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
    fading: Floats | None = field(repr=False)
    correlation: float | None
    local_energy_j: Floats | None
    _records: Records = field(init=False, repr=False)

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
        fading: ArrayLike | None = None,
        correlation: float | None = None,
        local_energy_j: ArrayLike | None = None,
    ) -> None:
        tasks = check_tasks(upload_bits, cycles, download_bits, channel_gain)
        count = len(tasks)
        if names is not None and (isinstance(names, str) or len(names) != count):
            raise ValueError(f"names must be a list of {count} labels, one for each task.")
        given = (deadline_s, cpu_hz, bandwidth_hz, noise_w, bs_weight, capacitance)
        system = np.zeros(1, SYSTEM)
        values = self.__dict__
        for name, value in zip(SYSTEM_DEFAULTS, given, strict=True):
            system[name] = values[name] = check_parameter(name, value)
        values.update(_track_fields(count, fading, correlation, local_energy_j))
        values.update({name: _frozen(tasks[name]) for name in TASK_FIELDS})
        values["names"] = None if names is None else tuple(map(str, names))
        values["_records"], fits = _prepared(system, tasks)
        if not fits:
            self._refuse_overload()

    def _refuse_overload(self) -> None:
        if self.local_energy_j is None:
            raise ValueError(
                f"{infeasibility(self.cycles.sum(), self.deadline_s, self.cpu_hz)} Or let some tasks run on "
                "their phones: give local_energy_j, for the binary track (--track binary)."
            )
        forced = self._records.tasks[np.isinf(self.local_energy_j)]
        if len(forced) and not _prepared(self._records.system.copy(), forced)[1]:
            raise ValueError(
                f"The {len(forced)} task(s) that must be offloaded overload the server. "
                f"{infeasibility(forced['cycles'].sum(), self.deadline_s, self.cpu_hz)} "
                "Or give some of them a finite local_energy_j."
            )

    @property
    def track(self) -> str:
        """``"fading"`` or ``"binary"`` if the instance has that track's fields, and else ``"order"``."""
        if self.fading is not None:
            return "fading"
        return "order" if self.local_energy_j is None else "binary"

    @property
    def num_tasks(self) -> int:
        """K."""
        return len(self.cycles)

    @property
    def execute_s(self) -> Floats:
        """Each task's t_e = N / F."""
        return self.cycles / self.cpu_hz

    @property
    def slack_s(self) -> float:
        """T − Σ t_e, which is above 0 unless tasks may run locally."""
        return self._records.system["slack_s"].item()

    @property
    def execution_energy_j(self) -> float:
        """β μ F² Σ N: the weighted energy of running every task on the server."""
        return self._records.system["execution_j"].item()

    def replace(self, **changes: Any) -> "Instance":
        """Return a copy with some arguments changed."""
        arguments = arguments_of(self)
        for name in changes:
            check_choice("argument", name, {*arguments, *TRACK_FIELDS})
        if "fading" in changes and changes["fading"] is None:
            arguments.pop("correlation", None)
        return Instance(**{**arguments, **changes})

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Instance) and identity_of(self) == identity_of(other)

    def __hash__(self) -> int:
        return hash(identity_of(self))

    def __deepcopy__(self, memo: object) -> "Instance":
        return self

    def __getstate__(self) -> dict[str, Any]:
        return arguments_of(self)

    def __setstate__(self, arguments: dict[str, Any]) -> None:
        Instance.__init__(self, **arguments)


def records_of(instance: Instance) -> Records:
    return instance._records


def arguments_of(instance: Instance) -> dict[str, Any]:
    """Return what makes the instance again. The fields of other tracks are left out."""
    own = [name for name in TRACK_FIELDS if getattr(instance, name) is not None]
    return {name: getattr(instance, name) for name in (*TASK_FIELDS, *SYSTEM_DEFAULTS, "names", *own)}


def identity_of(instance: Instance) -> tuple[object, ...]:
    """Return what equal instances share. Stored runs hold a digest of its text."""
    parameters = (getattr(instance, name) for name in SYSTEM_DEFAULTS)
    own = (getattr(instance, name) for name in TRACK_FIELDS)
    own_bytes = (np.asarray(value).tobytes() for value in own if value is not None)
    return (instance._records.tasks.tobytes(), instance.names, *parameters, *own_bytes)


def without_track_fields(instance: Instance) -> Instance:
    """Return the paper's problem on the same tasks and mean gains."""
    return instance if instance.track == "order" else instance.replace(**dict.fromkeys(TRACK_FIELDS))


def check_instance(instance: object) -> Instance:
    if not isinstance(instance, Instance):
        raise ValueError(
            f"Expected a mec_gym.Instance, not {type(instance).__name__}. "
            "Make one with Instance(...), sample_instance(...) or load_instance(path)."
        )
    return instance


def check_track(instance: object, track: str, user: str) -> Instance:
    """Return an instance if it is of `track`. `user` names what needs that, as a sentence's subject."""
    checked = check_instance(instance)
    if checked.track != track:
        raise ValueError(
            f"{user} is for the {track} track, but the instance is of the {checked.track} track. Use one "
            "made for that track, or change the instance's fading or local_energy_j with instance.replace()."
        )
    return checked


def with_system(instance: object, system: Mapping[str, float]) -> Instance:
    """Return an instance with some system parameters replaced, or itself if there are none."""
    checked = check_instance(instance)
    return checked.replace(**system) if system else checked
