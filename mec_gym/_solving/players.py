"""Methods that play episodes, and so see only what the env shows."""

import copy
import inspect
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from mec_gym._model.kernels.records import Array
from mec_gym._model.problem import Problem
from mec_gym._tracks.episodes import Episodes
from mec_gym._tracks.layouts import Layout
from mec_gym._tracks.registry import track_of
from mec_gym._tracks.track import Track
from mec_gym._tracks.user_cost import OWN_COST, Cost, Objective, as_objective

_ROWS_AT_ONCE = 6_000  # more would leave the processor's cache, and be slower
_TASKS_AT_ONCE = 1_000_000


class Play(NamedTuple):
    """What a player chose on one problem, its number of actions, and how many of them the env replaced."""

    choices: list[int]
    actions: int = 0
    substituted: int = 0


class Player(ABC):
    """A method that decides by playing an episode. A call returns its choices, as the track lists them."""

    objective: Objective = OWN_COST  # ranks the choices that it tries

    def with_cost(self, cost: Cost | Objective | None) -> Self:
        if (objective := as_objective(cost)) is self.objective:
            return self  # a copy would lose what it has prepared
        twin = copy.copy(self)
        twin.objective = objective
        return twin

    def __call__(self, instance: Problem[Any]) -> list[int]:
        return self.play([instance])[0].choices

    def batch(self, instances: Sequence[Problem[Any]]) -> list[list[int]]:
        """Return what a call would for each instance, faster where they can be played together."""
        return [play.choices for play in self.play(instances)]

    @abstractmethod
    def play(self, instances: Sequence[Any]) -> list[Play]:
        """Play an episode on each instance."""

    @staticmethod
    def _groups(instances: Sequence[Problem[Any]], copies: int = 1) -> Iterator[list[int]]:
        """Group instances' places by their number of actions, in groups that stay small with `copies`."""
        by_rows: dict[int, list[int]] = {}
        for place, instance in enumerate(instances):
            by_rows.setdefault(track_of(instance).episodes.actions_needed(instance), []).append(place)
        for rows, places in sorted(by_rows.items()):
            most_tasks = max(instances[place].num_tasks for place in places)
            step = max(1, min(_ROWS_AT_ONCE // min(rows, most_tasks), _TASKS_AT_ONCE // most_tasks) // copies)
            yield from (places[start : start + step] for start in range(0, len(places), step))

    @staticmethod
    def _finish(episodes: Episodes, act: Callable[[Episodes], Array]) -> list[Play]:
        """Play begun episodes to their end, all at once, with `act` choosing the actions."""
        finished, moved, substituted = (episodes.state[name] for name in ("finished", "moved", "substituted"))
        steps, replaced = np.zeros((2, len(finished)), np.int64)
        while not finished.all():
            episodes.actions[:] = act(episodes)
            episodes.step()
            steps += moved
            replaced += moved & substituted
        counts = zip(steps.tolist(), replaced.tolist(), strict=True)
        return [Play(episodes.choices(slot), *pair) for slot, pair in enumerate(counts)]


def is_policy_function(method: Any) -> bool:
    """Tell a function of an observation and its info from a sequencer, by what it requires."""
    try:
        parameters = inspect.signature(method).parameters.values()
    except (TypeError, ValueError):
        return False
    positional = (inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD)
    taken = [each for each in parameters if each.kind in positional]
    required = [each for each in taken if each.default is each.empty]
    return len(required) == 2 or [each.name for each in taken[1:2]] == ["info"]


class FunctionPlayer(Player):
    """Plays ``function(observation, info) -> action`` on the env of `env_version`, by default the oldest.

    The function's own attribute `env_version` comes first, and its `observation` may ask for ``raw``.
    """

    def __init__(
        self, function: Callable[[Array, dict[str, Any]], Any], env_version: int | None = None
    ) -> None:
        self.function, self.env_version = function, getattr(function, "env_version", env_version)

    def warn_of_version(self, track: Track[Any, Any]) -> None:
        """Say which env a function gets that names none. It cannot tell us which it was written for."""
        is_raw = getattr(self.function, "observation", None) == "raw"  # which all versions share
        if self.env_version is None and len(track.env_versions) > 1 and not is_raw:
            oldest, newest = min(track.env_versions), max(track.env_versions)
            name = getattr(self.function, "__name__", type(self.function).__name__)
            warnings.warn(
                f"The policy function {name} names no env version, so it gets the observations of "
                f"{track.env_name}-v{oldest}. If it was written for {track.env_id}, give env_version="
                f"{newest} (--env-version {newest}). To keep v{oldest}, give env_version={oldest}.",
                stacklevel=1,
            )

    def play(self, instances: Sequence[Problem[Any]]) -> list[Play]:
        kind, plays = getattr(self.function, "observation", "guided"), []
        for each in instances:
            layout = Layout(track_of(each), kind, self.env_version, self.objective.shown_columns(each))
            plays += self._finish(layout.holding([each]), self._act)
        return plays

    def _act(self, episodes: Episodes) -> Array:
        info = {**episodes.first_info(), "instance_index": np.int64(-1)}
        if self.objective.function is not None:  # as the env shows a user's cost, until the episode ends
            info["cost"] = np.float64(0)
        action = np.asarray(self.function(episodes.observe()[0], info))
        if action.dtype.kind not in "iu" or action.shape:
            raise ValueError(f"The policy must return one whole number, an action, not {action!r}.")
        if 0 <= action < episodes.num_actions and not episodes.free[0, action]:
            warnings.warn(
                "A policy chose a masked action, and the env substituted another. Use info['action_mask'].",
                stacklevel=1,
            )
        return action
