"""Many instances as arrays, which draws write and episodes read."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mec_gym._model.extra import NO_COLUMNS
from mec_gym._model.fields import SYSTEM_DEFAULTS, TASK_FIELDS
from mec_gym._model.instance import Instance, records_of
from mec_gym._model.kernels.records import SYSTEM, TASK, Array


class Store:
    """One instance in each slot, padded to `max_tasks`. A track with fields of its own adds their arrays.

    Tasks that are drawn from a table with extra columns have those as `table_extra`, at their `table_rows`.
    """

    table_extra: Mapping[str, Array] = NO_COLUMNS

    def __init__(self, num_slots: int, max_tasks: int) -> None:
        self.systems = np.zeros(num_slots, SYSTEM)
        self.tasks = np.zeros((num_slots, max_tasks), TASK)
        self.table_rows = np.zeros((num_slots, max_tasks), np.int64)
        # The instance of each slot that was handed one, since the arrays do not hold its names.
        self._given: dict[int, Instance] = {}

    def load(self, slot: int, instance: Instance) -> None:
        records = records_of(instance)
        self._given[slot] = instance
        self.systems[slot] = records.system[0]
        self.tasks[slot, : instance.num_tasks] = records.tasks

    def forget_given(self, slots: Array) -> None:
        """Note that these slots' arrays were written directly."""
        for slot in slots.tolist() if self._given else ():
            self._given.pop(slot, None)

    def instance(self, slot: int) -> Instance:
        return self._given.get(slot) or Instance(**{"extra": self._extra(slot), **self._arguments(slot)})

    def _extra(self, slot: int) -> dict[str, Array]:
        count = self.systems["num_tasks"][slot]
        return {name: column[self.table_rows[slot, :count]] for name, column in self.table_extra.items()}

    def _arguments(self, slot: int) -> dict[str, Any]:
        system = self.systems[slot]
        columns = {name: self.tasks[name][slot, : system["num_tasks"]] for name in TASK_FIELDS}
        return {**columns, **{name: system[name] for name in SYSTEM_DEFAULTS}}
