"""Kinds of instance that the delay agent's training left out. Each changes one thing about ``stream``."""

import numpy as np

import mec_gym
from mec_gym import Instance
from mec_gym._model.kernels.records import Array

_GAP_S = 0.008


def _stream(rng: np.random.Generator, num_tasks: int) -> Instance:
    return mec_gym.sample_batch(1, "stream", num_tasks, rng, track="delay")[0]


def _arriving(instance: Instance, arrival_s: Array) -> Instance:
    allowed_s = np.asarray(instance.due_s) - np.asarray(instance.arrival_s)
    return instance.replace(arrival_s=arrival_s, due_s=arrival_s + allowed_s)


def pareto_sizes(rng: np.random.Generator, num_tasks: int) -> Instance:
    """Sizes with a tail index of 1.5, and the same mean."""
    instance = _stream(rng, num_tasks)
    factors = 1e5 * (1 + rng.pareto(1.5, num_tasks)) / instance.upload_bits
    return instance.replace(
        upload_bits=instance.upload_bits * factors,
        cycles=instance.cycles * factors,
        download_bits=instance.download_bits * factors,
    )


def periodic(rng: np.random.Generator, num_tasks: int) -> Instance:
    """Four sensors that share a period, each at its own phase."""
    rounds, sensors = np.divmod(np.arange(num_tasks), 4)
    return _arriving(_stream(rng, num_tasks), 4 * _GAP_S * (rounds + rng.random(4)[sensors]))


def rush_hour(rng: np.random.Generator, num_tasks: int) -> Instance:
    """A rate that rises to a peak and falls again."""
    return _arriving(_stream(rng, num_tasks), 1.5 * num_tasks * _GAP_S * rng.beta(5, 5, num_tasks))


def weights_by_size(rng: np.random.Generator, num_tasks: int) -> Instance:
    """Both weights in proportion to the square of a task's upload."""
    instance = _stream(rng, num_tasks)
    factors = (instance.upload_bits / 3e5) ** 2
    return instance.replace(delay_weight=0.01 * factors, lateness_weight=0.2 * factors)


def overdue(rng: np.random.Generator, num_tasks: int) -> Instance:
    """Every due time 30 ms earlier, so that a quarter of the tasks are late when they arrive."""
    instance = _stream(rng, num_tasks)
    return instance.replace(due_s=np.asarray(instance.due_s) - 0.03)


HELD_OUT = (pareto_sizes, periodic, rush_hour, weights_by_size, overdue)
