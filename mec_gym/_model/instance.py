"""One set of tasks and the system that serves it."""

from __future__ import annotations

import zlib
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar, Unpack

import numpy as np
from numpy.typing import ArrayLike

from mec_gym._checks import check_choice
from mec_gym._keywords import InstanceFields, TrackFields
from mec_gym._model.display import html_table
from mec_gym._model.extra import check_extra
from mec_gym._model.fields import (
    SYSTEM_DEFAULTS,
    TASK_FIELDS,
    Floats,
    check_parameter,
    check_tasks,
    frozen,
)
from mec_gym._model.kernels.preparation import prepare_instance
from mec_gym._model.kernels.records import LINK, SYSTEM, TRANSFER, Array
from mec_gym._model.problem import Problem, arguments_of, check_problem, identity_of  # noqa: F401
from mec_gym._model.variants import OPTIONAL_FIELDS, VARIANTS, check_optional, fields_of, fill_in

if TYPE_CHECKING:
    from mec_gym._model.schedule import Schedule  # noqa: F401

P = TypeVar("P", bound=Problem[Any])


class Records(NamedTuple):
    """An instance as kernels read it. Lemma 1's part is filled in only if all executions fit the deadline."""

    system: Array
    tasks: Array
    transfers: Array


def prepared(system: Array, tasks: Array) -> tuple[Records, bool]:
    """Return the records, and whether the executions leave time for transfers."""
    count = system["num_tasks"] = len(tasks)
    records = Records(system, tasks, np.zeros((2, count), TRANSFER))
    return records, prepare_instance(*records, np.empty(count, np.int64), np.empty((2, count), LINK))


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Instance(Problem["Schedule"]):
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
    extra
        Your own columns of numbers, by name, each of shape (K,). The model ignores them, and a cost of your
        own can read them.
    track
        The track that it is for. By default that whose fields are given, and without any the paper's.
    fading
        For the fading track, shape (2K, K): during transfer n, task k's gain is its `channel_gain` times
        ``fading[n, k]``.
    correlation
        With `fading`, the ρ that forecasts assume between one transfer's channel and the next's (0.7).
    local_energy_j
        For the binary track, shape (K,): each task's cost on its own phone. Infinity forces it to be sent.
    arrival_s, due_s
        For the delay track, as are all below: when each task arrives (0), and when its result is due on the
        same clock (`arrival_s` + `deadline_s`). Each is one number, or has shape (K,).
    delay_weight, lateness_weight
        Joules for each second from a task's arrival to its result (0), and past its due time (0.2). Each is
        one number, or has shape (K,).
    max_power_w, bs_max_power_w
        The power limit of the phones (0.2, one number or shape (K,)) and of the base station (1).
    shared_channel
        True (the default) for one channel with all uploads first, and False for a band in each direction.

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
    fading: Floats | None
    correlation: float | None
    local_energy_j: Floats | None
    arrival_s: Floats | None
    due_s: Floats | None
    delay_weight: Floats | None
    lateness_weight: Floats | None
    max_power_w: Floats | None
    bs_max_power_w: float | None
    shared_channel: bool | None
    extra: Mapping[str, Floats] = field()
    _records: Records = field(init=False)
    _track: str = field(init=False)
    _optional: dict[str, Any] = field(init=False)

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
        extra: Mapping[str, ArrayLike] | None = None,
        track: str | None = None,
        **track_fields: Unpack[TrackFields],
    ) -> None:
        for name in track_fields.keys() - OPTIONAL_FIELDS.keys():
            raise TypeError(
                f"Instance got an unexpected keyword argument {name!r}. Choose from: "
                f"{', '.join([*SYSTEM_DEFAULTS, 'names', *OPTIONAL_FIELDS])}, or give your own in extra."
            )
        tasks = check_tasks(upload_bits, cycles, download_bits, channel_gain)
        count = len(tasks)
        if names is not None and (isinstance(names, str) or len(names) != count):
            raise ValueError(f"names must be a list of {count} labels, one for each task.")
        given = (deadline_s, cpu_hz, bandwidth_hz, noise_w, bs_weight, capacitance)
        system = np.zeros(1, SYSTEM)
        values = self.__dict__
        for name, value in zip(SYSTEM_DEFAULTS, given, strict=True):
            system[name] = values[name] = check_parameter(name, value)
        track, optional = check_optional(track_fields, track, count)
        values.update(dict.fromkeys(OPTIONAL_FIELDS), **optional, _track=track, _optional=optional)
        values.update({name: frozen(tasks[name]) for name in TASK_FIELDS}, extra=check_extra(extra, count))
        values["names"] = None if names is None else tuple(map(str, names))
        values["_records"], fits = prepared(system, tasks)
        fill_in(values, track, count)
        VARIANTS[track].check(self, fits)

    @property
    def track(self) -> str:
        """The name of the track that solves it."""
        return self._track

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
        """T − Σ t_e, which is above 0 where every task must be executed by the deadline."""
        return self._records.system["slack_s"].item()

    @property
    def execution_energy_j(self) -> float:
        """β μ F² Σ N: the weighted energy of running every task on the server."""
        return self._records.system["execution_j"].item()

    def replace(self, **changes: Unpack[InstanceFields]) -> Instance:  # type: ignore[override]
        """Return a copy with some arguments changed."""
        arguments = self._arguments()
        for name in changes:
            check_choice("argument", name, {*arguments, "extra", *OPTIONAL_FIELDS})
        own, cleared = fields_of(self.track), [name for name, value in changes.items() if value is None]
        if any(name in own and own[name].default is None for name in cleared):  # the others describe it
            arguments = {name: value for name, value in arguments.items() if name not in own}
        return Instance(**{**arguments, **changes})

    def _arguments(self) -> dict[str, Any]:
        """The fields of other tracks are left out."""
        shared = {name: getattr(self, name) for name in (*TASK_FIELDS, *SYSTEM_DEFAULTS, "names")}
        return {**shared, **self._optional, **({"extra": dict(self.extra)} if self.extra else {})}

    def _identity(self) -> tuple[object, ...]:
        parameters = (getattr(self, name) for name in SYSTEM_DEFAULTS)
        own = (np.asarray(getattr(self, name)).tobytes() for name in fields_of(self.track))
        extra = sorted((name, column.tobytes()) for name, column in self.extra.items())
        return (self._records.tasks.tobytes(), self.names, *parameters, *own, *extra)

    def _checksum(self) -> int:
        return zlib.crc32(np.column_stack([getattr(self, name) for name in TASK_FIELDS]).tobytes())

    def __repr__(self) -> str:
        parts = [f"{name}={value}" for name, value in _parameters(self).items()]
        if self.extra:
            parts.append(f"extra={list(self.extra)}")
        return f"<Instance of {self.num_tasks:,} tasks on the {self.track} track: {', '.join(parts)}>"

    def _repr_html_(self) -> str:
        names = (*TASK_FIELDS, *fields_of(self.track))
        own = [(name, value) for name in names if np.ndim(value := getattr(self, name)) == 1]
        headings, columns = zip(
            ("task", self.names or range(self.num_tasks)), *own, *self.extra.items(), strict=True
        )
        parameters = ", ".join(f"{name} = {value}" for name, value in _parameters(self).items())
        caption = f"{self.num_tasks:,} tasks on the {self.track} track: {parameters}"
        return html_table(caption, headings, zip(*columns, strict=True), self.num_tasks)


