"""Many instances of the delay track as arrays."""

from typing import Any

import numpy as np

from mec_gym._model.fields import TASK_FIELDS
from mec_gym._model.instance import Instance
from mec_gym._model.kernels.records import Array, record
from mec_gym._model.store import Store
from mec_gym._tracks.delay.kernels.records import (
    DELAY_SYSTEM,
    DELAY_TASK,
    GIVEN_SYSTEM_FIELDS,
    GIVEN_TASK_FIELDS,
    derive_first,
)
from mec_gym._tracks.delay.variant import FIELDS

# What an instance has beyond the allocator's records. `due_follows` says that each task is due `deadline_s`
# after its arrival.
SETTINGS = record("deadline_s capacitance", "due_follows")

_BY_TASK = (*TASK_FIELDS, *(name for name in FIELDS if name in DELAY_TASK.fields))  # type: ignore[operator]
_OF_SYSTEM = ("cpu_hz", "bandwidth_hz", "noise_w", "bs_weight", "bs_max_power_w")


def delay_records(instance: Instance) -> tuple[Array, Array]:
    """Return an instance's system, as an array of one, and its tasks."""
    systems, tasks = np.zeros(1, DELAY_SYSTEM), np.zeros(instance.num_tasks, DELAY_TASK)
    for name in (*GIVEN_SYSTEM_FIELDS.split(), "num_tasks", "shared_channel"):
        systems[name] = getattr(instance, name)
    for name in GIVEN_TASK_FIELDS.split():
        tasks[name] = getattr(instance, name)
    derive_first(systems, tasks)
    return systems, tasks


class DelayStore(Store):
    """`systems` and `tasks` are the allocator's records."""

    def __init__(self, num_slots: int, max_tasks: int) -> None:
        super().__init__(num_slots, max_tasks)
        self.systems = np.zeros(num_slots, DELAY_SYSTEM)
        self.tasks = np.zeros((num_slots, max_tasks), DELAY_TASK)
        self.settings = np.zeros(num_slots, SETTINGS)

    def load(self, slot: int, instance: Instance) -> None:
        same = self._given.get(slot - 1) is instance  # as when an agent plays many copies
        if same:
            self.systems[slot], self.tasks[slot] = self.systems[slot - 1], self.tasks[slot - 1]
        else:
            self.systems[slot : slot + 1], self.tasks[slot, : instance.num_tasks] = delay_records(instance)
        self.settings[slot] = instance.deadline_s, instance.capacitance, False
        self._given[slot] = instance

    def _arguments(self, slot: int) -> dict[str, Any]:
        system, settings = self.systems[slot], self.settings[slot]
        count = system["num_tasks"]
        arguments: dict[str, Any] = {name: self.tasks[name][slot, :count] for name in _BY_TASK}
        arguments.update({name: system[name] for name in _OF_SYSTEM})
        arguments.update(deadline_s=settings["deadline_s"], capacitance=settings["capacitance"])
        arguments["shared_channel"] = bool(system["shared_channel"])
        if settings["due_follows"]:
            del arguments["due_s"]
        return arguments
