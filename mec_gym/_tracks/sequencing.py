"""What the tracks share whose problem is an `Instance`, and whose actions name its tasks."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from mec_gym._checks import check_integer
from mec_gym._limits import MAX_ENV_ROWS, MAX_ENV_TASKS
from mec_gym._model.fields import SYSTEM_OPTIONS, TASK_FIELDS
from mec_gym._model.instance import Instance
from mec_gym._model.kernels.records import Array
from mec_gym._model.scenarios import SCENARIOS, Family, TaskTable
from mec_gym._model.schedule import Schedule, refuse_overflow
from mec_gym._model.store import Store
from mec_gym._model.variants import Variant
from mec_gym._tracks.episodes import Episodes
from mec_gym._tracks.scenarios import Scenarios
from mec_gym._tracks.track import Track


class InstanceScenarios(Scenarios):
    """The paper's named scenarios, under any system parameters."""

    system_options = SYSTEM_OPTIONS
    names: ClassVar[tuple[str, ...]] = tuple(SCENARIOS)
    default = "mixed"
    ample: ClassVar[Mapping[str, float]] = {"cpu_hz": 1e20}
    size_fields: ClassVar[tuple[str, ...]] = ("upload_bits", "cycles", "download_bits")

    def family(
        self, scenario: str | TaskTable, sizes: tuple[int, int], system: Mapping[str, object]
    ) -> Family:
        return Family(scenario, sizes, system)

    @classmethod
    def scaled(cls, problem: Instance, factor: float) -> Instance:
        sizes: dict[str, Any] = {name: factor * getattr(problem, name) for name in cls.size_fields}
        return problem.replace(**sizes)

    @classmethod
    def set_by_load(cls, scenario: str) -> tuple[str, ...]:
        return ("cpu_hz",) if scenario in SCENARIOS and SCENARIOS[scenario].slack else ()

    @classmethod
    def drawn_tasks(cls, problem: Instance) -> bytes:
        return b"".join(getattr(problem, name).tobytes() for name in TASK_FIELDS)


class SequencingEpisodes(Episodes):
    """Episodes with one action for each task, padded to `max_tasks`, and `extra_actions` after those.

    `orders` holds, by slot and place, the tasks named so far and −1 after them. `info` shows them.
    """

    info_fields: ClassVar[tuple[str, ...]] = ("task", "energy_j", "transmit_energy_j")
    order_names: ClassVar[tuple[str, ...]] = ("order",)
    extra_actions: ClassVar[int] = 0
    most_tasks = MAX_ENV_TASKS
    store_type: ClassVar[type[Store]] = Store
    store: Store

    def __init__(
        self, num_slots: int, max_tasks: int, *rules: Any, num_actions: int | None = None, **options: Any
    ) -> None:
        """With `num_actions`, there is room for as many tasks as that allows."""
        max_tasks = max_tasks if num_actions is None else num_actions - self.extra_actions
        check_integer("The env's num_tasks", max_tasks, least=1, most=MAX_ENV_TASKS)
        check_integer("num_envs × num_tasks", num_slots * max_tasks, least=1, most=MAX_ENV_ROWS)
        super().__init__(num_slots, max_tasks, *rules, num_actions=max_tasks + self.extra_actions, **options)
        self.orders = {name: np.full((num_slots, max_tasks), -1, np.int64) for name in self.order_names}

    @classmethod
    def actions_needed(cls, problem: Instance) -> int:
        return problem.num_tasks + cls.extra_actions

    @classmethod
    def count_actions(cls, max_tasks: int, examples: Iterable[Instance]) -> int:
        return max_tasks + cls.extra_actions

    @classmethod
    def keywords_for(cls, problem: Instance, num_actions: int) -> dict[str, Any]:
        return {"num_tasks": num_actions - cls.extra_actions}

    @classmethod
    def room(cls, num_actions: int) -> str:
        return f"{num_actions - cls.extra_actions} tasks"

    def choices(self, slot: int) -> list[int]:
        """Return the tasks named so far, through all of `orders`."""
        return [task for order in self.orders.values() for task in order[slot].tolist() if task >= 0]

    def actions_for(self, schedule: Schedule) -> Sequence[int]:
        """The action after the tasks stops, where a track has one."""
        tasks = (task for name in self.order_names for task in getattr(schedule, name).tolist())
        return [*tasks, self.max_tasks]

    def info(self) -> dict[str, Array]:
        info = super().info()
        info.update({name: order.copy() for name, order in self.orders.items()})
        return info

    def first_info(self) -> dict[str, Any]:
        info = Episodes.first_info(self)
        for name, order in self.orders.items():
            info[name] = order[0].copy()
        return info

    def _masked(self, slot: int, action: int) -> tuple[str, str]:
        if self.store.systems["num_tasks"][slot] <= action < self.max_tasks:
            return "Task", "is padding"
        return "Task" if action < self.max_tasks else "Action", self.why_masked(slot, action)


@dataclass(frozen=True, eq=False, kw_only=True)
class SequencingTrack(Track[Instance, Schedule]):
    """A track of the paper's model. Its `variant` has the fields that it adds to an `Instance`."""

    variant: Variant
    default_method: str = "johnson"
    reference_method: str | None = "exact"
    choice_field: str = "order"
    cost_unit: str = "J"

    def checked(self, schedule: Schedule) -> Schedule:
        """Our allocator's energy is no part of a user's cost, so it may then overflow."""
        return refuse_overflow(schedule) if self.objective.has_bounds else schedule

    def energy_bounds(self, problem: Instance, bound: float) -> tuple[float, float]:
        if not self.objective.has_bounds or self.cost_field == "cost_j":
            return 0.0, 0.0
        if self.cost_field == "energy_j":
            return 0.0, bound
        return bound, bound + problem.execution_energy_j

    def suite_fields(self, schedule: Schedule, cost: float, bound: float) -> dict[str, Any]:
        best = {"transmit_energy_j": schedule.transmit_energy_j, "energy_j": schedule.energy_j}
        best[self.cost_field] = cost
        transmit_bound_j, bound_j = self.energy_bounds(schedule.instance, bound)
        return {
            "best_transmit_energy_j": best["transmit_energy_j"],
            "transmit_lower_bound_j": transmit_bound_j,
            "best_energy_j": best["energy_j"],
            "lower_bound_j": bound_j,
            "best_download_orders": tuple(schedule.download_order.tolist()),
        }
