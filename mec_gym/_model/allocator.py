"""Durations for a given order."""

from __future__ import annotations

import math
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from mec_gym._checks import check_choice
from mec_gym._model.instance import Floats, Instance, check_track, records_of
from mec_gym._model.kernels import timeline
from mec_gym._model.kernels.allocation import score_rows
from mec_gym._model.kernels.batches import score_instances
from mec_gym._model.kernels.preparation import split_time
from mec_gym._model.kernels.records import DOWN, TRANSFER, UP, Array, new_workspace
from mec_gym._model.orders import as_indices, not_a_permutation
from mec_gym._model.schedule import Schedule, new_schedule, refuse_overflow
from mec_gym._model.store import Store


def allocate_any(instance: Instance, order: ArrayLike) -> Schedule:
    """Solve the paper's Problem 5 for a permutation of all tasks. The energy may be infinite."""
    count, records = instance.num_tasks, records_of(instance)
    indices = as_indices(order, count)
    times = np.empty((timeline.TIMELINE_ROWS, count))
    energy_j, log_energy, makespan_s = timeline.schedule_order(
        records.system, records.transfers, indices, *new_workspace(count), times
    )
    if math.isnan(energy_j):
        raise not_a_permutation(indices, count)
    return new_schedule(instance, indices, times, (energy_j, log_energy), makespan_s)


def transmit_energies(instance: Instance, orders: Array) -> Floats:
    """Score each row of an int64 array of shape (M, K). An energy may be infinite."""
    count, records = instance.num_tasks, records_of(instance)
    energies, logs = np.empty(len(orders)), np.empty(len(orders))
    bad_row = score_rows(records.system, records.transfers, orders, *new_workspace(count), energies, logs)
    if bad_row >= 0:
        raise not_a_permutation(orders[bad_row], count, f"Row {bad_row} of orders")
    return energies


def stored_transmit_energies(store: Store, orders: Array) -> Floats:
    """Score an int64 array of shape (N, M, K) on the N instances of a store, all of K tasks."""
    count, energies = orders.shape[2], np.empty(orders.shape[:2])
    workspace = np.zeros((2, count), TRANSFER), np.empty(count, np.int64), *new_workspace(count)
    index, row = score_instances(store.systems, store.tasks, orders, *workspace, energies)
    if index >= 0:
        raise not_a_permutation(orders[index, row], count, f"Row {row} of the orders of instance {index}")
    return energies


def allocate_negligible_execution(
    instance: Instance, split: Literal["optimal", "equal"] = "optimal"
) -> Schedule:
    """Solve the paper's first model (Problem 1), in which executions cost energy but take no time.

    ``"optimal"`` is Lemma 1, corrected; no order of the full model costs less. ``"equal"`` is its
    baseline, which gives every transfer T / 2K.
    """
    equally = check_choice("split", split, ("optimal", "equal")) == "equal"
    no_time = np.zeros(check_track(instance, "order", "allocate_negligible_execution").num_tasks)
    return refuse_overflow(_without_overlap(instance, instance.deadline_s, no_time, equally))


def allocate_serially(instance: Instance, *, equally: bool) -> Schedule:
    """Baselines 1 and 2: the channel rests while the CPU works. The energy may be infinite."""
    return _without_overlap(instance, instance.slack_s, instance.execute_s, equally)


def _without_overlap(instance: Instance, budget_s: float, execute_s: Floats, equally: bool) -> Schedule:
    order = np.arange(instance.num_tasks, dtype=np.int64)
    transfers = records_of(instance).transfers.copy()
    links, _ = new_workspace(instance.num_tasks)
    energy_j, log_energy = split_time(transfers, order, budget_s, equally, links)
    times = np.empty((timeline.TIMELINE_ROWS, instance.num_tasks))
    times[timeline.UPLOAD], times[timeline.DOWNLOAD] = transfers["seconds"][[UP, DOWN]]
    times[timeline.EXECUTE] = execute_s
    makespan_s = timeline.lay_out(times, order, False, instance.deadline_s)
    return new_schedule(instance, order, times, (energy_j, log_energy), makespan_s)
