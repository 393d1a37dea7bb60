"""Orders by simple rules. Ties go to the lower index."""

import heapq

import numpy as np

from mec_gym._model.flowshop import johnson_order
from mec_gym._model.kernels.records import Array


def three_machines(tasks: Array) -> Array:
    """Johnson's rule on the durations at full power. It ignores arrivals and due times."""
    return johnson_order(tasks["least_upload_s"], tasks["execute_s"], tasks["least_download_s"])


def johnson(tasks: Array) -> Array:
    """Johnson's rule for as many machines as have work: on three it would then look at executions alone."""
    stages = [
        tasks[name] for name in ("least_upload_s", "execute_s", "least_download_s") if tasks[name].any()
    ]
    if len(stages) != 2:
        return three_machines(tasks)
    return johnson_order(stages[0], np.zeros(len(tasks)), stages[1])


def first_come(tasks: Array) -> Array:
    return np.argsort(tasks["arrival_s"], kind="stable")


def earliest_due(tasks: Array) -> Array:
    """Among equal due times, the first to arrive."""
    return np.lexsort((tasks["arrival_s"], tasks["due_s"]))


def shortest_first(tasks: Array) -> Array:
    """Whenever the uplink is free, send the shortest of the tasks that have arrived, all at full power."""
    lengths = (tasks["least_upload_s"] + tasks["execute_s"] + tasks["least_download_s"]).tolist()
    arrivals, uploads = (tasks["arrival_s"] - tasks["arrival_s"].min()).tolist(), tasks["least_upload_s"]
    coming, now_s = first_come(tasks)[::-1].tolist(), 0.0
    waiting: list[tuple[float, int]] = []
    order = np.empty(len(tasks), np.int64)
    for place in range(len(tasks)):
        if not waiting:
            now_s = max(now_s, arrivals[coming[-1]])
        while coming and arrivals[coming[-1]] <= now_s:
            task = coming.pop()
            heapq.heappush(waiting, (lengths[task], task))
        _, order[place] = heapq.heappop(waiting)
        now_s += uploads[order[place]]
    return order
