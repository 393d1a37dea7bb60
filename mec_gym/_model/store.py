"""Many instances as arrays, which draws write and episodes read."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mec_gym._model.extra import NO_COLUMNS
from mec_gym._model.fields import SYSTEM_DEFAULTS, TASK_FIELDS
from mec_gym._model.instance import Instance, records_of
from mec_gym._model.kernels.records import SYSTEM, TASK, Array


class ProblemStore:
    """The problem of each slot of some episodes. A track whose kernels read arrays adds those."""

    def __init__(self, num_slots: int, max_tasks: int) -> None:
        self._num_slots = num_slots
        self._given: dict[int, Any] = {}

    def __len__(self) -> int:
        return self._num_slots

    def array(self, name: str) -> Array | None:
        """Return a copy of a field of all slots, if it is kept as an array."""
        return None

    def load(self, slot: int, instance: Any) -> None:
        self._given[slot] = instance

    def instance(self, slot: int) -> Any:
        return self._given[slot]

    def forget_given(self, slots: Array) -> None:
        """Note that these slots' arrays were written directly, so that `instance` must read those."""
        for slot in slots.tolist() if self._given else ():
            self._given.pop(slot, None)

    def branch(self, parents: Array) -> None:
        """Give each slot the problem of the slot that `parents` names. The episodes copy the arrays."""
        given = self._given
        self._given = {slot: given[at] for slot, at in enumerate(parents.tolist()) if at in given}


class Store(ProblemStore):
    """One `Instance` in each slot, padded to `max_tasks`. A track with fields of its own adds their arrays.

    Tasks that are drawn from a table with extra columns have those as `table_extra`, at their `table_rows`.
    """

    table_extra: Mapping[str, Array] = NO_COLUMNS

    def __init__(self, num_slots: int, max_tasks: int) -> None:
        super().__init__(num_slots, max_tasks)
        self.systems = np.zeros(num_slots, SYSTEM)
        self.tasks = np.zeros((num_slots, max_tasks), TASK)
        self.table_rows = np.zeros((num_slots, max_tasks), np.int64)

    def __len__(self) -> int:
        return len(self.systems)

    def array(self, name: str) -> Array | None:
        for records in (self.tasks, self.systems):
            if name in (*TASK_FIELDS, *SYSTEM_DEFAULTS) and name in (records.dtype.names or ()):
                return records[name].copy()
        return None

    def load(self, slot: int, instance: Instance) -> None:
        records = records_of(instance)
        self._given[slot] = instance  # the arrays do not hold its names
        self.systems[slot] = records.system[0]
        self.tasks[slot, : instance.num_tasks] = records.tasks

    def instance(self, slot: int) -> Instance:
        return self._given.get(slot) or Instance(**{"extra": self._extra(slot), **self._arguments(slot)})

    def branch(self, parents: Array) -> None:
        self._given.clear()

    def _extra(self, slot: int) -> dict[str, Array]:
        count = self.systems["num_tasks"][slot]
        return {name: column[self.table_rows[slot, :count]] for name, column in self.table_extra.items()}

    def _arguments(self, slot: int) -> dict[str, Any]:
        system = self.systems[slot]
        columns = {name: self.tasks[name][slot, : system["num_tasks"]] for name in TASK_FIELDS}
        return {**columns, **{name: system[name] for name in SYSTEM_DEFAULTS}}
