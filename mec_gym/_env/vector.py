"""The native vector env that ``gym.make_vec`` gives."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Unpack

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import NDArray

from mec_gym._checks import check_choice, check_integer
from mec_gym._env.core import EnvCore, Info
from mec_gym._env.keywords import EnvOptions
from mec_gym._env.rendering import RENDER_FPS, RENDER_MODES
from mec_gym._env.specs import PlainSpec
from mec_gym._model.kernels.records import Array


def _check_mode(mode: AutoresetMode | str) -> AutoresetMode:
    if isinstance(mode, AutoresetMode):
        return mode
    return AutoresetMode(check_choice("autoreset_mode", mode, (each.value for each in AutoresetMode)))


def _of_envs(info: Info, included: Array) -> Info:
    """Put fresh arrays into Gymnasium's form: blank for the other envs, and each with its ``_key``."""
    for values in info.values():
        values[~included] = 0
    return {**info, **{f"_{key}": included.copy() for key in info}}


class MecVectorEnv(PlainSpec, VectorEnv):
    """Many episodes in compiled code. It agrees with `SyncVectorEnv` step for step under the same seeds.

    The exception is a suite, whose instances it deals out among its envs.

    Parameters
    ----------
    autoreset_mode
        An `AutoresetMode`, or its value: ``"NextStep"``, ``"SameStep"`` or ``"Disabled"``.
    max_episode_steps
        Truncates longer episodes, as `gym.make` does with `TimeLimit`.
    **options
        Any arguments of `MecEnv`.
    """

    metadata: dict[str, Any] = {"render_modes": list(RENDER_MODES), "render_fps": RENDER_FPS}  # noqa: RUF012
    _core_type = EnvCore
    max_episode_steps: int | None = None

    def __init__(
        self,
        num_envs: int = 1,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        *,
        max_episode_steps: int | None = None,
        **options: Unpack[EnvOptions],
    ) -> None:
        if max_episode_steps not in (None, -1):  # -1 is Gymnasium's word for no limit
            self.max_episode_steps = check_integer("max_episode_steps", max_episode_steps, least=1)
        self.autoreset_mode = _check_mode(autoreset_mode)
        self._core = self._core_type(num_envs, **options)
        self.metadata = {**self.metadata, "autoreset_mode": self.autoreset_mode}
        self.num_envs = int(num_envs)
        self._steps = np.zeros(self.num_envs, np.int64)  # of each episode, counted only under a limit
        self.render_mode = self._core.render_mode
        self.single_observation_space = self._core.observation_space
        self.single_action_space = self._core.action_space
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)

    def action_masks(self) -> NDArray[np.bool_]:
        """Return which actions are legal in each env, shape (num_envs, actions)."""
        return self._core.episodes.free != 0

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Array, dict[str, Any]]:
        """Reset every env, or those of ``options["reset_mask"]``. One seed gives env i the seed + i."""
        options = dict(options or {})
        slots = self._slots_to_reset(options.pop("reset_mask", None))
        seeds = self._seeds(seed)
        self._core.check_options(options)
        super().reset(seed=seeds[0])
        self._core.streams.seed({slot: seeds[slot] for slot in slots.tolist() if seeds[slot] is not None})
        self._core.reset(slots, options)
        if self.max_episode_steps is not None:
            self._steps[slots] = 0
        self._show()
        return self._core.episodes.observe(), self._info_after_reset(slots)

    def step(self, actions: Any) -> tuple[Array, Array, Array, Array, Info]:
        core, state = self._core, self._core.episodes.state
        if self.autoreset_mode is AutoresetMode.DISABLED and state["finished"].any():
            raise gym.error.ResetNeeded(
                "An env has no running episode. Call reset(), with a reset_mask if need be."
            )
        core.step(actions)
        moved = state["moved"] != 0
        rewards, terminated = state["reward"].copy(), moved & (state["finished"] != 0)
        truncated = np.zeros(self.num_envs, bool)
        if self.max_episode_steps is not None:
            self._steps += moved
            truncated = self._steps >= self.max_episode_steps
            state["finished"][truncated] = True
            self._steps[terminated | truncated] = 0
        info = self._autoreset(moved, terminated, terminated | truncated)
        self._show()
        return core.episodes.observe(), rewards, terminated, truncated, info

    def call(self, name: str, *args: Any, **kwargs: Any) -> tuple[Any, ...]:
        """Return each env's method's result or attribute, as `SyncVectorEnv.call` does."""
        if name in ("action_masks", "render"):
            return tuple(getattr(self, name)(*args, **kwargs))
        return tuple(self._core.attribute(name, slot) for slot in range(self.num_envs))

    def get_attr(self, name: str) -> tuple[Any, ...]:
        return self.call(name)

    def _info_after_reset(self, slots: Array) -> Info:
        is_reset = np.zeros(self.num_envs, bool)
        is_reset[slots] = True
        return _of_envs(self._core.info(), is_reset)

    def _autoreset(self, moved: Array, terminated: Array, ended: Array) -> Info:
        """Reset the envs whose turn it is, and return the step's info."""
        core, final = self._core, {}
        is_over = ~moved
        if self.autoreset_mode is AutoresetMode.SAME_STEP and ended.any():
            final = _of_envs({"final_obs": core.episodes.observe()}, ended)
            final.update(final_info=_of_envs(core.info(), ended), _final_info=ended.copy())
            is_over = ended
        if is_over.any():
            core.reset(is_over.nonzero()[0])
        info = core.info()
        marks = np.ones((len(info), self.num_envs), bool)
        return {**info, **{f"_{key}": mark for key, mark in zip(info, marks, strict=True)}, **final}

    def render(self) -> Any:
        """Return one frame for each env. A window shows the first env alone."""
        shown = 1 if self.render_mode == "human" else self.num_envs
        return tuple(self._core.render(slot) if slot < shown else None for slot in range(self.num_envs))

    def close_extras(self, **kwargs: Any) -> None:
        if hasattr(self, "_core"):  # Gymnasium also closes an env whose arguments were refused
            self._core.close()

    def _show(self) -> None:
        if self.render_mode == "human":
            self.render()

    def _seeds(self, seed: Any) -> list[Any]:
        if seed is None:
            return [None] * self.num_envs
        if not isinstance(seed, Sequence):
            return [check_integer("seed", seed, least=0) + slot for slot in range(self.num_envs)]
        if len(seed) != self.num_envs:
            raise ValueError(
                f"There are {len(seed)} seeds for {self.num_envs} envs. Give one, or one for each."
            )
        return [None if each is None else check_integer("seed", each, least=0) for each in seed]

    def _slots_to_reset(self, mask: Any) -> Array:
        if mask is None:
            return np.arange(self.num_envs, dtype=np.int64)
        if not isinstance(mask, np.ndarray) or mask.dtype != bool or mask.shape != (self.num_envs,):
            raise ValueError(f"reset_mask must be a bool array of shape ({self.num_envs},), not {mask!r}.")
        if not self._core.leaves_none_broken(mask):
            raise ValueError(
                "The first reset, or one after a failure, must reset every env. Leave reset_mask out."
            )
        return mask.nonzero()[0]
