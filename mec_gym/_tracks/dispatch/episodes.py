"""Episodes of the dispatch track: K steps, each of which sends the task that has just arrived to a place."""

from typing import Any

import numpy as np

from mec_gym._checks import check_integer
from mec_gym._model.kernels.records import Array
from mec_gym._model.store import ProblemStore
from mec_gym._tracks.dispatch.fields import MOST_LINKS, MOST_TASKS
from mec_gym._tracks.dispatch.kernels.observations import GUIDED_COLUMNS, RAW_COLUMNS, SIGNED_COLUMNS
from mec_gym._tracks.dispatch.kernels.steps import EPISODE, start_episodes, step_episodes
from mec_gym._tracks.dispatch.placement import Placement, allocate, why_unavailable
from mec_gym._tracks.dispatch.workload import Workload, decision_order, some_tasks
from mec_gym._tracks.dispatch.worlds import load_world, new_worlds
from mec_gym._tracks.episodes import Episodes

_COLUMNS = {"guided": GUIDED_COLUMNS, "raw": RAW_COLUMNS}


class DispatchEpisodes(Episodes):
    """Every reward is dense here, so ``"dense"`` is another name for ``"scaled"``."""

    columns = _COLUMNS
    signed_columns = SIGNED_COLUMNS
    state_record = EPISODE
    info_fields = ("phone", "place", "cost", "energy_j", "num_dropped")
    rewards = ("scaled", "energy", "dense")
    most_tasks = MOST_TASKS
    store: ProblemStore

    def __init__(self, num_slots: int, max_tasks: int, *args: Any, **options: Any) -> None:
        super().__init__(num_slots, max_tasks, *args, **options)
        num_servers = self.num_actions - 1
        links = num_slots * max_tasks * num_servers
        check_integer("num_envs × num_tasks × num_servers", links, least=1, most=MOST_LINKS)
        self._worlds = new_worlds(num_slots, max_tasks, num_servers)
        self.batch = (*self._worlds, self.state, self.free, self.rows)
        self._shared = (self._worlds, self.state, self.free, self.rows, self.observation == "guided")
        self._scaled = self.reward != "energy"

    @classmethod
    def actions_needed(cls, problem: Workload) -> int:
        return problem.num_servers + 1

    @classmethod
    def keywords_for(cls, problem: Workload, num_actions: int) -> dict[str, Any]:
        return {"num_servers": num_actions - 1}

    @classmethod
    def room(cls, num_actions: int) -> str:
        return f"{num_actions - 1} server(s)"

    def _begin(self, slots: Array) -> None:
        for slot in slots.tolist():
            load_world(self._worlds, slot, self.store.instance(slot))
        start_episodes(*self._shared, slots)

    def _advance(self) -> int:
        return step_episodes(*self._shared, self.actions, self.strict, self._scaled)

    def why_masked(self, slot: int, action: int) -> str:
        workload = self.store.instance(slot)
        return why_unavailable(workload, decision_order(workload)[self.state["decided"][slot]], action)

    def choices(self, slot: int) -> list[int]:
        """Return the places of the decided tasks, in the order of their rows."""
        rows = self._decided_rows(slot)
        return self._worlds.tasks["place"][slot, : len(rows)][np.argsort(rows)].tolist()

    def _decided_rows(self, slot: int) -> Array:
        return decision_order(self.store.instance(slot))[: self.state["decided"][slot]]

    def actions_for(self, schedule: Placement) -> list[int]:
        return schedule.places[decision_order(schedule.instance)].tolist()

    def placement_so_far(self, slot: int) -> Placement | None:
        """Return what would come of the decided tasks if no more came, with their rows in the same order."""
        if not len(rows := self._decided_rows(slot)):
            return None
        return allocate(some_tasks(self.store.instance(slot), np.sort(rows)), self.choices(slot))
