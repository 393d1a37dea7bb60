"""The inner loops of exhaustive search and of insertion heuristics. Energies are logs, so none overflows."""

import math

from mec_gym._model.kernels.allocation import allocate_order
from mec_gym._model.kernels.jit import helper, kernel
from mec_gym._model.kernels.records import Array

# A smaller gain than this is rounding, and following it could make a search cycle.
REAL_GAIN = 1e-11


@helper
def next_permutation(order: Array) -> bool:
    pivot = len(order) - 2
    while pivot >= 0 and order[pivot] > order[pivot + 1]:
        pivot -= 1
    if pivot < 0:
        return False
    larger = len(order) - 1
    while order[larger] < order[pivot]:
        larger -= 1
    order[pivot], order[larger] = order[larger], order[pivot]
    for offset in range(1, (len(order) - pivot + 1) // 2):
        left, right = pivot + offset, len(order) - offset
        order[left], order[right] = order[right], order[left]
    return True


@kernel
def enumerate_orders(
    systems: Array,
    transfers: Array,
    order: Array,
    most: int,
    best: Array,
    best_log: float,
    links: Array,
    blocks: Array,
) -> tuple[float, bool]:
    """Try up to `most` orders, from `order` on. Keep the best; return its log and whether any are left."""
    for _ in range(most):
        log_energy = allocate_order(systems[0], transfers, order, links, blocks)[1]
        if log_energy < best_log:
            best_log = log_energy
            for place in range(len(order)):
                best[place] = order[place]
        if not next_permutation(order):
            return best_log, False
    return best_log, True


@helper
def shift(order: Array, source: int, target: int) -> None:
    step = 1 if target > source else -1
    for place in range(source, target, step):
        order[place], order[place + step] = order[place + step], order[place]


@kernel
def reinsert(
    systems: Array, transfers: Array, order: Array, task: int, log_energy: float, links: Array, blocks: Array
) -> float:
    """Move `task` to its best place in `order`, whose log energy is given or infinite. Return the new one."""
    home = 0
    while order[home] != task:
        home += 1
    best_place = home
    shift(order, home, len(order) - 1)
    for place in range(len(order) - 1, -1, -1):
        trial = allocate_order(systems[0], transfers, order, links, blocks)[1]
        if log_energy == math.inf or trial < log_energy - REAL_GAIN * (1 + abs(log_energy)):
            log_energy, best_place = trial, place
        shift(order, place, max(place - 1, 0))
    shift(order, 0, best_place)
    return log_energy
