"""The random numbers of one workload, which follow from its key alone."""

import math

import numpy as np

from mec_gym._model.kernels.records import Array
from mec_gym._tracks.dispatch.kernels.draws import (
    EXPONENTIAL,
    GENERATOR,
    NORMAL,
    UNIFORM,
    fill,
    fill_arrivals,
)

_KEPT_BITS = ~np.int64(2**29 - 1)


class Draws:
    """Each call has a stream of its own, and so has each row of its result.

    So a workload with more tasks, phones or servers, or another arrival rate, meets the same numbers.
    """

    def __init__(self, key: int) -> None:
        self._key, self._calls, self._generators = key, 0, np.zeros(2, GENERATOR)

    def _filled(self, law: int, shape: tuple[int, ...]) -> Array:
        values = np.empty(shape if len(shape) == 2 else (1, math.prod(shape)))
        self._calls += 1
        fill(self._generators, self._key, self._calls, law, values)
        return values.reshape(shape)

    def uniform(self, *shape: int) -> Array:
        return self._filled(UNIFORM, shape)

    def normal(self, *shape: int) -> Array:
        return self._filled(NORMAL, shape)

    def exponential(self, *shape: int) -> Array:
        return self._filled(EXPONENTIAL, shape)

    def between(self, low: float, high: float) -> float:
        return low + (high - low) * self.uniform(1).item()

    def scale(self, low: float, high: float) -> float:
        """Draw a number whose log is uniform."""
        return low * (high / low) ** self.between(0, 1)

    def chance(self, share: float) -> bool:
        return self.between(0, 1) < share

    def whole(self, least: int, most: int) -> int:
        return least + int(self.between(0, most - least + 1))

    def pick(self, weights: Array, count: int) -> Array:
        """Draw indices, each as often as its weight says."""
        ends = np.cumsum(weights)
        return np.searchsorted(ends[:-1], self.uniform(count) * ends[-1])

    def arrivals(self, count: int, rate: float, swing: float, phase_s: float) -> Array:
        """Draw a Poisson process whose rate switches between 1 + `swing` and 1 − `swing` times `rate`."""
        arrival_s = np.empty(count)
        self._calls += 1
        rate, swing, phase_s = float(rate), float(swing), float(phase_s)
        fill_arrivals(self._generators, self._key, self._calls, rate, swing, phase_s, arrival_s)
        return arrival_s


def steady(values: Array) -> Array:
    """Keep seven digits. The last bits of NumPy's logs and powers differ among its versions."""
    return ((np.ascontiguousarray(values, np.float64).view(np.int64) + 2**28) & _KEPT_BITS).view(np.float64)
