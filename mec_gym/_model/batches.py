"""Many drawn instances that stay arrays until one is asked for."""

from collections.abc import Sequence
from typing import Any, overload

import numpy as np

from mec_gym._checks import check_choice
from mec_gym._model.fields import Floats
from mec_gym._model.problem import arguments_of
from mec_gym._model.store import ProblemStore, Store
from mec_gym._model.variants import fields_of


class InstanceBatch(Sequence[Any]):
    """What `sample_batch` returns: a sequence of instances with one number of tasks.

    An `Instance` is only made when you index or iterate, so `score_orders` and `array` are fast on many.
    """

    def __init__(self, store: ProblemStore, track: str) -> None:
        self._store, self._track = store, track

    def array(self, name: str) -> Floats:
        """Return a field or an extra column of all instances, of shape (N, K) if by task, or else (N,)."""
        if (stored := self._store.array(name)) is not None:
            return stored
        numbers = (field for field in arguments_of(self[0]) if field not in ("names", "extra"))
        fields = dict.fromkeys([*numbers, *fields_of(self._track)])
        check_choice("field or extra column", name, (*fields, *self[0].extra))
        return np.array([getattr(each, name) if name in fields else each.extra[name] for each in self])

    def __len__(self) -> int:
        return len(self._store)

    @overload
    def __getitem__(self, index: int) -> Any: ...

    @overload
    def __getitem__(self, index: slice) -> list[Any]: ...

    def __getitem__(self, index: int | slice) -> Any:
        slots = range(len(self))[index]
        if isinstance(slots, range):
            return [self._store.instance(slot) for slot in slots]
        return self._store.instance(slots)

    def __repr__(self) -> str:
        return f"<{len(self):,} instances of {self[0].num_tasks:,} tasks on the {self._track} track>"


def plain_store(instances: object) -> Store | None:
    """Return the arrays of a batch of the paper's problem, and None for anything else."""
    return (
        instances._store if isinstance(instances, InstanceBatch) and type(instances._store) is Store else None
    )
