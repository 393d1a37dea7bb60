"""Any stable-baselines3 model as a sequencer, without importing stable-baselines3."""

import inspect
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from gymnasium import spaces

from mec_gym._model.instance import Instance
from mec_gym._model.kernels.records import Array
from mec_gym._tracks.order.episodes import OBSERVATION_COLUMNS, Episodes, observation_space

_ROWS_AT_ONCE = 6_000  # more would leave the processor's cache, and be slower


def batches(instances: Sequence[Instance], copies: int = 1) -> Iterator[list[int]]:
    """Group instances' places by K, in groups that stay small with `copies` episodes of each."""
    for size in sorted({instance.num_tasks for instance in instances}):
        places = [place for place, instance in enumerate(instances) if instance.num_tasks == size]
        step = max(1, _ROWS_AT_ONCE // (size * copies))
        yield from (places[start : start + step] for start in range(0, len(places), step))


def play(
    instances: Sequence[Instance], max_tasks: int, observation: str, act: Callable[[Episodes], Array]
) -> Episodes:
    """Run one episode on each instance, all at once, with `act` choosing the actions."""
    episodes = Episodes(len(instances), max_tasks, observation=observation)
    for slot, instance in enumerate(instances):
        episodes.load(slot, instance)
    episodes.start(np.arange(len(instances)))
    while not episodes.state["finished"].all():
        episodes.step(np.ascontiguousarray(act(episodes), np.int64))
    return episodes


def is_model(method: object) -> bool:
    return hasattr(method, "predict") and hasattr(method, "observation_space")


class ModelSequencer:
    """Plays a model greedily, on the observation that it was trained on and with masks if it takes them."""

    def __init__(self, model: Any) -> None:
        self._policy = getattr(model, "policy", model)
        self._masked = "action_masks" in inspect.signature(model.predict).parameters
        self._normaliser = getattr(model, "get_vec_normalize_env", lambda: None)()
        self._in_dict = isinstance(model.observation_space, spaces.Dict)
        box = model.observation_space.get("observations") if self._in_dict else model.observation_space
        self._shape = getattr(box, "shape", None) or (0,)
        self._max_tasks = int(getattr(model.action_space, "n", 1))
        # Bounds as well as sizes: two stacked raw observations are as large as a guided one.
        lows = {kind: observation_space(kind, self._max_tasks).low.ravel() for kind in OBSERVATION_COLUMNS}
        kinds = [kind for kind, low in lows.items() if np.array_equal(low, np.ravel(getattr(box, "low", [])))]
        if not kinds:
            raise ValueError(
                f"The model's observation, of shape {self._shape}, is not one that MecOffloading-v0 gives: a "
                "wrapper has changed it. Pass a function from an instance to an order that does the same."
            )
        self._observation = kinds[0]

    def __call__(self, instance: Instance) -> list[int]:
        return self.batch([instance])[0]

    def batch(self, instances: Sequence[Instance]) -> list[list[int]]:
        if self._normaliser is None and hasattr(self._policy, "as_sequencer"):
            return self._policy.as_sequencer().batch(instances)  # our own policies serve any K
        if any(instance.num_tasks > self._max_tasks for instance in instances):
            raise ValueError(
                f"This model serves at most {self._max_tasks} tasks. Train it at the larger size."
            )
        episodes = play(instances, self._max_tasks, self._observation, self._act)
        return [episodes.order(slot) for slot in range(len(instances))]

    def _act(self, episodes: Episodes) -> Array:
        observation: Any = episodes.observe().reshape(-1, *self._shape)
        if self._in_dict:
            observation = {"observations": observation, "action_mask": episodes.free.astype(np.float32)}
        if self._normaliser is not None:
            observation = self._normaliser.normalize_obs(observation)
        masks = {"action_masks": episodes.free != 0} if self._masked else {}
        return self._policy.predict(observation, deterministic=True, **masks)[0]
