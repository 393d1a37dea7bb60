"""Episodes of the binary track: each step offloads a task, until the stop leaves the rest on their phones."""

from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple

import numpy as np

from mec_gym._model.kernels.jit import unchecked_kernel
from mec_gym._model.kernels.records import SYSTEM, TASK, TRANSFER, Array, new_workspace
from mec_gym._tracks.binary.kernels import (
    v0_estimates,
    v0_guidance,
    v0_plans,
    v1_estimates,
    v1_guidance,
    v1_plans,
)
from mec_gym._tracks.binary.kernels.observations import RAW_COLUMNS, SIGNED_COLUMNS
from mec_gym._tracks.binary.kernels.prices import PRICES
from mec_gym._tracks.binary.kernels.state import EPISODE, Batch, Scratch
from mec_gym._tracks.binary.kernels.steps import pay_scale_free, start_episodes, step_episodes
from mec_gym._tracks.binary.kernels.subsets import TASK_COSTS
from mec_gym._tracks.binary.scenarios import BinaryStore
from mec_gym._tracks.sequencing import SequencingEpisodes


class _Kernels(NamedTuple):
    """A version's compiled rules, and the records of its estimates."""

    start: Callable[[Batch, Scratch, Array], None]
    step: Callable[[Batch, Scratch, Array, bool], int]
    guide: Callable[[Batch, Scratch, Array], None]
    num_bands: int
    band: np.dtype[Any]
    lookahead: np.dtype[Any]
    new_candidates: Callable[[int], Any]


class BinaryEpisodes(SequencingEpisodes):
    """The rules, with the guided columns of v0."""

    columns = {"guided": v0_guidance.GUIDED_COLUMNS, "raw": RAW_COLUMNS}  # noqa: RUF012
    kernels: ClassVar[_Kernels] = _Kernels(
        unchecked_kernel(start_episodes),
        unchecked_kernel(step_episodes),
        v0_guidance.guide_episodes,
        v0_estimates.NUM_BANDS,
        v0_estimates.BAND,
        v0_estimates.LOOKAHEAD,
        lambda max_tasks: np.zeros(v0_plans.MARGINAL_TASKS + 1, np.uint64),
    )
    signed_columns = SIGNED_COLUMNS
    state_record = EPISODE
    info_fields = (*SequencingEpisodes.info_fields, "local_energy_j")
    store_type = BinaryStore
    extra_actions = 1
    store: BinaryStore
    batch: Batch

    def __init__(self, num_slots: int, max_tasks: int, *args: Any, **options: Any) -> None:
        super().__init__(num_slots, max_tasks, *args, **options)
        self._plans = self.observation == "guided" or self.reward != "energy"
        self._all_slots = np.arange(num_slots, dtype=np.int64)
        num_bands = self.kernels.num_bands if self._plans else 0
        self.batch = Batch(
            systems=self.store.systems,
            tasks=self.store.tasks,
            local_energy_j=self.store.local_energy_j,
            episodes=self.state,
            free=self.free,
            rows=self.rows,
            orders=self.orders["order"],
            decisions=np.zeros((num_slots, max_tasks), np.int8),
            transfers=np.zeros((num_slots, 2, max_tasks), TRANSFER),
            costs=np.zeros((num_slots, max_tasks), TASK_COSTS),
            prices=np.zeros(num_slots, PRICES),
            bands=np.zeros((num_slots, num_bands), self.kernels.band),
            seconds=np.zeros((num_slots, num_bands, 2, max_tasks)),
            ranks=np.zeros((num_slots, num_bands, 2, max_tasks), np.uint32),
            lookaheads=np.zeros((num_slots, self.num_actions), self.kernels.lookahead),
        )
        self._scratch = Scratch(
            np.zeros(1, SYSTEM),
            np.zeros(max_tasks, TASK),
            np.zeros((2, max_tasks), np.uint64),
            self.kernels.new_candidates(max_tasks),
            *new_workspace(max_tasks),
        )

    def _begin(self, slots: Array) -> None:
        self.kernels.start(self.batch, self._scratch, slots)
        if self._plans:
            self.kernels.guide(self.batch, self._scratch, slots)

    def _advance(self) -> int:
        refused = self.kernels.step(self.batch, self._scratch, self.actions, self.strict)
        if refused < 0 and self._plans:
            self.kernels.guide(self.batch, self._scratch, self._all_slots)
        if refused < 0 and self.reward != "energy":
            pay_scale_free(self.state, self.reward == "dense")
        return refused

    def why_masked(self, slot: int, action: int) -> str:
        if action == self.max_tasks:
            return "stops, but a task with infinite local energy must still be offloaded"
        if action in self.choices(slot):
            return "is already offloaded"
        return "does not fit on the server, beside the tasks that are or must be offloaded"


class BinaryEpisodesV1(BinaryEpisodes):
    """The same rules, with another plan behind the guided columns and the scale-free rewards."""

    columns = {"guided": v1_guidance.GUIDED_COLUMNS, "raw": RAW_COLUMNS}  # noqa: RUF012
    kernels = _Kernels(
        unchecked_kernel(start_episodes),
        unchecked_kernel(step_episodes),
        v1_guidance.guide_episodes,
        v1_estimates.NUM_BANDS,
        v1_estimates.BAND,
        v1_estimates.LOOKAHEAD,
        v1_plans.new_flips,
    )
