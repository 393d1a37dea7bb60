"""When everything happens, and what it costs."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mec_gym._model.display import html_table
from mec_gym._model.fields import Floats
from mec_gym._model.instance import Instance
from mec_gym._model.kernels import timeline
from mec_gym._model.kernels.records import DOWN, UP, Array
from mec_gym._model.variants import VARIANTS


class EnergyOverflowError(ValueError):
    """A schedule's energy is too large for a float."""


@dataclass(frozen=True, eq=False, repr=False)
class Schedule:
    """A feasible schedule. `allocate` and `solve` make these. Times, rates and energies are by task index.

    Attributes
    ----------
    order
        The offloaded tasks' indices from 0, as they are uploaded and executed. Only on the binary track
        does it leave tasks out; their times and rates are 0.
    transmit_energy_j
        Σ E_u + β Σ E_d.
    makespan_s
        When the last download ends. It is never after the deadline, except on the delay track, where all
        times are on the clock of the arrivals.
    """

    instance: Instance
    order: NDArray[np.int64]
    transmit_energy_j: float
    makespan_s: float
    _log_transmit_j: float  # finite even where the energy is not
    _timeline: Array
    _download_order: Array | None = None
    # On the delay track, the cost and the delays, with digits that a clock of Unix times would lose.
    _timing: tuple[float, Array] | None = None

    @property
    def cost_j(self) -> float:
        """What the instance's track minimises, and measures gaps on.

        On the delay track it is the transmit energy plus the prices of delay and lateness. On the binary
        track it is `energy_j`, and on the others `transmit_energy_j`.
        """
        return VARIANTS[self.instance.track].cost_j(self)

    @property
    def delay_s(self) -> Floats:
        """The time from each task's arrival, which is 0 on the other tracks, to the end of its download."""
        return self.download_start_s + self.download_s if self._timing is None else self._timing[1]

    @property
    def lateness_s(self) -> Floats:
        """How long after its due time each download ends, or 0.

        Many end right at their due time, so lateness below a millionth of the delay counts as 0.
        """
        return VARIANTS[self.instance.track].lateness_s(self.instance, self.delay_s)

    @property
    def download_order(self) -> NDArray[np.int64]:
        """The tasks as they are downloaded. It is `order`, unless the channel fades."""
        return self.order if self._download_order is None else self._download_order

    @property
    def local(self) -> NDArray[np.int64]:
        """The tasks that run on their own phones, in rising order."""
        is_local = np.ones(self.instance.num_tasks, bool)
        is_local[self.order] = False
        return np.flatnonzero(is_local)

    @property
    def local_energy_j(self) -> float:
        """What the local tasks cost together."""
        return VARIANTS[self.instance.track].local_energy_j(self)

    @property
    def server_energy_j(self) -> float:
        """β μ F² Σ N over the offloaded tasks."""
        instance = self.instance
        if len(self.order) == instance.num_tasks:
            return instance.execution_energy_j
        cycles = float(instance.cycles[self.order].sum())
        return instance.bs_weight * instance.capacitance * cycles * instance.cpu_hz * instance.cpu_hz

    @property
    def energy_j(self) -> float:
        """The paper's objective, which is transmit plus server energy, and any local energy."""
        return self.transmit_energy_j + self.server_energy_j + self.local_energy_j

    @property
    def upload_s(self) -> Floats:
        """How long each upload takes."""
        return self._timeline[timeline.UPLOAD]

    @property
    def execute_s(self) -> Floats:
        """How long each execution takes."""
        return self._timeline[timeline.EXECUTE]

    @property
    def download_s(self) -> Floats:
        """How long each download takes."""
        return self._timeline[timeline.DOWNLOAD]

    @property
    def upload_start_s(self) -> Floats:
        """When each upload begins."""
        return self._timeline[timeline.UPLOAD_START]

    @property
    def execute_start_s(self) -> Floats:
        """When each execution begins."""
        return self._timeline[timeline.EXECUTE_START]

    @property
    def download_start_s(self) -> Floats:
        """When each download begins."""
        return self._timeline[timeline.DOWNLOAD_START]

    @property
    def upload_rate_bps(self) -> Floats:
        """Bits a second. Rate, power and energy are 0 for a transfer that takes no time."""
        return _rate(self.instance.upload_bits, self.upload_s)

    @property
    def download_rate_bps(self) -> Floats:
        """Bits a second."""
        return _rate(self.instance.download_bits, self.download_s)

    @property
    def upload_power_w(self) -> Floats:
        """Each phone's transmit power."""
        return self._power_times(UP, self.upload_rate_bps, 1.0)

    @property
    def download_power_w(self) -> Floats:
        """The base station's transmit power for each result."""
        return self._power_times(DOWN, self.download_rate_bps, 1.0)

    @property
    def upload_energy_j(self) -> Floats:
        """E_u, what each phone spends."""
        return self._power_times(UP, self.upload_rate_bps, self.upload_s)

    @property
    def download_energy_j(self) -> Floats:
        """E_d as the base station spends it, before the weight β."""
        return self._power_times(DOWN, self.download_rate_bps, self.download_s)

    def _repr_html_(self) -> str:
        names = ["upload_start_s", "upload_s", "execute_start_s", "download_start_s", "download_s"]
        names += ["upload_power_w", *VARIANTS[self.instance.track].shown]
        labels, columns = self.instance.names, [getattr(self, name) for name in names]
        rows = ([labels[task] if labels else task, *(each[task] for each in columns)] for task in self.order)
        caption = (
            f"{len(self.order):,} offloaded tasks, in order, on the {self.instance.track} track: "
            f"cost_j = {self.cost_j:.4g}, transmit_energy_j = {self.transmit_energy_j:.4g}"
        )
        return html_table(caption, ["task", *names], rows, len(self.order))

    def __repr__(self) -> str:
        order = np.array2string(self.order, separator=", ", threshold=50, max_line_width=10_000)
        cost = "" if self._timing is None else f"cost_j={self.cost_j!r}, "
        return (
            f"Schedule(order={order}, {cost}transmit_energy_j={self.transmit_energy_j!r}, "
            f"makespan_s={self.makespan_s!r})"
        )

    def _power_times(self, side: int, rate_bps: Floats, factor: Floats | float) -> Floats:
        nats = rate_bps * math.log(2) / self.instance.bandwidth_hz
        scale = factor * self.instance.noise_w / (self.instance.channel_gain * fading_met(self)[side])
        with np.errstate(divide="ignore", over="ignore"):
            return np.exp(nats + np.log(scale)) * -np.expm1(-nats)


