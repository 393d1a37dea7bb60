"""The rough timelines of an episode: how they begin, grow by a task, and would end."""

import math

from mec_gym._model.kernels.jit import helper, hot_helper
from mec_gym._model.kernels.records import Array, Record
from mec_gym._tracks.delay.env_kernels.state import NOT_YET_ARRIVED, NUM_PACES, USUAL
from mec_gym._tracks.delay.kernels.timeline import rough_durations

NO_TASK = -1

_PACE_RATIO = 4.0  # of one pace's price to the next slower one's
_TRIAL_RATIO = 2.5
_MOST_TRIALS = 80


@helper
def _begin_timeline(timeline: Record, price: float, system: Record, tasks: Array, transfers: Array) -> None:
    rough_durations(system, tasks, price, transfers)
    timeline.uplink_s = timeline.cpu_s = timeline.downlink_s = 0.0
    timeline.cost_j = timeline.downloaded_s = timeline.waiting_price = 0.0
    timeline.price = price


@hot_helper
def ends_if_next(
    uplink_s: float, cpu_s: float, downlink_s: float, job: Record, transfers: Record
) -> tuple[float, float, float]:
    """Return when a task's upload, execution and download end, given when each stage is free."""
    uploaded = max(uplink_s, job.arrival_s) + transfers.upload_s
    executed = max(cpu_s, uploaded) + job.execute_s
    return uploaded, executed, max(downlink_s, executed) + transfers.download_s


@hot_helper
def task_cost(job: Record, transfers: Record, end_s: float) -> float:
    late_j = job.lateness_weight * max(end_s - job.due_s, 0.0)
    return transfers.energy_j + job.delay_weight * (end_s - job.arrival_s) + late_j


@hot_helper
def downlink_free(timeline: Record, first: int, others: Array, jobs: Array, transfers: Array) -> float:
    """Return when a shared channel is free for the next download, which waits for every upload."""
    uplink_s = timeline.uplink_s
    if first != NO_TASK:
        uplink_s = max(uplink_s, jobs[first].arrival_s) + transfers[first].upload_s
    for task in others:
        if task != first:
            uplink_s = max(uplink_s, jobs[task].arrival_s) + transfers[task].upload_s
    return max(timeline.downlink_s, uplink_s + timeline.downloaded_s)


@hot_helper
def cost_to_end(
    timeline: Record, shared: bool, first: int, others: Array, jobs: Array, transfers: Array
) -> float:
    """Return the cost if the placed tasks are followed by `first`, and then by the rest of `others`."""
    uplink_s, cpu_s, downlink_s = timeline.uplink_s, timeline.cpu_s, timeline.downlink_s
    cost_j = timeline.cost_j
    if shared:
        downlink_s = downlink_free(timeline, first, others, jobs, transfers)
        cost_j += timeline.waiting_price * (downlink_s - timeline.downlink_s)
    if first != NO_TASK:
        uplink_s, cpu_s, downlink_s = ends_if_next(uplink_s, cpu_s, downlink_s, jobs[first], transfers[first])
        cost_j += task_cost(jobs[first], transfers[first], downlink_s)
    for task in others:
        if task != first:
            job, own = jobs[task], transfers[task]
            uplink_s, cpu_s, downlink_s = ends_if_next(uplink_s, cpu_s, downlink_s, job, own)
            cost_j += task_cost(job, own, downlink_s)
    return cost_j


@hot_helper
def cost_if_last(
    timeline: Record, downlink_s: float, last: int, others: Array, jobs: Array, transfers: Array
) -> float:
    """Return the cost if `last` follows the rest of `others`, whose downloads may start at `downlink_s`."""
    uplink_s, cpu_s = timeline.uplink_s, timeline.cpu_s
    cost_j = timeline.cost_j + timeline.waiting_price * (downlink_s - timeline.downlink_s)
    for task in others:
        if task != last:
            job, own = jobs[task], transfers[task]
            uplink_s, cpu_s, downlink_s = ends_if_next(uplink_s, cpu_s, downlink_s, job, own)
            cost_j += task_cost(job, own, downlink_s)
    end_s = ends_if_next(uplink_s, cpu_s, downlink_s, jobs[last], transfers[last])[2]
    return cost_j + task_cost(jobs[last], transfers[last], end_s)


