"""The guided columns that change at every step: what would come of each task's going next.

They carry the rough timelines on by two fixed rules, and search for nothing.
"""

from mec_gym._model.kernels.episodes import squash
from mec_gym._model.kernels.jit import helper, hot_helper
from mec_gym._model.kernels.records import Array, Record
from mec_gym._tracks.delay.env_kernels.observations import LONG_UNIT, bounded, squash_root
from mec_gym._tracks.delay.env_kernels.state import (
    BY_ARRIVAL,
    BY_URGENCY,
    FAST,
    NUM_PACES,
    NUM_RULES,
    SLOW,
    USUAL,
    Batch,
    Scratch,
)
from mec_gym._tracks.delay.env_kernels.timelines import (
    NO_TASK,
    cost_if_last,
    cost_to_end,
    downlink_free,
    ends_if_next,
    sort_by_urgency,
    task_cost,
)


@hot_helper
def _downlink_s(batch: Batch, slot: int, pace: int, ahead: Array) -> float:
    timeline = batch.timelines[slot, pace]
    if batch.systems[slot].shared_channel:
        return downlink_free(timeline, NO_TASK, ahead, batch.jobs[slot], batch.transfers[slot, pace])
    return timeline.downlink_s


@hot_helper
def _slack(timeline: Record, downlink_s: float, job: Record, transfers: Record, per_second: float) -> float:
    end_s = ends_if_next(timeline.uplink_s, timeline.cpu_s, downlink_s, job, transfers)[2]
    return bounded((job.due_s - end_s) * per_second / LONG_UNIT)


@helper
def show_own_times(batch: Batch, slot: int, ahead: Array) -> None:
    """Show how each unplaced task would itself fare if it went next."""
    episode, timelines, transfers = batch.episodes[slot], batch.timelines[slot], batch.transfers[slot]
    usual, per_second, per_joule = timelines[USUAL], 1 / episode.unit_s, 1 / episode.unit_j
    slow_s, usual_s = _downlink_s(batch, slot, SLOW, ahead), _downlink_s(batch, slot, USUAL, ahead)
    fast_s = _downlink_s(batch, slot, FAST, ahead)
    for task in batch.unplaced[slot, : batch.systems[slot].num_tasks - episode.placed]:
        row, job, own = batch.rows[slot, task], batch.jobs[slot, task], transfers[USUAL, task]
        uploaded, executed, end_s = ends_if_next(usual.uplink_s, usual.cpu_s, usual_s, job, own)
        row.cpu_wait = squash((usual.cpu_s - uploaded) * per_second)
        row.downlink_wait = squash((usual_s - executed) * per_second)
        row.slack = bounded((job.due_s - end_s) * per_second / LONG_UNIT)
        row.slow_slack = _slack(timelines[SLOW], slow_s, job, transfers[SLOW, task], per_second)
        row.fast_slack = _slack(timelines[FAST], fast_s, job, transfers[FAST, task], per_second)
        row.own_cost = squash_root(task_cost(job, own, end_s) * per_joule)


@helper
def _costs_to_end(batch: Batch, slot: int, first: int, scratch: Scratch, count: int, costs: Array) -> None:
    """Fill `costs`, by rule and pace, for `first` followed by the rest of the `count` tasks ahead."""
    shared, jobs = batch.systems[slot].shared_channel != 0, batch.jobs[slot]
    for rule in range(NUM_RULES):
        others = scratch.orders[rule, :count]
        for pace in range(NUM_PACES):
            if first == others[0]:
                costs[rule, pace] = scratch.rule_costs[rule, pace]
            else:
                timeline, transfers = batch.timelines[slot, pace], batch.transfers[slot, pace]
                costs[rule, pace] = cost_to_end(timeline, shared, first, others, jobs, transfers)


@helper
def _show_rules(batch: Batch, slot: int, ahead: Array, end_s: float, costs: Array) -> None:
    """Write what all tasks in view share: how the paces and the rules compare, and how much is left."""
    episode, usual = batch.episodes[slot], batch.timelines[slot, USUAL]
    slow_j = min(costs[BY_ARRIVAL, SLOW], costs[BY_URGENCY, SLOW])
    usual_j = min(costs[BY_ARRIVAL, USUAL], costs[BY_URGENCY, USUAL])
    fast_j = min(costs[BY_ARRIVAL, FAST], costs[BY_URGENCY, FAST])
    slow_excess = squash_root((slow_j - usual_j) / episode.unit_j)
    fast_excess = squash_root((fast_j - usual_j) / episode.unit_j)
    urgency_excess = squash_root((costs[BY_URGENCY, USUAL] - costs[BY_ARRIVAL, USUAL]) / episode.unit_j)
    cost_left = squash_root(max(usual_j - usual.cost_j, 0.0) / (episode.unit_j * len(ahead)))
    now_s = max(usual.uplink_s, batch.jobs[slot, ahead[0]].arrival_s)
    time_left = squash((end_s - now_s) / (episode.unit_s * LONG_UNIT))
    for task in ahead[: episode.num_in_view]:
        row = batch.rows[slot, task]
        row.slow_excess, row.fast_excess, row.urgency_excess = slow_excess, fast_excess, urgency_excess
        row.cost_left, row.time_left, row.tasks_left = cost_left, time_left, len(ahead) / (len(ahead) + 8)


@helper
def show_outlook(batch: Batch, slot: int, ahead: Array, scratch: Scratch) -> None:
    """Show what each task in view would add to the cost by going next, if the others followed a rule."""
    episode, jobs, rows = batch.episodes[slot], batch.jobs[slot], batch.rows[slot]
    usual, transfers = batch.timelines[slot, USUAL], batch.transfers[slot, USUAL]
    count, per_joule, downlink_s = len(ahead), 1 / episode.unit_j, _downlink_s(batch, slot, USUAL, ahead)
    for place in range(count):
        scratch.orders[BY_ARRIVAL, place] = scratch.orders[BY_URGENCY, place] = ahead[place]
    by_urgency, rule_costs, costs = scratch.orders[BY_URGENCY, :count], scratch.rule_costs, scratch.costs
    end_s = sort_by_urgency(usual, downlink_s, episode.unit_s, by_urgency, jobs, transfers)
    for place in range(count):
        if rows[by_urgency[place]].in_view:
            rows[by_urgency[place]].urgency_rank = place / (place + 2)
    _costs_to_end(batch, slot, NO_TASK, scratch, count, rule_costs)
    _show_rules(batch, slot, ahead, end_s, rule_costs)
    for task in ahead[: episode.num_in_view]:
        _costs_to_end(batch, slot, task, scratch, count, costs)
        for rule in range(NUM_RULES):
            for pace in range(NUM_PACES):
                costs[rule, pace] = squash_root((costs[rule, pace] - rule_costs[rule, pace]) * per_joule)
        row = rows[task]
        row.slow_by_arrival, row.slow_by_urgency = costs[BY_ARRIVAL, SLOW], costs[BY_URGENCY, SLOW]
        row.usual_by_arrival, row.usual_by_urgency = costs[BY_ARRIVAL, USUAL], costs[BY_URGENCY, USUAL]
        row.fast_by_arrival, row.fast_by_urgency = costs[BY_ARRIVAL, FAST], costs[BY_URGENCY, FAST]
        last_j = cost_if_last(usual, downlink_s, task, ahead, jobs, transfers)
        row.cost_if_last = squash_root((last_j - rule_costs[BY_ARRIVAL, USUAL]) * per_joule)
