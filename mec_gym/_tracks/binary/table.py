"""What a task costs on its own phone: a column of energies, or a CPU frequency and a capacitance."""

import math
import warnings
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from mec_gym._model.fields import SYSTEM_DEFAULTS, describe_fault
from mec_gym._model.instance import Instance
from mec_gym._model.scenarios import TaskTable
from mec_gym._tracks import instance_table as shared
from mec_gym._tracks.instance_table import CAPACITANCE, CPU, PHONE, owned_by
from mec_gym._tracks.table_form import Rank, TableField, TaskColumn, TaskRows, Values, checked_as

_PHONE_FIELDS = ("phone_cpu_hz", "phone_capacitance")
_PHONES = ("phone CPU (GHz),phone capacitance", *(f"{ghz},1e-28" for ghz in (1.2, 0.5, 0.8, 0.6, 1.4, 1)))
_FIELDS = {
    "local_energy_j": TableField(
        "J",
        words={Rank.SIDED: owned_by("local", "(?:execution|computing)?energy(?:consumption)?")},
        fault=lambda value: None if value == math.inf else describe_fault("capacitance", value),
        hint="Write inf for a task that must be offloaded.",
        example="local_energy_mj=1",
    ),
    "phone_cpu_hz": TableField(
        "Hz", words={Rank.SIDED: owned_by(PHONE, CPU)}, fault=checked_as("cpu_hz"), example="phone_cpu_hz=1e9"
    ),
    "phone_capacitance": TableField(
        "",
        "task or all",
        words={Rank.SIDED: owned_by(PHONE, f"{CAPACITANCE}|kappa")},
        fault=checked_as("capacitance"),
        example="phone_capacitance=1e-28",
    ),
}


class _BinaryTable(shared.InstanceTable):
    def review(
        self, chosen: dict[str, TaskColumn], present: Collection[str], flags: Collection[str]
    ) -> dict[str, TaskColumn]:
        """Beside the phones' CPU, a plain "capacitance" may be theirs or the server's, and vice versa."""
        lacking = [name.removeprefix("phone_") for name in _PHONE_FIELDS if name not in present]
        column = chosen.get(lacking[0]) if len(lacking) == 1 and "local_energy_j" not in present else None
        if not column or column.heading.rank is not Rank.OURS or column.heading.fault:
            return chosen
        own = f"cpu_{column.heading.unit}" if column.heading.unit else "capacitance"
        fault = "may be the phones' or the server's, since another column is the phones'."
        return {
            **chosen,
            lacking[0]: column.with_heading(fault=fault, choices=(f"phone_{own}", f"server_{own}")),
        }

    def complete(self, values: Values) -> Values:
        """A task costs κ N f² on its phone, or infinity where it would miss the deadline there."""
        if "phone_cpu_hz" in values:
            cycles, cpu_hz = np.array(values["cycles"]), np.array(values.pop("phone_cpu_hz"))
            energies = np.array(values.pop("phone_capacitance")) * cycles * cpu_hz**2
            is_late = cycles / cpu_hz > values.get("deadline_s", SYSTEM_DEFAULTS["deadline_s"])
            values["local_energy_j"] = np.where(is_late, np.inf, energies).tolist()
        return values

    def derivations(self, used: Collection[str]) -> dict[str, str]:
        rule = "phone_capacitance * cycles * phone_cpu_hz^2, or inf past the deadline"
        return {"local_energy_j": rule} if "phone_cpu_hz" in used else {}

    def doubt(self, instances: Sequence[Values], used: Mapping[str, TaskColumn | None]) -> None:
        super().doubt(instances, used)
        if "phone_cpu_hz" in used and all(min(each["local_energy_j"]) == math.inf for each in instances):
            warnings.warn(
                "No phone can finish its task within the deadline, so all must be offloaded. "
                "Is phone_cpu_hz in Hz?",
                stacklevel=1,
            )

    def to_draw_from(self, rows: TaskRows) -> TaskTable:
        return super().to_draw_from(rows)._replace(local_energy_j=np.array(rows.values["local_energy_j"]))


TABLE = _BinaryTable(
    Instance,
    shared.FIELDS | _FIELDS,
    alternatives=(("local_energy_j",), _PHONE_FIELDS),
    template=shared.side_by_side(shared.TASK_TEMPLATE, _PHONES, shared.SYSTEM_TEMPLATE),
    version=2,
)
