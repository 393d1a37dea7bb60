"""A batch of episodes: the state that the single env, the vector envs and the agents all drive."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium import spaces

from mec_gym._checks import check_choice, check_integer
from mec_gym._limits import MAX_ENV_ROWS, MAX_ENV_TASKS
from mec_gym._model.instance import Instance, check_instance
from mec_gym._model.kernels.records import SYSTEM, TASK, TRANSFER, Array, new_workspace
from mec_gym._model.scenarios import instance_from_records
from mec_gym._sequencers.kernels.bands import BAND, CELL
from mec_gym._tracks.order.kernels.observations import GUIDED_COLUMNS, RAW_COLUMNS, ROW, SIGNED_COLUMNS
from mec_gym._tracks.order.kernels.rewards import REFERENCE_BANDS, REWARDS, pay_scale_free, set_references
from mec_gym._tracks.order.kernels.steps import EPISODE, start_episodes, step_episodes

OBSERVATION_COLUMNS = {"guided": GUIDED_COLUMNS, "raw": RAW_COLUMNS}


def observation_space(observation: str, max_tasks: int) -> Any:
    columns = OBSERVATION_COLUMNS[check_choice("observation", observation, OBSERVATION_COLUMNS)]
    low = np.array([[-1 if name in SIGNED_COLUMNS else 0 for name in columns]] * max_tasks, np.float32)
    return spaces.Box(low, np.ones_like(low), dtype=np.float32)


class Episodes:
    """One episode in each of `num_slots` slots, each padded to `max_tasks` tasks."""

    def __init__(
        self,
        num_slots: int,
        max_tasks: int,
        reward: str = "energy",
        observation: str = "guided",
        invalid_action: str = "substitute",
    ) -> None:
        check_integer("The env's num_tasks", max_tasks, least=1, most=MAX_ENV_TASKS)
        check_integer("num_envs × num_tasks", num_slots * max_tasks, least=1, most=MAX_ENV_ROWS)
        self.max_tasks = max_tasks
        self._reward = check_choice("reward", reward, REWARDS)
        self._width = len(OBSERVATION_COLUMNS[check_choice("observation", observation, OBSERVATION_COLUMNS)])
        self._strict = check_choice("invalid_action", invalid_action, ("substitute", "raise")) == "raise"
        self.systems = np.zeros(num_slots, SYSTEM)
        self.tasks = np.zeros((num_slots, max_tasks), TASK)
        self.state = np.zeros(num_slots, EPISODE)
        self.state["finished"] = True
        self.free = np.zeros((num_slots, max_tasks), np.int8)
        self._orders = np.zeros((num_slots, max_tasks), np.int64)
        self._transfers = np.zeros((num_slots, 2, max_tasks), TRANSFER)
        self._rows = np.zeros((num_slots, max_tasks), ROW)
        self._links, self._blocks = new_workspace(max_tasks)
        num_bands = 0 if reward == "energy" else REFERENCE_BANDS
        self._bands = np.zeros((num_slots, num_bands), BAND)
        self._cells = np.zeros((num_slots, num_bands, 2, max_tasks), CELL)
        # The instance of each slot that was handed one, since the records do not hold its names.
        self._given: dict[int, Instance] = {}

    def check_fits(self, instance: object) -> Instance:
        checked = check_instance(instance)
        if checked.num_tasks > self.max_tasks:
            raise ValueError(
                f"The instance has {checked.num_tasks} tasks, but this env holds at most {self.max_tasks}. "
                f"Make the env with num_tasks={checked.num_tasks}, or with a range that reaches it."
            )
        return checked

    def load(self, slot: int, instance: Instance) -> None:
        self._given[slot] = self.check_fits(instance)
        self.systems[slot] = instance._system[0]
        self.tasks[slot, : instance.num_tasks] = instance._tasks

    def forget_given(self, slots: Array) -> None:
        """Note that instances were drawn straight into these slots' records."""
        for slot in slots.tolist() if self._given else ():
            self._given.pop(slot, None)

    def start(self, slots: Array) -> None:
        """Begin an episode on the instance that each of `slots` holds."""
        start_episodes(
            slots,
            self.systems,
            self.tasks,
            self._transfers,
            self._orders,
            self.free,
            self.state,
            self._rows,
            self._links,
        )
        if self._reward != "energy":
            set_references(slots, *self._bound_arrays())

    def step(self, actions: Array) -> None:
        """Advance each unfinished episode. `actions` is a contiguous int64 array, one for each slot."""
        refused = step_episodes(
            actions,
            self._strict,
            self.systems,
            self._transfers,
            self._orders,
            self.free,
            self.state,
            self._rows,
            self._links,
            self._blocks,
        )
        if refused >= 0:
            raise self._refusal(refused, int(actions[refused]))
        if self._reward != "energy":
            pay_scale_free(self._reward == "dense", *self._bound_arrays())

    def observe(self) -> Array:
        """Return a fresh array of shape (slots, max_tasks, columns)."""
        return self._rows.view(np.float32).reshape(*self._rows.shape, -1)[..., : self._width].copy()

    def instance(self, slot: int) -> Instance:
        return self._given.get(slot) or instance_from_records(self.systems[slot], self.tasks[slot])

    def order(self, slot: int) -> list[int]:
        """Return the tasks placed so far."""
        return self._orders[slot, : self.state["placed"][slot]].tolist()

    def transfer_seconds(self, slot: int) -> Array:
        """Return the durations, by side and task, that are best for the order so far."""
        return self._transfers["seconds"][slot, :, : self.systems["num_tasks"][slot]]

    def outcomes(self, slots: Array) -> dict[str, Any]:
        """Return the last step's info of finished episodes, with one entry for each of `slots`."""
        transmit_j = self.state["transmit_j"][slots]
        orders, counts = self._orders[slots].tolist(), self.systems["num_tasks"][slots].tolist()
        for order, count in zip(orders, counts, strict=True):
            del order[count:]
        return {
            "energy_j": transmit_j + self.systems["execution_j"][slots],
            "transmit_energy_j": transmit_j,
            "order": orders,
        }

    def branch(self, parents: Sequence[int] | Array) -> None:
        """Make each slot a copy of the slot that `parents` names for it, as a beam search does."""
        for array in (self.tasks, self._rows, *self._bound_arrays()):
            array[:] = array[parents]
        self._given = {}

    def _bound_arrays(self) -> tuple[Array, ...]:
        return self.systems, self._transfers, self._orders, self.free, self._bands, self._cells, self.state

    def _refusal(self, slot: int, action: int) -> ValueError:
        where = f" in env {slot}" if len(self.state) > 1 else ""
        if not 0 <= action < self.max_tasks:
            return ValueError(
                f"Action {action}{where} is out of range. Name a task from 0 to {self.max_tasks - 1}."
            )
        cause = "is already placed" if action < self.systems["num_tasks"][slot] else "is padding"
        return ValueError(
            f"Task {action}{where} {cause}. Choose one that action_masks() allows, "
            "or make the env with invalid_action='substitute'."
        )
