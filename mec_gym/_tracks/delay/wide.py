"""The generator ``wide``, on which the shipped agent trains.

Some kinds of instance are left out on purpose, so that an agent can be judged on them: Pareto sizes, periodic
arrivals, rush hours, weights that follow a task's size, tasks that arrive overdue, and anything measured.
"""

import functools
import math
from typing import Any

import numpy as np

from mec_gym._model.instance import Instance
from mec_gym._model.kernels.records import Array
from mec_gym._model.scenarios import draw_keys
from mec_gym._tracks.delay.families import DelayFamily

_BANDWIDTH_HZ, _NOISE_W, _CPU_HZ, _PHONE_W = 1e7, 1e-13, 3e10, 0.2


def _log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def _sizes(rng: np.random.Generator, count: int) -> Array:
    """Draw positive values with a mean of 1: uniform, log-normal, or in two clusters."""
    shape = rng.random()
    if shape < 0.35:
        values = rng.uniform(rng.uniform(0.02, 0.9), 1, count)
    elif shape < 0.85:
        values = rng.lognormal(0, rng.uniform(0.2, 1.4), count)
    else:
        is_large = rng.random(count) < rng.uniform(0.1, 0.6)
        values = rng.lognormal(0, 0.3, count) * np.where(is_large, rng.uniform(2, 12), 1)
    return values / values.mean()


def _priorities(rng: np.random.Generator, count: int) -> Array:
    """Draw factors for a weight: all equal, in a few classes, or log-normal."""
    shape = rng.random()
    if shape < 0.5:
        return np.ones(count)
    if shape < 0.7:
        return rng.uniform(1.5, 5) ** rng.integers(-1, 2, count)
    return rng.lognormal(0, rng.uniform(0.2, 1.5), count)


def _radio(rng: np.random.Generator, count: int) -> dict[str, Any]:
    spread_db = 0 if rng.random() < 0.1 else rng.uniform(2, 13)
    snr_db = np.maximum(rng.normal(rng.uniform(3, 50), spread_db, count), -12)
    max_power_w = _PHONE_W * _log_uniform(rng, 0.2, 5) * _priorities(rng, count)
    is_unlimited = rng.random() < 0.12
    return {
        "channel_gain": 10 ** (snr_db / 10) * _NOISE_W / _PHONE_W,
        "max_power_w": math.inf if is_unlimited else max_power_w,
        "bs_max_power_w": math.inf if is_unlimited else _log_uniform(rng, 0.1, 40),
        "bs_weight": (0.1, 0.1, 0.0, _log_uniform(rng, 0.01, 2), _log_uniform(rng, 0.01, 2))[rng.integers(5)],
    }


def _weights(rng: np.random.Generator, count: int) -> tuple[Array, Array]:
    """Draw the delay and lateness weights: both, or one of them alone."""
    lateness = _log_uniform(rng, 0.01, 10) if rng.random() < 0.9 else _log_uniform(rng, 10, 1e4)
    delay, priorities, kind = (
        min(lateness, 5) * _log_uniform(rng, 0.002, 2),
        _priorities(rng, count),
        rng.random(),
    )
    others = priorities if rng.random() < 0.5 else _priorities(rng, count)
    return delay * priorities * (kind > 0.25), lateness * others * (kind < 0.88)


def _arrivals(rng: np.random.Generator, count: int) -> Array:
    """Draw arrivals with a mean gap of 1: Poisson, smoother or burstier than that, or in groups."""
    shape = rng.random()
    if shape < 0.4:
        gaps = rng.exponential(size=count)
    elif shape < 0.8:
        burstiness = _log_uniform(rng, 0.15, 10)
        gaps = rng.gamma(1 / burstiness, burstiness, count)
    else:
        group = rng.uniform(2, 8)
        gaps = rng.exponential(group, count) * (rng.random(count) < 1 / group)
    return rng.permutation(np.cumsum(gaps) - gaps[0])


def _allowed_s(rng: np.random.Generator, typical_s: float, alone_s: Array) -> Array:
    """Draw the times from arrival to due time: all equal, spread, or in proportion to each task's need."""
    shape = rng.random()
    if shape < 0.25:
        return np.full(len(alone_s), typical_s)
    factors = _sizes(rng, len(alone_s))
    return typical_s * (factors if shape < 0.8 else np.sqrt(factors) * alone_s / alone_s.mean())


def varied_instance(rng: np.random.Generator, count: int) -> Instance:
    """Draw the radio and the prices first, and then a load and due times on the scale that those set."""
    radio, (delay_weight, lateness_weight) = _radio(rng, count), _weights(rng, count)
    upload, work, download = (_sizes(rng, count) for _ in range(3))
    work = work if rng.random() < 0.45 else upload * work ** rng.uniform(0, 0.8)
    download = download if rng.random() < 0.5 else upload * download ** rng.uniform(0, 0.8)
    download = download * (0 if rng.random() < 0.08 else _log_uniform(rng, 0.02, 4))
    # A transfer's best power is of the order of the price on its time.
    power_w = np.minimum(radio["max_power_w"], (3 * delay_weight + lateness_weight / 2).mean())
    bit_s = 1 / (_BANDWIDTH_HZ * np.log2(1 + power_w * radio["channel_gain"] / _NOISE_W))
    upload_s, download_s = 3e5 * upload * bit_s, 3e5 * download * bit_s * 0.7
    execute_s = work * np.median(upload_s + download_s) * _log_uniform(rng, 0.08, 8)
    stages_s = np.sqrt([upload_s, execute_s, download_s]).mean(1) ** 2
    is_batch = rng.random() < 0.25
    load = _log_uniform(rng, 0.5, 1.8) if rng.random() < 0.7 else _log_uniform(rng, 0.15, 8)
    arrival_s = np.zeros(count) if is_batch else _arrivals(rng, count) * stages_s.max() / load
    if is_batch or rng.random() < 0.15:
        typical_s = stages_s.sum() + count * stages_s.max() * _log_uniform(rng, 0.2, 2)
    else:
        typical_s = stages_s.sum() * _log_uniform(rng, 0.8, 10)
    due_s = arrival_s + _allowed_s(rng, typical_s, upload_s + execute_s + download_s)
    if delay_weight.all() and rng.random() < 0.1:
        due_s[rng.random(count) < rng.random()] = math.inf
    return Instance(
        3e5 * upload,
        execute_s * _CPU_HZ,
        3e5 * download,
        cpu_hz=_CPU_HZ,
        bandwidth_hz=_BANDWIDTH_HZ,
        noise_w=_NOISE_W,
        arrival_s=arrival_s,
        due_s=due_s,
        delay_weight=delay_weight,
        lateness_weight=lateness_weight,
        shared_channel=bool(rng.random() < (0.6 if is_batch else 0.25)),
        **radio,
    )


@functools.cache
def _family(name: str, count: int) -> DelayFamily:
    return DelayFamily(name, (count, count), {}, {})


def wide_instance(rng: np.random.Generator, num_tasks: int) -> Instance:
    """Draw a named scenario's instance, or one with other loads, weights, limits, sizes and channels."""
    kind = rng.random()
    if kind < 0.55:
        return varied_instance(rng, num_tasks)
    return _family("stream" if kind < 0.9 else "batch", num_tasks).instances(draw_keys(rng, 1))[0]
