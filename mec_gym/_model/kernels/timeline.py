"""Start times for given durations."""

import math

from mec_gym._model.kernels.allocation import allocate_order, is_permutation
from mec_gym._model.kernels.jit import helper, kernel
from mec_gym._model.kernels.records import DOWN, UP, Array

# The rows of a timeline. Its columns are tasks.
UPLOAD, EXECUTE, DOWNLOAD, UPLOAD_START, EXECUTE_START, DOWNLOAD_START = range(6)
TIMELINE_ROWS = 6


@helper
def _start_early(timeline: Array, order: Array, download_order: Array, overlap: bool) -> float:
    channel_free = 0.0
    for task in order:
        timeline[UPLOAD_START, task] = channel_free
        channel_free += timeline[UPLOAD, task]
    cpu_free = 0.0 if overlap else channel_free
    for task in order:
        timeline[EXECUTE_START, task] = max(cpu_free, timeline[UPLOAD_START, task] + timeline[UPLOAD, task])
        cpu_free = timeline[EXECUTE_START, task] + timeline[EXECUTE, task]
    if not overlap:
        channel_free = cpu_free
    for task in download_order:
        executed = timeline[EXECUTE_START, task] + timeline[EXECUTE, task]
        timeline[DOWNLOAD_START, task] = max(channel_free, executed)
        channel_free = timeline[DOWNLOAD_START, task] + timeline[DOWNLOAD, task]
    return channel_free


@helper
def fit_deadline(
    timeline: Array, order: Array, download_order: Array, overlap: bool, deadline_s: float
) -> float:
    """Start everything as early as it can, and return the makespan, which never passes the deadline.

    Rounding is trimmed from the transfers. Under a tiny slack that would change their energy, so the
    last bits of the executions go too.
    """
    makespan_s = _start_early(timeline, order, download_order, overlap)
    trim, executions_too = 2.0**-52, False
    while makespan_s > deadline_s:
        for task in order:
            timeline[UPLOAD, task] *= 1 - trim
            timeline[DOWNLOAD, task] *= 1 - trim
            if executions_too:
                timeline[EXECUTE, task] *= 1 - trim
        trim *= 2
        if trim > 1e-12 and not executions_too:
            trim, executions_too = 2.0**-52, True
        makespan_s = _start_early(timeline, order, download_order, overlap)
    return makespan_s


@kernel
def lay_out(timeline: Array, order: Array, overlap: bool, deadline_s: float) -> float:
    """`fit_deadline` for one order in both directions."""
    return fit_deadline(timeline, order, order, overlap, deadline_s)


@kernel
def schedule_order(
    systems: Array, transfers: Array, order: Array, links: Array, blocks: Array, timeline: Array
) -> tuple[float, float, float]:
    """Return an order's transmit energy, its log and the makespan, or NaNs if it is no permutation."""
    if not is_permutation(order, links):
        return math.nan, math.nan, math.nan
    energy_j, log_energy = allocate_order(systems[0], transfers, order, links, blocks)
    count = len(order)
    for place in range(count):
        task = order[place]
        timeline[UPLOAD, task] = links[UP, place].seconds
        timeline[EXECUTE, task] = transfers[UP, task].execute_s
        timeline[DOWNLOAD, task] = links[DOWN, count - 1 - place].seconds
    return energy_j, log_energy, fit_deadline(timeline, order, order, True, systems[0].deadline_s)
