"""The generator ``wider``: many kinds of task under many kinds of fading, for an agent that must hold up.

Some kinds are left out on purpose, so that an agent can be judged on them: Jakes's and Nakagami's fading,
two rays that beat against each other, steady movement, and anything measured.
"""

import math

import numpy as np

from mec_gym._model.fields import DEFAULT_CORRELATION
from mec_gym._model.instance import Instance
from mec_gym._model.kernels.records import Array
from mec_gym._model.wide import named_instance, varied_instance

Shape = tuple[int, int]  # transfers, tasks

_NAMED = {"paper": 0.18, "busy": 0.1, "mixed": 0.19, "uplink": 0.19, "downlink": 0.11, "proportional": 0.23}
_NATS_PER_DB = math.log(10) / 10
_DEEPEST = 1e-12


def _log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def _memory(rng: np.random.Generator) -> float:
    """Draw a correlation from one transfer to the next: none, any, or one close to 1."""
    return [0.0, rng.random(), rng.random(), 0.9, 1 - _log_uniform(rng, 0.001, 0.2)][rng.integers(5)]


def _gauss_markov(rng: np.random.Generator, shape: Shape, memory: float) -> Array:
    """Draw standard normal columns, each of which correlates by `memory` from row to row."""
    rows = np.arange(shape[0])
    weights = np.tril(memory ** np.abs(rows[:, None] - rows))
    weights[:, 1:] *= math.sqrt(1 - memory**2)
    return weights @ rng.standard_normal(shape)


def _multipath(rng: np.random.Generator, shape: Shape, memory: float, rice_factor: float = 0) -> Array:
    real, imaginary = np.hsplit(_gauss_markov(rng, (shape[0], 2 * shape[1]), memory), 2)
    return ((real + math.sqrt(2 * rice_factor)) ** 2 + imaginary**2) / (2 + 2 * rice_factor)


def _rayleigh(rng: np.random.Generator, shape: Shape) -> Array:
    return _multipath(rng, shape, _memory(rng))


def _rician(rng: np.random.Generator, shape: Shape) -> Array:
    return _multipath(rng, shape, _memory(rng), _log_uniform(rng, 0.5, 300))


def _weibull(rng: np.random.Generator, shape: Shape) -> Array:
    power = _log_uniform(rng, 0.3, 2)
    return _rayleigh(rng, shape) ** power / math.gamma(1 + power)


def _constant(rng: np.random.Generator, shape: Shape) -> Array:
    return np.ones(shape)


def _with_multipath(rng: np.random.Generator, slow: Array) -> Array:
    fast = (_constant, _constant, _constant, _rayleigh, _rician)[rng.integers(5)]
    return slow * fast(rng, (slow.shape[0], slow.shape[1]))


def _shadowed(rng: np.random.Generator, shape: Shape) -> Array:
    """A trace is divided by its linear mean, so deep shadowing lies far below 1 most of the time."""
    depth = rng.uniform(1, 14) * _NATS_PER_DB
    memory = 1 - _log_uniform(rng, 0.001, 1) if rng.random() < 0.9 else 1.0
    shadows = _gauss_markov(rng, (shape[0], shape[1] + 1), memory)
    shared = rng.random() if rng.random() < 0.2 else 0.0
    own = math.sqrt(1 - shared) * shadows[:, 1:] + math.sqrt(shared) * shadows[:, :1]
    centre = min(depth**2 / 2, 1.3 * depth) * (rng.uniform(0.7, 1) if rng.random() < 0.8 else 0)
    return _with_multipath(rng, np.exp(depth * own - centre))


def _blocked(rng: np.random.Generator, shape: Shape) -> Array:
    """Each link is clear or blocked, as a Markov chain that now and then draws its state afresh."""
    share, loss = _log_uniform(rng, 0.04, 0.7), math.exp(-rng.uniform(5, 35) * _NATS_PER_DB)
    is_fresh = rng.random(shape) < _log_uniform(rng, 0.02, 1)
    last_fresh = np.maximum.accumulate(np.arange(shape[0])[:, None] * is_fresh)
    is_blocked = np.take_along_axis(rng.random(shape) < share, last_fresh, 0)
    return _with_multipath(rng, np.where(is_blocked, loss, 1) / (1 - share + share * loss))


_KINDS = {_rayleigh: 0.08, _rician: 0.17, _weibull: 0.06, _constant: 0.11, _shadowed: 0.37, _blocked: 0.21}


def _stated_correlation(rng: np.random.Generator, fading: Array) -> float:
    """Mostly what would be estimated from a trace of this fading, and otherwise the default or any other."""
    if (choice := rng.random()) < 0.4:
        return DEFAULT_CORRELATION if choice < 0.22 else _memory(rng)
    if np.ptp(fading) == 0:
        return 1.0
    power_correlation = np.corrcoef(fading[:-1].ravel(), fading[1:].ravel())[0, 1]
    return math.sqrt(min(max(power_correlation, 0.0), 1.0)) if math.isfinite(power_correlation) else 1.0


def _tasks(rng: np.random.Generator, count: int) -> Instance:
    if rng.random() < 0.78:
        name = list(_NAMED)[rng.choice(len(_NAMED), p=list(_NAMED.values()))]
        return named_instance(rng, "busy" if name == "paper" and count > 30 else name, count)
    instance, change = varied_instance(rng, count), rng.random()
    if change < 0.08:
        return instance.replace(download_bits=np.zeros(count))
    if change < 0.25:  # phones near and far
        return instance.replace(channel_gain=instance.channel_gain * rng.lognormal(0, 2, count))
    return instance


def wider_instance(rng: np.random.Generator, num_tasks: int) -> Instance:
    """Draw at most `num_tasks` tasks. Most draws are small: a long episode costs more than it teaches."""
    count = num_tasks if rng.random() < 0.05 else min(num_tasks, int(rng.integers(7, 13)))
    shape, choice = (2 * count, count), rng.random()
    if choice < 0.46 or count == 1:
        correlation = DEFAULT_CORRELATION if choice < 0.38 else _memory(rng)
        fading = _multipath(rng, shape, correlation)
    else:
        fading = list(_KINDS)[rng.choice(len(_KINDS), p=list(_KINDS.values()))](rng, shape)
        with np.errstate(invalid="ignore", divide="ignore"):
            correlation = _stated_correlation(rng, fading)
    return _tasks(rng, count).replace(fading=np.maximum(fading, _DEEPEST), correlation=correlation)