def new_schedule(
    instance: Instance,
    order: Array,
    times: Array,
    energies: tuple[float, float],
    makespan_s: float,
    download_order: Array | None = None,
    timing: tuple[float, Array] | None = None,
) -> Schedule:
    """Freeze a timeline into a schedule.

    `energies` are the transmit energy and its log. `timing` is the delay track's cost, and its delays.
    """
    order.setflags(write=False)
    times.setflags(write=False)
    if download_order is not None:
        download_order.setflags(write=False)
    if timing is not None:
        timing[1].setflags(write=False)
    return Schedule(instance, order, energies[0], makespan_s, energies[1], times, download_order, timing)


def log_transmit(schedule: Schedule) -> float:
    """Return the log of the transmit energy, which is finite even where the energy is not."""
    return schedule._log_transmit_j


def timeline_of(schedule: Schedule) -> Array:
    return schedule._timeline


def fading_met(schedule: Schedule) -> Floats:
    """Return the fading during each transfer, by side and task. It is 1 on a constant channel."""
    return VARIANTS[schedule.instance.track].gain_factors(schedule)


def _rate(bits: Floats, seconds: Floats) -> Floats:
    return np.divide(bits, seconds, out=np.zeros(len(bits)), where=seconds > 0)


def overflow_error(log_energy: float, subject: str = "this schedule") -> EnergyOverflowError:
    return EnergyOverflowError(
        f"The energy of {subject}, about 10^{log_energy / math.log(10):.4g} J, is too large for a float "
        "(overflow): its transfers have too little time. Raise deadline_s, cpu_hz or bandwidth_hz, "
        "check the units of the sizes, or use a better order."
    )


def refuse_overflow(schedule: Schedule) -> Schedule:
    if schedule.transmit_energy_j == math.inf:
        raise overflow_error(schedule._log_transmit_j)
    return schedule
