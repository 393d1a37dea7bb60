"""The env's observation: one row a task. docs/delay-env.md defines each column.

Times are in units of a typical task's slowest stage, and prices in units of the usual pace's price. Neither
depends on K or on the clock's origin.
"""

import math

from mec_gym._model.kernels.episodes import blank_rows, squash
from mec_gym._model.kernels.jit import helper, hot_helper
from mec_gym._model.kernels.records import Array, Record
from mec_gym._tracks.delay.env_kernels.state import (
    BY_ARRIVAL,
    BY_URGENCY,
    FAST,
    NUM_PACES,
    SLOW,
    USUAL,
    Batch,
    Scratch,
)
from mec_gym._tracks.delay.env_kernels.timelines import (
    NO_TASK,
    cost_to_end,
    downlink_free,
    ends_if_next,
    sort_by_urgency,
    task_cost,
)

RAW_COLUMNS = (
    *("available", "position", "in_view"),
    *("upload_load", "execute_time", "download_load", "gain", "arrival", "due"),
    *("delay_weight", "lateness_weight", "max_power", "bs_max_power", "bs_weight", "shared_channel"),
    *("cpu_backlog", "downlink_backlog", "progress"),
)
GUIDED_COLUMNS = (
    *RAW_COLUMNS,
    *("upload_time", "download_time", "slow_upload_time", "fast_upload_time", "energy"),
    *("cpu_wait", "downlink_wait", "slack", "slow_slack", "fast_slack"),
    *("slow_by_arrival", "usual_by_arrival", "fast_by_arrival"),
    *("slow_by_urgency", "usual_by_urgency", "fast_by_urgency"),
    *("own_cost", "cost_if_last", "urgency_rank"),
    *("slow_excess", "fast_excess", "urgency_excess", "cost_left", "time_left", "tasks_left"),
)
SIGNED_COLUMNS = (
    *("gain", "arrival", "due", "cpu_backlog", "downlink_backlog", "cpu_wait", "downlink_wait"),
    *("slack", "slow_slack", "fast_slack"),
    *("slow_by_arrival", "usual_by_arrival", "fast_by_arrival"),
    *("slow_by_urgency", "usual_by_urgency", "fast_by_urgency"),
    *("cost_if_last", "slow_excess", "fast_excess", "urgency_excess"),
)

_RATE_UNIT = 4.0  # bit/s/Hz
_LOG_UNIT = 4.0
_DUE_UNIT = 4.0  # due times lie several tasks ahead
_NOT_YET_ARRIVED = 4  # so many tasks are in view beyond those that have arrived
_FAR = 1e30


@hot_helper
def _bounded(value: float) -> float:
    """Like `squash`, for a value that may be infinite."""
    return squash(max(-_FAR, min(value, _FAR)))


@hot_helper
def _cost_level(ratio: float) -> float:
    """Costs span many orders of magnitude, so their root is shown."""
    root = math.sqrt(min(abs(ratio), _FAR))
    return math.copysign(root / (1 + root), ratio)


@helper
def show_instance(batch: Batch, slot: int) -> None:
    """Write the columns that stay as they are through an episode."""
    system, episode, rows = batch.systems[slot], batch.episodes[slot], batch.rows[slot]
    per_second, per_price = 1 / episode.unit_s, 1 / batch.timelines[slot, USUAL].price
    per_bit = per_second / (system.bandwidth_hz * _RATE_UNIT)
    blank_rows(rows)
    for index in range(system.num_tasks):
        row, task, job = rows[index], batch.tasks[slot, index], batch.jobs[slot, index]
        row.available = 1
        row.upload_load = squash(task.upload_bits * per_bit)
        row.execute_time = squash(task.execute_s * per_second)
        row.download_load = squash(task.download_bits * per_bit)
        row.gain = squash(-math.log(task.upload_weight * per_price) / _LOG_UNIT)
        row.delay_weight = _cost_level(job.delay_weight * per_price)
        row.lateness_weight = _cost_level(job.lateness_weight * per_price)
        row.max_power = _cost_level(task.max_power_w * per_price)
        row.bs_max_power = _cost_level(system.bs_max_power_w * per_price)
        row.bs_weight, row.shared_channel = squash(system.bs_weight), system.shared_channel
        usual = batch.transfers[slot, USUAL, index]
        row.upload_time = squash(usual.upload_s * per_second)
        row.download_time = squash(usual.download_s * per_second)
        row.slow_upload_time = squash(batch.transfers[slot, SLOW, index].upload_s * per_second)
        row.fast_upload_time = squash(batch.transfers[slot, FAST, index].upload_s * per_second)
        row.energy = _cost_level(usual.energy_j / episode.unit_j)


