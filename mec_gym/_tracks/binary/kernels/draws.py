"""Instances of the binary track from keys. Suites rest on these exact draws: never change them."""

import math
from typing import NamedTuple

from mec_gym._model.kernels.draws import draw_tasks, pick_rows, start_stream, uniform
from mec_gym._model.kernels.jit import helper, unchecked_kernel
from mec_gym._model.kernels.preparation import is_feasible, slack_of
from mec_gym._model.kernels.records import Array, Record
from mec_gym._tracks.binary.kernels.subsets import copy_task

LOADS = (1.0, 1.6)  # Σ t_e / T in the loaded scenarios
PHONE_HZ = (0.5e9, 1.5e9)
PHONE_CAPACITANCE = 1e-28  # Mao, Zhang and Letaief, 2016


class TableRows(NamedTuple):
    """A table's tasks and local energies, which are empty for a named scenario; then scratch space."""

    tasks: Array
    local_energy_j: Array
    rows: Array
    forced: Array


@helper
def _between(family: Record, ends: tuple[float, float]) -> float:
    return ends[0] + (ends[1] - ends[0]) * uniform(family)


@helper
def _phone_energy(family: Record, cycles: float, deadline_s: float) -> float:
    phone_hz = _between(family, PHONE_HZ)
    return math.inf if cycles / phone_hz > deadline_s else PHONE_CAPACITANCE * cycles * phone_hz * phone_hz


@helper
def _try_draw(
    family: Record, table: TableRows, count: int, system: Record, tasks: Array, local_j: Array
) -> bool:
    if len(table.tasks):
        pick_rows(family, table.tasks, count, tasks, table.rows)
    else:
        draw_tasks(family, count, tasks)
    load, cycles, num_forced = _between(family, LOADS), 0.0, 0
    for index in range(count):
        cycles += tasks[index].cycles
        if len(table.tasks):
            local_j[index] = table.local_energy_j[table.rows[index]]
        else:
            local_j[index] = _phone_energy(family, tasks[index].cycles, system.deadline_s)
        if local_j[index] == math.inf:
            copy_task(tasks[index], table.forced[num_forced])
            num_forced += 1
    system.cpu_hz = family.cpu_hz if family.cpu_hz else cycles / (load * system.deadline_s)
    system.num_tasks = num_forced
    fits = is_feasible(system, slack_of(system, table.forced))
    system.num_tasks = count
    return fits


@unchecked_kernel
def draw_instances(
    families: Array,
    table: TableRows,
    keys: Array,
    tries: int,
    slots: Array,
    store: tuple[Array, Array, Array],
) -> int:
    """Draw into each slot until the tasks that must be offloaded fit. Return in how many slots they do."""
    family, feasible = families[0], 0
    systems, tasks, local_energy_j = store
    for index in range(len(slots)):
        slot, system = slots[index], systems[slots[index]]
        start_stream(family, keys[index])
        count = family.least_tasks + int(uniform(family) * (family.most_tasks - family.least_tasks + 1))
        system.deadline_s = family.deadline_s or family.deadline_per_task_s * count
        system.bandwidth_hz, system.noise_w = family.bandwidth_hz, family.noise_w
        system.bs_weight, system.capacitance = family.bs_weight, family.capacitance
        for _ in range(tries):
            if _try_draw(family, table, count, system, tasks[slot], local_energy_j[slot]):
                feasible += 1
                break
    return feasible
