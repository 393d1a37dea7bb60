"""What the single env and both vector envs share: options, resets, info and frames."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium import spaces

from mec_gym._checks import check_choice, check_integer
from mec_gym._env.rendering import RENDER_MODES, Viewer
from mec_gym._env.sources import ScenarioLike, Sizes, Streams, make_source
from mec_gym._model.instance import SYSTEM_OPTIONS
from mec_gym._model.kernels.records import Array
from mec_gym._tables.loading import READER_OPTIONS
from mec_gym._tracks.order.episodes import Episodes, observation_space

ENV_OPTIONS = (
    "scenario",
    "num_tasks",
    "reward",
    "observation",
    "invalid_action",
    *SYSTEM_OPTIONS,
    *READER_OPTIONS,
)


class EnvCore:
    """Episodes that are fed by a source. The arguments are those of `MecOffloadingEnv`."""

    def __init__(
        self,
        num_envs: int,
        scenario: ScenarioLike | None = None,
        num_tasks: Sizes | None = None,
        reward: str = "energy",
        observation: str = "guided",
        invalid_action: str = "substitute",
        suite: str | None = None,
        render_mode: str | None = None,
        **system: Any,
    ) -> None:
        num_envs = check_integer("num_envs", num_envs, least=1)
        for name in system:
            check_choice("env option", name, (*ENV_OPTIONS, "suite", "render_mode"))
        self.render_mode = render_mode and check_choice("render_mode", render_mode, RENDER_MODES)
        self._source = make_source(scenario, suite, num_tasks, system)
        self.episodes = Episodes(num_envs, self._source.max_tasks, reward, observation, invalid_action)
        # A single env's generator is the user's to replace, so nothing may be drawn from it early.
        self.streams = Streams(num_envs, ahead=1 if num_envs == 1 else 64)
        self.observation_space = observation_space(observation, self._source.max_tasks)
        self.action_space: spaces.Discrete[Any] = spaces.Discrete(self._source.max_tasks)
        self._places = np.full(num_envs, -1) if suite is not None else None
        self._viewer = Viewer()

    def reset(self, slots: Array, options: Mapping[str, Any] | None = None) -> None:
        for name in options or ():
            check_choice("reset option", name, ("instance",))
        places = None
        if options and options["instance"] is not None:
            for slot in slots.tolist():
                self.episodes.load(slot, options["instance"])
        else:
            places = self._source.fill(self.episodes, slots, self.streams)
        if self._places is not None:
            self._places[slots] = -1 if places is None else places
        self.episodes.start(slots)

    def step(self, actions: Any) -> None:
        chosen = np.asarray(actions)
        if chosen.dtype.kind not in "iu" or chosen.shape != self.episodes.state.shape:
            raise ValueError(
                f"The actions must be {len(self.episodes.state)} whole numbers, one for each env, "
                f"not {chosen.dtype} of shape {chosen.shape}."
            )
        self.episodes.step(chosen.astype(np.int64))

    def reset_info(self, slots: Array) -> dict[str, Any]:
        """Return each key's values for `slots`, as the next two methods do."""
        return {"action_mask": self.episodes.free[slots], **self._suite_info(slots)}

    def step_info(self, slots: Array) -> dict[str, Any]:
        state = self.episodes.state
        return {
            "action_mask": self.episodes.free[slots],
            "task": state["task"][slots],
            "substituted": state["substituted"][slots] != 0,
        }

    def final_info(self, slots: Array) -> dict[str, Any]:
        return {**self.episodes.outcomes(slots), **self._suite_info(slots)}

    def _suite_info(self, slots: Array) -> dict[str, Any]:
        return {} if self._places is None else {"instance_index": self._places[slots]}

    def render(self, slot: int) -> Array | str | None:
        if self.render_mode is None:
            return None
        return self._viewer.render(self.render_mode, self.episodes, slot)

    def close(self) -> None:
        self._viewer.close()


def split_info(info: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Turn each key's values into one dict for each env, with Python's own scalars."""
    columns = [
        values.tolist() if isinstance(values, np.ndarray) and values.ndim == 1 else values
        for values in info.values()
    ]
    return [dict(zip(info, row, strict=True)) for row in zip(*columns, strict=True)]
