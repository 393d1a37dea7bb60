"""Any stable-baselines3 model as a sequencer, without importing stable-baselines3."""

import inspect
from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium import spaces

from mec_gym._model.instance import Instance, check_track
from mec_gym._model.kernels.records import Array
from mec_gym._solving.players import Player
from mec_gym._tracks.episodes import Episodes
from mec_gym._tracks.registry import find_layout


def is_model(method: object) -> bool:
    return hasattr(method, "predict") and hasattr(method, "observation_space")


def _was_normalised(model: Any) -> bool:
    """Tell from what a model remembers of training whether `VecNormalize` changed its observations."""
    if getattr(model, "_last_original_obs", None) is None or hasattr(model.policy, "as_sequencer"):
        return False
    last, space = model._last_obs, model.observation_space
    if last is None:  # loading with an env forgets it. Off-policy algorithms always keep an original.
        return not hasattr(model, "replay_buffer")
    # The original is also kept where only rewards were normalised. Then the last one is within bounds.
    parts = [(last[key], space[key]) for key in last] if isinstance(last, dict) else [(last, space)]
    return any(
        np.any(seen < part.low) or np.any(seen > part.high)
        for seen, part in parts
        if isinstance(part, spaces.Box)
    )


def _observation_normaliser(model: Any, given: Any) -> Any:
    """Return the `VecNormalize` whose statistics the model's observations need, or None."""
    normaliser = getattr(model, "get_vec_normalize_env", lambda: None)() if given is None else given
    if normaliser is None:
        is_missing = _was_normalised(model)
    elif not normaliser.norm_obs:
        return None
    else:
        moments = (
            normaliser.obs_rms.values() if isinstance(normaliser.obs_rms, dict) else [normaliser.obs_rms]
        )
        is_missing = model.num_timesteps > 0 and any(each.count < 1 for each in moments)
    if is_missing:
        raise ValueError(
            "This model was trained behind VecNormalize, and without its statistics would be scored on the "
            "wrong inputs. Load it with env=VecNormalize.load('stats.pkl', venv), or name the method as "
            "model.zip+stats.pkl."
        )
    return normaliser


class ModelPlayer(Player):
    """Plays a model greedily, on the observation that it was trained on and with masks if it takes them."""

    def __init__(self, model: Any, normaliser: Any = None) -> None:
        self._policy = getattr(model, "policy", model)
        self._masked = "action_masks" in inspect.signature(model.predict).parameters
        self._normaliser = _observation_normaliser(model, normaliser)
        space, num_actions = model.observation_space, int(getattr(model.action_space, "n", 1))
        parts: dict[Any, Any] = dict(space.items()) if isinstance(space, spaces.Dict) else {None: space}
        # `MaskedDictObservation` has two parts, under any keys.
        self._mask_parts = {key: part for key, part in parts.items() if key and part.shape == (num_actions,)}
        others = [key for key in parts if key not in self._mask_parts]
        layout = find_layout(parts[others[0]], num_actions) if len(others) == 1 else None
        if layout is None or len(self._mask_parts) > 1:
            raise ValueError(
                f"The model's observation, {space}, is not one that our envs give: a wrapper has changed it. "
                "Pass a function from an observation and its info to an action that does the same."
            )
        self._key, self._shape = others[0], parts[others[0]].shape
        self.track, self._layout = layout.track.name, layout
        self._max_tasks = num_actions - layout.track.episodes.extra_actions

    def batch(self, instances: Sequence[Instance]) -> list[list[int]]:
        most_tasks = max(check_track(each, self.track, "This model").num_tasks for each in instances)
        if self._normaliser is None and hasattr(self._policy, "as_sequencer"):
            return self._policy.as_sequencer().batch(instances)  # our own policies serve any K
        if most_tasks > self._max_tasks:
            raise ValueError(
                f"This model serves at most {self._max_tasks} tasks. Train it at the larger size."
            )
        memory: dict[str, Any] = {}  # a recurrent policy's, through these episodes

        def act(episodes: Episodes) -> Array:
            masks = {"action_masks": episodes.free != 0} if self._masked else {}
            actions, state = self._policy.predict(
                self._inputs(episodes), deterministic=True, **masks, **memory
            )
            if state is not None:
                memory["state"] = state
            return actions

        episodes = self._play(instances, self._max_tasks, self._layout, act)
        return [episodes.choices(slot) for slot in range(len(instances))]

    def _inputs(self, episodes: Episodes) -> Any:
        observation: Any = episodes.observe().reshape(-1, *self._shape)
        if self._key is not None:
            masks = {key: episodes.free.astype(part.dtype) for key, part in self._mask_parts.items()}
            observation = {self._key: observation, **masks}
        return observation if self._normaliser is None else self._normaliser.normalize_obs(observation)
