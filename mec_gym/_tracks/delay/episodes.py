"""Episodes of the delay track: K steps, each of which places a task."""

from typing import Any

import numpy as np

from mec_gym._model.kernels.records import Array
from mec_gym._tracks.delay.allocator import not_converged
from mec_gym._tracks.delay.env_kernels.observations import GUIDED_COLUMNS, RAW_COLUMNS, SIGNED_COLUMNS
from mec_gym._tracks.delay.env_kernels.rewards import pay
from mec_gym._tracks.delay.env_kernels.state import (
    EPISODE,
    HORIZON,
    JOB,
    NUM_PACES,
    NUM_RULES,
    TIMELINE,
    Batch,
    Scratch,
)
from mec_gym._tracks.delay.env_kernels.steps import start_episodes, step_episodes
from mec_gym._tracks.delay.kernels.records import DURATIONS, new_workspace
from mec_gym._tracks.delay.store import DelayStore
from mec_gym._tracks.sequencing import SequencingEpisodes

_COLUMNS = {"guided": GUIDED_COLUMNS, "raw": RAW_COLUMNS}


class DelayEpisodes(SequencingEpisodes):
    columns = _COLUMNS
    signed_columns = SIGNED_COLUMNS
    pending_column = "in_view"
    state_record = EPISODE
    info_fields = (*SequencingEpisodes.info_fields, "cost_j", "cost")
    store_type = DelayStore
    store: DelayStore
    batch: Batch

    def __init__(self, num_slots: int, max_tasks: int, *args: Any, **options: Any) -> None:
        super().__init__(num_slots, max_tasks, *args, **options)
        self.batch = Batch(
            systems=self.store.systems,
            tasks=self.store.tasks,
            settings=self.store.settings,
            table_rows=self.store.table_rows,
            episodes=self.state,
            free=self.free,
            rows=self.rows,
            named=self.orders["order"],
            unplaced=np.zeros((num_slots, max_tasks), np.int64),
            jobs=np.zeros((num_slots, max_tasks), JOB),
            transfers=np.zeros((num_slots, NUM_PACES, max_tasks), DURATIONS),
            timelines=np.zeros((num_slots, NUM_PACES), TIMELINE),
        )
        self._guided = self.observation == "guided"
        self._make_workspaces()

    def _make_workspaces(self) -> None:
        self._work = new_workspace(self.max_tasks)
        self._scratch = Scratch(
            np.zeros(NUM_PACES, TIMELINE),
            np.zeros((NUM_RULES, HORIZON), np.int64),
            *np.zeros((2, NUM_RULES, NUM_PACES)),
        )

    def __getstate__(self) -> dict[str, Any]:
        return {**super().__getstate__(), "_work": None, "_scratch": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        self._make_workspaces()

    def _begin(self, slots: Array) -> None:
        start_episodes(self.batch, slots, self._guided, self._scratch)

    def _advance(self) -> int:
        refused = step_episodes(self.batch, self.actions, self.strict, self._guided, self._scratch)
        if refused < 0 and not pay(self.batch, self.reward != "energy", self.reward == "dense", self._work):
            raise not_converged()
        return refused

    def why_masked(self, slot: int, action: int) -> str:
        return "is already placed"