@helper
def begin_timelines(
    timelines: Array, system: Record, tasks: Array, by_arrival: Array, jobs: Array, transfers: Array
) -> None:
    """Set the paces around the one price at which the order of arrival costs least."""
    count, shared, price = len(by_arrival), system.shared_channel != 0, 0.0
    for task in range(count):
        price += jobs[task].delay_weight + jobs[task].lateness_weight  # no second can be worth more
    best_price, least_j = price, math.inf
    for _ in range(_MOST_TRIALS):
        _begin_timeline(timelines[USUAL], price, system, tasks, transfers[USUAL])
        cost_j = cost_to_end(timelines[USUAL], shared, NO_TASK, by_arrival, jobs, transfers[USUAL])
        if cost_j > least_j:
            break
        if cost_j < least_j:  # prices that keep every transfer at full power cost the same
            best_price, least_j = price, cost_j
        price /= _TRIAL_RATIO
    for pace in range(NUM_PACES):
        price = best_price * _PACE_RATIO ** float(pace - USUAL)
        _begin_timeline(timelines[pace], price, system, tasks, transfers[pace])


@helper
def _extend(new: Record, old: Record, downlink_s: float, job: Record, transfers: Record) -> None:
    new.uplink_s, new.cpu_s, new.downlink_s = ends_if_next(
        old.uplink_s, old.cpu_s, downlink_s, job, transfers
    )
    waited_j = old.waiting_price * (downlink_s - old.downlink_s)
    new.cost_j = old.cost_j + waited_j + task_cost(job, transfers, new.downlink_s)
    new.downloaded_s = old.downloaded_s + transfers.download_s
    late_price = job.lateness_weight if new.downlink_s > job.due_s else 0.0
    new.waiting_price = old.waiting_price + job.delay_weight + late_price


@helper
def extend_timelines(
    timelines: Array, shared: bool, task: int, unplaced: Array, jobs: Array, transfers: Array, before: Array
) -> None:
    """Place a task on every timeline.

    With two bands, a timeline goes on from whichever of them is best at its own price. So a slow one does not
    fall ever further behind in a long stream, and a fast one does not pay for haste in the quiet past.
    """
    job = jobs[task]
    for pace in range(NUM_PACES):
        before[pace] = timelines[pace]
    for pace in range(NUM_PACES):
        timeline, own = timelines[pace], transfers[pace, task]
        if shared:
            downlink_s = downlink_free(before[pace], task, unplaced, jobs, transfers[pace])
            _extend(timeline, before[pace], downlink_s, job, own)
            continue
        best, least_j = pace, math.inf
        for origin in range(NUM_PACES):
            _extend(timeline, before[origin], before[origin].downlink_s, job, own)
            free_s = (timeline.uplink_s + timeline.cpu_s + timeline.downlink_s) / 3
            if timeline.cost_j + timeline.price * free_s < least_j:
                best, least_j = origin, timeline.cost_j + timeline.price * free_s
        _extend(timeline, before[best], before[best].downlink_s, job, own)


@helper
def sort_by_urgency(
    timeline: Record, downlink_s: float, unit_s: float, order: Array, jobs: Array, transfers: Array
) -> float:
    """Take next, again and again, the task with the highest price on its time for each second that it takes.

    A task's lateness weight counts for less the more slack it has, as in the rule of apparent tardiness cost.
    The wait for its arrival counts as time taken. `order` comes sorted by arrival. Return the last end.
    """
    uplink_s, cpu_s = timeline.uplink_s, timeline.cpu_s
    for place in range(len(order)):
        best, highest, soon_s = place, -1.0, max(cpu_s, jobs[order[place]].arrival_s + unit_s)
        for other in range(place, len(order)):
            job = jobs[order[other]]
            uploaded, executed, end_s = ends_if_next(
                uplink_s, cpu_s, downlink_s, job, transfers[order[other]]
            )
            slack = min(max(job.due_s - end_s, 0.0) / (2 * unit_s), 1e9)
            taken_s = uploaded - uplink_s + executed - cpu_s + end_s - downlink_s + 1e-9 * unit_s
            fade = 1 + slack * slack
            urgency = (job.delay_weight * fade + job.lateness_weight) / (fade * taken_s)
            if urgency > highest:
                best, highest = other, urgency
            if other >= place + NOT_YET_ARRIVED and job.arrival_s > soon_s:
                break
        task = order[best]
        for other in range(best, place, -1):
            order[other] = order[other - 1]
        order[place] = task
        uplink_s, cpu_s, downlink_s = ends_if_next(uplink_s, cpu_s, downlink_s, jobs[task], transfers[task])
    return downlink_s
