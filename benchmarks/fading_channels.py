"""Traces of fading that is not Rayleigh's, as linear power by time and link, to judge methods on.

`SEEN` holds kinds like those of the generator ``wider``, or that we looked at to design it. `UNSEEN` holds
kinds that had no part in any shipped agent.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.signal import lfilter

from mec_gym._model.kernels.records import Array

Channel = Callable[[np.random.Generator], Array]

_ROWS, _LINKS = 4000, 40
_TIMES = np.arange(_ROWS)[:, None]


def _gauss_markov(rng: np.random.Generator, memory: float) -> Array:
    noise = rng.standard_normal((_ROWS, _LINKS))
    noise[1:] *= math.sqrt(1 - memory**2)
    return lfilter([1], [1, -memory], noise, axis=0)


def _phases(rng: np.random.Generator) -> Array:
    return rng.uniform(0, 2 * math.pi, _LINKS)


def nakagami(rng: np.random.Generator, halves: int) -> Array:
    """Nakagami's m is `halves` / 2."""
    return np.mean([_gauss_markov(rng, 0.8) ** 2 for _ in range(halves)], axis=0)


def jakes(rng: np.random.Generator, cycles_per_row: float) -> Array:
    """Sum 32 paths from random angles, each with its own Doppler shift."""
    turns = 2 * math.pi * cycles_per_row * _TIMES
    return np.abs(sum(np.exp(1j * (turns * np.cos(_phases(rng)) + _phases(rng))) for _ in range(32))) ** 2


def two_rays(rng: np.random.Generator) -> Array:
    return np.abs(1 + 0.9 * np.exp(1j * (rng.uniform(0.1, 0.8, _LINKS) * _TIMES + _phases(rng)))) ** 2


def movement(rng: np.random.Generator) -> Array:
    """Each phone drives to and fro between 20 and 200 m, with a path loss exponent of 3."""
    share = np.abs((rng.uniform(0.005, 0.03, _LINKS) * _TIMES + rng.uniform(0, 2, _LINKS)) % 2 - 1)
    return (20 + 180 * share) ** -3.0


def shadowing(rng: np.random.Generator, depth_db: float, memory: float) -> Array:
    return 10 ** (depth_db * _gauss_markov(rng, memory) / 10)


def rician(rng: np.random.Generator, factor: float) -> Array:
    return (_gauss_markov(rng, 0.7) + math.sqrt(2 * factor)) ** 2 + _gauss_markov(rng, 0.7) ** 2


def blockage(rng: np.random.Generator) -> Array:
    """A link loses 20 dB a fifth of the time."""
    return np.where(_gauss_markov(rng, 0.9) > 0.84, 0.01, 1) * rician(rng, 10)


def keyhole(rng: np.random.Generator) -> Array:
    """Two Rayleigh channels in a row, one quick and one slow."""
    quick, slow = (
        _gauss_markov(rng, memory) ** 2 + _gauss_markov(rng, memory) ** 2 for memory in (0.7, 0.95)
    )
    return quick * slow


def rotor(rng: np.random.Generator) -> Array:
    """A blade takes 15 dB for a third of each turn, which lasts from 4 to 12 rows."""
    is_blocked = np.cos(2 * math.pi * _TIMES / rng.uniform(4, 12, _LINKS) + _phases(rng)) > 0.5
    return np.where(is_blocked, 10**-1.5, 1) * rician(rng, 20)


def coarse_readings(rng: np.random.Generator) -> Array:
    """Slow Rayleigh fading, rounded to steps of 5 dB."""
    power = _gauss_markov(rng, 0.95) ** 2 + _gauss_markov(rng, 0.95) ** 2
    return 10 ** (np.round(2 * np.log10(power)) / 2)


SEEN: dict[str, Channel] = {
    "shadowing, 11 dB, slow": partial(shadowing, depth_db=11, memory=0.98),
    "shadowing, 4 dB, quick": partial(shadowing, depth_db=4, memory=0.6),
    "Rician, factor 5": partial(rician, factor=5),
    "Rician, factor 100": partial(rician, factor=100),
    "blockage, 20 dB": blockage,
    "Jakes, slow": partial(jakes, cycles_per_row=0.02),
    "Jakes, quick": partial(jakes, cycles_per_row=0.15),
    "two rays": two_rays,
    "steady movement": movement,
}
UNSEEN: dict[str, Channel] = {
    "Nakagami, m = 0.5": partial(nakagami, halves=1),
    "Nakagami, m = 4": partial(nakagami, halves=8),
    "keyhole": keyhole,
    "periodic blockage": rotor,
    "readings in steps of 5 dB": coarse_readings,
}
