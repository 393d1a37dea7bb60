"""The env as a native stable-baselines3 VecEnv."""

from collections.abc import Sequence
from typing import Any

import gymnasium as gym
import numpy as np
from stable_baselines3.common.vec_env.base_vec_env import VecEnv, VecEnvIndices, VecEnvStepReturn

from mec_gym import MecOffloadingEnv
from mec_gym._env.core import EnvCore, split_info
from mec_gym._model.kernels.records import Array


class MecVecEnv(VecEnv):
    """Many episodes in compiled code. It agrees with `DummyVecEnv` step for step under the same seeds.

    It takes any arguments of ``MecOffloading-v0``. Wrap it in `VecMonitor` for episode statistics.
    """

    def __init__(self, num_envs: int = 1, **options: Any) -> None:
        self._core = EnvCore(num_envs, **options)
        self._actions: Array = np.zeros(num_envs, np.int64)
        self._started = False
        super().__init__(num_envs, self._core.observation_space, self._core.action_space)
        self.metadata = dict(MecOffloadingEnv.metadata)

    def reset(self) -> Array:
        for slot, (seed, options) in enumerate(zip(self._seeds, self._options, strict=True)):
            if seed is not None:
                self._core.streams.seed(slot, int(seed))
            self._core.reset(np.array([slot]), options)
        self._reset_seeds()
        self._reset_options()
        self._started = True
        self.reset_infos = split_info(self._core.reset_info(np.arange(self.num_envs)))
        return self._core.episodes.observe()

    def step_async(self, actions: Array) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        if not self._started:
            raise gym.error.ResetNeeded("No episode is running. Call reset() first.")
        core, state = self._core, self._core.episodes.state
        core.step(self._actions)
        rewards, dones = state["reward"].astype(np.float32), state["finished"] != 0
        never = np.zeros(self.num_envs, bool)
        infos = split_info({**core.step_info(np.arange(self.num_envs)), "TimeLimit.truncated": never})
        if len(ended := dones.nonzero()[0]):
            finals = split_info(
                {**core.final_info(ended), "terminal_observation": core.episodes.observe()[ended]}
            )
            core.reset(ended)
            for slot, final, first in zip(
                ended.tolist(), finals, split_info(core.reset_info(ended)), strict=True
            ):
                infos[slot].update(final)
                self.reset_infos[slot] = first
        return core.episodes.observe(), rewards, dones, infos

    def action_masks(self) -> Array:
        """Return which tasks each env may place next, shape (num_envs, K)."""
        return self._core.episodes.free != 0

    def get_images(self) -> Sequence[Any]:
        return [self._core.render(slot) for slot in range(self.num_envs)]

    def render(self, mode: str | None = None) -> Any:
        if self.render_mode in ("human", "ansi") and mode in (None, self.render_mode):
            return self._core.render(0)
        return super().render(mode)

    def close(self) -> None:
        self._core.close()

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        slots = self._get_indices(indices)
        if attr_name == "instance":
            return [self._core.episodes.instance(slot % self.num_envs) for slot in slots]
        if attr_name == "action_masks":
            return [lambda slot=slot: self.action_masks()[slot] for slot in slots]
        if attr_name in ("render_mode", "observation_space", "action_space"):
            return [getattr(self._core, attr_name) for _ in slots]
        raise AttributeError(f"The envs of a MecVecEnv have no attribute {attr_name!r}.")

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        raise AttributeError(f"Cannot set {attr_name!r}: a MecVecEnv's options are fixed. Make a new one.")

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        if method_name == "action_masks":
            return list(self.action_masks()[list(self._get_indices(indices))])
        if method_name == "render":
            return [self._core.render(slot % self.num_envs) for slot in self._get_indices(indices)]
        raise AttributeError(f"The envs of a MecVecEnv have no method {method_name!r}.")

    def env_is_wrapped(
        self, wrapper_class: type[gym.Wrapper[Any, Any, Any, Any]], indices: VecEnvIndices = None
    ) -> list[bool]:
        return [False for _ in self._get_indices(indices)]