@helper
def _count_in_view(timeline: Record, ahead: Array, jobs: Array) -> int:
    """Count the tasks that arrive before every stage is free, and a few more."""
    arrived = 0
    while arrived < len(ahead) and jobs[ahead[arrived]].arrival_s <= timeline.downlink_s:
        arrived += 1
    return min(arrived + _NOT_YET_ARRIVED, len(ahead))


@helper
def show_state(batch: Batch, slot: int, ahead: Array) -> None:
    """Write the raw columns that change at every step. `ahead` are the unplaced tasks within the horizon."""
    system, episode, rows = batch.systems[slot], batch.episodes[slot], batch.rows[slot]
    usual, jobs = batch.timelines[slot, USUAL], batch.jobs[slot]
    per_second, progress = 1 / episode.unit_s, episode.placed / system.num_tasks
    # While nothing waits, the present is the next arrival, however long the pause before it.
    now_s = max(usual.uplink_s, jobs[ahead[0]].arrival_s) if len(ahead) else usual.uplink_s
    cpu_backlog = squash(max(usual.cpu_s - now_s, 0.0) * per_second)
    downlink_backlog = squash(max(usual.downlink_s - now_s, 0.0) * per_second / _DUE_UNIT)
    for index in range(system.num_tasks):
        row = rows[index]
        row.in_view, row.progress = 0, progress
        row.arrival = squash((jobs[index].arrival_s - now_s) * per_second)
        row.due = _bounded((jobs[index].due_s - now_s) * per_second / _DUE_UNIT)
        row.cpu_backlog, row.downlink_backlog = cpu_backlog, downlink_backlog
    episode.num_in_view = _count_in_view(usual, ahead, jobs)
    for task in ahead[: episode.num_in_view]:
        rows[task].in_view = 1


@hot_helper
def _downlink_s(batch: Batch, slot: int, pace: int, ahead: Array) -> float:
    timeline = batch.timelines[slot, pace]
    if batch.systems[slot].shared_channel:
        return downlink_free(timeline, NO_TASK, ahead, batch.jobs[slot], batch.transfers[slot, pace])
    return timeline.downlink_s


@hot_helper
def _slack(timeline: Record, downlink_s: float, job: Record, transfers: Record, per_second: float) -> float:
    end_s = ends_if_next(timeline.uplink_s, timeline.cpu_s, downlink_s, job, transfers)[2]
    return _bounded((job.due_s - end_s) * per_second / _DUE_UNIT)


@helper
def show_own_times(batch: Batch, slot: int, ahead: Array) -> None:
    """Show how each unplaced task would fare if it went next."""
    episode, timelines, transfers = batch.episodes[slot], batch.timelines[slot], batch.transfers[slot]
    usual, per_second, per_joule = timelines[USUAL], 1 / episode.unit_s, 1 / episode.unit_j
    slow_s, usual_s = _downlink_s(batch, slot, SLOW, ahead), _downlink_s(batch, slot, USUAL, ahead)
    fast_s = _downlink_s(batch, slot, FAST, ahead)
    for task in batch.unplaced[slot, : batch.systems[slot].num_tasks - episode.placed]:
        row, job, own = batch.rows[slot, task], batch.jobs[slot, task], transfers[USUAL, task]
        uploaded, executed, end_s = ends_if_next(usual.uplink_s, usual.cpu_s, usual_s, job, own)
        row.cpu_wait = squash((usual.cpu_s - uploaded) * per_second)
        row.downlink_wait = squash((usual_s - executed) * per_second)
        row.slack = _bounded((job.due_s - end_s) * per_second / _DUE_UNIT)
        row.slow_slack = _slack(timelines[SLOW], slow_s, job, transfers[SLOW, task], per_second)
        row.fast_slack = _slack(timelines[FAST], fast_s, job, transfers[FAST, task], per_second)
        row.own_cost = _cost_level(task_cost(job, own, end_s) * per_joule)


