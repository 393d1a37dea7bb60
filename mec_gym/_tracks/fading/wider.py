"""The generator ``wider``: many kinds of task under many kinds of fading, for an agent that must hold up.

Some kinds are left out on purpose, so that an agent can be judged on them: Nakagami's fading, keyholes,
periodic blockage, readings in coarse steps, and anything measured.
"""

import itertools
import math

import numpy as np

from mec_gym._model.instance import Instance
from mec_gym._model.kernels.records import Array
from mec_gym._model.wide import named_instance, varied_instance
from mec_gym._tracks.fading.variant import DEFAULT_CORRELATION

Shape = tuple[int, int]  # transfers, tasks

_NAMED = {"paper": 0.18, "busy": 0.1, "mixed": 0.19, "uplink": 0.19, "downlink": 0.11, "proportional": 0.23}
_NATS_PER_DB = math.log(10) / 10
_DEEPEST = 1e-12


def _log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def _memory(rng: np.random.Generator) -> float:
    """Draw a correlation from one transfer to the next: none, any, or one close to 1."""
    if rng.random() < 0.5:
        return 1 - _log_uniform(rng, 0.001, 0.1)
    return [0.0, rng.random(), rng.random(), 0.9][rng.integers(4)]


def _complex_normal(rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
    return rng.standard_normal((*shape, 2)).view(complex)[..., 0] / math.sqrt(2)


def _gauss_markov(rng: np.random.Generator, shape: Shape, memory: Array | float) -> Array:
    rows = _complex_normal(rng, shape)
    rows[1:] *= np.sqrt(1 - memory**2)
    for before, row in itertools.pairwise(rows):
        row += memory * before
    return rows


def _paths(rng: np.random.Generator, shape: Shape, memory: Array | float) -> Array:
    """A few paths with normal Doppler shifts. Their sum keeps its trend, and so soon moves far."""
    amplitudes = _complex_normal(rng, (rng.choice([2, 3, 6, 10]), shape[1]))
    shifts = rng.standard_normal(amplitudes.shape) * np.sqrt(-2 * np.log(np.maximum(memory, 0.01)))
    turns = np.exp(1j * shifts * np.arange(shape[0])[:, None, None])
    return (turns * amplitudes).sum(1) / np.linalg.norm(amplitudes, axis=0)


def _held(rng: np.random.Generator, values: Array, chance_of_change: Array | float) -> Array:
    """Let each column keep its value, except that now and then it takes the one of its row."""
    is_fresh = rng.random(values.shape) < chance_of_change
    return np.take_along_axis(values, np.maximum.accumulate(np.arange(len(values))[:, None] * is_fresh), 0)


def _jumps(rng: np.random.Generator, shape: Shape, memory: Array | float) -> Array:
    return _held(rng, _complex_normal(rng, shape), 1 - memory**2)


def _drift(rng: np.random.Generator, shape: Shape, memory: float) -> Array:
    """Draw complex columns of power 1 that correlate by about `memory` from row to row."""
    process = (_gauss_markov, _paths, _jumps)[rng.choice(3, p=[0.52, 0.42, 0.06])]
    speeds = rng.lognormal(0, 1, shape[1]) if rng.random() < 0.25 else 1.0
    return process(rng, shape, memory**speeds)


def _rayleigh(rng: np.random.Generator, shape: Shape) -> Array:
    return np.abs(_drift(rng, shape, _memory(rng))) ** 2


def _rician(rng: np.random.Generator, shape: Shape) -> Array:
    factor = _log_uniform(rng, 0.5, 300)
    return np.abs(_drift(rng, shape, _memory(rng)) + math.sqrt(factor)) ** 2 / (1 + factor)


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
    shadows = math.sqrt(2) * _drift(rng, (shape[0], shape[1] + 1), memory).real
    shared = rng.random() if rng.random() < 0.2 else 0.0
    own = math.sqrt(1 - shared) * shadows[:, 1:] + math.sqrt(shared) * shadows[:, :1]
    centre = min(depth**2 / 2, 1.3 * depth) * (rng.uniform(0.7, 1) if rng.random() < 0.8 else 0)
    return _with_multipath(rng, np.exp(depth * own - centre))


def _blocked(rng: np.random.Generator, shape: Shape) -> Array:
    """Each link is clear or blocked, as a Markov chain that now and then draws its state afresh."""
    share, loss = _log_uniform(rng, 0.04, 0.7), math.exp(-rng.uniform(5, 35) * _NATS_PER_DB)
    is_blocked = _held(rng, rng.random(shape) < share, _log_uniform(rng, 0.02, 1))
    return _with_multipath(rng, np.where(is_blocked, loss, 1) / (1 - share + share * loss))


_KINDS = {_rayleigh: 0.26, _rician: 0.15, _weibull: 0.05, _constant: 0.06, _shadowed: 0.33, _blocked: 0.15}


def _stated_correlation(rng: np.random.Generator, fading: Array) -> float:
    """Mostly what would be estimated from a trace of this fading, and otherwise the default or any other."""
    if (choice := rng.random()) < 0.32:
        return DEFAULT_CORRELATION if choice < 0.16 else _memory(rng)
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
    if choice < 0.68 or count == 1:
        correlation = DEFAULT_CORRELATION if choice < 0.52 else _memory(rng)
        fading = np.abs(_gauss_markov(rng, shape, correlation)) ** 2
    else:
        fading = list(_KINDS)[rng.choice(len(_KINDS), p=list(_KINDS.values()))](rng, shape)
        with np.errstate(invalid="ignore", divide="ignore"):
            correlation = _stated_correlation(rng, fading)
    return _tasks(rng, count).replace(fading=np.maximum(fading, _DEEPEST), correlation=correlation)
