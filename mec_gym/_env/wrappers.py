"""Wrappers for libraries that want the observation in another form."""

from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium import spaces

from mec_gym._model.kernels.records import Array


class MaskedDictObservation(gym.ObservationWrapper, gym.utils.RecordConstructorArgs):
    """Give RLlib's masked observation: ``{"observations": flat float32, "action_mask": float32 (K,)}``."""

    def __init__(self, env: gym.Env[Any, Any]) -> None:
        gym.utils.RecordConstructorArgs.__init__(self)
        gym.ObservationWrapper.__init__(self, env)
        mask = spaces.Box(0, 1, env.get_wrapper_attr("action_masks")().shape, np.float32)
        self.observation_space = spaces.Dict(
            {"observations": spaces.flatten_space(env.observation_space), "action_mask": mask}
        )

    def observation(self, observation: Array) -> dict[str, Array]:
        mask = self.env.get_wrapper_attr("action_masks")()
        return {"observations": observation.reshape(-1), "action_mask": mask.astype(np.float32)}
