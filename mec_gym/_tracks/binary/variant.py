"""The field of a binary instance, and what it means for its schedules."""

import math
from typing import Any

import numpy as np

from mec_gym._limits import LARGEST_VALUE
from mec_gym._model.fields import OverloadError, as_numbers, infeasibility
from mec_gym._model.instance import prepared, records_of
from mec_gym._model.kernels.records import Array
from mec_gym._model.variants import OptionalField, Variant


def _check_local_energy(name: str, values: Any, num_tasks: int) -> Array:
    column = as_numbers(name, values, (num_tasks,), "one value for each task")
    for task in np.flatnonzero(~(column >= 0) | ((column > LARGEST_VALUE) & (column < math.inf)))[:1]:
        found = "NaN" if math.isnan(column[task]) else f"{column[task]:g}"
        negative = "negative: " if column[task] < 0 else ""
        raise ValueError(
            f"{name}[{task}] is {negative}{found}, but must be from 0 to {LARGEST_VALUE:g} joules. "
            "Use math.inf for a task that must be offloaded."
        )
    return column


FIELDS = {
    "local_energy_j": OptionalField(
        "tasks", _check_local_energy, None, "J", "A task's cost on its own phone."
    )
}


class BinaryVariant(Variant):
    track, fields = "binary", FIELDS
    overload_advice = (
        " Or let some tasks run on their phones: give local_energy_j, for the binary track (--track binary)."
    )

    def check(self, instance: Any, fits: bool) -> None:
        """Only the tasks that must be offloaded need to fit."""
        if fits:
            return
        system, tasks, _ = records_of(instance)
        forced = tasks[np.isinf(instance.local_energy_j)]
        if len(forced) and not prepared(system.copy(), forced)[1]:
            raise OverloadError(
                f"The {len(forced)} task(s) that must be offloaded overload the server. "
                f"{infeasibility(forced['cycles'].sum(), instance.deadline_s, instance.cpu_hz)} "
                "Or give some of them a finite local_energy_j."
            )

    def cost_j(self, schedule: Any) -> float:
        return schedule.energy_j

    def local_energy_j(self, schedule: Any) -> float:
        return float(schedule.instance.local_energy_j[schedule.local].sum())
