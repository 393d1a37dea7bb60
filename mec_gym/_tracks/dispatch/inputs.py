"""What the set policy is given of an observation."""

import numpy as np

from mec_gym._model.kernels.records import Array


def policy_inputs(observations: Array, pending: Array) -> Array:
    return 4 * observations[pending] - np.float32(1)
