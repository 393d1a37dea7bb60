"""The binary track's instances."""

import functools
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from mec_gym._model.instance import Instance, check_track
from mec_gym._model.kernels.records import TASK, Array
from mec_gym._model.scenarios import Family, TaskTable, draw_keys
from mec_gym._model.store import Store
from mec_gym._model.wide import wide_scenario
from mec_gym._tracks.binary.any_scale import any_scale_instance
from mec_gym._tracks.binary.kernels.draws import PHONE_CAPACITANCE, TableRows, draw_instances
from mec_gym._tracks.sequencing import InstanceScenarios

_WIDE_SHARES = {
    "paper": 0.04,
    "busy": 0.1,
    "mixed": 0.36,
    "uplink": 0.15,
    "downlink": 0.15,
    "proportional": 0.2,
}


class BinaryStore(Store):
    def __init__(self, num_slots: int, max_tasks: int) -> None:
        super().__init__(num_slots, max_tasks)
        self.local_energy_j = np.zeros((num_slots, max_tasks))

    def load(self, slot: int, instance: Instance) -> None:
        super().load(slot, instance)
        self.local_energy_j[slot, : instance.num_tasks] = instance.local_energy_j

    def _arguments(self, slot: int) -> dict[str, Any]:
        count = self.systems["num_tasks"][slot]
        return {**super()._arguments(slot), "local_energy_j": self.local_energy_j[slot, :count]}


class BinaryFamily(Family):
    """Draws are made again only if the tasks that must be offloaded overload the server."""

    store_type = _probe_store_type = BinaryStore

    def __init__(
        self, scenario: str | TaskTable, sizes: tuple[int, int], system: Mapping[str, object]
    ) -> None:
        table, local_energy_j = np.empty(0, TASK), np.empty(0)
        if isinstance(scenario, TaskTable):
            if scenario.local_energy_j is None:
                raise ValueError(
                    "The binary track needs each task's local energy, and the task table has none. "
                    "Add a column local_energy_j, or give all rows one value with --fill local_energy_j=..."
                )
            table, local_energy_j = np.array(scenario.tasks), np.array(scenario.local_energy_j, np.float64)
        self._rows = np.empty(sizes[1], np.int64)
        self._table_rows = TableRows(table, local_energy_j, self._rows, np.empty(sizes[1], TASK))
        super().__init__(scenario, sizes, system)

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_deck" in state:  # its name in released pickles
            state["_table_rows"] = state.pop("_deck")
        vars(self).update(state)

    def _draw(self, family: Array, keys: Array, tries: int, slots: Array, store: BinaryStore) -> int:
        keys, slots = np.ascontiguousarray(keys, np.int64), np.ascontiguousarray(slots, np.int64)
        arrays = (store.systems, store.tasks, store.local_energy_j)
        return draw_instances(family, self._table_rows, keys, tries, slots, arrays)

    def _required_cycles(self, store: BinaryStore) -> float:
        return store.tasks["cycles"][0, np.isinf(store.local_energy_j[0])].sum()


@functools.cache
def _named_family(name: str, count: int) -> Family:
    return BinaryFamily(name, (count, count), {})


def _with_phones(rng: np.random.Generator, instance: Instance) -> Instance:
    """Give an instance of the paper's problem another load, and phones of any thrift and spread."""
    count, load = instance.num_tasks, rng.uniform(0.8, 2)
    phone_hz = 1e9 * rng.lognormal(0, rng.uniform(0.05, 0.5), count)
    cycles = instance.cycles * 1e7 / instance.cycles.mean()
    local_energy_j = PHONE_CAPACITANCE * rng.lognormal(0, 1) * cycles * phone_hz**2
    forced = rng.random(count) < rng.choice([0, 0.1], p=[0.75, 0.25])
    if load * cycles[forced].sum() < 0.7 * cycles.sum():
        local_energy_j[forced] = math.inf
    cpu_hz = cycles.sum() / (load * instance.deadline_s)
    return instance.replace(cycles=cycles, cpu_hz=cpu_hz, local_energy_j=local_energy_j)


def wide_instance(rng: np.random.Generator, num_tasks: int) -> Instance:
    if rng.random() < 0.3:
        return _with_phones(rng, wide_scenario(rng, num_tasks))
    count = num_tasks if rng.random() < 0.12 else min(num_tasks, int(rng.integers(7, 14)))
    name = rng.choice(list(_WIDE_SHARES), p=list(_WIDE_SHARES.values()))
    return _named_family(str(name), count).instances(draw_keys(rng, 1))[0]


def wider_instance(rng: np.random.Generator, num_tasks: int) -> Instance:
    """Draw at most `num_tasks` tasks, and mostly few, since a long episode teaches little more."""
    if rng.random() < 0.4:
        return wide_instance(rng, num_tasks)
    count = num_tasks if rng.random() < 0.12 else min(num_tasks, int(rng.integers(2, 19)))
    return any_scale_instance(rng, count)


class BinaryScenarios(InstanceScenarios):
    track = "binary"
    size_fields = (*InstanceScenarios.size_fields, "local_energy_j")
    generators = {"wide": wide_instance, "wider": wider_instance}  # noqa: RUF012

    def family(
        self, scenario: str | TaskTable, sizes: tuple[int, int], system: Mapping[str, object]
    ) -> Family:
        return BinaryFamily(scenario, sizes, system)

    def adopt(self, instance: Instance, draw_key: Callable[[], int]) -> Instance:
        if instance.track == "order":
            raise ValueError(
                "The binary track needs each task's local energy, and the instance has none. Give it with "
                "instance.replace(local_energy_j=...), or draw one by sample_instance(..., track='binary')."
            )
        return check_track(instance, self.track, "This env")