def _parameters(instance: Instance) -> dict[str, object]:
    """Return the values that are not by task, rounded for display."""
    values = {name: getattr(instance, name) for name in (*SYSTEM_DEFAULTS, *fields_of(instance.track))}
    return {
        name: value if isinstance(value, bool) else f"{value:.4g}"
        for name, value in values.items()
        if np.ndim(value) == 0
    }


def records_of(instance: Instance) -> Records:
    return instance._records


def without_track_fields(instance: Instance) -> Instance:
    """Return the paper's problem on the same tasks and mean gains."""
    own: dict[str, Any] = dict.fromkeys(fields_of(instance.track))
    return instance.replace(**own) if own else instance


def check_track(problem: P, track: str, user: str) -> P:
    """Return a problem if it is of `track`. `user` names what needs that, as a sentence's subject."""
    own = check_problem(problem).track
    if own != track:
        fields = ", ".join(fields_of(own) or fields_of(track))
        can_change = own in VARIANTS and track in VARIANTS
        way_out = f", or change the instance's {fields} with instance.replace()" if can_change else ""
        raise ValueError(
            f"{user} is for the {track} track, but the instance is of the {own} track. Use one made for that "
            f"track{way_out}."
        )
    return problem


def with_system(instance: P, system: Mapping[str, Any]) -> P:
    """Return an instance with some system parameters replaced, or itself if there are none."""
    track = check_problem(instance).track
    if not system:
        return instance
    return instance.replace(**(VARIANTS[track].changes_for(system) if track in VARIANTS else system))
