"""The rules of an episode, for any number of slots at once.

Each version of the env compiles `start_episodes` and `step_episodes` for its own records.
"""

import math

from mec_gym._model.kernels.allocation import LOG_OF_NOTHING, allocate_order
from mec_gym._model.kernels.episodes import capped_energy, clear_episode, first_refused
from mec_gym._model.kernels.jit import helper, hot_helper, unchecked_kernel
from mec_gym._model.kernels.preparation import describe_transfers
from mec_gym._model.kernels.records import Array, Record
from mec_gym._tracks.binary.kernels.observations import show_instance, show_progress
from mec_gym._tracks.binary.kernels.state import Batch, Scratch
from mec_gym._tracks.binary.kernels.subsets import (
    LOCAL,
    OPEN,
    SENT,
    Problem,
    exclude_oversized,
    fill_costs,
    log_total,
    take_subset,
)


@hot_helper
def problem_of(batch: Batch, scratch: Scratch, slot: int) -> Problem:
    system, subset = batch.systems[slot], scratch.subset_system[0]
    subset.deadline_s, subset.cpu_hz = system.deadline_s, system.cpu_hz
    return Problem(
        batch.systems[slot : slot + 1],
        batch.tasks[slot],
        batch.transfers[slot],
        batch.costs[slot],
        scratch.subset_system,
        scratch.subset_tasks,
    )


@helper
def _update_mask(problem: Problem, decisions: Array, free: Array) -> None:
    """Mask the tasks that no longer fit, and the stop while a task must still come."""
    exclude_oversized(problem, decisions)
    may_stop = True
    for task in range(problem.systems[0].num_tasks):
        free[task] &= decisions[task] != LOCAL
        may_stop &= not (free[task] and decisions[task] == SENT)
    free[len(free) - 1] = may_stop


def start_episodes(batch: Batch, scratch: Scratch, slots: Array) -> None:
    """Begin an episode on the feasible instance in each of `slots`."""
    for slot in slots:
        problem, episode = problem_of(batch, scratch, slot), batch.episodes[slot]
        decisions, free, count = batch.decisions[slot], batch.free[slot], batch.systems[slot].num_tasks
        describe_transfers(problem.systems[0], problem.tasks, problem.transfers)
        fill_costs(problem, batch.local_energy_j[slot])
        clear_episode(episode)
        episode.local_energy_j = episode.paid = 0.0
        for task in range(len(decisions)):
            decisions[task] = SENT if batch.local_energy_j[slot, task] == math.inf else OPEN
            free[task], batch.orders[slot, task] = task < count, -1
        _update_mask(problem, decisions, free)
        show_instance(problem, batch.rows[slot])
        show_progress(problem, decisions, 0, free, batch.rows[slot])


@helper
def _finish(problem: Problem, episode: Record, decisions: Array, order: Array, scratch: Scratch) -> None:
    for task in range(problem.systems[0].num_tasks):
        if decisions[task] != SENT:
            decisions[task] = LOCAL
            episode.local_energy_j += problem.costs[task].local_j
    fixed_j, log_transmit = take_subset(problem, decisions), LOG_OF_NOTHING
    if len(order):
        episode.transmit_energy_j, log_transmit = allocate_order(
            problem.subset_system[0], problem.transfers, order, scratch.links, scratch.blocks
        )
    episode.energy_j = fixed_j + episode.transmit_energy_j
    episode.log_energy = episode.log_estimate = log_total(fixed_j, log_transmit)
    episode.reward, episode.finished = -capped_energy(episode.energy_j, episode.log_energy), True


def step_episodes(batch: Batch, scratch: Scratch, actions: Array, strict: bool) -> int:
    """Offload a task or stop, in each unfinished episode. If an action is refused, only return its slot."""
    refused = first_refused(actions, strict, batch.episodes, batch.free)
    if refused >= 0:
        return refused
    for slot in range(len(actions)):
        episode = batch.episodes[slot]
        episode.moved, episode.reward = not episode.finished, 0.0
        if not episode.moved:
            continue
        problem, decisions = problem_of(batch, scratch, slot), batch.decisions[slot]
        free, rows, action = batch.free[slot], batch.rows[slot], actions[slot]
        episode.substituted = not free[action]
        if episode.substituted:
            action = 0
            while not free[action]:
                action += 1
        episode.task = action
        if action == len(free) - 1:
            _finish(problem, episode, decisions, batch.orders[slot, : episode.placed], scratch)
            for other in range(len(free)):
                free[other] = 0
        else:
            batch.orders[slot, episode.placed], decisions[action], free[action] = action, SENT, 0
            episode.placed += 1
            rows[action].position = episode.placed / problem.systems[0].num_tasks
            _update_mask(problem, decisions, free)
        show_progress(problem, decisions, episode.placed, free, rows)
    return -1


@unchecked_kernel
def pay_scale_free(episodes: Array, dense: bool) -> None:
    """Replace the last step's rewards by the change in a signed log of the estimate against the first."""
    for episode in episodes:
        episode.reward = 0.0
        if episode.moved and (dense or episode.finished):
            excess = episode.log_estimate - episode.reference_log_j
            earned = -math.copysign(math.log1p(10 * abs(excess)) / 2, excess)
            episode.reward, episode.paid = earned - episode.paid, earned
