"""An order's constraints, and a point well inside them for the allocator to start from."""

import math

from mec_gym._model.kernels.jit import helper
from mec_gym._model.kernels.records import DOWN, UP, Array, Record
from mec_gym._tracks.delay.kernels.records import (
    ARRIVAL,
    CONSTRAINTS,
    CPU,
    DOWNLINK,
    DOWNLOAD,
    DUE,
    EXECUTED,
    LATE,
    UPLINK,
    UPLOAD,
    UPLOADED,
    Workspace,
)
from mec_gym._tracks.delay.kernels.timeline import best_seconds


@helper
def load_order(system: Record, tasks: Array, order: Array, work: Workspace) -> None:
    origin_s = last_origin_s = tasks[order[0]].arrival_s
    for index in order:
        last_origin_s = max(last_origin_s, tasks[index].arrival_s)
    for place in range(len(order)):
        task, loaded = tasks[order[place]], work.places[place]
        loaded.pause_s = max(task.arrival_s - origin_s, 0.0)
        origin_s = max(origin_s, task.arrival_s)
        download_origin_s = last_origin_s if system.shared_channel else origin_s
        loaded.download_pause_s = 0.0 if system.shared_channel else loaded.pause_s
        loaded.lag_s, loaded.execute_s = download_origin_s - origin_s, task.execute_s
        loaded.arrival_s, loaded.due_s = task.arrival_s - download_origin_s, task.due_s - download_origin_s
        loaded.delay_weight, loaded.lateness_weight = task.delay_weight, task.lateness_weight
        if task.lateness_weight == 0 or task.due_s == math.inf:
            # Delay is lateness past the arrival. Said so, every place has the same constraints.
            loaded.due_s, loaded.delay_weight = loaded.arrival_s, task.delay_weight / 2
            loaded.lateness_weight = task.delay_weight / 2
        up, down = work.transfers[place, UP], work.transfers[place, DOWN]
        up.size, up.weight, up.least_s = task.upload_size, task.upload_weight, task.least_upload_s
        down.size, down.weight, down.least_s = task.download_size, task.download_weight, task.least_download_s


@helper
def _guess_transfers(work: Workspace, count: int, shared: bool) -> tuple[float, float]:
    """Price each transfer by the tasks that it may hold up. Return the means of duration and of its price."""
    total_s = total_j = price = 0.0
    for place in range(count - 1, -1, -1):
        task = work.places[place]
        own = task.delay_weight + task.lateness_weight / 4
        price = max(price, own) + 0.3 * min(price, own)
        work.transfers[place, UP].price = work.transfers[place, DOWN].price = price
    for place in range(count):
        if shared:
            work.transfers[place, UP].price = price
        for side, constraint in ((UP, UPLOAD), (DOWN, DOWNLOAD)):
            transfer = work.transfers[place, side]
            seconds = best_seconds(transfer.size, transfer.weight, transfer.least_s, transfer.price)
            work.slacks[place * CONSTRAINTS + constraint] = max(seconds - transfer.least_s, seconds / 20)
            total_s += seconds
            total_j += transfer.price * seconds
            if transfer.size == 0:
                transfer.price = 0.0
    return total_s / (2 * count), total_j / (2 * count)


@helper
def closing_emphasis(count: int) -> float:
    """Return how much larger a product of slack and price the closing times keep than the other constraints.

    The slacks of a long queue add up. Due times that were as sharp as those would be crossed one a step.
    """
    return math.sqrt(count)


@helper
def start_inside(work: Workspace, count: int, shared: bool, share: float) -> None:
    """Leave a margin before every start, and give each constraint the same product of slack and price.

    Both are this `share` of a mean transfer's.
    """
    mean_s, mean_j = _guess_transfers(work, count, shared)
    margin, product = share * mean_s, share * mean_j
    emphasis = closing_emphasis(count)
    uploaded = executed = -mean_s
    for place in range(count):
        task, slacks = work.places[place], work.slacks[place * CONSTRAINTS :]
        slacks[UPLOAD], slacks[DOWNLOAD] = slacks[UPLOAD] or margin, slacks[DOWNLOAD] or margin
        slacks[ARRIVAL], slacks[UPLINK], start = _after_both(0.0, uploaded - task.pause_s, margin)
        uploaded = start + work.transfers[place, UP].least_s + slacks[UPLOAD]
        slacks[UPLOADED], slacks[CPU], start = _after_both(uploaded, executed - task.pause_s, margin)
        executed = slacks[EXECUTED] = start + task.execute_s
    downloaded = uploaded if shared else -mean_s
    for place in range(count):
        task, slacks = work.places[place], work.slacks[place * CONSTRAINTS :]
        slacks[EXECUTED], slacks[DOWNLINK], start = _after_both(
            slacks[EXECUTED] - task.lag_s, downloaded - task.download_pause_s, margin
        )
        downloaded = start + work.transfers[place, DOWN].least_s + slacks[DOWNLOAD]
        slacks[LATE], slacks[DUE], _ = _after_both(
            downloaded, task.due_s, 2 * emphasis * product / task.lateness_weight
        )
    for at in range(count * CONSTRAINTS):
        work.prices[at] = (emphasis if at % CONSTRAINTS >= LATE else 1.0) * product / work.slacks[at]


@helper
def _after_both(first_s: float, second_s: float, margin: float) -> tuple[float, float, float]:
    """Return the slacks of a time that is a margin after two others, and that time."""
    later_s = max(first_s, second_s)
    return (later_s - first_s) + margin, (later_s - second_s) + margin, later_s + margin
