"""A batch of episodes: the state that the single env, the vector envs and the agents all drive."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
from gymnasium import spaces

from mec_gym._checks import check_choice, check_integer
from mec_gym._limits import MAX_ENV_ROWS, MAX_ENV_TASKS
from mec_gym._model.bars import Bars
from mec_gym._model.kernels.records import Array
from mec_gym._model.store import Store
from mec_gym._tracks.extra_columns import shown_values, with_extra_columns

REWARDS = ("energy", "scaled", "dense")


class Episodes(ABC):
    """One episode in each of `num_slots` slots, padded to `max_tasks` tasks. A track adds the rules.

    An observation has one row for each action. Its first column, ``available``, is the mask.

    Attributes
    ----------
    columns, signed_columns
        The names of each kind of observation, ``raw`` being the start of ``guided``; and those that reach
        down to −1. All others lie in [0, 1].
    pending_column
        Is 1 in the rows that still matter to a policy, legal now or not.
    state_record
        An `episode_record`. `info` shows its `info_fields`, and the arrays of `orders`.
    orders
        By slot and place: the tasks named so far, and −1 after them.
    batch
        The track's tuple of every array that is by slot, as its kernels take it.
    extra
        The user's columns that observations show after the track's own.
    """

    columns: ClassVar[dict[str, tuple[str, ...]]]
    signed_columns: ClassVar[tuple[str, ...]]
    pending_column: ClassVar[str] = "available"
    state_record: ClassVar[np.dtype[Any]]
    info_fields: ClassVar[tuple[str, ...]] = ("task", "energy_j", "transmit_energy_j")
    order_names: ClassVar[tuple[str, ...]] = ("order",)
    store_type: ClassVar[type[Store]] = Store
    extra_actions: ClassVar[int] = 0
    batch: tuple[Array, ...]
    extra: tuple[str, ...] | int = ()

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
        self.max_tasks, self.num_actions = max_tasks, max_tasks + self.extra_actions
        self.reward = check_choice("reward", reward, REWARDS)
        self.observation = check_choice("observation", observation, self.columns)
        self.strict = check_choice("invalid_action", invalid_action, ("substitute", "raise")) == "raise"
        self.store = self.store_type(num_slots, max_tasks)
        self.state = np.zeros(num_slots, self.state_record)
        self.state["finished"] = True
        self.actions = np.zeros(num_slots, np.int64)
        self.free = np.zeros((num_slots, self.num_actions), np.int8)
        self.orders = {name: np.full((num_slots, max_tasks), -1, np.int64) for name in self.order_names}
        row = np.dtype([(name, np.float32) for name in self.columns["guided"]])
        self.rows = np.zeros((num_slots, self.num_actions), row)
        self._make_views()

    @abstractmethod
    def _begin(self, slots: Array) -> None:
        """Begin an episode on the instance in each of `slots`, a contiguous int64 array."""

    @abstractmethod
    def _advance(self) -> int:
        """Take `actions` in each unfinished episode and return −1, or only return a slot that refuses."""

    @abstractmethod
    def why_masked(self, slot: int, action: int) -> str:
        """Say why an action is not legal now, as the end of a sentence about it."""

    @abstractmethod
    def bars(self, slot: int) -> Bars:
        """Return the chart of the episode so far."""

    @classmethod
    def lowest_row(cls, observation: str) -> Array:
        names = cls.columns[check_choice("observation", observation, cls.columns)]
        return np.array([-1 if name in cls.signed_columns else 0 for name in names], np.float32)

    @classmethod
    def spaces(cls, observation: str, max_tasks: int, extra: Sequence[str] = ()) -> tuple[Any, Any]:
        """Return the observation space and the action space."""
        num_actions = check_integer("num_tasks", max_tasks, least=1, most=MAX_ENV_TASKS) + cls.extra_actions
        low = np.tile(cls.lowest_row(observation), (num_actions, 1))
        own = spaces.Box(low, np.ones_like(low), dtype=np.float32)
        return with_extra_columns(own, extra), spaces.Discrete(num_actions)

    def show_extra(self, extra: tuple[str, ...] | int) -> None:
        """Show these columns, or this many, in the episodes that start from now on."""
        self.extra = extra
        self._extra_rows = np.zeros(
            (*self.free.shape, extra if isinstance(extra, int) else len(extra)), np.float32
        )

    def start(self, slots: Array) -> None:
        self._begin(np.ascontiguousarray(slots, np.int64))
        for slot in slots.tolist() if self.extra else ():
            values = shown_values(self.store.instance(slot), self.extra)
            self._extra_rows[slot, : len(values)], self._extra_rows[slot, len(values) :] = values, 0

    def step(self) -> None:
        """Take `actions`. If one is refused, no episode moves."""
        if (slot := self._advance()) >= 0:
            raise self._refusal(slot, int(self.actions[slot]))

    def observe(self) -> Array:
        """Return a fresh array of shape (slots, actions, columns)."""
        return np.concatenate([self._shown, self._extra_rows], axis=2) if self.extra else self._shown.copy()

    def choices(self, slot: int) -> list[int]:
        """Return the tasks named so far, through all of `orders`."""
        return [task for order in self.orders.values() for task in order[slot].tolist() if task >= 0]

    def info(self) -> dict[str, Array]:
        """Return each key's values for all slots, as fresh arrays."""
        info = {"action_mask": self.free.copy(), "substituted": self.state["substituted"] != 0}
        info.update({name: self.state[name].copy() for name in self.info_fields})
        info.update({name: order.copy() for name, order in self.orders.items()})
        return info

    def first_info(self) -> dict[str, Any]:
        """Return `info` of the first slot alone, at a fraction of the cost."""
        state = self.state[0]
        # Gymnasium's vector envs would keep a NumPy bool, unlike an array, as an object.
        info = {"action_mask": self.free[0].copy(), "substituted": np.array(state["substituted"], bool)}
        for name in self.info_fields:
            info[name] = state[name]
        for name, order in self.orders.items():
            info[name] = order[0].copy()
        return info

    def branch(self, parents: Sequence[int] | Array) -> None:
        """Make each slot a copy of the slot that `parents` names for it, as a beam search does."""
        for array in (*self.batch, self._extra_rows) if self.extra else self.batch:
            array[:] = array[parents]
        self.store.forget_given(np.arange(len(self.state)))

    def _make_views(self) -> None:
        table = self.rows.view(np.float32).reshape(*self.rows.shape, -1)
        self._shown = table[..., : len(self.columns[self.observation])]

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_shown"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._make_views()  # the copy of a view would not follow the rows

    def _refusal(self, slot: int, action: int) -> ValueError:
        where = f" in env {slot}" if len(self.state) > 1 else ""
        if not 0 <= action < self.num_actions:
            return ValueError(
                f"Action {action}{where} is out of range. Name one from 0 to {self.num_actions - 1}."
            )
        is_padding = self.store.systems["num_tasks"][slot] <= action < self.max_tasks
        cause = "is padding" if is_padding else self.why_masked(slot, action)
        return ValueError(
            f"{'Task' if action < self.max_tasks else 'Action'} {action}{where} {cause}. Choose one that "
            "action_masks() allows, or make the env with invalid_action='substitute'."
        )
