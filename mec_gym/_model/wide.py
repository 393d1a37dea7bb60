"""The wide family of generated instances on which the shipped agents train."""

import functools
import math

import numpy as np

from mec_gym._model.instance import Instance
from mec_gym._model.kernels.records import Array
from mec_gym._model.scenarios import Family, draw_keys

_LOADED_SCENARIOS = ("busy", "mixed", "uplink", "downlink", "proportional")


def _log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def _shares(rng: np.random.Generator, count: int) -> Array:
    """Draw positive values that sum to 1: uniform, log-normal, or in two clusters."""
    shape = rng.random()
    if shape < 0.25:
        values = rng.uniform(rng.uniform(0.03, 0.6), 1, count)
    else:
        values = rng.lognormal(0, rng.uniform(0.2, 1.4), count)
        if shape > 0.75:
            values = np.sqrt(values) * np.where(
                rng.random(count) < rng.uniform(0.15, 0.7), rng.uniform(2, 10), 1
            )
    return values / values.sum()


def _assemble(
    upload: Array, work: Array, download: Array, gain: Array, rate: float, slack: float, bs_weight: float
) -> Instance:
    """Scale shares to a mean rate in bit/s/Hz and to a slack in mean executions."""
    count = len(work)
    deadline_s = 0.008 * count
    bits = rate * 1e7 * deadline_s / (upload.sum() + download.sum())
    cycles = work / work.sum() * 6e9 * deadline_s * count / (count + slack)
    return Instance(upload * bits, cycles, download * bits, gain, deadline_s, bs_weight=bs_weight)


def varied_instance(rng: np.random.Generator, count: int) -> Instance:
    upload, download, own_work = (_shares(rng, count) for _ in range(3))
    if rng.random() < 0.25:
        download = upload * rng.lognormal(0, rng.uniform(0.1, 0.6), count)
        download /= download.sum()
    work = (
        own_work
        if rng.random() < 0.25
        else rng.dirichlet([0.8, 0.6, 0.3]) @ np.array([upload, download, own_work])
    )
    ratio = _log_uniform(rng, 0.008, 1) if rng.random() < 0.7 else _log_uniform(rng, 1, 50)
    gain = 1e-5 * rng.exponential(size=count) * rng.lognormal(0, rng.uniform(0, 1), count)
    rate = _log_uniform(rng, 2, 10) if rng.random() < 0.85 else _log_uniform(rng, 0.2, 30)
    slack = _log_uniform(rng, 0.5, 1.5) if rng.random() < 0.8 else _log_uniform(rng, 0.15, 4)
    bs_weight = 0.1 if rng.random() < 0.7 else _log_uniform(rng, 0.01, 3)
    return _assemble(upload, work, ratio * download, gain, rate, slack, bs_weight)


def _crowded(rng: np.random.Generator, count: int) -> Instance:
    """The paper's tasks as its deadline fills up: high rates, and whatever slack is left."""
    upload, download = rng.uniform(1, 5, (2, count))
    gain = 1e-3 * rng.exponential(size=count)
    rate, slack = rng.uniform(15, 45), 0.04 + rng.exponential(0.9)
    return _assemble(upload, rng.uniform(1, 3, count), download, gain, rate, slack, 0.1)


def _dominated(rng: np.random.Generator, count: int) -> Instance:
    """One execution takes much of the time. Which tasks go before it is a hard choice, and a rare one."""
    upload, download = rng.uniform(1, 5, (2, count))
    work = rng.lognormal(0, 0.9, count)
    work[rng.integers(count)] = work.sum() * rng.uniform(0.4, 1.5)
    gain = 1e-5 * rng.exponential(size=count)
    return _assemble(upload, work, download, gain, rng.uniform(5, 9), rng.uniform(0.5, 1.2), 0.1)


@functools.cache
def _family(name: str, count: int) -> Family:
    return Family(name, (count, count), {})


def named_instance(rng: np.random.Generator, name: str, count: int) -> Instance:
    return _family(name, count).instances(draw_keys(rng, 1))[0]


def _named(rng: np.random.Generator, count: int) -> Instance:
    name = _LOADED_SCENARIOS[rng.choice(len(_LOADED_SCENARIOS), p=[0.05, 0.3, 0.2, 0.15, 0.3])]
    return named_instance(rng, name, count)


def wide_scenario(rng: np.random.Generator, num_tasks: int) -> Instance:
    """Draw an instance of at most `num_tasks` tasks: a named scenario, or other rates, slacks and tails.

    Most draws are small, since a long episode costs much more and teaches little more.
    """
    count = num_tasks if rng.random() < 0.12 else min(num_tasks, int(rng.integers(7, 14)))
    shares = [0.35, 0.4, 0.22, 0.03] if count < 30 else [0.4, 0.25, 0.1, 0.25]
    return (_named, varied_instance, _dominated, _crowded)[rng.choice(4, p=shares)](rng, count)
