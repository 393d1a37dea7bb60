"""`score_orders`: the costs of many orders in one call."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from mec_gym._checks import check_choice
from mec_gym._model.allocator import stored_transmit_energies
from mec_gym._model.batches import plain_store
from mec_gym._model.instance import Floats, Instance
from mec_gym._model.kernels.records import Array
from mec_gym._model.orders import as_indices
from mec_gym._model.schedule import log_transmit, overflow_error
from mec_gym._storage.decoding import naming
from mec_gym._tracks.registry import TRACKS, track_of
from mec_gym._tracks.user_cost import Cost


def score_orders(
    instance: Instance | Sequence[Instance],
    orders: ArrayLike,
    *,
    on_overflow: Literal["raise", "inf"] = "raise",
    cost: Cost | None = None,
) -> Floats:
    """Return the cost of many orders: the `cost_j` of each one's schedule.

    Parameters
    ----------
    instance
        One instance, or N of one size, as from `sample_batch`.
    orders
        Shape (M, K) for one instance, and (N, M, K) for N. The result has shape (M,) or (N, M).
    on_overflow
        With ``"inf"``, an order whose energy exceeds a float scores infinity, so that a search can go on.
    cost
        A function of your own, ``cost(instance, order)``, in place of ours.
    """
    refuses_overflow = check_choice("on_overflow", on_overflow, ("raise", "inf")) == "raise" and cost is None
    is_many = isinstance(instance, Sequence) and not isinstance(instance, str)
    costs = _of_many(instance, orders, cost) if is_many else _of_one(instance, orders, cost)  # type: ignore[arg-type]
    if refuses_overflow and costs.size and costs.max() == math.inf:
        place = np.unravel_index(costs.argmax(), costs.shape)
        owner = instance[int(place[0])] if isinstance(instance, Sequence) else instance
        subject = f"row {place[-1]} of instance {place[0]}" if is_many else f"row {place[-1]}"
        log_energy = log_transmit(track_of(owner).allocate(owner, np.asarray(orders)[place]))
        raise overflow_error(log_energy, f"{subject} (on_overflow='inf' would score it as inf)")
    return costs


def _of_one(instance: Instance, orders: ArrayLike, cost: Cost | None) -> Array:
    track = track_of(instance, cost)
    if track.score_orders is None:
        takers = " and ".join(f"the {each.name} track" for each in TRACKS.values() if each.score_orders)
        raise ValueError(
            f"score_orders is for {takers}, but the instance is of the {track.name} track, where an order of "
            "all tasks does not decide the cost. Use allocate, or for a choice of tasks score_subsets."
        )
    return track.score_orders(instance, as_indices(orders, instance.num_tasks, ndim=2))


def _of_many(instances: Sequence[Instance], orders: ArrayLike, cost: Cost | None) -> Array:
    try:
        rows = np.asarray(orders)
    except ValueError:
        rows = np.array(None)
    if rows.ndim != 3 or len(rows) != len(instances) or rows.dtype.kind not in "iu":
        raise ValueError(
            f"For {len(instances)} instances, orders must be integers of shape ({len(instances)}, M, K): M "
            f"orders for each. These are {rows.dtype} of shape {rows.shape}."
        )
    if cost is None and (store := plain_store(instances)) and rows.shape[2] == store.tasks.shape[1]:
        return stored_transmit_energies(store, np.ascontiguousarray(rows, np.int64))
    costs = np.empty(rows.shape[:2])
    for index, instance in enumerate(instances):
        with naming(f"instance {index}"):
            costs[index] = _of_one(instance, rows[index], cost)
    return costs
