"""Episodes of the order track: K steps, each of which places a task."""

from typing import Any

import numpy as np

from mec_gym._model.kernels.records import TRANSFER, Array, new_workspace
from mec_gym._sequencers.kernels.bands import BAND, CELL
from mec_gym._tracks.order.kernels.observations import GUIDED_COLUMNS, RAW_COLUMNS, SIGNED_COLUMNS
from mec_gym._tracks.order.kernels.rewards import REFERENCE_BANDS, pay_scale_free, set_references
from mec_gym._tracks.order.kernels.state import EPISODE, Batch
from mec_gym._tracks.order.kernels.steps import start_episodes, step_episodes
from mec_gym._tracks.sequencing import SequencingEpisodes

OBSERVATION_COLUMNS = {"guided": GUIDED_COLUMNS, "raw": RAW_COLUMNS}


class OrderEpisodes(SequencingEpisodes):
    columns = OBSERVATION_COLUMNS
    signed_columns = SIGNED_COLUMNS
    state_record = EPISODE
    batch: Batch

    def __init__(self, num_slots: int, max_tasks: int, *args: Any, **options: Any) -> None:
        super().__init__(num_slots, max_tasks, *args, **options)
        num_bands = 0 if self.reward == "energy" else REFERENCE_BANDS
        self.batch = Batch(
            systems=self.store.systems,
            tasks=self.store.tasks,
            episodes=self.state,
            free=self.free,
            rows=self.rows,
            named=self.orders["order"],
            orders=np.zeros((num_slots, max_tasks), np.int64),
            transfers=np.zeros((num_slots, 2, max_tasks), TRANSFER),
            bands=np.zeros((num_slots, num_bands), BAND),
            cells=np.zeros((num_slots, num_bands, 2, max_tasks), CELL),
        )
        self._links, self._blocks = new_workspace(max_tasks)

    def _begin(self, slots: Array) -> None:
        start_episodes(self.batch, slots, self._links)
        if self.reward != "energy":
            set_references(self.batch, slots)

    def _advance(self) -> int:
        refused = step_episodes(self.batch, self.actions, self.strict, self._links, self._blocks)
        if refused < 0 and self.reward != "energy":
            pay_scale_free(self.batch, self.reward == "dense")
        return refused

    def why_masked(self, slot: int, action: int) -> str:
        return "is already placed"
