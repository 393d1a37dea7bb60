"""The set policy's inputs on the delay track: the columns, each on a scale that suits a network."""

import numpy as np

from mec_gym._model.kernels.records import Array
from mec_gym._tracks.delay.env_kernels.observations import GUIDED_COLUMNS, SIGNED_COLUMNS

# What a policy must do does not depend on how many tasks came before.
_HIDDEN = ("available", "position", "in_view", "progress")
_FACTORS = np.array(
    [0 if name in _HIDDEN else 2 if name in SIGNED_COLUMNS else 4 for name in GUIDED_COLUMNS], np.float32
)
_CENTRES = np.array([1.5 * (name not in (*_HIDDEN, *SIGNED_COLUMNS)) for name in GUIDED_COLUMNS], np.float32)


def policy_inputs(observations: Array, pending: Array) -> Array:
    width = observations.shape[-1]
    return observations[pending] * _FACTORS[:width] - _CENTRES[:width]
