"""Learn which tasks to offload in the style of DROO, with NumPy alone.

A model gives each task a probability of being offloaded. That is rounded into several vectors of zeros and
ones, `score_subsets` picks the best, and the model learns to predict it.
"""

import numpy as np
from numpy.typing import NDArray

import mec_gym

Floats = NDArray[np.float64]


def features(instance: mec_gym.Instance) -> Floats:
    """One row a task: a constant, the CPU's load, and how the task compares with the others."""
    local_j = np.minimum(np.asarray(instance.local_energy_j), 1.0)
    logs = np.log([local_j / instance.cycles, instance.cycles, instance.channel_gain, instance.upload_bits]).T
    load = instance.execute_s.sum() / instance.deadline_s
    return np.column_stack(
        [np.ones(len(logs)), np.full(len(logs), load - 1.3), logs - np.median(logs, axis=0)]
    )


class Proposer:
    def __init__(self) -> None:
        self.weights = np.zeros(6)

    def probabilities(self, instance: mec_gym.Instance) -> Floats:
        return 1 / (1 + np.exp(-features(instance) @ self.weights))

    def __call__(self, instance: mec_gym.Instance) -> NDArray[np.int64]:
        """Round at every threshold, and at one half with each task flipped. Return the best one's order."""
        chances, forced = self.probabilities(instance), np.isinf(np.asarray(instance.local_energy_j))
        flipped = (chances > 0.5) ^ np.eye(len(chances), dtype=bool)
        candidates = np.vstack([chances > np.append(0, chances)[:, None], flipped]) | forced
        energies, orders = mec_gym.score_subsets(instance, candidates, return_orders=True)
        best = orders[energies.argmin()]
        assert best is not None  # the highest threshold leaves only the forced tasks, which fit
        return best

    def learn(self, instance: mec_gym.Instance, rng: np.random.Generator) -> None:
        """Take one step of logistic regression towards the best of some noisy roundings."""
        chances, forced = self.probabilities(instance), np.isinf(np.asarray(instance.local_energy_j))
        candidates = np.vstack([rng.random((12, len(chances))) < chances, forced]) | forced
        best = candidates[mec_gym.score_subsets(instance, candidates).argmin()]
        self.weights += 0.1 * (best - chances) @ features(instance)


def train(num_instances: int = 150) -> Proposer:
    proposer, rng = Proposer(), np.random.default_rng(0)
    for seed in range(num_instances):
        proposer.learn(mec_gym.sample_instance("mixed", 10, seed, track="binary"), rng)
    return proposer


if __name__ == "__main__":
    print(mec_gym.benchmark({"proposer": train(), "greedy": "greedy"}, "binary-mixed-10"))
