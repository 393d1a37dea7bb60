"""The named scenarios, and random instances from them or from a table of tasks."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from mec_gym._checks import check_choice
from mec_gym._model.extra import NO_COLUMNS
from mec_gym._model.fields import SYSTEM_DEFAULTS, check_system, infeasibility
from mec_gym._model.instance import Instance
from mec_gym._model.kernels.draws import FAMILY, LOG_NORMAL, PER_UPLOAD_BIT, UNIFORM, draw_instances
from mec_gym._model.kernels.records import TASK, Array
from mec_gym._model.store import Store


class Law(NamedTuple):
    kind: int
    a: float
    b: float


class Scenario(NamedTuple):
    """The defaults are the paper's Section V. A `slack` of s means Σ t_e = T · K / (K + s)."""

    upload: Law = Law(UNIFORM, 1e5, 5e5)
    download: Law = Law(UNIFORM, 1e5, 5e5)
    cycles: Law = Law(UNIFORM, 5e6, 1.5e7)
    slack: tuple[float, float] | None = None


_LARGE = Law(UNIFORM, 2e5, 1e6)
_SMALL = Law(UNIFORM, 2e3, 4e4)
SCENARIOS = {
    "paper": Scenario(),
    "busy": Scenario(slack=(0.4, 0.8)),
    "mixed": Scenario(cycles=Law(LOG_NORMAL, 1e7, 1.0), slack=(0.6, 1.2)),
    "uplink": Scenario(upload=_LARGE, download=_SMALL, slack=(0.7, 1.2)),
    "downlink": Scenario(upload=_SMALL, download=_LARGE, slack=(0.7, 1.2)),
    "proportional": Scenario(
        upload=Law(LOG_NORMAL, 5e5, 0.4),
        download=Law(PER_UPLOAD_BIT, 0.02, 0.1),
        cycles=Law(PER_UPLOAD_BIT, 14, 26),
        slack=(0.8, 1.4),
    ),
}

# Every random draw takes a key below 2^53, so none can be an instance of a suite.
FIRST_SUITE_KEY = 2**60
_TRIES = 1_000_000
_LEAST_FEASIBLE_SHARE = 0.005


def draw_keys(rng: np.random.Generator, count: int) -> Array:
    return (rng.random(count) * 2.0**53).astype(np.int64)


class TaskTable(NamedTuple):
    """Task records to draw rows from, and the system parameters that go with them.

    `local_energy_j` is by row. `rayleigh` says that the gains are means, around which each draw has its own.
    `timing` holds a track's own fields, each by row or as one value, and `extra` a user's own columns.
    """

    tasks: Array
    system: Mapping[str, float]
    local_energy_j: Array | None = None
    rayleigh: bool = False
    timing: Mapping[str, Any] = NO_COLUMNS
    extra: Mapping[str, Array] = NO_COLUMNS


class Distribution(ABC):
    """Random problems of at most `most_tasks` tasks, each of which follows from an integer key alone."""

    most_tasks: int

    @abstractmethod
    def instances(self, keys: Array) -> list[Any]:
        """Return the problem of each key."""

    def draw_into(self, keys: Array, slots: Array, store: Any) -> None:
        """Put those problems into a store's slots. A track may write its arrays directly, for speed."""
        for slot, problem in zip(slots.tolist(), self.instances(keys), strict=True):
            store.load(slot, problem)


class Family(Distribution):
    """A distribution of feasible instances. Draws whose executions fill the deadline are made again.

    Parameters
    ----------
    scenario
        A name, or a table to draw rows from.
    sizes
        The least and the most tasks.
    system
        Parameters that replace the scenario's own.
    """

    store_type = Store
    _probe_store_type = Store  # what `_draw` writes
    _extra: Mapping[str, Array] = NO_COLUMNS
    _rows: Array  # of the table, which `_draw` picked for its last slot

    def __init__(
        self, scenario: str | TaskTable, sizes: tuple[int, int], system: Mapping[str, object]
    ) -> None:
        if isinstance(scenario, TaskTable):
            laws, self._table, self._name = Scenario(), scenario.tasks, "The task table"
            self._extra = {name: np.asarray(column) for name, column in scenario.extra.items()}
            system = {**scenario.system, **check_system(system)}
        else:
            laws, self._table = SCENARIOS[check_choice("scenario", scenario, SCENARIOS)], np.empty(0, TASK)
            self._name = f"Scenario {scenario!r}"
        values = {**SYSTEM_DEFAULTS, "mean_gain": 1e-3, "least_tasks": sizes[0], "most_tasks": sizes[1]}
        if laws.slack:
            values.update(deadline_s=0, deadline_per_task_s=0.008, cpu_hz=0, mean_gain=1e-5)
            values["least_slack"], values["most_slack"] = laws.slack
        for name in ("upload", "download", "cycles"):
            values[f"{name}_law"], values[f"{name}_a"], values[f"{name}_b"] = getattr(laws, name)
        values.update(check_system(system), rayleigh=isinstance(scenario, TaskTable) and scenario.rayleigh)
        self._record = np.zeros(1, FAMILY)
        for name, value in values.items():
            self._record[name] = value
        self.most_tasks = sizes[1]
        if values["cpu_hz"]:
            self._check_feasible()

    def draw_into(self, keys: Array, slots: Array, store: Store) -> None:
        store.forget_given(slots)
        store.table_extra, step = self._extra, 1 if self._extra else max(len(slots), 1)
        for start in range(0, len(slots), step):
            part = slice(start, start + step)
            if self._draw(self._record, keys[part], _TRIES, slots[part], store) < len(slots[part]):
                raise ValueError(f"{self._name} gave no feasible instance. Raise deadline_s or cpu_hz.")
            if self._extra:
                store.table_rows[slots[start], : self.most_tasks] = self._rows

    def instances(self, keys: Array) -> list[Instance]:
        store = self.store_type(len(keys), self.most_tasks)
        self.draw_into(keys, np.arange(len(keys), dtype=np.int64), store)
        return [store.instance(slot) for slot in range(len(keys))]

    def _draw(self, family: Array, keys: Array, tries: int, slots: Array, store: Any) -> int:
        """Return how many of the slots got a feasible instance."""
        rows = self._rows = np.empty(self.most_tasks, np.int64)
        return draw_instances(family, self._table, keys, tries, slots, store.systems, store.tasks, rows)

    def _required_cycles(self, store: Any) -> float:
        """Return what the server must run of the first slot's tasks."""
        return store.tasks["cycles"][0].sum()

    def _check_feasible(self) -> None:
        """Try the largest K on fixed keys, so that the verdict does not depend on a seed."""
        probe = self._record.copy()
        probe["least_tasks"] = self.most_tasks
        keys = np.arange(max(3, min(2000, 400_000 // self.most_tasks)), dtype=np.int64)
        store = self._probe_store_type(1, self.most_tasks)
        feasible = self._draw(probe, keys, 1, np.zeros_like(keys), store)
        if feasible < _LEAST_FEASIBLE_SHARE * len(keys):
            system = store.systems[0]
            draw = infeasibility(self._required_cycles(store), system["deadline_s"], system["cpu_hz"])
            raise ValueError(
                f"{self._name} is not feasible at num_tasks={self.most_tasks}: {feasible} of {len(keys)} "
                f"draws fit. Use fewer tasks, or mend it as for this draw: {draw}"
            )
