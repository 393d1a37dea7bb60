"""The measures of the tracks whose schedules are orders of transfers, each with its power."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import ClassVar, Literal

from mec_gym._model.schedule import Schedule, log_transmit
from mec_gym._tracks.measures import Excess, Measures, Record, Total

PHONE_POWER_W = 0.2  # 23 dBm
ABOVE_A_PHONE = Excess(
    "share_above_23_dbm",
    "peak_upload_power_w",
    PHONE_POWER_W,
    ">23 dBm",
    "Schedules with an upload above a phone's 23 dBm (0.2 W): {}.",
    "the share of schedules that need more upload power than a phone has",
)
_WITHOUT_A_LIMIT = ABOVE_A_PHONE._replace(note=f"{ABOVE_A_PHONE.note} The model has no power limit.")
_TOTAL_ENERGY = Total("energy", "_j", "total energy (J)")
SYSTEM_AXES = {
    "num_tasks": "number of users, K",
    "deadline_s": "deadline, T (s)",
    "cpu_hz": "server frequency, F (Hz)",
    "bandwidth_hz": "bandwidth, B (Hz)",
    "noise_w": "noise power (W)",
    "noise_dbm": "noise power (dBm)",
    "bs_weight": "weight of the base station, β",
}
# Programs may read results.csv by place, so these columns keep theirs.
_FIRST_KEYS = (
    *("dataset", "instance", "num_tasks", "method", "run", "transmit_energy_j", "energy_j", "log_ratio"),
    *("log_ratio_to_bound", "log_ratio_to_johnson", "reference_j", "reference_proved", "runtime_s", "order"),
    *("error", "download_order", "log_ratio_to_baseline", "reference_is_bound", "batch_runtime_s", "cost"),
    *("log_cost", "log_energy", "reference_cost", "peak_upload_power_w", "spare_time", "baseline_spare_time"),
)


def spare_time(schedule: Schedule, forced_s: float = 0) -> float:
    """Return the share of the deadline in which the server is idle. Energy soars as that nears 0.

    `forced_s` is of executions that are no method's choice, and counts on neither side.
    """
    instance = schedule.instance
    spare_s = instance.deadline_s - instance.execute_s[schedule.order].sum()
    return float(spare_s / (instance.deadline_s - forced_s))


def _log_energy(schedule: Schedule) -> float:
    if 0 < schedule.energy_j < math.inf:
        return math.log(schedule.energy_j)
    return float(log_transmit(schedule)) if schedule.energy_j > 0 else -math.inf


@dataclass(frozen=True, kw_only=True)
class EnergyMeasures(Measures):
    """Adds a schedule's energies, its peak power and its `spare_time` to each record."""

    mean: Literal["arithmetic", "geometric"] = "geometric"
    compared: str = "transmit energy"
    cost_heading: str = "energy (J)"
    cost_meaning: str = "total energy"
    axis_names: Mapping[str, str] = field(default_factory=SYSTEM_AXES.copy)
    total: Total | None = _TOTAL_ENERGY
    excess: Excess | None = _WITHOUT_A_LIMIT
    on_huge_gaps: str = (
        "Energy grows exponentially with the rate, so transfers that get too little time cost many orders of "
        "magnitude more."
    )
    spare_time: Callable[[Schedule], float] = spare_time

    rivals: ClassVar[tuple[str, ...]] = ("johnson",)

    def facts(self, schedule: Schedule) -> Record:
        return {
            "download_order": schedule.download_order.tolist(),
            "transmit_energy_j": float(schedule.transmit_energy_j),
            "energy_j": float(schedule.energy_j),
            "log_energy": _log_energy(schedule),
            "peak_upload_power_w": float(schedule.upload_power_w.max()),
            "spare_time": self.spare_time(schedule) if self.cost_name is None else math.nan,
            **super().facts(schedule),
        }

    def facts_of_failure(self) -> Record:
        return {
            "download_order": None,
            **dict.fromkeys(("transmit_energy_j", "energy_j", "log_energy"), math.inf),
            **dict.fromkeys(("peak_upload_power_w", "spare_time"), math.nan),
            **super().facts_of_failure(),
        }

    def completed(self, record: Record, baselines: Sequence[Record]) -> Record:
        return {
            **dict.fromkeys(_FIRST_KEYS),
            **record,
            "reference_j": record["reference_cost"] if self.cost_name is None else math.nan,
            "baseline_spare_time": min(each["spare_time"] for each in baselines),
        }
