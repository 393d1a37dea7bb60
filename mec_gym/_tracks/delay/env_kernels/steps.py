"""The rules of an episode, for any number of slots at once."""

import math

from mec_gym._model.kernels.episodes import clear_episode, first_refused
from mec_gym._model.kernels.jit import helper, unchecked_kernel
from mec_gym._model.kernels.records import Array, Record
from mec_gym._tracks.delay.env_kernels.observations import show_instance, show_state
from mec_gym._tracks.delay.env_kernels.outlook import show_outlook, show_own_times
from mec_gym._tracks.delay.env_kernels.state import HORIZON, LEAST_J, NUM_PACES, USUAL, Batch, Scratch
from mec_gym._tracks.delay.env_kernels.timelines import (
    NO_TASK,
    begin_timelines,
    cost_to_end,
    extend_timelines,
)
from mec_gym._tracks.delay.kernels.records import derive


@helper
def _comes_before(job: Record, other: Record) -> bool:
    return job.arrival_s < other.arrival_s or (job.arrival_s == other.arrival_s and job.due_s < other.due_s)


@helper
def _list_jobs(tasks: Array, jobs: Array, unplaced: Array) -> None:
    """Set the clock to 0, and sort the tasks by arrival and then due time."""
    origin_s = math.inf
    for index in range(len(tasks)):
        origin_s = min(origin_s, tasks[index].arrival_s)
    for index in range(len(tasks)):
        task, job = tasks[index], jobs[index]
        job.arrival_s, job.due_s = task.arrival_s - origin_s, task.due_s - origin_s
        job.delay_weight, job.execute_s = task.delay_weight, task.execute_s
        job.lateness_weight = task.lateness_weight if task.due_s < math.inf else 0.0
        place = index
        while place and _comes_before(job, jobs[unplaced[place - 1]]):
            unplaced[place] = unplaced[place - 1]
            place -= 1
        unplaced[place] = index


@helper
def _typical_s(jobs: Array, transfers: Array) -> float:
    """Return the time of a task's slowest stage, averaged so that one weak phone does not decide it."""
    roots = 0.0
    for index in range(len(jobs)):
        roots += math.sqrt(max(transfers[index].upload_s, jobs[index].execute_s, transfers[index].download_s))
    return (roots / len(jobs)) ** 2 if roots else 1.0


@helper
def estimate_j(batch: Batch, slot: int) -> float:
    """Return the rough cost of the order so far, followed by the other tasks as they arrive."""
    system, least_j = batch.systems[slot], math.inf
    unplaced = batch.unplaced[slot, : system.num_tasks - batch.episodes[slot].placed]
    for pace in range(NUM_PACES):
        timeline, transfers = batch.timelines[slot, pace], batch.transfers[slot, pace]
        cost_j = cost_to_end(
            timeline, system.shared_channel != 0, NO_TASK, unplaced, batch.jobs[slot], transfers
        )
        least_j = min(least_j, cost_j)
    return max(least_j, LEAST_J)


@helper
def _show(batch: Batch, slot: int, guided: bool, scratch: Scratch) -> None:
    left = batch.systems[slot].num_tasks - batch.episodes[slot].placed
    ahead = batch.unplaced[slot, : min(left, HORIZON)]
    show_state(batch, slot, ahead)
    if guided and left:
        show_own_times(batch, slot, ahead)
        show_outlook(batch, slot, ahead, scratch)


@unchecked_kernel
def start_episodes(batch: Batch, slots: Array, guided: bool, scratch: Scratch) -> None:
    """Begin an episode on the instance in each of `slots`."""
    for slot in slots:
        system, episode, count = batch.systems[slot], batch.episodes[slot], batch.systems[slot].num_tasks
        tasks, jobs, unplaced = (
            batch.tasks[slot, :count],
            batch.jobs[slot, :count],
            batch.unplaced[slot, :count],
        )
        derive(system, tasks)
        _list_jobs(tasks, jobs, unplaced)
        begin_timelines(batch.timelines[slot], system, tasks, unplaced, jobs, batch.transfers[slot])
        clear_episode(episode)
        episode.cost_j = episode.cost = episode.paid = 0.0
        episode.reference_j = estimate_j(batch, slot)
        episode.unit_s = _typical_s(jobs, batch.transfers[slot, USUAL])
        episode.unit_j = episode.reference_j / count
        for task in range(batch.free.shape[1]):
            batch.free[slot, task], batch.named[slot, task] = task < count, -1
        show_instance(batch, slot)
        _show(batch, slot, guided, scratch)


@helper
def _place(batch: Batch, slot: int, action: int, scratch: Scratch) -> None:
    """A masked action stands for the free task with the lowest index."""
    system, episode, free = batch.systems[slot], batch.episodes[slot], batch.free[slot]
    episode.substituted, task = not free[action], action
    if episode.substituted:
        task = 0
        while not free[task]:
            task += 1
    unplaced = batch.unplaced[slot, : system.num_tasks - episode.placed]
    shared, jobs = system.shared_channel != 0, batch.jobs[slot]
    extend_timelines(
        batch.timelines[slot], shared, task, unplaced, jobs, batch.transfers[slot], scratch.timelines
    )
    passed = False
    for place in range(len(unplaced) - 1):
        passed |= unplaced[place] == task
        unplaced[place] = unplaced[place + passed]
    free[task], batch.named[slot, episode.placed], episode.task = 0, task, task
    episode.placed += 1
    episode.finished = episode.placed == system.num_tasks
    row = batch.rows[slot, task]
    row.available, row.position = 0, episode.placed / system.num_tasks
    row.cpu_wait = row.downlink_wait = row.slack = row.slow_slack = row.fast_slack = row.own_cost = 0


@unchecked_kernel
def step_episodes(batch: Batch, actions: Array, strict: bool, guided: bool, scratch: Scratch) -> int:
    """Place a task in each unfinished episode. If an action is refused, only return its slot."""
    refused = first_refused(actions, strict, batch.episodes, batch.free)
    if refused >= 0:
        return refused
    for slot in range(len(actions)):
        episode = batch.episodes[slot]
        episode.moved, episode.reward = not episode.finished, 0.0
        if episode.moved:
            _place(batch, slot, actions[slot], scratch)
            _show(batch, slot, guided, scratch)
    return -1