@helper
def show_outlook(batch: Batch, slot: int, ahead: Array, scratch: Scratch) -> None:
    """Show what it would cost to take each task in view next, if the others then followed a simple rule."""
    episode, timelines, transfers = batch.episodes[slot], batch.timelines[slot], batch.transfers[slot]
    jobs, rows, shared = batch.jobs[slot], batch.rows[slot], batch.systems[slot].shared_channel != 0
    by_urgency, usual, costs = scratch.by_urgency[: len(ahead)], timelines[USUAL], scratch.costs
    for place in range(len(ahead)):
        by_urgency[place] = ahead[place]
    downlink_s = _downlink_s(batch, slot, USUAL, ahead)
    sort_by_urgency(usual, downlink_s, episode.unit_s, by_urgency, jobs, transfers[USUAL])
    for pace in range(NUM_PACES):
        timeline, own = timelines[pace], transfers[pace]
        costs[BY_ARRIVAL, pace] = cost_to_end(timeline, shared, NO_TASK, ahead, jobs, own)
        costs[BY_URGENCY, pace] = cost_to_end(timeline, shared, NO_TASK, by_urgency, jobs, own)
    uplink_s, cpu_s, last_s = usual.uplink_s, usual.cpu_s, downlink_s
    for place in range(len(ahead)):
        task = by_urgency[place]
        rows[task].urgency_rank = place / (place + 2)
        uplink_s, cpu_s, last_s = ends_if_next(uplink_s, cpu_s, last_s, jobs[task], transfers[USUAL, task])
    per_joule = 1 / episode.unit_j
    slow_j = min(costs[BY_ARRIVAL, SLOW], costs[BY_URGENCY, SLOW])
    usual_j = min(costs[BY_ARRIVAL, USUAL], costs[BY_URGENCY, USUAL])
    fast_j = min(costs[BY_ARRIVAL, FAST], costs[BY_URGENCY, FAST])
    slow_excess = _cost_level((slow_j - usual_j) * per_joule)
    fast_excess = _cost_level((fast_j - usual_j) * per_joule)
    urgency_excess = _cost_level((costs[BY_URGENCY, USUAL] - costs[BY_ARRIVAL, USUAL]) * per_joule)
    cost_left = _cost_level(max(usual_j - usual.cost_j, 0.0) * per_joule / len(ahead))
    now_s = max(usual.uplink_s, jobs[ahead[0]].arrival_s)
    time_left = squash((last_s - now_s) / (episode.unit_s * _DUE_UNIT))
    for task in ahead[: episode.num_in_view]:
        row, job = rows[task], jobs[task]
        row.slow_by_arrival = _extra(
            timelines[SLOW], shared, task, ahead, jobs, transfers[SLOW], costs[BY_ARRIVAL, SLOW], per_joule
        )
        row.usual_by_arrival = _extra(
            usual, shared, task, ahead, jobs, transfers[USUAL], costs[BY_ARRIVAL, USUAL], per_joule
        )
        row.fast_by_arrival = _extra(
            timelines[FAST], shared, task, ahead, jobs, transfers[FAST], costs[BY_ARRIVAL, FAST], per_joule
        )
        row.slow_by_urgency = _extra(
            timelines[SLOW],
            shared,
            task,
            by_urgency,
            jobs,
            transfers[SLOW],
            costs[BY_URGENCY, SLOW],
            per_joule,
        )
        row.usual_by_urgency = _extra(
            usual, shared, task, by_urgency, jobs, transfers[USUAL], costs[BY_URGENCY, USUAL], per_joule
        )
        row.fast_by_urgency = _extra(
            timelines[FAST],
            shared,
            task,
            by_urgency,
            jobs,
            transfers[FAST],
            costs[BY_URGENCY, FAST],
            per_joule,
        )
        row.cost_if_last = _cost_level(
            (_cost_if_last(usual, downlink_s, task, ahead, jobs, transfers[USUAL]) - costs[BY_ARRIVAL, USUAL])
            * per_joule
        )
        row.slow_excess, row.fast_excess, row.urgency_excess = slow_excess, fast_excess, urgency_excess
        row.cost_left, row.time_left, row.tasks_left = cost_left, time_left, len(ahead) / (len(ahead) + 8)


@hot_helper
def _extra(timeline, shared, task, others, jobs, transfers, base_j, per_joule):
    if task == others[0]:
        return 0.0
    return _cost_level((cost_to_end(timeline, shared, task, others, jobs, transfers) - base_j) * per_joule)


@hot_helper
def _cost_if_last(timeline, downlink_s, last, others, jobs, transfers):
    uplink_s, cpu_s = timeline.uplink_s, timeline.cpu_s
    cost_j = timeline.cost_j + timeline.waiting_price * (downlink_s - timeline.downlink_s)
    for task in others:
        if task != last:
            uplink_s, cpu_s, downlink_s = ends_if_next(
                uplink_s, cpu_s, downlink_s, jobs[task], transfers[task]
            )
            cost_j += task_cost(jobs[task], transfers[task], downlink_s)
    end_s = ends_if_next(uplink_s, cpu_s, downlink_s, jobs[last], transfers[last])[2]
    return cost_j + task_cost(jobs[last], transfers[last], end_s)
