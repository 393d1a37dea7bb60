"""Random jobs."""

import numpy as np

from mec_gym._model.scenarios import Distribution
from mec_gym._tracks.scenarios import Scenarios
from tests.toy_track.problem import Jobs


class RandomJobs(Distribution):
    def __init__(self, sizes, mean_s):
        (self._least_tasks, self.most_tasks), self._mean_s = sizes, mean_s

    def instances(self, keys):
        return [self._draw(np.random.default_rng(key)) for key in keys]

    def _draw(self, rng):
        return Jobs(rng.exponential(self._mean_s, rng.integers(self._least_tasks, self.most_tasks + 1)))


class ToyScenarios(Scenarios):
    track, names, default = "toy", ("chores",), "chores"
    option_names = ("mean_s",)
    flags = {"mean_s": (float, "The mean length of a task.")}  # noqa: RUF012

    def __init__(self, mean_s=1.0):
        self._mean_s = mean_s

    def family(self, scenario, sizes, system):
        return RandomJobs(sizes, self._mean_s)
