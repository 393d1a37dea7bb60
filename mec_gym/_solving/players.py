"""Methods that play episodes, and so see only what the env shows."""

import copy
import inspect
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import Any, Self

import numpy as np

from mec_gym._model.instance import Instance
from mec_gym._model.kernels.records import Array
from mec_gym._tracks.episodes import Episodes
from mec_gym._tracks.registry import Layout, track_of
from mec_gym._tracks.user_cost import UserCost

_ROWS_AT_ONCE = 6_000  # more would leave the processor's cache, and be slower


class Player(ABC):
    """Gives each instance's choices: the order, and under fading the download order after it."""

    cost: UserCost | None = None  # what ranks the orders that it tries, if not the track's own

    def with_cost(self, cost: UserCost) -> Self:
        twin = copy.copy(self)
        twin.cost = cost
        return twin

    def __call__(self, instance: Instance) -> list[int]:
        return self.batch([instance])[0]

    @abstractmethod
    def batch(self, instances: Sequence[Instance]) -> list[list[int]]: ...

    @staticmethod
    def _groups(instances: Sequence[Instance], copies: int = 1) -> Iterator[list[int]]:
        """Group instances' places by K, in groups that stay small with `copies` episodes of each."""
        for size in sorted({instance.num_tasks for instance in instances}):
            places = [place for place, instance in enumerate(instances) if instance.num_tasks == size]
            step = max(1, _ROWS_AT_ONCE // (size * copies))
            yield from (places[start : start + step] for start in range(0, len(places), step))

    @staticmethod
    def _play(
        instances: Sequence[Instance], max_tasks: int, layout: Layout, act: Callable[[Episodes], Array]
    ) -> Episodes:
        """Run one episode on each instance, all of one track and at once, with `act` choosing the actions."""
        episodes = layout.new_episodes(len(instances), max_tasks)
        for slot, instance in enumerate(instances):
            episodes.store.load(slot, instance)
        episodes.start(np.arange(len(instances)))
        finished = episodes.state["finished"]
        while not finished.all():
            episodes.actions[:] = act(episodes)
            episodes.step()
        return episodes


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
    """Plays ``function(observation, info) -> action``.

    It sees ``guided`` of the track's oldest env, unless its attributes `observation` or `env_version` say.
    """

    def __init__(self, function: Callable[[Array, dict[str, Any]], Any]) -> None:
        self.function = function

    def batch(self, instances: Sequence[Instance]) -> list[list[int]]:
        kind = getattr(self.function, "observation", "guided")
        version = getattr(self.function, "env_version", None)
        layouts = [
            Layout(track_of(each), kind, version, tuple(each.extra) if self.cost else ())
            for each in instances
        ]
        played = (
            self._play([each], each.num_tasks, layout, self._act)
            for each, layout in zip(instances, layouts, strict=True)
        )
        return [episodes.choices(0) for episodes in played]

    def _act(self, episodes: Episodes) -> Array:
        info = {**episodes.first_info(), "instance_index": np.int64(-1)}
        if self.cost is not None:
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
