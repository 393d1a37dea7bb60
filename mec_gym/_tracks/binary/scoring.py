"""Energies of many subsets, for methods that propose which tasks to offload but no order."""

import math
from typing import Literal, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mec_gym._checks import check_integer
from mec_gym._limits import MAX_SEARCH_TASKS
from mec_gym._model.instance import Floats, Instance, check_track
from mec_gym._model.kernels.records import Array
from mec_gym._sequencers.heuristics import first_descent
from mec_gym._sequencers.search import Clock
from mec_gym._tracks.binary.allocator import part_of
from mec_gym._tracks.binary.evaluator import Evaluator, energy_of

Orders = list[NDArray[np.int64] | None]


def _as_marks(subsets: ArrayLike, count: int) -> Array:
    rule = f"subsets must have shape (N, {count}): a row for each candidate, with 1 for each task to offload"
    try:
        marks = np.asarray(subsets)
    except ValueError:
        raise ValueError(f"{rule}. Its rows differ in length.") from None
    if marks.shape == (0,):
        return np.empty((0, count), bool)
    if marks.ndim != 2 or marks.shape[1] != count:
        raise ValueError(f"{rule}, not shape {marks.shape}. For one candidate, give a list that holds it.")
    if marks.dtype.kind not in "biuf":
        raise ValueError(f"{rule} and 0 for each other, not values of type {marks.dtype}.")
    for row, task in np.argwhere((marks != 0) & (marks != 1))[:1]:
        raise ValueError(
            f"subsets[{row}, {task}] is {marks[row, task]:g}, but must be 0 (local) or 1 (offloaded). "
            "Round probabilities first. For a list of task numbers, use allocate."
        )
    return marks != 0


def _well_ordered(evaluator: Evaluator, tasks: Array) -> tuple[float, Array | None]:
    if (fixed_j := evaluator.fixed_energy_j(tasks)) == math.inf:
        return math.inf, None
    if not len(tasks):
        return fixed_j, tasks
    order, log_transmit = first_descent(part_of(evaluator.instance, tasks), Clock(None))
    return fixed_j + energy_of(log_transmit), tasks[order]


@overload
def score_subsets(
    instance: Instance, subsets: ArrayLike, *, return_orders: Literal[False] = ...
) -> Floats: ...


@overload
def score_subsets(
    instance: Instance, subsets: ArrayLike, *, return_orders: Literal[True]
) -> tuple[Floats, Orders]: ...


def score_subsets(
    instance: Instance, subsets: ArrayLike, *, return_orders: bool = False
) -> Floats | tuple[Floats, Orders]:
    """Return the total energy of many choices of tasks to offload, each in a good order.

    The order comes from one descent of the order track's local search, so it need not be the best.

    Parameters
    ----------
    subsets
        Shape (N, K), with 1 for a task to offload and 0 for one to run locally.
    return_orders
        Also return a list with each row's order, as `allocate` takes it, or None if the row is not feasible.

    Returns
    -------
    energies
        Joules, shape (N,). It is infinity for a row that overloads the server, leaves out a task that must be
        offloaded, or costs more than a float holds.
    """
    count = check_track(instance, "binary", "score_subsets").num_tasks
    check_integer("The number of tasks for score_subsets", count, least=1, most=MAX_SEARCH_TASKS)
    distinct, places = np.unique(_as_marks(subsets, count), axis=0, return_inverse=True)
    evaluator = Evaluator(instance)
    scored = [_well_ordered(evaluator, np.flatnonzero(row).astype(np.int64)) for row in distinct]
    results = [scored[place] for place in places.ravel()]
    energies = np.array([energy_j for energy_j, _ in results], np.float64)
    if not return_orders:
        return energies
    return energies, [None if order is None else order.copy() for _, order in results]
