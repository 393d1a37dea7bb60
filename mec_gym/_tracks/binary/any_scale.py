"""Instances on every scale for ``wider``, whichever of the channel, CPU and phones is the limit."""

import math

import numpy as np

from mec_gym._model.instance import Instance
from mec_gym._model.kernels.records import Array


def _log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def _shares(rng: np.random.Generator, count: int) -> Array:
    """Draw positive values that sum to 1: uniform, log-normal, or of a few sizes."""
    shape = rng.random()
    if shape < 0.45:
        values = rng.uniform(rng.uniform(0.02, 0.98), 1, count)
    elif shape < 0.85:
        values = rng.lognormal(0, rng.uniform(0.1, 1.8), count)
    else:
        values = rng.choice(rng.lognormal(0, 1, 3), count)
    return values / values.sum()


def _related(rng: np.random.Generator, shares: Array) -> Array:
    """Draw shares that are in proportion to `shares`, roughly so, or independent of them."""
    kind = rng.random()
    if kind > 0.5:
        return _shares(rng, len(shares))
    values = shares * rng.lognormal(0, rng.uniform(0, 0.8) * (kind > 0.2), len(shares))
    return values / values.sum()


def _forced(rng: np.random.Generator, work: Array, load: float) -> Array:
    """Mark the tasks that must be offloaded: mostly none, and never more than fill 90% of the CPU."""
    wanted = rng.random(len(work)) < rng.choice([0, 0.15, 0.5, 1], p=[0.7, 0.15, 0.1, 0.05])
    return wanted & (np.cumsum(work * wanted) * load < 0.9)


def any_scale_instance(rng: np.random.Generator, count: int) -> Instance:
    """Draw what the best schedule depends on, which is ratios, and only then the units."""
    upload = _shares(rng, count)
    work, download = _related(rng, upload), _related(rng, upload)
    download *= 0 if rng.random() < 0.3 else _log_uniform(rng, 0.01, 4)
    load = _log_uniform(rng, 0.7, 3) if rng.random() < 0.6 else _log_uniform(rng, 0.02, 12)  # Σ t_e / T
    rate = _log_uniform(rng, 1, 20) if rng.random() < 0.7 else _log_uniform(rng, 0.02, 100)  # bit/s/Hz
    fades = rng.exponential(size=count) if rng.random() < 0.7 else np.ones(count)
    fades *= rng.lognormal(0, rng.uniform(0, 2.5) * (rng.random() < 0.5), count)
    spread = rng.choice([0, _log_uniform(rng, 0.003, 0.3), rng.uniform(0.3, 1.5)], p=[0.3, 0.25, 0.45])
    local = (work if rng.random() < 0.85 else _shares(rng, count)) * rng.lognormal(0, spread, count)
    server_share = 0 if rng.random() < 0.3 else _log_uniform(rng, 0.002, 1.2)  # of the phones' energy
    # How many times the phones' energy exceeds that of the slowest possible uploads.
    local_ratio = _log_uniform(rng, 3, 1e4) if rng.random() < 0.6 else _log_uniform(rng, 0.5, 1e10)
    bs_weight = 0.1 if rng.random() < 0.5 else _log_uniform(rng, 0.01, 3)

    deadline_s, bandwidth_hz = _log_uniform(rng, 1e-3, 30), _log_uniform(rng, 1e5, 1e9)
    cpu_hz, local_j = _log_uniform(rng, 1e9, 1e11), count * _log_uniform(rng, 1e-6, 100)
    bits, cycles = rate * bandwidth_hz * deadline_s / (1 + download.sum()), load * cpu_hz * deadline_s
    noise_w = 1e-6 * local_j / local_ratio * bandwidth_hz / (bits * math.log(2))
    return Instance(
        *(upload * bits, work * cycles, download * bits, 1e-6 * fades),
        deadline_s=deadline_s,
        cpu_hz=cpu_hz,
        bandwidth_hz=bandwidth_hz,
        noise_w=noise_w,
        bs_weight=bs_weight,
        capacitance=server_share * local_j / (bs_weight * cycles * cpu_hz**2),
        local_energy_j=np.where(_forced(rng, work, load), math.inf, local * local_j),
    )
