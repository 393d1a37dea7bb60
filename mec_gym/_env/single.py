"""The environment ``MecOffloading-v0``."""

import operator
from typing import Any

import gymnasium as gym
import numpy as np
from numpy.typing import NDArray

from mec_gym._env.core import EnvCore, split_info
from mec_gym._env.rendering import RENDER_FPS, RENDER_MODES
from mec_gym._env.sources import ScenarioLike, Sizes
from mec_gym._model.instance import Instance

Observation = NDArray[np.float32]

_ONLY_SLOT = np.zeros(1, np.int64)


class MecOffloadingEnv(gym.Env[Observation, Any]):
    """Order K tasks, one a step. The exact allocator then gives the order's energy. See docs/env.md.

    Parameters
    ----------
    scenario
        A name (``"mixed"`` by default), a callable ``(rng, num_tasks) -> Instance``, an `Instance` or a
        list of them, or a task table to draw rows from: a file's path or a mapping of columns.
    num_tasks
        K (10 by default), or an inclusive range ``(least, most)``, which pads and masks.
    reward
        ``"energy"`` (minus the joules, at the last step), ``"scaled"`` or ``"dense"``.
    observation
        ``"guided"`` or ``"raw"``. `OBSERVATION_COLUMNS` names their columns.
    invalid_action
        ``"substitute"`` places the lowest-numbered free task instead; ``"raise"`` raises.
    suite
        A fixed suite to run through in order, in place of a scenario.
    **system
        System parameters of `Instance` that replace the scenario's own, and for a file the
        options of `load_instance`.
    """

    metadata: dict[str, Any] = {"render_modes": list(RENDER_MODES), "render_fps": RENDER_FPS}  # noqa: RUF012

    def __init__(
        self,
        scenario: ScenarioLike | None = None,
        num_tasks: Sizes | None = None,
        reward: str = "energy",
        observation: str = "guided",
        invalid_action: str = "substitute",
        *,
        suite: str | None = None,
        render_mode: str | None = None,
        **system: Any,
    ) -> None:
        self._core = EnvCore(
            1, scenario, num_tasks, reward, observation, invalid_action, suite, render_mode, **system
        )
        self.metadata = dict(self.metadata)  # older vector envs write into it
        self.render_mode = render_mode
        self.observation_space = self._core.observation_space
        self.action_space = self._core.action_space
        self._action = np.zeros(1, np.int64)
        self._started = self._running = False

    @property
    def instance(self) -> Instance:
        """The instance of the current episode."""
        self._check_started()
        return self._core.episodes.instance(0)

    def action_masks(self) -> NDArray[np.bool_]:
        """Return which tasks may be placed next."""
        return self._core.episodes.free[0] != 0

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Begin an episode, on ``options["instance"]`` if that is given."""
        super().reset(seed=seed)
        if seed is not None:
            self._core.streams.seed(0, seed)
        self._core.streams.generators[0] = self.np_random
        self._core.reset(_ONLY_SLOT, options)
        self._started = self._running = True
        if self.render_mode == "human":
            self.render()
        return self._core.episodes.observe()[0], split_info(self._core.reset_info(_ONLY_SLOT))[0]

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        """Place the task `action` next."""
        if not self._running:
            raise gym.error.ResetNeeded("No episode is running. Call reset() first.")
        try:
            self._action[0] = operator.index(action)
        except (TypeError, OverflowError):
            raise ValueError(f"An action must be one whole number, a task's index, not {action!r}.") from None
        episodes = self._core.episodes
        episodes.step(self._action)
        # Scalars straight from the state: `step_info` would take a third of the step's time.
        state = episodes.state[0]
        info = {
            "action_mask": episodes.free[0].copy(),
            "task": int(state["task"]),
            "substituted": bool(state["substituted"]),
        }
        if state["finished"]:
            self._running = False
            info.update(split_info(self._core.final_info(_ONLY_SLOT))[0])
        if self.render_mode == "human":
            self.render()
        return episodes.observe()[0], float(state["reward"]), not self._running, False, info

    def render(self) -> Any:
        """Draw the channel and the CPU for the tasks placed so far."""
        self._check_started()
        return self._core.render(0)

    def close(self) -> None:
        self._core.close()

    def _check_started(self) -> None:
        if not self._started:
            raise gym.error.ResetNeeded("There is no instance yet. Call reset() first.")
