"""The native vector env that ``gym.make_vec`` gives."""

from collections.abc import Mapping, Sequence
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import NDArray

from mec_gym._checks import check_choice, check_integer
from mec_gym._env.core import EnvCore
from mec_gym._env.rendering import RENDER_FPS, RENDER_MODES
from mec_gym._model.kernels.records import Array


def _check_mode(mode: AutoresetMode | str) -> AutoresetMode:
    if isinstance(mode, AutoresetMode):
        return mode
    return AutoresetMode(check_choice("autoreset_mode", mode, (each.value for each in AutoresetMode)))


class MecOffloadingVectorEnv(VectorEnv):
    """Many episodes in compiled code. It agrees with `SyncVectorEnv` step for step under the same seeds.

    Parameters
    ----------
    autoreset_mode
        An `AutoresetMode`, or its value: ``"NextStep"``, ``"SameStep"`` or ``"Disabled"``.
    **options
        Any arguments of `MecOffloadingEnv`.
    """

    metadata: dict[str, Any] = {"render_modes": list(RENDER_MODES), "render_fps": RENDER_FPS}  # noqa: RUF012

    def __init__(
        self, num_envs: int = 1, autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP, **options: Any
    ) -> None:
        self.autoreset_mode = _check_mode(autoreset_mode)
        self._core = EnvCore(num_envs, **options)
        self.metadata = {**self.metadata, "autoreset_mode": self.autoreset_mode}
        self.num_envs = int(num_envs)
        self.render_mode = self._core.render_mode
        self.single_observation_space = self._core.observation_space
        self.single_action_space = self._core.action_space
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self._started = False

    def action_masks(self) -> NDArray[np.bool_]:
        """Return which tasks each env may place next, shape (num_envs, K)."""
        return self._core.episodes.free != 0

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Array, dict[str, Any]]:
        """Reset every env, or those of ``options["reset_mask"]``. One seed gives env i the seed + i."""
        options = dict(options or {})
        slots = self._slots_to_reset(options.pop("reset_mask", None))
        seeds = self._seeds(seed)
        super().reset(seed=seeds[0])
        for slot in slots.tolist():
            if seeds[slot] is not None:
                self._core.streams.seed(slot, seeds[slot])
        self._core.reset(slots, options)
        self._started = True
        self._show()
        return self._core.episodes.observe(), self._add({}, slots, self._core.reset_info(slots))

    def step(self, actions: Any) -> tuple[Array, Array, Array, Array, dict[str, Any]]:
        core, state = self._core, self._core.episodes.state
        if not self._started or (self.autoreset_mode is AutoresetMode.DISABLED and state["finished"].any()):
            raise gym.error.ResetNeeded(
                "An env has no running episode. Call reset(), with a reset_mask if need be."
            )
        core.step(actions)
        moved = state["moved"] != 0
        terminated = moved & (state["finished"] != 0)
        rewards, ended = state["reward"].copy(), terminated.nonzero()[0]
        info: dict[str, Any] = {}
        if self.autoreset_mode is AutoresetMode.SAME_STEP and len(ended):
            final = self._add({}, ended, {**core.step_info(ended), **core.final_info(ended)})
            self._add(info, ended, {"final_obs": list(core.episodes.observe()[ended])})
            info.update(final_info=final, _final_info=terminated.copy())
            moved = ~terminated
        elif len(ended):
            self._add(info, ended, core.final_info(ended))
        stepped, over = moved.nonzero()[0], (~moved).nonzero()[0]
        if len(stepped):
            self._add(info, stepped, core.step_info(stepped))
        if len(over):
            core.reset(over)
            self._add(info, over, core.reset_info(over))
        self._show()
        return core.episodes.observe(), rewards, terminated, np.zeros(self.num_envs, bool), info

    def render(self) -> Any:
        """Return one frame for each env. A window shows the first env alone."""
        if not self._started:
            raise gym.error.ResetNeeded("There is no instance yet. Call reset() first.")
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
            return np.arange(self.num_envs)
        if not isinstance(mask, np.ndarray) or mask.dtype != bool or mask.shape != (self.num_envs,):
            raise ValueError(f"reset_mask must be a bool array of shape ({self.num_envs},), not {mask!r}.")
        if not self._started and not mask.all():
            raise ValueError("The first reset must reset every env. Leave reset_mask out.")
        return mask.nonzero()[0]

    def _add(self, info: dict[str, Any], slots: Array, entries: Mapping[str, Any]) -> dict[str, Any]:
        """Merge some envs' values into `info` in Gymnasium's form: full arrays, each with its ``_key``."""
        for key, values in entries.items():
            if isinstance(values, list):
                values = np.fromiter(values, object, len(values))
            if len(slots) == self.num_envs:
                info[key], info[f"_{key}"] = values, np.ones(self.num_envs, bool)
                continue
            if key not in info:
                blank = None if values.dtype == object else 0
                info[key] = np.full((self.num_envs, *values.shape[1:]), blank, values.dtype)
                info[f"_{key}"] = np.zeros(self.num_envs, bool)
            info[key][slots], info[f"_{key}"][slots] = values, True
        return info
