"""Any stable-baselines3 model as a sequencer, without importing stable-baselines3."""

import inspect
from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np
from gymnasium import spaces

from mec_gym._model.instance import check_track
from mec_gym._model.kernels.records import Array
from mec_gym._model.problem import Problem
from mec_gym._solving.players import Play, Player
from mec_gym._solving.training_envs import changing_wrappers
from mec_gym._tracks.episodes import Episodes
from mec_gym._tracks.layouts import find_layout

_PLAYED_WITHOUT_HELP = ("FlattenObservation", "MaskedDictObservation")
_WAY_OUT = (
    "Name its wrappers, as mec_gym.WrappedModel(model, wrap) or model.zip+file.py:wrap, where wrap(env) "
    "returns the wrapped env. For a VecEnv's wrapper, pass a function of an observation and its info that "
    "does the same."
)


class Model(Protocol):
    """A stable-baselines3 model, or its policy."""

    observation_space: spaces.Space[Any]
    action_space: spaces.Space[Any]

    def predict(self, observation: Any, /, *, deterministic: bool) -> tuple[Any, Any]: ...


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
    original = model._last_original_obs
    if not isinstance(last, dict):
        return _is_outside(last, original, space)
    return any(_is_outside(last[key], original[key], space[key]) for key in last)


def _is_outside(seen: Array, original: Array, space: Any) -> bool:
    """A user's wrapper may overstep its own bounds, which then count as wider on that side."""
    if not isinstance(space, spaces.Box):
        return False
    below, above = (3 * max(0, excess.max()) for excess in (space.low - original, original - space.high))
    return bool(np.any(seen < space.low - below) or np.any(seen > space.high + above))


def _observation_normaliser(model: Any) -> Any:
    """Return the `VecNormalize` whose statistics the model's observations need, or None."""
    normaliser = getattr(model, "get_vec_normalize_env", lambda: None)()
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


class Predictor:
    """A model's greedy action. It keeps no env, so it can be sent to other processes."""

    def __init__(self, model: Any) -> None:
        self.policy, self.normaliser = getattr(model, "policy", model), _observation_normaliser(model)
        self.takes_masks = "action_masks" in inspect.signature(model.predict).parameters

    def __call__(self, observation: Any, masks: Any, state: Any) -> tuple[Any, Any]:
        """`state` is what a recurrent policy returned with its last action, and else None."""
        if self.normaliser is not None:
            observation = self.normaliser.normalize_obs(observation)
        options = {"action_masks": masks} if self.takes_masks else {}
        if state is not None:
            options["state"] = state
        return self.policy.predict(observation, deterministic=True, **options)


class ModelPlayer(Player):
    """Plays a model on the observation that it was trained on."""

    def __init__(self, model: Any) -> None:
        if left_out := [name for name in changing_wrappers(model) if name not in _PLAYED_WITHOUT_HELP]:
            raise ValueError(
                f"The model was trained behind {', '.join(left_out)}, and would be scored wrongly where a "
                f"wrapper has changed its observations or actions. {_WAY_OUT}"
            )
        self._predictor = Predictor(model)
        space, num_actions = model.observation_space, int(getattr(model.action_space, "n", 1))
        parts: dict[Any, Any] = dict(space.items()) if isinstance(space, spaces.Dict) else {None: space}
        # `MaskedDictObservation` has two parts, under any keys.
        self._mask_parts = {key: part for key, part in parts.items() if key and part.shape == (num_actions,)}
        others = [key for key in parts if key not in self._mask_parts]
        layout = find_layout(parts[others[0]], num_actions) if len(others) == 1 else None
        if layout is None or len(self._mask_parts) > 1:
            raise ValueError(
                f"The model's observation and actions, {' '.join(str(space).split())[:200]} and "
                f"{model.action_space}, are not what our envs give: a wrapper has changed it. {_WAY_OUT}"
            )
        self._key, self._shape = others[0], parts[others[0]].shape
        self._check_last_observation(model, parts[self._key], num_actions)
        self.track, self._layout = layout.track.name, layout
        self._num_actions = num_actions

    def _check_last_observation(self, model: Any, space: spaces.Box, num_actions: int) -> None:
        """A saved model has lost its env, but not its last observation, whose first column is a mask."""
        last = getattr(model, "_last_original_obs", None)
        last = getattr(model, "_last_obs", None) if last is None else last
        if last is None:
            return
        seen = last if self._key is None else last[self._key]
        masks = seen.reshape(len(seen), num_actions, -1)[..., 0]
        is_inside = (seen >= space.low).all() and (seen <= space.high).all()
        if not (is_inside and np.isin(masks, (0, 1)).all() and masks.any(axis=1).all()):
            raise ValueError(
                "The last observation of this model's training is none that our envs give, so a wrapper has "
                f"changed it. {_WAY_OUT}"
            )

    def play(self, instances: Sequence[Problem[Any]]) -> list[Play]:
        rules, policy = self._layout.episodes, self._predictor.policy
        needed = max(rules.actions_needed(check_track(each, self.track, "This model")) for each in instances)
        if self._predictor.normaliser is None and hasattr(policy, "as_sequencer"):
            return policy.as_sequencer().with_cost(self.objective).play(instances)  # these serve any size
        if needed > self._num_actions:
            raise ValueError(
                f"This model serves at most {rules.room(self._num_actions)}. Train it at the larger size."
            )
        state = None

        def act(episodes: Episodes) -> Array:
            nonlocal state
            actions, state = self._predictor(self._inputs(episodes), episodes.free != 0, state)
            return actions

        return self._finish(self._layout.holding(instances, self._num_actions), act)

    def _inputs(self, episodes: Episodes) -> Any:
        observation = episodes.observe().reshape(-1, *self._shape)
        if self._key is None:
            return observation
        masks = {key: episodes.free.astype(part.dtype) for key, part in self._mask_parts.items()}
        return {self._key: observation, **masks}
