"""Depth-first branch and bound that fixes tasks at both ends of the order.

A node's bound is the larger of two: the bands' bound, and the exact allocation for its fixed ends. The
search keeps all its state in arrays, so that it can return to Python often and go on later.
"""

import math

from mec_gym._model.kernels.allocation import allocate_ends
from mec_gym._model.kernels.jit import helper, kernel
from mec_gym._model.kernels.records import Array, Record, record
from mec_gym._sequencers.kernels.bands import log_bound_of
from mec_gym._sequencers.kernels.lookahead import BACK, FRONT, look_ahead

# A node is closed once its bound is within this share of the best energy.
TOLERANCE = 5e-7

# `closed_log` is the least bound of any closed node. `front` + `back` is the depth.
SEARCH = record("best_log closed_log", "front back nodes")

# By depth: how many children are still open, and the end that they extend. The best child is the last.
LEVEL = record("", "left end")
CHILD = record("log_bound pressure", "task")

# Why `explore` returned.
PAUSED, IMPROVED, FINISHED = range(3)


@helper
def _closes(search: Record, log_bound: float) -> bool:
    if log_bound < search.best_log - TOLERANCE:
        return False
    search.closed_log = min(search.closed_log, log_bound)
    return True


@helper
def _fix(search: Record, order: Array, free: Array, task: int, end: int) -> None:
    place = search.front
    while order[place] != task:
        place += 1
    target = search.front if end == FRONT else len(order) - 1 - search.back
    order[place], order[target] = order[target], task
    free[task] = 0
    search.front += end == FRONT
    search.back += end == BACK


@helper
def _release(search: Record, order: Array, free: Array, end: int) -> None:
    search.front -= end == FRONT
    search.back -= end == BACK
    free[order[search.front if end == FRONT else len(order) - 1 - search.back]] = 1


@helper
def _has_free_twin(task: int, previous_twin: Array, free: Array) -> bool:
    """Of identical tasks, only the first free one needs to be tried."""
    twin = previous_twin[task]
    while twin >= 0 and not free[twin]:
        twin = previous_twin[twin]
    return twin >= 0


@helper
def _choose_end(system: Record, search: Record, bands: Array, middle: Array, outlook: Array) -> int:
    """Turn the integrals into log bounds, and pick the end whose children leave least to be closed."""
    front_room = back_room = 0.0
    for task in middle:
        for end in range(2):
            log_bound = outlook[end, task].integral = log_bound_of(system, bands, outlook[end, task].integral)
            room = max(0.0, search.best_log - TOLERANCE - log_bound)
            front_room += room if end == FRONT else 0.0
            back_room += room if end == BACK else 0.0
    return FRONT if front_room <= back_room else BACK


@helper
def _add_child(level: Record, children: Array, task: int, log_bound: float, pressure: float) -> None:
    place = level.left
    while place > 0:
        other = children[place - 1]
        if other.log_bound > log_bound + 1e-9 or (
            other.log_bound > log_bound - 1e-9 and other.pressure >= pressure
        ):
            break
        children[place].task, children[place].log_bound = other.task, other.log_bound
        children[place].pressure = other.pressure
        place -= 1
    children[place].task, children[place].log_bound, children[place].pressure = task, log_bound, pressure
    level.left += 1


@kernel
def explore(
    most_nodes: int,
    systems: Array,
    transfers: Array,
    previous_twin: Array,
    bands: Array,
    cells: Array,
    searches: Array,
    levels: Array,
    children: Array,
    order: Array,
    free: Array,
    best: Array,
    outlook: Array,
    links: Array,
    blocks: Array,
) -> int:
    """Visit up to `most_nodes` nodes. The first call visits the root."""
    system, search, count = systems[0], searches[0], len(order)
    for _ in range(most_nodes):
        log_bound = -math.inf
        if search.nodes:
            while levels[search.front + search.back].left == 0:
                if search.front + search.back == 0:
                    return FINISHED
                _release(search, order, free, levels[search.front + search.back - 1].end)
            level = levels[search.front + search.back]
            level.left -= 1
            child = children[search.front + search.back, level.left]
            if _closes(search, child.log_bound):
                continue
            log_bound = child.log_bound
            _fix(search, order, free, child.task, level.end)
        search.nodes += 1
        depth = search.front + search.back
        level = levels[depth]
        level.left = 0
        complete = depth >= count - 1
        ends_log = allocate_ends(
            system, transfers, order, count if complete else search.front, search.back, links, blocks
        )[1]
        if complete and ends_log < search.best_log - TOLERANCE / 2:
            search.best_log = ends_log
            for place in range(count):
                best[place] = order[place]
            return IMPROVED
        log_bound = max(log_bound, ends_log)
        if _closes(search, log_bound) or complete:
            continue
        look_ahead(system, transfers, bands, cells, order, search.front, search.back, free, outlook)
        middle = order[search.front : count - search.back]
        level.end = _choose_end(system, search, bands, middle, outlook)
        for task in middle:
            entry = outlook[level.end, task]
            child_log = max(log_bound, entry.integral)
            if not _has_free_twin(task, previous_twin, free) and not _closes(search, child_log):
                _add_child(level, children[depth], task, child_log, entry.pressure)
    return PAUSED
