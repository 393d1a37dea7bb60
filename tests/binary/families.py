"""Odd instances of the binary track, and their optimum by the order track's enumeration."""

import itertools
import math

import numpy as np

import mec_gym
from benchmarks.references import extreme_instance
from tests.support import all_energies

ENV_IDS = ("mec_gym:MecBinaryOffloading-v0", "mec_gym:MecBinaryOffloading-v1")
ENV_ID = ENV_IDS[-1]
TASK_FIELDS = ("upload_bits", "cycles", "download_bits", "channel_gain")


def drawn(scenario="mixed", num_tasks=10, seed=0):
    return mec_gym.sample_instance(scenario, num_tasks, seed, track="binary")


def _plain(rng, count):
    return drawn(rng.choice(["mixed", "uplink", "proportional"]), count, int(rng.integers(2**40)))


def _optional(rng, count):
    instance = _plain(rng, count)
    return instance.replace(local_energy_j=np.minimum(instance.local_energy_j, 0.01))


def _ties(rng, count):
    instance, twins = _optional(rng, count), rng.integers(min(2, count), size=count)
    alike = (*TASK_FIELDS, "local_energy_j")[: rng.integers(4, 6)]
    return instance.replace(**{name: getattr(instance, name)[twins] for name in alike})


def _zeros(rng, count):
    instance, names = _optional(rng, count), (*TASK_FIELDS[:3], "local_energy_j")
    columns = {name: getattr(instance, name) * (rng.random(count) < 0.7) for name in names}
    return instance.replace(**columns, bs_weight=rng.choice([0, 0.1]), capacitance=rng.choice([0, 1e-29]))


def _scaled(*factors):
    def family(rng, count):
        instance = _optional(rng, count)
        return instance.replace(local_energy_j=instance.local_energy_j * rng.choice(factors))

    return family


def _brim(rng, count):
    """Some tasks, of few bits or none, leave the CPU from nothing to a few last bits of its time."""
    instance, cycles = _optional(rng, count), rng.integers(1, 9, count) * 2.0**20
    filling = cycles[: rng.integers(1, count + 1)].sum()
    few = rng.choice([0, 1e-16])
    return instance.replace(
        cycles=cycles,
        upload_bits=instance.upload_bits * few,
        download_bits=instance.download_bits * few,
        cpu_hz=2.0**30,
        deadline_s=filling / 2**30 * (1 + rng.integers(9) * 2.0**-52),
    )


def _extreme(rng, count):
    instance = extreme_instance(rng, count)
    local_j = 10 ** rng.uniform(-12, 12) * rng.lognormal(0, rng.choice([0, 1, 8]), count)
    if rng.random() < 0.5:
        return instance.replace(local_energy_j=np.where(rng.random(count) < 0.4, math.inf, local_j))
    return instance.replace(local_energy_j=local_j, cpu_hz=instance.cpu_hz * rng.uniform(0.3, 1))


FAMILIES = {
    "plain": _plain,
    "ties": _ties,
    "zeros": _zeros,
    "free or cheap on the phones": _scaled(0, 1e-6, 0.1),
    "dear on the phones": _scaled(1e3, 1e20),
    "brim": _brim,
    "extreme": _extreme,
}


def part(instance, tasks):
    """Return the paper's problem on some tasks, or None if they overload the server."""
    columns = {name: getattr(instance, name)[list(tasks)] for name in TASK_FIELDS}
    try:
        return instance.replace(**columns, local_energy_j=None)
    except ValueError:
        return None


def best_of_subset(instance, tasks):
    local_j = np.delete(instance.local_energy_j, list(tasks)).sum()
    if not len(tasks) or local_j == math.inf:
        return local_j
    sent = part(instance, tasks)
    return math.inf if sent is None else all_energies(sent).min() + sent.execution_energy_j + local_j


def optimum(instance):
    tasks = range(instance.num_tasks)
    subsets = (each for size in range(len(tasks) + 1) for each in itertools.combinations(tasks, size))
    return min(best_of_subset(instance, each) for each in subsets)
