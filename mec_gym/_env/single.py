"""The environment that ``gym.make`` gives, for every track."""

from __future__ import annotations

import operator
from typing import Any, Unpack

import gymnasium as gym
import numpy as np
from numpy.typing import NDArray

from mec_gym._env.core import EnvCore, Info
from mec_gym._env.keywords import ScenarioLike, Sizes
from mec_gym._env.rendering import RENDER_FPS, RENDER_MODES
from mec_gym._env.specs import PlainSpec
from mec_gym._reader_keywords import ScenarioOptions
from mec_gym._tracks.suites import Suite
from mec_gym._tracks.user_cost import Cost

Observation = NDArray[np.float32]

_ONLY_SLOT = np.zeros(1, np.int64)


class MecEnv(PlainSpec, gym.Env[Observation, Any]):
    """The env of any track: one episode decides one instance, an action a step. See docs/env.md.

    Parameters
    ----------
    scenario
        A name (each track has a default), a callable ``(rng, num_tasks) -> Instance`` or its name as
        ``"file.py:function"``, an instance or a list of them, or a task table to draw rows from: a file's
        path or a mapping of columns.
    num_tasks
        K (by default the scenario's), or an inclusive range ``(least, most)``, which pads and masks.
    reward
        ``"energy"`` (minus the joules, or the cost), ``"scaled"`` or ``"dense"``. Each track has a default.
    observation
        ``"guided"`` or ``"raw"``. `observation_columns` names their columns.
    invalid_action
        ``"substitute"`` takes a legal action in place of a masked one; ``"raise"`` raises.
    suite
        A fixed suite to run through in order, in place of a scenario.
    track
        The track's name, by default the paper's. Each env id sets its own.
    env_version
        Which version of the track's env to be, by default its oldest. Each env id sets this too.
    cost
        A function of your own, ``cost(instance, order)``, for the rewards to follow. The observation then
        shows the instance's `extra` columns too. See docs/own-cost.md.
    **options
        System parameters of `Instance` that replace the scenario's own, the track's own options, and for a
        file those of `load_instance`.
    """

    metadata: dict[str, Any] = {"render_modes": list(RENDER_MODES), "render_fps": RENDER_FPS}  # noqa: RUF012
    _core_type = EnvCore

    def __init__(
        self,
        scenario: ScenarioLike | None = None,
        num_tasks: Sizes | None = None,
        reward: str | None = None,
        observation: str = "guided",
        invalid_action: str = "substitute",
        *,
        suite: str | Suite | None = None,
        render_mode: str | None = None,
        track: str | None = None,
        env_version: int | None = None,
        cost: Cost | None = None,
        **options: Unpack[ScenarioOptions],
    ) -> None:
        rules = reward, observation, invalid_action
        self._core = self._core_type(
            1, scenario, num_tasks, *rules, suite, render_mode, track, env_version, cost, **options
        )
        self.metadata = dict(self.metadata)  # older vector envs write into it
        self.render_mode = render_mode
        self.observation_space = self._core.observation_space
        self.action_space = self._core.action_space
        self._running = False

    @property
    def instance(self) -> Any:
        """The instance of the current episode. It may hold more than a policy should know."""
        return self._core.instance(0)

    @property
    def observation_columns(self) -> tuple[str, ...]:
        """The names of the observation's columns, in order."""
        return self._core.attribute("observation_columns", 0)

    def action_masks(self) -> NDArray[np.bool_]:
        """Return which actions are legal now."""
        return self._core.episodes.free[0] != 0

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, Info]:
        """Begin an episode, on ``options["instance"]`` if that is given."""
        core = self._core
        if seed is not None:
            core.check_options(options)
        super().reset(seed=seed)
        if seed is not None:
            core.streams.seed({0: seed})
        core.streams.generators[0] = self.np_random
        core.reset(_ONLY_SLOT, options)
        self._running = True
        if self.render_mode == "human":
            self.render()
        return core.episodes.observe()[0], core.first_info()

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, Info]:
        """Take the action of that row of the observation."""
        core, episodes = self._core, self._core.episodes
        if not (self._running and core.ready):
            raise gym.error.ResetNeeded("No episode is running. Call reset() first.")
        try:
            episodes.actions[0] = operator.index(action)
        except (TypeError, OverflowError):
            raise ValueError(f"An action must be one whole number, a row's index, not {action!r}.") from None
        core.advance()
        state, info = episodes.state[0], core.first_info()
        self._running = not state["finished"]
        core.watch(1, bool(info["substituted"]))
        if self.render_mode == "human":
            self.render()
        return episodes.observe()[0], float(state["reward"]), not self._running, False, info

    def render(self) -> Any:
        """Draw what has been decided so far."""
        return self._core.render(0)

    def close(self) -> None:
        self._core.close()
