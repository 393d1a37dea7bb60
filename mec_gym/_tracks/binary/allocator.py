"""The schedule of an ordered subset: the paper's problem on those tasks alone."""

import math
import reprlib
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from mec_gym._model.allocator import allocate_any
from mec_gym._model.fields import SYSTEM_DEFAULTS, TASK_FIELDS, infeasibility
from mec_gym._model.instance import Instance
from mec_gym._model.kernels import timeline
from mec_gym._model.kernels.allocation import LOG_OF_NOTHING
from mec_gym._model.kernels.records import Array
from mec_gym._model.orders import check_one_order
from mec_gym._model.schedule import Schedule, log_transmit, new_schedule


def local_energies(instance: Instance) -> Array:
    assert instance.local_energy_j is not None
    return instance.local_energy_j


def part_of(instance: Instance, tasks: Sequence[int] | Array) -> Instance:
    """Return the paper's problem on some tasks, which must fit the CPU."""
    columns = (getattr(instance, name)[tasks] for name in TASK_FIELDS)
    return Instance(*columns, **{name: getattr(instance, name) for name in SYSTEM_DEFAULTS})


def schedule_of(instance: Instance, order: Array) -> Schedule:
    """Allocate distinct tasks that fit the CPU. The energy may be infinite."""
    times = np.zeros((timeline.TIMELINE_ROWS, instance.num_tasks))
    if not len(order):
        return new_schedule(instance, order, times, (0.0, LOG_OF_NOTHING), 0.0)
    tasks = np.sort(order)
    part = allocate_any(part_of(instance, tasks), np.searchsorted(tasks, order))
    for row, values in (
        (timeline.UPLOAD, part.upload_s),
        (timeline.EXECUTE, part.execute_s),
        (timeline.DOWNLOAD, part.download_s),
        (timeline.UPLOAD_START, part.upload_start_s),
        (timeline.EXECUTE_START, part.execute_start_s),
        (timeline.DOWNLOAD_START, part.download_start_s),
    ):
        times[row, tasks] = values
    return new_schedule(instance, order, times, (part.transmit_energy_j, log_transmit(part)), part.makespan_s)


def _as_tasks(order: Any, count: int) -> Array:
    try:
        tasks = np.array(list(order) if isinstance(order, Iterator) else order)
    except (TypeError, ValueError):
        tasks = np.array(None)
    if tasks.ndim != 1 or (len(tasks) and tasks.dtype.kind not in "iu"):
        raise ValueError(
            f"The order must list the tasks to offload, as integers from 0 to {count - 1}, but got "
            f"{' '.join(reprlib.repr(order).split())}. For a vector of zeros and ones, use score_subsets."
        )
    if len(outside := tasks[(tasks < 0) | (tasks >= count)]):
        padding = " Leave out the padding: order[order >= 0]." if outside[0] == -1 else ""
        raise ValueError(f"There is no task {outside[0]}: the tasks are 0 to {count - 1}.{padding}")
    tasks = tasks.astype(np.int64)
    if (uses := np.bincount(tasks, minlength=count)).max() > 1:
        raise ValueError(
            f"Task {uses.argmax()} is repeated in the order. Name each task to offload once. "
            "For a vector of zeros and ones, use score_subsets."
        )
    return tasks


def allocate(instance: Instance, order: Any, download_order: Any = None) -> Schedule:
    """Check a user's order, and allocate it."""
    tasks = _as_tasks(order, instance.num_tasks)
    check_one_order(tasks, download_order)
    must_come = local_energies(instance) == math.inf
    must_come[tasks] = False
    if must_come.any():
        raise ValueError(
            f"Task {must_come.argmax()} must be offloaded, since its local energy is infinite, but the order "
            "leaves it out. Add it, or give it a finite local_energy_j."
        )
    try:
        return schedule_of(instance, tasks)
    except ValueError:  # all else about the part is as valid as the instance
        cause = infeasibility(instance.cycles[tasks].sum(), instance.deadline_s, instance.cpu_hz)
        raise ValueError(f"The offloaded tasks overload the server. {cause} Or offload fewer.") from None
