"""Instances from keys.

A key is one integer that the caller draws. SplitMix64 expands it here, so that an instance does not
depend on NumPy's version. Released envs and suites rest on these exact draws: never change them.
"""

import math

import numpy as np

from mec_gym._model.kernels.jit import helper, kernel
from mec_gym._model.kernels.preparation import is_feasible, slack_of
from mec_gym._model.kernels.records import Array, Record, record

# How a quantity is drawn from its two numbers a and b.
UNIFORM = 0  # between a and b
LOG_NORMAL = 1  # with mean a and σ = b
PER_UPLOAD_BIT = 2  # the upload's bits times a uniform between a and b

# A deadline of 0 means deadline_per_task_s × K, and a cpu_hz of 0 means "set by a drawn slack".
# `rayleigh` says that a table's gains are means to draw around. `stream` is the generator's state.
FAMILY = record(
    "upload_a upload_b cycles_a cycles_b download_a download_b mean_gain least_slack most_slack "
    "deadline_per_task_s deadline_s cpu_hz bandwidth_hz noise_w bs_weight capacitance",
    "upload_law cycles_law download_law least_tasks most_tasks rayleigh stream",
)


@helper
def _next_bits(family: Record) -> np.uint64:
    bits = np.uint64(family.stream) + np.uint64(0x9E3779B97F4A7C15)
    family.stream = np.int64(bits)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@helper
def start_stream(family: Record, key: int) -> None:
    """Any record with a field `stream` can serve as the generator."""
    family.stream = key
    family.stream = np.int64(_next_bits(family))  # so that nearby keys get unrelated streams


@helper
def uniform(family: Record) -> float:
    """Draw from the open interval (0, 1)."""
    return (float(np.int64(_next_bits(family) >> np.uint64(12))) + 0.5) * 2.0**-52


@helper
def _quantity(family: Record, law: int, a: float, b: float, upload_bits: float) -> float:
    if law == LOG_NORMAL:
        normal = math.sqrt(-2 * math.log(uniform(family))) * math.cos(2 * math.pi * uniform(family))
        return a * math.exp(b * normal - b * b / 2)
    return (a + (b - a) * uniform(family)) * (upload_bits if law == PER_UPLOAD_BIT else 1.0)


@helper
def draw_tasks(family: Record, count: int, tasks: Array) -> None:
    for index in range(count):
        task = tasks[index]
        bits = task.upload_bits = _quantity(family, family.upload_law, family.upload_a, family.upload_b, 0.0)
        task.cycles = _quantity(family, family.cycles_law, family.cycles_a, family.cycles_b, bits)
        task.download_bits = _quantity(
            family, family.download_law, family.download_a, family.download_b, bits
        )
        task.channel_gain = -family.mean_gain * math.log(uniform(family))


@helper
def pick_rows(family: Record, table: Array, count: int, tasks: Array, rows: Array) -> None:
    """Pick rows at random, each only once if the table has enough of them."""
    for index in range(count):
        repeated = True
        while repeated:
            rows[index] = int(uniform(family) * len(table))
            repeated = False
            for earlier in range(index if len(table) >= count else 0):
                repeated |= rows[earlier] == rows[index]
        task, row = tasks[index], table[rows[index]]
        task.upload_bits, task.cycles = row.upload_bits, row.cycles
        task.download_bits, task.channel_gain = row.download_bits, row.channel_gain
        if family.rayleigh:
            task.channel_gain *= -math.log(uniform(family))


@helper
def _draw(family: Record, table: Array, tries: int, system: Record, tasks: Array, rows: Array) -> bool:
    count = family.least_tasks + int(uniform(family) * (family.most_tasks - family.least_tasks + 1))
    system.num_tasks = count
    system.deadline_s = family.deadline_s if family.deadline_s else family.deadline_per_task_s * count
    system.bandwidth_hz, system.noise_w = family.bandwidth_hz, family.noise_w
    system.bs_weight, system.capacitance = family.bs_weight, family.capacitance
    for _ in range(tries):
        if len(table):
            pick_rows(family, table, count, tasks, rows)
        else:
            draw_tasks(family, count, tasks)
        slack = family.least_slack + (family.most_slack - family.least_slack) * uniform(family)
        cycles = 0.0
        for index in range(count):
            cycles += tasks[index].cycles
        system.cpu_hz = family.cpu_hz if family.cpu_hz else cycles * (1 + slack / count) / system.deadline_s
        if is_feasible(system, slack_of(system, tasks)):
            return True
    return False


@kernel
def draw_instances(
    families: Array,
    table: Array,
    keys: Array,
    tries: int,
    slots: Array,
    systems: Array,
    tasks: Array,
    rows: Array,
) -> int:
    """Draw an instance into each slot, up to `tries` times. Return how many of them are feasible."""
    family = families[0]
    feasible = 0
    for index in range(len(slots)):
        start_stream(family, keys[index])
        feasible += _draw(family, table, tries, systems[slots[index]], tasks[slots[index]], rows)
    return feasible
