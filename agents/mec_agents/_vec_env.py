"""The env as a native stable-baselines3 VecEnv."""

from collections.abc import Sequence
from typing import Any, Unpack

import gymnasium as gym
import numpy as np
from stable_baselines3.common.vec_env.base_vec_env import VecEnv, VecEnvIndices, VecEnvStepReturn

from mec_agents._columns import Array
from mec_gym import MecEnv
from mec_gym._for_agents import EnvOptions, vec_env_core


class MecVecEnv(VecEnv):
    """Many episodes in compiled code. It agrees with `DummyVecEnv` step for step under the same seeds.

    It takes any arguments of `mec_gym.MecEnv`, and deals out a suite's instances among its envs. Without
    `track`, its infos are those of ``MecOffloading-v0``. Wrap it in `VecMonitor` for episode statistics.
    """

    def __init__(self, num_envs: int = 1, **options: Unpack[EnvOptions]) -> None:
        self._core = vec_env_core(num_envs, options)
        self._actions: Array = np.zeros(num_envs, np.int64)
        super().__init__(num_envs, self._core.observation_space, self._core.action_space)
        self.metadata = dict(MecEnv.metadata)

    def reset(self) -> Array:
        core = self._core
        core.streams.seed({slot: int(seed) for slot, seed in enumerate(self._seeds) if seed is not None})
        core.demand_reset()  # in case one env fails after others are reset
        for slot, options in enumerate(self._options):
            core.reset(np.array([slot], np.int64), options)
        self._reset_seeds()
        self._reset_options()
        self.reset_infos = core.reset_infos(np.arange(self.num_envs))
        return core.episodes.observe()

    def step_async(self, actions: Array) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        core, state = self._core, self._core.episodes.state
        core.step(self._actions)
        rewards, dones, infos = state["reward"].astype(np.float32), state["finished"] != 0, core.step_infos()
        for info in infos:
            info["TimeLimit.truncated"] = False
        if len(ended := dones.nonzero()[0]):
            last_seen = core.episodes.observe()[ended]
            core.reset(ended)
            for slot, last, first in zip(ended.tolist(), last_seen, core.reset_infos(ended), strict=True):
                infos[slot]["terminal_observation"], self.reset_infos[slot] = last, first
        return core.episodes.observe(), rewards, dones, infos

    def action_masks(self) -> Array:
        """Return which actions are legal in each env, shape (num_envs, actions)."""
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
        if attr_name == "action_masks":
            return [lambda slot=slot: self.action_masks()[slot] for slot in slots]
        return [self._core.attribute(attr_name, slot % self.num_envs) for slot in slots]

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
