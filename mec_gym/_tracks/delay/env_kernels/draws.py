"""Instances of the delay track from keys.

What is drawn does not depend on any keyword but K, so that a curve varies one thing on the same tasks.
Released envs and suites rest on these exact draws: never change them.
"""

import math

from mec_gym._model.kernels.draws import start_stream, uniform
from mec_gym._model.kernels.jit import helper, unchecked_kernel
from mec_gym._model.kernels.records import Array, Record, record

# A task has between `least_allowed_s` and `most_allowed_s` from its arrival to its due time, times K if
# `per_task` is set, which also divides the delay weight by K. Arrivals are a Poisson process with the mean
# gap `gap_s`, unless a table's `consecutive` rows have their own. `stream` is the generator's state.
FAMILY = record(
    "gap_s least_allowed_s most_allowed_s delay_weight",
    "allowed_per_task weight_per_task consecutive rayleigh least_tasks most_tasks stream",
)

# By task: the values of keywords, which replace whatever is drawn. NaN stands for none.
GIVEN = record("arrival_s due_s delay_weight lateness_weight max_power_w")

_NEAREST_KM, _FARTHEST_KM = 0.035, 0.25
_SHADOWING_DB = 8.0


@helper
def _between(family: Record, low: float, high: float) -> float:
    return low + (high - low) * uniform(family)


@helper
def _gain(family: Record) -> float:
    """Draw a phone anywhere in the cell, with 3GPP's macro path loss and log-normal shadowing."""
    square_km = _between(family, _NEAREST_KM**2, _FARTHEST_KM**2)
    normal = math.sqrt(-2 * math.log(uniform(family))) * math.cos(2 * math.pi * uniform(family))
    loss_db = 128.1 + 37.6 * math.log10(square_km) / 2 + _SHADOWING_DB * normal
    return math.exp(-loss_db * math.log(10.0) / 10)


@helper
def _draw_tasks(family: Record, tasks: Array) -> None:
    """Like a table's rows, these have the time allowed as their `due_s`."""
    count = len(tasks)
    for index in range(count):
        task = tasks[index]
        task.upload_bits = _between(family, 1e5, 5e5)
        task.cycles = task.upload_bits * _between(family, 300.0, 1000.0)
        task.download_bits = task.upload_bits * _between(family, 0.1, 1.0)
        task.channel_gain = _gain(family)
        allowed_s = _between(family, family.least_allowed_s, family.most_allowed_s)
        task.arrival_s, task.due_s = 0.0, allowed_s * count if family.allowed_per_task else allowed_s
        task.delay_weight = family.delay_weight / count if family.weight_per_task else family.delay_weight


@helper
def _pick_rows(family: Record, num_rows: int, rows: Array) -> None:
    """Pick rows at random, each only once if the table has enough of them."""
    for index in range(len(rows)):
        repeated = True
        while repeated:
            rows[index] = int(uniform(family) * num_rows)
            repeated = False
            for earlier in range(index if num_rows >= len(rows) else 0):
                repeated |= rows[earlier] == rows[index]


@helper
def _take_consecutive(family: Record, table: Array, tasks: Array, rows: Array) -> None:
    """Take rows of a table sorted by arrival. One that is too short is played again after a mean gap."""
    num_rows = len(table)
    first = int(uniform(family) * max(num_rows - len(tasks) + 1, 1))
    period_s = (table[num_rows - 1].arrival_s - table[0].arrival_s) * num_rows / (num_rows - 1)
    for index in range(len(tasks)):
        lap, rows[index] = divmod(first + index, num_rows)
        tasks[index] = table[rows[index]]
        tasks[index].arrival_s = tasks[index].arrival_s - table[first].arrival_s + lap * period_s


@helper
def _draw_arrivals(family: Record, tasks: Array) -> None:
    """Draw a Poisson process from 0, and shuffle it, so that a row's place tells nothing."""
    arrival_s = 0.0
    for index in range(len(tasks)):
        other = int(uniform(family) * (index + 1))
        tasks[index].arrival_s = tasks[other].arrival_s
        tasks[other].arrival_s = arrival_s
        arrival_s -= family.gap_s * math.log(uniform(family))


@helper
def _either(given: float, drawn: float) -> float:
    return drawn if math.isnan(given) else given


@helper
def _draw(family: Record, table: Array, given: Array, tasks: Array, rows: Array) -> None:
    if not len(table):
        _draw_tasks(family, tasks)
    elif family.consecutive:
        _take_consecutive(family, table, tasks, rows)
    else:
        _pick_rows(family, len(table), rows)
        for index in range(len(tasks)):
            tasks[index] = table[rows[index]]
    for index in range(len(tasks) if family.rayleigh else 0):
        tasks[index].channel_gain *= -math.log(uniform(family))
    if family.gap_s > 0:
        _draw_arrivals(family, tasks)
    for index in range(len(tasks)):
        task, own = tasks[index], given[index]
        task.arrival_s = _either(own.arrival_s, task.arrival_s)
        task.due_s = _either(own.due_s, task.arrival_s + task.due_s)
        task.delay_weight = _either(own.delay_weight, task.delay_weight)
        task.lateness_weight = _either(own.lateness_weight, task.lateness_weight)
        task.max_power_w = _either(own.max_power_w, task.max_power_w)


@unchecked_kernel
def draw_instances(
    families: Array,
    system: Array,
    table: Array,
    given: Array,
    keys: Array,
    slots: Array,
    systems: Array,
    tasks: Array,
    rows: Array,
) -> None:
    """Draw the physical fields of an instance into each slot, and note a table's `rows` that it took."""
    family = families[0]
    for index in range(len(slots)):
        slot = slots[index]
        start_stream(family, keys[index])
        count = family.least_tasks + int(uniform(family) * (family.most_tasks - family.least_tasks + 1))
        systems[slot] = system[0]
        systems[slot].num_tasks = count
        _draw(family, table, given, tasks[slot, :count], rows[slot, :count])
