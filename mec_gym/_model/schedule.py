"""When everything happens, and what it costs."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from mec_gym._model.instance import Floats, Instance
from mec_gym._model.kernels import timeline
from mec_gym._model.kernels.records import Array


class EnergyOverflowError(ValueError):
    """A schedule's energy is too large for a float."""


@dataclass(frozen=True, eq=False)
class Schedule:
    """A feasible schedule. `allocate` and `solve` make these. Every array but `order` is by task index.

    Attributes
    ----------
    order
        Task indices from 0, first to last.
    transmit_energy_j
        Σ E_u + β Σ E_d, on which gaps are measured.
    makespan_s
        When the last download ends; never after the deadline.
    """

    instance: Instance = field(repr=False)
    order: NDArray[np.int64]
    transmit_energy_j: float
    makespan_s: float
    _log_transmit_j: float = field(repr=False)  # finite even where the energy is not
    _timeline: Array = field(repr=False)

    @property
    def energy_j(self) -> float:
        """The paper's objective: transmit energy plus β times the energy of the executions."""
        return self.transmit_energy_j + self.instance.execution_energy_j

    @property
    def upload_s(self) -> Floats:
        return self._timeline[timeline.UPLOAD]

    @property
    def execute_s(self) -> Floats:
        return self._timeline[timeline.EXECUTE]

    @property
    def download_s(self) -> Floats:
        return self._timeline[timeline.DOWNLOAD]

    @property
    def upload_start_s(self) -> Floats:
        return self._timeline[timeline.UPLOAD_START]

    @property
    def execute_start_s(self) -> Floats:
        return self._timeline[timeline.EXECUTE_START]

    @property
    def download_start_s(self) -> Floats:
        return self._timeline[timeline.DOWNLOAD_START]

    @property
    def upload_rate_bps(self) -> Floats:
        """Bits a second. Rate, power and energy are 0 for a transfer that takes no time."""
        return _rate(self.instance.upload_bits, self.upload_s)

    @property
    def download_rate_bps(self) -> Floats:
        return _rate(self.instance.download_bits, self.download_s)

    @property
    def upload_power_w(self) -> Floats:
        return self._power_times(self.upload_rate_bps, 1.0)

    @property
    def download_power_w(self) -> Floats:
        return self._power_times(self.download_rate_bps, 1.0)

    @property
    def upload_energy_j(self) -> Floats:
        return self._power_times(self.upload_rate_bps, self.upload_s)

    @property
    def download_energy_j(self) -> Floats:
        """E_d as the base station spends it, before the weight β."""
        return self._power_times(self.download_rate_bps, self.download_s)

    def _power_times(self, rate_bps: Floats, factor: Floats | float) -> Floats:
        nats = rate_bps * math.log(2) / self.instance.bandwidth_hz
        scale = factor * self.instance.noise_w / self.instance.channel_gain
        with np.errstate(divide="ignore", over="ignore"):
            return np.exp(nats + np.log(scale)) * -np.expm1(-nats)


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
