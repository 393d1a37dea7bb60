"""The cost of an order whose transfers have given durations, and start as early as they can.

On the *rough timeline*, every transfer has the duration that is best at one price on time.
"""

import math

import numpy as np

from mec_gym._model.kernels import timeline
from mec_gym._model.kernels.jit import helper, hot_helper
from mec_gym._model.kernels.rates import inverse_rate, transfer_energy
from mec_gym._model.kernels.records import Array, Record


@hot_helper
def best_seconds(size: float, weight: float, least_s: float, price: float) -> float:
    """Return the duration that makes a transfer's energy + price · duration least."""
    if size == 0:
        return least_s
    return max(size * inverse_rate(math.log(price / weight))[0], least_s)


@hot_helper
def set_durations(task: Record, upload_s: float, download_s: float, durations: Record) -> None:
    durations.upload_s, durations.download_s = upload_s, download_s
    durations.energy_j = transfer_energy(task.upload_size, task.upload_weight, upload_s)
    durations.energy_j += transfer_energy(task.download_size, task.download_weight, download_s)


@helper
def rough_durations(system: Record, tasks: Array, price: float, durations: Array) -> None:
    """Give every task the durations that are best at a price, in J/s."""
    for index in range(system.num_tasks):
        task = tasks[index]
        upload_s = best_seconds(task.upload_size, task.upload_weight, task.least_upload_s, price)
        download_s = best_seconds(task.download_size, task.download_weight, task.least_download_s, price)
        set_durations(task, upload_s, download_s, durations[index])


@hot_helper
def time_cost(task: Record, origin_s: float, end_s: float) -> float:
    """Return the price of a task's delay and lateness, if it ends `end_s` after `origin_s`."""
    delay_s, late_s = (origin_s - task.arrival_s) + end_s, (origin_s - task.due_s) + end_s
    return task.delay_weight * delay_s + task.lateness_weight * max(late_s, 0.0)


@helper
def timeline_cost(system: Record, tasks: Array, order: Array, durations: Array) -> float:
    """Return the cost of the tasks in `order`, which need not be all. `durations` are by task.

    Times count from the latest arrival so far, so that neither a far origin nor a long pause costs digits.
    """
    origin_s = tasks[order[0]].arrival_s
    uploaded = executed = downloaded = cost = 0.0
    if system.shared_channel:
        for index in order:
            pause = max(tasks[index].arrival_s - origin_s, 0.0)
            origin_s = max(origin_s, tasks[index].arrival_s)
            downloaded = max(downloaded - pause, 0.0) + durations[index].upload_s
    download_origin_s, origin_s = origin_s, tasks[order[0]].arrival_s
    for index in order:
        task, chosen = tasks[index], durations[index]
        pause = max(task.arrival_s - origin_s, 0.0)
        origin_s = max(origin_s, task.arrival_s)
        uploaded = max(uploaded - pause, 0.0) + chosen.upload_s
        executed = max(executed - pause, uploaded) + task.execute_s
        downloaded -= max(origin_s - download_origin_s, 0.0)
        download_origin_s = max(download_origin_s, origin_s)
        downloaded = max(downloaded, executed - (download_origin_s - origin_s)) + chosen.download_s
        chosen.delay_s = (download_origin_s - task.arrival_s) + downloaded
        cost += chosen.energy_j + time_cost(task, download_origin_s, downloaded)
    return cost


@helper
def _end_of(start_s: float, seconds: float) -> float:
    """Round up: on a clock of Unix times, the nearest float may be 0.1 µs too early."""
    end_s = start_s + seconds
    return end_s if end_s - start_s >= seconds else np.nextafter(end_s, math.inf)


@helper
def lay_out(system: Record, tasks: Array, order: Array, durations: Array, times: Array) -> None:
    """Fill in a schedule's timeline, on the instance's own clock."""
    uploaded = executed = 0.0
    for index in order:
        times[timeline.UPLOAD, index] = durations[index].upload_s
        times[timeline.EXECUTE, index] = tasks[index].execute_s
        times[timeline.DOWNLOAD, index] = durations[index].download_s
        times[timeline.UPLOAD_START, index] = start_s = max(uploaded, tasks[index].arrival_s)
        uploaded = _end_of(start_s, durations[index].upload_s)
        times[timeline.EXECUTE_START, index] = start_s = max(executed, uploaded)
        executed = _end_of(start_s, tasks[index].execute_s)
        times[timeline.DOWNLOAD_START, index] = executed
    downloaded = uploaded if system.shared_channel else 0.0
    for index in order:
        times[timeline.DOWNLOAD_START, index] = start_s = max(
            downloaded, times[timeline.DOWNLOAD_START, index]
        )
        downloaded = _end_of(start_s, durations[index].download_s)
