"""Branch and bound over the first tasks of an order, with a pool of cuts.

A node's bound under one cut is its own terms, plus the least that the other tasks' can add up to. Every whole
order that survives all cuts is allocated, and its cut replaces the oldest. Sets of tasks are bit masks.
"""

import math
from typing import NamedTuple

import numpy as np

from mec_gym._model.kernels.jit import helper, hot_helper, unchecked_kernel
from mec_gym._model.kernels.records import Array, Record, record
from mec_gym._tracks.delay.kernels.allocation import order_cost
from mec_gym._tracks.delay.kernels.records import Workspace
from mec_gym._tracks.delay.search_kernels.cuts import write_cut

TOLERANCE = 1e-7  # a node is closed if it cannot gain this share of the best cost
_CUTS = 128

# `left` is the set of tasks after the first `depth`. The search is over at a depth of −1.
PROGRESS = record("best_cost", "depth left num_cuts")


class Tree(NamedTuple):
    """A search that can be resumed. The last axis of `terms`, `rests` and `sums` is the cut.

    `order` is the present node, and after its last task the last child that was tried, or −1. `rests` is by
    the set of tasks that are left, and `sums` by depth. `new_terms` and `new_rests` are a cut in the making.
    """

    progress: Array
    best: Array
    order: Array
    terms: Array
    rests: Array
    sums: Array
    new_terms: Array
    new_rests: Array


def new_tree(count: int, best_cost: float) -> Tree:
    """`best_cost` is that of the tasks in their own order."""
    return Tree(
        np.array([(best_cost, 0, 2**count - 1, 0)], PROGRESS),
        np.arange(count, dtype=np.int64),
        np.full(count, -1, np.int64),
        np.zeros((count, count, _CUTS)),
        np.zeros((2**count, _CUTS)),
        np.zeros((count + 1, _CUTS)),
        np.zeros((count, count)),
        np.zeros(2**count),
    )


@helper
def _add_cut(tasks: Array, work: Workspace, tree: Tree) -> None:
    progress, count, terms, rests = tree.progress[0], len(tasks), tree.new_terms, tree.new_rests
    cut = progress.num_cuts % _CUTS
    progress.num_cuts += 1
    write_cut(tasks, work, progress.best_cost, terms)
    place = count
    for left in range(1, 1 << count):
        place -= 1
        lower = left
        while lower & 1 == 0:  # counting up cleared these bits
            place, lower = place + 1, lower >> 1
        least = math.inf
        for task in range(count):
            least = min(least, terms[place, task] + rests[left ^ 1 << task] if left >> task & 1 else math.inf)
        tree.rests[left, cut] = rests[left] = least
    for place in range(count):
        for task in range(count):
            tree.terms[place, task, cut] = terms[place, task]
    for place in range(progress.depth):
        tree.sums[place + 1, cut] = tree.sums[place, cut] + terms[place, tree.order[place]]


@helper
def _allocate(system: Record, tasks: Array, order: Array, work: Workspace, tree: Tree) -> None:
    progress, cost = tree.progress[0], order_cost(system, tasks, order, work)
    if math.isnan(cost):
        progress.best_cost, progress.depth = cost, -1
        return
    if cost < progress.best_cost:
        progress.best_cost = cost
        for place in range(len(order)):
            tree.best[place] = order[place]
    if work.flows[0] > 0:  # without a transfer that costs energy, the allocator sets no prices
        _add_cut(tasks, work, tree)


@hot_helper
def _is_closed(tree: Tree, depth: int, task: int, left: int, target: float) -> bool:
    """Whether some cut puts a child at the target or above. Also fill in the child's `sums`."""
    sums, child_sums = tree.sums[depth], tree.sums[depth + 1]
    terms, rests, closing = tree.terms[depth, task], tree.rests[left], 0
    for cut in range(_CUTS):
        child_sums[cut] = sums[cut] + terms[cut]
    for cut in range(_CUTS):
        closing += child_sums[cut] + rests[cut] >= target
    return closing > 0


@unchecked_kernel
def explore(systems: Array, tasks: Array, work: Workspace, tree: Tree, most_work: int) -> None:
    """Go on depth first. A node counts as 1 of work, and an allocation by the size of its cut."""
    progress, count, order = tree.progress[0], len(tasks), tree.order
    while most_work > 0 and progress.depth >= 0:
        depth = progress.depth
        task = order[depth] + 1
        while task < count and not progress.left >> task & 1:
            task += 1
        if task == count:
            progress.depth -= 1
            if depth:
                progress.left |= 1 << order[depth - 1]
            continue
        order[depth], left = task, progress.left ^ 1 << task
        most_work -= 1
        if _is_closed(tree, depth, task, left, progress.best_cost * (1 - TOLERANCE)):
            continue
        if left:
            progress.depth, progress.left, order[depth + 1] = depth + 1, left, -1
        else:
            _allocate(systems[0], tasks, order, work, tree)
            most_work -= 300 + (1 << count) // 2
