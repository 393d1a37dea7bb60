"""From an instance's physical values to its transfers, its slack and Lemma 1's solution."""

import math

from mec_gym._model.kernels.allocation import LOG_OF_NOTHING, fill_time, load_links, store_links, sum_energy
from mec_gym._model.kernels.jit import helper, kernel
from mec_gym._model.kernels.records import DOWN, UP, Array, Record


@helper
def _halves(value: float) -> tuple[float, float]:
    """Split a float into two whose products with other such halves are exact (Veltkamp)."""
    scaled = value * (2.0**27 + 1)
    high = scaled - (scaled - value)
    return high, value - high


@helper
def slack_of(system: Record, tasks: Array) -> float:
    """Return T − Σ t_e in twice the precision: at high rates, energy magnifies its error 400-fold."""
    spare = system.deadline_s * system.cpu_hz
    time_high, time_low = _halves(system.deadline_s)
    speed_high, speed_low = _halves(system.cpu_hz)
    lost = time_high * speed_high - spare + time_high * speed_low + time_low * speed_high
    lost += time_low * speed_low
    for task in range(system.num_tasks):
        rounded = spare - tasks[task].cycles
        taken = spare - rounded
        lost += (spare - (rounded + taken)) + (taken - tasks[task].cycles)
        spare = rounded
    return (spare + lost) / system.cpu_hz


@helper
def is_feasible(system: Record, slack_s: float) -> bool:
    # A slack within rounding of the deadline is a slack of zero, as the user meant it.
    return slack_s > 1e-15 * system.deadline_s


@helper
def _share_time(
    transfers: Array, identity: Array, budget_s: float, links: Array
) -> tuple[float, float, float]:
    """Lemma 1: give all transfers one price. Return its log, the energy and the energy's log."""
    count = len(identity)
    load_links(transfers, identity, links)
    total = weighted = 0.0
    for side in range(2):
        for place in range(count):
            total += links[side, place].size
            weighted += links[side, place].size * links[side, place].log_weight
    rate = total / budget_s
    guess = weighted / total + rate + math.log(rate * rate / (2 + rate)) if total > 0 else 0.0
    log_price = fill_time(links, (0, count, 0, count), budget_s, guess, False)
    energy_j, log_energy = sum_energy(links, count, count)
    store_links(links, identity, transfers)
    return log_price, energy_j, log_energy


@helper
def describe_transfers(system: Record, tasks: Array, transfers: Array) -> None:
    """Derive all that needs no allocation, and so holds even if the executions overload the CPU."""
    system.slack_s = slack_of(system, tasks)
    size_per_bit = math.log(2.0) / system.bandwidth_hz
    log_bs_weight = math.log(system.bs_weight) if system.bs_weight > 0 else 0.0
    cycles = floor_j = 0.0
    for index in range(system.num_tasks):
        task, up, down = tasks[index], transfers[UP, index], transfers[DOWN, index]
        up.size = task.upload_bits * size_per_bit
        down.size = task.download_bits * size_per_bit if system.bs_weight > 0 else 0.0
        up.weight = system.noise_w / task.channel_gain
        down.weight = system.bs_weight * up.weight
        up.log_weight = math.log(up.weight)
        down.log_weight = up.log_weight + log_bs_weight
        up.execute_s = down.execute_s = task.cycles / system.cpu_hz
        cycles += task.cycles
        floor_j += up.weight * up.size + down.weight * down.size
    system.floor_log_j = math.log(floor_j) if floor_j > 0 else LOG_OF_NOTHING
    system.execution_j = system.bs_weight * system.capacitance * cycles * system.cpu_hz * system.cpu_hz


@helper
def prepare(system: Record, tasks: Array, transfers: Array, identity: Array, links: Array) -> bool:
    """Derive all that kernels need of an instance, or return False if the executions fill the deadline."""
    describe_transfers(system, tasks, transfers)
    if not is_feasible(system, system.slack_s):
        return False
    for index in range(system.num_tasks):
        identity[index] = index
    system.relaxed_log_price, system.relaxed_j, system.relaxed_log_j = _share_time(
        transfers, identity[: system.num_tasks], system.deadline_s, links
    )
    return True


@kernel
def prepare_instance(systems: Array, tasks: Array, transfers: Array, identity: Array, links: Array) -> bool:
    return prepare(systems[0], tasks, transfers, identity, links)


@kernel
def split_time(
    transfers: Array, identity: Array, budget_s: float, equally: bool, links: Array
) -> tuple[float, float]:
    """Divide a time among all transfers, equally or by Lemma 1. Return the energy and its log."""
    if not equally:
        _, energy_j, log_energy = _share_time(transfers, identity, budget_s, links)
        return energy_j, log_energy
    count = len(identity)
    load_links(transfers, identity, links)
    for side in range(2):
        for place in range(count):
            links[side, place].seconds = budget_s / (2 * count) if links[side, place].size > 0 else 0.0
    energies = sum_energy(links, count, count)
    store_links(links, identity, transfers)
    return energies
