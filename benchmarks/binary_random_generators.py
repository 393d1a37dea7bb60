"""Generators for the binary track whose own settings are drawn at random, in the units that papers use.

No agent trains on them.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from benchmarks.binary_generators import force_offloading
from mec_gym import Instance
from mec_gym._model.kernels.records import Array

Factors = Callable[[np.random.Generator, int], Array]

SIZES: dict[str, Factors] = {
    "uniform": lambda rng, count: rng.uniform(0.3, 1.7, count),
    "narrow": lambda rng, count: rng.uniform(0.9, 1.1, count),
    "log-normal": lambda rng, count: rng.lognormal(-0.5, 1, count),
    "log-uniform": lambda rng, count: 10 ** rng.uniform(-2, 0.8, count),
    "exponential": lambda rng, count: rng.exponential(size=count),
    "small and large": lambda rng, count: rng.choice([0.2, 3], count, p=[0.7, 0.3]),
    "equal": lambda rng, count: np.ones(count),
}
GAINS: dict[str, Factors] = {
    "Rayleigh": lambda rng, count: rng.exponential(size=count),
    "path loss": lambda rng, count: rng.uniform(0.1, 3, count) ** -3.7 * rng.exponential(size=count),
    "log-uniform": lambda rng, count: 10 ** rng.uniform(-3, 3, count),
    "near and far": lambda rng, count: rng.choice([1e-2, 1e2], count),
    "equal": lambda rng, count: np.ones(count),
}
# The factors on the cycles, from those on the bits.
WORK: dict[str, Callable[[np.random.Generator, Array], Array]] = {
    "in proportion": lambda rng, sizes: sizes,
    "roughly in proportion": lambda rng, sizes: sizes * rng.uniform(0.3, 1.7, len(sizes)),
    "unrelated": lambda rng, sizes: rng.permutation(sizes),
    "opposed": lambda rng, sizes: np.sort(sizes)[::-1][sizes.argsort().argsort()],
    "equal": lambda rng, sizes: np.ones(len(sizes)),
}
# The factors on the local energies, from those on the cycles.
PHONES: dict[str, Callable[[np.random.Generator, Array], Array]] = {
    "one speed": lambda rng, work: work,
    "three speeds": lambda rng, work: work * rng.choice([0.5, 1, 2], len(work)) ** 2,
    "any speed": lambda rng, work: work * rng.uniform(0.5, 1.5, len(work)) ** 2,
    "just in time": lambda rng, work: work**3,
    "unrelated": lambda rng, work: rng.uniform(0.1, 2, len(work)),
    "equal": lambda rng, work: np.ones(len(work)),
}


@dataclass(frozen=True)
class Settings:
    """A generator. `load` is about Σ t_e / T, and `rate` about all bits / (B T)."""

    num_tasks: int
    sizes: str
    work: str
    gains: str
    phones: str
    bits: float
    cycles_per_bit: float
    download_share: float
    gain: float
    noise_w: float
    load: float
    rate: float
    cpu_hz: float
    phone_j_per_cycle: float
    bs_weight: float
    capacitance: float
    forced_share: float

    def draw(self, rng: np.random.Generator) -> Instance:
        count, cycles = self.num_tasks, self.bits * self.cycles_per_bit
        sizes = SIZES[self.sizes](rng, count)
        work = WORK[self.work](rng, sizes)
        deadline_s = count * cycles / self.cpu_hz / self.load
        instance = Instance(
            self.bits * sizes,
            cycles * work,
            self.bits * sizes * self.download_share * rng.uniform(0.5, 1.5, count),
            self.gain * GAINS[self.gains](rng, count),
            deadline_s=deadline_s,
            cpu_hz=self.cpu_hz,
            bandwidth_hz=count * self.bits * (1 + self.download_share) / deadline_s / self.rate,
            noise_w=self.noise_w,
            bs_weight=self.bs_weight,
            capacitance=self.capacitance,
            local_energy_j=self.phone_j_per_cycle * cycles * PHONES[self.phones](rng, work),
        )
        return force_offloading(instance, rng.random(count) < self.forced_share)


def random_settings(rng: np.random.Generator) -> Settings:
    def log_uniform(low: float, high: float) -> float:
        return math.exp(rng.uniform(math.log(low), math.log(high)))

    def one_of(*values: Any) -> Any:
        return values[rng.integers(len(values))]

    return Settings(
        num_tasks=one_of(3, 5, 6, 8, 10, 12, 15, 20, 25, 30, 40),
        sizes=one_of(*SIZES),
        work=one_of(*WORK),
        gains=one_of(*GAINS),
        phones=one_of(*PHONES),
        bits=log_uniform(1e4, 3e7),
        cycles_per_bit=log_uniform(20, 5000),
        download_share=one_of(0, 0, 0.01, 0.1, 0.3, 1, 3),
        gain=log_uniform(1e-13, 1e-4),
        noise_w=log_uniform(1e-14, 1e-9),
        load=one_of(log_uniform(0.05, 8), log_uniform(0.6, 2.5)),
        rate=one_of(log_uniform(0.05, 40), log_uniform(1, 15)),
        cpu_hz=log_uniform(2e9, 1e11),
        phone_j_per_cycle=log_uniform(1e-10, 1e-7),
        bs_weight=one_of(0, 0.1, 0.1, 0.5, 1),
        capacitance=one_of(0, 1e-31, 1e-29, 1e-29, 1e-28),
        forced_share=one_of(0, 0, 0, 0, 0.1, 0.3, 0.6),
    )
