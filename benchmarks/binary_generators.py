"""Instances of the binary track that are unlike its scenarios. No agent trains on any of them.

Each is a function of a generator and the number of tasks, so it also serves as an env's `scenario`.
"""

import math

import numpy as np

from mec_gym import Instance
from mec_gym._model.kernels.records import Array
from mec_gym._tracks.binary.allocator import local_energies


def _path_loss(rng: np.random.Generator, count: int, farthest_m: float = 500) -> Array:
    """128.1 + 37.6 log10(km) dB, with 8 dB of shadowing."""
    loss_db = 128.1 + 37.6 * np.log10(rng.uniform(20, farthest_m, count) / 1000) + rng.normal(0, 8, count)
    return 10 ** (-loss_db / 10)


def force_offloading(instance: Instance, wanted: Array) -> Instance:
    """Give the wanted tasks an infinite local energy, as long as they fill under 90% of the CPU."""
    fits = np.cumsum(instance.execute_s * wanted) < 0.9 * instance.deadline_s
    return instance.replace(local_energy_j=np.where(wanted & fits, math.inf, local_energies(instance)))


def megabytes(rng: np.random.Generator, count: int) -> Instance:
    """Tasks of 0.3 to 1 MB on equal phones, so that all save the same per cycle. The channel is cheap."""
    bits, cycles = rng.uniform(2.4e6, 8e6, count), rng.uniform(0.5e9, 1e9, count)
    gain = 1e-6 * rng.exponential(size=count)
    return Instance(bits, cycles, 0 * bits, gain, 1, 1e10, 4e7, 1e-13, local_energy_j=1e-9 * cycles)


def free_server(rng: np.random.Generator, count: int) -> Instance:
    return megabytes(rng, count).replace(capacitance=0)


def near_ties(rng: np.random.Generator, count: int) -> Instance:
    instance = megabytes(rng, count).replace(deadline_s=count * rng.uniform(0.02, 0.08))
    return instance.replace(local_energy_j=local_energies(instance) * rng.normal(1, 0.005, count))


def identical(rng: np.random.Generator, count: int) -> Instance:
    bits, cycles = np.full(count, rng.uniform(2e5, 2e6)), np.full(count, rng.uniform(1e8, 1e9))
    deadline_s, gain = count * rng.uniform(0.02, 0.12), np.full(count, 10 ** rng.uniform(-12, -8))
    return Instance(bits, cycles, bits / 5, gain, deadline_s, 1e10, 1e7, 1e-13, local_energy_j=5e-10 * cycles)


def droo_like(rng: np.random.Generator, count: int) -> Instance:
    """Devices within 5 m, 2 MHz, and 100 cycles a bit: the channel is the limit."""
    gain = 4.11 * (3e8 / (4 * math.pi * 915e6 * rng.uniform(2.5, 5.2, count))) ** 2.8
    bits, gain = rng.uniform(0.5e6, 2e6, count), gain * rng.exponential(size=count)
    local_j = 1e-26 * (100 * bits) ** 3
    return Instance(
        bits, 100 * bits, 0 * bits, gain, 1, 1e10, 2e6, 1e-10, capacitance=0, local_energy_j=local_j
    )


def cellular(rng: np.random.Generator, count: int) -> Instance:
    """Path loss over 500 m, and phones of three speeds."""
    bits = rng.uniform(8e5, 4e6, count)
    cycles, phone_hz = bits * rng.uniform(200, 600, count), rng.choice([0.5e9, 0.8e9, 1e9], count)
    gain, local_j = _path_loss(rng, count), 1e-27 * cycles * phone_hz**2
    return Instance(bits, cycles, bits / 10, gain, 1, 2e10, 2e7, 1e-13, local_energy_j=local_j)


def tiny(rng: np.random.Generator, count: int) -> Instance:
    """Sensor readings, due in 2 ms."""
    bits, gain = rng.uniform(200, 2000, count), 1e-4 * 50.0**-4 * 1e3 * rng.exponential(size=count)
    cycles = 737.5 * bits
    return Instance(bits, cycles, 0 * bits, gain, 2e-3, 4e9, 1e6, 1e-13, local_energy_j=1e-10 * cycles)


def video(rng: np.random.Generator, count: int) -> Instance:
    """Clips of up to 100 MB, whose results are as large."""
    bits = rng.uniform(4e7, 8e8, count)
    cycles, gain = bits * rng.uniform(50, 300, count), _path_loss(rng, count, 200)
    local_j, download = cycles * rng.uniform(0.5e-9, 2e-9, count), bits * rng.uniform(0.5, 1.5, count)
    return Instance(bits, cycles, download, gain, count, 5e10, 1e8, 4e-13, 1, 1e-31, local_energy_j=local_j)


