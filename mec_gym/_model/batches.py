"""Many drawn instances that stay arrays until one is asked for."""

from collections.abc import Sequence
from typing import overload

import numpy as np

from mec_gym._checks import check_choice
from mec_gym._model.fields import SYSTEM_DEFAULTS, TASK_FIELDS, Floats
from mec_gym._model.instance import Instance
from mec_gym._model.optional_fields import fields_of
from mec_gym._model.store import Store


class InstanceBatch(Sequence[Instance]):
    """What `sample_batch` returns: a sequence of instances with one number of tasks.

    An `Instance` is only made when you index or iterate, so `score_orders` and `array` are fast on many.
    """

    def __init__(self, store: Store, track: str) -> None:
        self._store, self._track = store, track

    def array(self, name: str) -> Floats:
        """Return a field or an extra column of all instances, of shape (N, K) if by task, or else (N,)."""
        for records in (self._store.tasks, self._store.systems):
            if name in (*TASK_FIELDS, *SYSTEM_DEFAULTS) and name in (records.dtype.names or ()):
                return records[name].copy()
        fields = (*TASK_FIELDS, *SYSTEM_DEFAULTS, *fields_of(self._track))
        check_choice("field or extra column", name, (*fields, *self[0].extra))
        return np.array([getattr(each, name) if name in fields else each.extra[name] for each in self])

    def __len__(self) -> int:
        return len(self._store.systems)

    @overload
    def __getitem__(self, index: int) -> Instance: ...

    @overload
    def __getitem__(self, index: slice) -> list[Instance]: ...

    def __getitem__(self, index: int | slice) -> Instance | list[Instance]:
        slots = range(len(self))[index]
        if isinstance(slots, range):
            return [self._store.instance(slot) for slot in slots]
        return self._store.instance(slots)

    def __repr__(self) -> str:
        return f"<{len(self):,} instances of {self._store.tasks.shape[1]:,} tasks on the {self._track} track>"


def order_store(instances: object) -> Store | None:
    """Return the arrays of a batch of the order track, and None for anything else."""
    return instances._store if isinstance(instances, InstanceBatch) and instances._track == "order" else None
