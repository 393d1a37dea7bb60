"""Episodes of the binary track: each step offloads a task, until the stop leaves the rest on their phones."""

from typing import Any

import numpy as np

from mec_gym._model.bars import Bars, bars_of
from mec_gym._model.kernels.records import SYSTEM, TASK, TRANSFER, Array, new_workspace
from mec_gym._tracks.binary.allocator import schedule_of
from mec_gym._tracks.binary.kernels.estimates import LOOKAHEAD, NUM_BANDS, ROUGH_BAND
from mec_gym._tracks.binary.kernels.observations import GUIDED_COLUMNS, RAW_COLUMNS, SIGNED_COLUMNS
from mec_gym._tracks.binary.kernels.plans import MARGINAL_TASKS
from mec_gym._tracks.binary.kernels.prices import PRICES
from mec_gym._tracks.binary.kernels.state import EPISODE, Batch, Scratch
from mec_gym._tracks.binary.kernels.steps import guide_episodes, pay_scale_free, start_episodes, step_episodes
from mec_gym._tracks.binary.kernels.subsets import TASK_COSTS
from mec_gym._tracks.binary.scenarios import BinaryStore
from mec_gym._tracks.episodes import Episodes


class BinaryEpisodes(Episodes):
    columns = {"guided": GUIDED_COLUMNS, "raw": RAW_COLUMNS}  # noqa: RUF012
    signed_columns = SIGNED_COLUMNS
    state_record = EPISODE
    info_fields = (*Episodes.info_fields, "local_energy_j")
    store_type = BinaryStore
    extra_actions = 1
    store: BinaryStore
    batch: Batch

    def __init__(self, num_slots: int, max_tasks: int, *args: Any, **options: Any) -> None:
        super().__init__(num_slots, max_tasks, *args, **options)
        self._plans = self.observation == "guided" or self.reward != "energy"
        self._all_slots = np.arange(num_slots, dtype=np.int64)
        num_bands = NUM_BANDS if self._plans else 0
        self.batch = Batch(
            systems=self.store.systems,
            tasks=self.store.tasks,
            local_energy_j=self.store.local_energy_j,
            episodes=self.state,
            free=self.free,
            rows=self.rows,
            named=self.orders["order"],
            choices=np.zeros((num_slots, max_tasks), np.int8),
            transfers=np.zeros((num_slots, 2, max_tasks), TRANSFER),
            costs=np.zeros((num_slots, max_tasks), TASK_COSTS),
            prices=np.zeros(num_slots, PRICES),
            bands=np.zeros((num_slots, num_bands), ROUGH_BAND),
            seconds=np.zeros((num_slots, num_bands, 2, max_tasks)),
            ranks=np.zeros((num_slots, num_bands, 2, max_tasks), np.uint32),
            lookaheads=np.zeros((num_slots, self.num_actions), LOOKAHEAD),
        )
        self._scratch = Scratch(
            np.zeros(1, SYSTEM),
            np.zeros(max_tasks, TASK),
            np.zeros((2, max_tasks), np.uint64),
            np.zeros(MARGINAL_TASKS + 1, np.uint64),
            *new_workspace(max_tasks),
        )

    def _begin(self, slots: Array) -> None:
        start_episodes(self.batch, self._scratch, slots)
        if self._plans:
            guide_episodes(self.batch, self._scratch, slots)

    def _advance(self) -> int:
        refused = step_episodes(self.batch, self._scratch, self.actions, self.strict)
        if refused < 0 and self._plans:
            guide_episodes(self.batch, self._scratch, self._all_slots)
        if refused < 0 and self.reward != "energy":
            pay_scale_free(self.state, self.reward == "dense")
        return refused

    def why_masked(self, slot: int, action: int) -> str:
        if action == self.max_tasks:
            return "stops, but a task with infinite local energy must still be offloaded"
        if action in self.choices(slot):
            return "is already offloaded"
        return "does not fit on the server, beside the tasks that are or must be offloaded"

    def bars(self, slot: int) -> Bars:
        schedule = schedule_of(self.store.instance(slot), np.array(self.choices(slot), np.int64))
        if self.state["finished"][slot]:
            return bars_of(schedule)
        name = f"{len(schedule.order)} of {schedule.instance.num_tasks} offloaded so far"
        return bars_of(schedule, name)._replace(local=())
