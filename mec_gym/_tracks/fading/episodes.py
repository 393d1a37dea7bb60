"""Episodes of the fading track: K uploads and then K downloads, each named as the channel shows itself."""

from typing import Any

import numpy as np

from mec_gym._model.kernels.records import Array, new_workspace
from mec_gym._tracks.fading.kernels.observations import GUIDED_COLUMNS, RAW_COLUMNS, SIGNED_COLUMNS
from mec_gym._tracks.fading.kernels.state import EPISODE, JOB, PLAN, Batch
from mec_gym._tracks.fading.kernels.steps import Settings, start_episodes, step_episodes
from mec_gym._tracks.fading.scenarios import FadingStore
from mec_gym._tracks.sequencing import SequencingEpisodes

_COLUMNS = {"guided": GUIDED_COLUMNS, "raw": RAW_COLUMNS}


class FadingEpisodes(SequencingEpisodes):
    columns = _COLUMNS
    signed_columns = SIGNED_COLUMNS
    pending_column = "pending"
    state_record = EPISODE
    order_names = ("order", "download_order")
    store_type = FadingStore
    store: FadingStore
    batch: Batch

    def __init__(self, num_slots: int, max_tasks: int, *args: Any, **options: Any) -> None:
        super().__init__(num_slots, max_tasks, *args, **options)
        self.batch = Batch(
            systems=self.store.systems,
            tasks=self.store.tasks,
            fading=self.store.fading,
            correlations=self.store.correlations,
            episodes=self.state,
            free=self.free,
            rows=self.rows,
            uploads=self.orders["order"],
            downloads=self.orders["download_order"],
            jobs=np.zeros((num_slots, max_tasks), JOB),
            orders=np.zeros((num_slots, max_tasks), np.int64),
            plans=np.zeros((num_slots, max_tasks), PLAN),
        )
        guided, scale_free = self.observation == "guided", self.reward != "energy"
        self._settings = Settings(
            self.strict, guided, scale_free, self.reward == "dense", guided or scale_free
        )
        self._links, self._blocks = new_workspace(max_tasks)

    def _begin(self, slots: Array) -> None:
        start_episodes(self.batch, slots, self._settings, self._links, self._blocks)

    def _advance(self) -> int:
        return step_episodes(self.batch, self.actions, self._settings, self._links, self._blocks)

    def why_masked(self, slot: int, action: int) -> str:
        if self.state["placed"][slot] < self.state["count"][slot]:
            return "is already uploaded"
        return "is already downloaded" if self.batch.jobs["downloaded"][slot, action] else "has not finished"
