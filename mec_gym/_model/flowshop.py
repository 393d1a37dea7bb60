"""The three-machine flow shop behind the model, for fixed durations."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mec_gym._model.instance import Floats
from mec_gym._model.orders import check_order


def _check_durations(*durations: ArrayLike) -> Floats:
    rule = "upload_s, execute_s and download_s must be flat lists of one length"
    try:
        table = np.array(durations, dtype=np.float64)
    except (TypeError, ValueError):
        raise ValueError(f"{rule}, with a number for each task.") from None
    if table.ndim != 2 or not table.size or not (np.isfinite(table) & (table >= 0)).all():
        raise ValueError(f"{rule}, with a finite duration of 0 or more for each task.")
    return table


def completion_time(
    upload_s: ArrayLike,
    execute_s: ArrayLike,
    download_s: ArrayLike,
    order: ArrayLike,
    *,
    shared_channel: bool = True,
) -> float:
    """Return Lemma 2's least completion time of an order, in O(K). Durations are by task index.

    Without the shared channel, downloads may run beside uploads: the makespan of the paper's Problem 8.
    """
    table = _check_durations(upload_s, execute_s, download_s)
    upload, execute, download = table[:, check_order(order, table.shape[1])]
    executed = np.cumsum(execute)
    cpu_start = np.maximum.accumulate(np.cumsum(upload) - (executed - execute))
    makespan = float((cpu_start + executed + np.cumsum(download[::-1])[::-1]).max())
    return max(makespan, float(upload.sum() + download.sum())) if shared_channel else makespan


def johnson_order(upload_s: ArrayLike, execute_s: ArrayLike, download_s: ArrayLike) -> NDArray[np.int64]:
    """Return the order of Johnson's three-machine rule. Ties go to the lower index.

    It has the least completion time if no execution is longer than the shortest upload (or than the
    shortest download), and is a heuristic otherwise.
    """
    upload, execute, download = _check_durations(upload_s, execute_s, download_s)
    late = upload > download
    return np.lexsort((np.where(late, -(execute + download), upload + execute), late))
