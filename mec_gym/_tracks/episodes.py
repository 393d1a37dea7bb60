"""A batch of episodes: the state that the single env, the vector envs and the agents all drive."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import Any, ClassVar, Self

import numpy as np

from mec_gym._checks import check_choice, check_integer
from mec_gym._limits import MAX_BENCH_TASKS, MAX_TASKS
from mec_gym._model.kernels.records import Array, record
from mec_gym._model.store import ProblemStore
from mec_gym._tracks.extra_columns import shown_values

REWARDS = ("energy", "scaled", "dense")


class Episodes(ABC):
    """One episode in each of `num_slots` slots, of at most `max_tasks` tasks. A track adds the rules.

    An observation has one row for each of the `num_actions` actions. Its first column, ``available``, is
    the mask. A track's rules read `actions`, and write `state`, `free` (the masks) and `rows`.

    Attributes
    ----------
    columns, signed_columns
        The names of each kind of observation, ``raw`` being the start of ``guided``; and those that reach
        down to −1. All others lie in [0, 1].
    pending_column
        Is 1 in the rows that still matter to a policy, legal now or not.
    state_record, info_fields
        The fields of an episode's `state`, and those that `info` shows. `moved`, `substituted` and `reward`
        tell of the last step. A track may add fields, and must keep these.
    rewards
        The names of the rewards. The first is the env's default.
    batch
        The track's tuple of every array that is by slot, as its kernels take it and `branch` copies it.
    extra
        The user's columns that observations show after the track's own.
    """

    columns: ClassVar[dict[str, tuple[str, ...]]]
    signed_columns: ClassVar[tuple[str, ...]] = ()
    pending_column: ClassVar[str] = "available"
    state_record: ClassVar[np.dtype[Any]] = record("reward", "finished moved substituted")
    info_fields: ClassVar[tuple[str, ...]] = ()
    rewards: ClassVar[tuple[str, ...]] = REWARDS
    most_tasks: ClassVar[int] = MAX_TASKS
    store_type: ClassVar[type[ProblemStore]] = ProblemStore
    batch: tuple[Array, ...]
    extra: tuple[str, ...] | int = ()

    def __init__(
        self,
        num_slots: int,
        max_tasks: int,
        reward: str = "energy",
        observation: str = "guided",
        invalid_action: str = "substitute",
        *,
        num_actions: int,
    ) -> None:
        check_integer("num_envs × num_tasks", num_slots * max_tasks, least=1, most=MAX_BENCH_TASKS)
        self.max_tasks, self.num_actions = max_tasks, num_actions
        self.reward = check_choice("reward", reward, self.rewards)
        self.observation = check_choice("observation", observation, self.columns)
        self.strict = check_choice("invalid_action", invalid_action, ("substitute", "raise")) == "raise"
        self.store = self.store_type(num_slots, max_tasks)
        self.state = np.zeros(num_slots, self.state_record)
        self.state["finished"] = True
        self.actions = np.zeros(num_slots, np.int64)
        self.free = np.zeros((num_slots, num_actions), np.int8)
        row = np.dtype([(name, np.float32) for name in self.columns["guided"]])
        self.rows = np.zeros((num_slots, num_actions), row)
        self._make_views()

    @classmethod
    def holding(
        cls,
        problems: Sequence[Any],
        num_actions: int | None = None,
        extra: tuple[str, ...] | int = (),
        **rules: str,
    ) -> Self:
        """Begin an episode on each problem, by default with as many actions as the largest needs."""
        max_tasks = max(problem.num_tasks for problem in problems)
        count = num_actions or cls.count_actions(max_tasks, problems)
        episodes = cls(len(problems), max_tasks, num_actions=count, **rules)
        episodes.show_extra(extra)
        for slot, problem in enumerate(problems):
            episodes.store.load(slot, problem)
        episodes.start(np.arange(len(problems)))
        return episodes

    @classmethod
    @abstractmethod
    def actions_needed(cls, problem: Any) -> int:
        """Count the actions of an env that just holds this problem. A larger one masks the others."""

    @abstractmethod
    def _begin(self, slots: Array) -> None:
        """Begin an episode on the problem in each of `slots`, a contiguous int64 array."""

    @abstractmethod
    def _advance(self) -> int:
        """Take `actions` in each unfinished episode and return −1, or only return a slot that refuses.

        A slot refuses an action that is out of range, and if `strict` one that is masked.
        """

    @abstractmethod
    def why_masked(self, slot: int, action: int) -> str:
        """Say why an action is not legal now, as the end of a sentence about it."""

    @abstractmethod
    def choices(self, slot: int) -> list[int]:
        """Return what the episode has decided so far, as the track's `replay` takes it."""

    @abstractmethod
    def actions_for(self, schedule: Any) -> Sequence[int]:
        """Return the actions that make a schedule's choices. Any after the episode's end are ignored."""

    @classmethod
    def count_actions(cls, max_tasks: int, examples: Iterable[Any]) -> int:
        """Count the actions of an env for such problems. `examples` are only drawn if they are read."""
        return max(map(cls.actions_needed, examples))

    @classmethod
    def keywords_for(cls, problem: Any, num_actions: int) -> dict[str, Any]:
        """Return the keywords that give so many actions to an env whose scenario is `problem`."""
        return {}

    @classmethod
    def room(cls, num_actions: int) -> str:
        """Say in a message what so many actions serve, such as "10 tasks"."""
        return f"{num_actions} actions"

    @classmethod
    def lowest_row(cls, observation: str) -> Array:
        names = cls.columns[check_choice("observation", observation, cls.columns)]
        return np.array([-1 if name in cls.signed_columns else 0 for name in names], np.float32)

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

    def info(self) -> dict[str, Array]:
        """Return each key's values for all slots, as fresh arrays."""
        info = {"action_mask": self.free.copy(), "substituted": self.state["substituted"] != 0}
        info.update({name: self.state[name].copy() for name in self.info_fields})
        return info

    def first_info(self) -> dict[str, Any]:
        """Return `info` of the first slot alone, at a fraction of the cost."""
        state = self.state[0]
        # Gymnasium's vector envs would keep a NumPy bool, unlike an array, as an object.
        info = {"action_mask": self.free[0].copy(), "substituted": np.array(state["substituted"], bool)}
        for name in self.info_fields:
            info[name] = state[name]
        return info

    def branch(self, parents: Sequence[int] | Array) -> None:
        """Make each slot a copy of the slot that `parents` names for it, as a beam search does."""
        for array in (*self.batch, self._extra_rows) if self.extra else self.batch:
            array[:] = array[parents]
        self.store.branch(np.asarray(parents))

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
        noun, cause = self._masked(slot, action)
        return ValueError(
            f"{noun} {action}{where} {cause}. Choose one that action_masks() allows, or make the env with "
            "invalid_action='substitute'."
        )

    def _masked(self, slot: int, action: int) -> tuple[str, str]:
        """Return what a refusal calls a masked action, and its cause."""
        return "Action", self.why_masked(slot, action)