def heavy_tails(rng: np.random.Generator, count: int) -> Instance:
    bits, cycles = 1e5 * (1 + rng.pareto(1.1, count)), 2e7 * (1 + rng.pareto(1.1, count))
    download, gain = 1e4 * (1 + rng.pareto(1.1, count)), 1e-8 * rng.exponential(size=count)
    local_j = 1e-9 * cycles * rng.uniform(0.5, 1.5, count) ** 2
    return Instance(bits, cycles, download, gain, 0.01 * count, 6e9, 1e7, 1e-12, local_energy_j=local_j)


def two_sizes(rng: np.random.Generator, count: int) -> Instance:
    size = np.where(rng.random(count) < 0.2, 100, 1) * rng.uniform(0.5, 1.5, count)
    gain, cycles = 1e-9 * rng.exponential(size=count), 1e7 * size
    deadline_s = cycles.sum() / 1e10 * rng.uniform(0.4, 1.2)
    return Instance(
        3e4 * size, cycles, 3e3 * size, gain, deadline_s, 1e10, 2e7, 1e-13, local_energy_j=cycles / 1e9
    )


def channel_bound(rng: np.random.Generator, count: int) -> Instance:
    """Equal savings per bit and equal channels, with a CPU that is nearly idle."""
    bits = rng.uniform(1e6, 5e6, count)
    gain = np.full(count, 1e-8)
    return Instance(
        bits, 10 * bits, 0 * bits, gain, 0.04 * count, 1e10, 2e6, 1e-13, local_energy_j=bits / 1e6
    )


def cpu_bound(rng: np.random.Generator, count: int) -> Instance:
    """Hardly any bits: a knapsack, whose values are its weights plus a constant."""
    bits, cycles, gain = (
        rng.uniform(1e3, 1e4, count),
        rng.uniform(1e8, 2e9, count),
        _path_loss(rng, count, 100),
    )
    deadline_s = cycles.sum() / 1e10 * rng.uniform(0.2, 0.9)
    return Instance(bits, cycles, bits, gain, deadline_s, 1e10, 2e7, 1e-13, local_energy_j=cycles / 1e9 + 0.2)


def half_forced(rng: np.random.Generator, count: int) -> Instance:
    instance = cellular(rng, count).replace(deadline_s=0.04 * count + 0.05)
    return force_offloading(instance, rng.random(count) < 0.5)


def all_forced(rng: np.random.Generator, count: int) -> Instance:
    """Only the order is open, and the CPU has little time to spare."""
    bits, cycles, gain = (
        rng.uniform(1e5, 1e6, (2, count)),
        rng.uniform(1e7, 1e8, count),
        _path_loss(rng, count),
    )
    deadline_s = cycles.sum() / 5e9 * (1 + rng.uniform(0.5, 2) / count)
    forced = np.full(count, math.inf)
    return Instance(bits[0], cycles, bits[1], gain, deadline_s, 5e9, 2e7, 1e-13, 1, 0, local_energy_j=forced)


def loose(rng: np.random.Generator, count: int) -> Instance:
    return cellular(rng, count).replace(deadline_s=10 * count)


def tight(rng: np.random.Generator, count: int) -> Instance:
    """Only a few tasks fit, however many there are."""
    return cellular(rng, count).replace(deadline_s=rng.uniform(0.04, 0.2))


def dear_phones(rng: np.random.Generator, count: int) -> Instance:
    """A penalty of 1,000 J for each task that is not served, so that very fast transfers pay."""
    instance = cellular(rng, count).replace(deadline_s=0.025 * count)
    return instance.replace(local_energy_j=np.full(count, 1000.0))


def few_long_tasks(rng: np.random.Generator, count: int) -> Instance:
    """Long tasks that are very dear on their phones, gains 40 dB apart, and a CPU that is just full."""
    size = rng.choice([1, 15], count, p=[0.7, 0.3])
    bits, gain = 5e5 * size, rng.choice([1e-7, 1e-3], count)
    download, deadline_s = bits * rng.uniform(0.15, 0.45, count), 0.035 * count
    return Instance(
        bits, 30 * bits, download, gain, deadline_s, 2e9, 6e6, 1e-10, 1, local_energy_j=0.06 * size**3
    )


GENERATORS = (
    *(megabytes, free_server, near_ties, identical, droo_like, cellular, tiny, video, heavy_tails),
    *(two_sizes, channel_bound, cpu_bound, half_forced, all_forced, loose, tight, dear_phones),
    few_long_tasks,
)
