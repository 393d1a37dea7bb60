"""Wrappers for libraries that want the observation in another form."""

from __future__ import annotations

from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium import spaces
from numpy.typing import DTypeLike

from mec_gym._checks import check_choice
from mec_gym._model.kernels.records import Array

_MASK_DTYPES = ("bool", "int8", "uint8", "int32", "int64", "float32", "float64")


class MaskedDictObservation(gym.ObservationWrapper, gym.utils.RecordConstructorArgs):
    """Put the flattened observation and the action mask into one dict. The defaults are RLlib's.

    Parameters
    ----------
    observation_key, mask_key
        Tianshou wants ``"obs"`` and ``"mask"``.
    mask_dtype
        Tianshou and TorchRL want ``bool``.
    """

    def __init__(
        self,
        env: gym.Env[Any, Any],
        observation_key: str = "observations",
        mask_key: str = "action_mask",
        mask_dtype: DTypeLike = "float32",
    ) -> None:
        if (
            not (isinstance(observation_key, str) and isinstance(mask_key, str))
            or observation_key == mask_key
        ):
            raise ValueError(
                f"The keys must be two different names, not {observation_key!r} and {mask_key!r}."
            )
        try:
            dtype_name = np.dtype(mask_dtype).name
        except TypeError:
            dtype_name = str(mask_dtype)
        self._keys, self._dtype = (
            (observation_key, mask_key),
            check_choice("mask_dtype", dtype_name, _MASK_DTYPES),
        )
        gym.utils.RecordConstructorArgs.__init__(
            self, observation_key=observation_key, mask_key=mask_key, mask_dtype=dtype_name
        )
        gym.ObservationWrapper.__init__(self, env)
        mask = spaces.Box(0, 1, env.get_wrapper_attr("action_masks")().shape, np.dtype(dtype_name).type)
        self.observation_space = spaces.Dict(
            {observation_key: spaces.flatten_space(env.observation_space), mask_key: mask}
        )

    def observation(self, observation: Array) -> dict[str, Any]:
        mask = self.env.get_wrapper_attr("action_masks")()
        flat = spaces.flatten(self.env.observation_space, observation)
        return dict(zip(self._keys, (flat, mask.astype(self._dtype)), strict=True))
