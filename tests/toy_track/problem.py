"""Tasks come in turn, and each joins the queue of one of two servers. The cost is the sum of their ends."""

from dataclasses import dataclass

import numpy as np

from mec_gym._model.problem import Problem


class Jobs(Problem):
    track = "toy"

    def __init__(self, seconds):
        self.seconds = np.array(seconds, float)

    @property
    def num_tasks(self):
        return len(self.seconds)

    def _arguments(self):
        return {"seconds": self.seconds}


@dataclass(frozen=True)
class Assignment:
    instance: Jobs
    servers: np.ndarray
    cost: float


def allocate(jobs, servers):
    servers = np.array(servers)
    if servers.shape != jobs.seconds.shape or not np.isin(servers, (0, 1)).all():
        raise ValueError(f"Give server 0 or 1 for each of the {jobs.num_tasks} tasks, not {servers}.")
    return Assignment(
        jobs, servers, float(sum(jobs.seconds[servers == each].cumsum().sum() for each in (0, 1)))
    )
