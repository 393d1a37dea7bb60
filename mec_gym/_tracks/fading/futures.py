"""Fading that may follow the rows that have been seen. Nothing here is given a later row."""

import math
import zlib
from typing import Any

import numpy as np

from mec_gym._model.kernels.records import Array

_EVIDENCE = 5.0  # in log likelihood, by which a fitted law must beat the stated one
_LEAST_VARIANCE = 1e-6
_DEEPEST = 1e-12


def _rayleigh_log_likelihood(seen: Array, correlation: float) -> float:
    """Of the logs of the fading. Given the row before, an amplitude is Rician."""
    from scipy.special import i0e  # SciPy is slow to import

    fresh = max(1 - correlation**2, _LEAST_VARIANCE)
    kept, now = correlation * np.sqrt(seen[:-1]), np.sqrt(seen[1:])
    later = np.log(i0e(2 * kept * now / fresh) / fresh) - (now - kept) ** 2 / fresh
    return float(np.log(seen).sum() - seen[0].sum() + later.sum())


def _memory(centred: Array) -> float:
    """Return the correlation from one row to the next. Taken from the changes, it stays good close to 1."""
    return max(
        0.0, 1 - np.mean(np.diff(centred, axis=0) ** 2) / max(2 * np.mean(centred**2), _LEAST_VARIANCE)
    )


def _log_normal_log_likelihood(seen: Array) -> float:
    """Of the logs of the fading, as a Gauss-Markov process that is fitted to them."""
    centred = np.log(seen) - np.log(seen).mean()
    parts = [centred[0], centred[1:] - _memory(centred) * centred[:-1]] if len(seen) > 1 else [centred]
    variances = [max(np.mean(part**2), _LEAST_VARIANCE) for part in parts]
    return sum(
        -part.size / 2 * math.log(2 * math.pi * math.e * each)
        for part, each in zip(parts, variances, strict=True)
    )


def is_like_rayleigh(seen: Array, correlation: float) -> bool:
    if seen.size < 3:
        return True
    return _rayleigh_log_likelihood(seen, correlation) + _EVIDENCE > _log_normal_log_likelihood(seen)


def _continued(start: Array, memory: float, noise: Array) -> Array:
    """Continue a Gauss-Markov process. `noise` is by future, row and task."""
    rows = np.empty_like(noise)
    for row in range(noise.shape[1]):
        start = rows[:, row] = memory * start + math.sqrt(1 - memory**2) * noise[:, row]
    return rows


def sample_futures(seen: Array, correlation: float, count: int, rows: int, rng: np.random.Generator) -> Array:
    """Return fading by future, row and task, for the `rows` that follow those `seen`.

    It is Rayleigh's with the stated correlation, unless what has been seen speaks against that. Then it has
    the values that have been seen, and their memory: a Gaussian copula.
    """
    from scipy.special import ndtri
    from scipy.stats import rankdata

    half = rng.standard_normal((2, (count + 1) // 2, rows, seen.shape[1]))
    noise = np.concatenate([half, -half], 1)[:, :count]  # mirrored pairs have a steadier mean
    if is_like_rayleigh(seen, correlation):
        amplitude = _continued(np.sqrt(seen[-1]), correlation, (noise[0] + 1j * noise[1]) / math.sqrt(2))
        return np.maximum(np.abs(amplitude) ** 2, _DEEPEST)
    scores = ndtri((rankdata(seen).reshape(seen.shape) - 0.5) / seen.size)
    memory = _memory(scores - scores.mean()) if len(seen) > 1 else correlation**2
    levels = np.sort(scores, axis=None), np.log(np.sort(seen, axis=None))
    return np.exp(np.interp(_continued(scores[-1], memory, noise[0]), *levels))


def imagine(copies: Any, num_futures: int, seed: int) -> None:
    """Replace the rows that copies of one episode have not seen with so many sampled futures, in turn."""
    store = copies.store
    count, now = int(store.systems["num_tasks"][0]), int(copies.state["placed"][0])
    seen = store.fading[0, : now + 1, :count].copy()
    # Seeded by what has been seen, so that a choice does not depend on what else is in the batch.
    rng = np.random.default_rng([seed, zlib.crc32(seen.tobytes())])
    futures = sample_futures(seen, store.correlations[0], num_futures, 2 * count - now - 1, rng)
    store.fading[:, now + 1 : 2 * count, :count] = np.tile(futures, (len(store) // num_futures, 1, 1))
