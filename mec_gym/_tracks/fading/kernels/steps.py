"""Episodes under fading, for any number of slots at once, with their rewards."""

import math
from typing import NamedTuple

from mec_gym._model.kernels.allocation import add_logs
from mec_gym._model.kernels.episodes import REWARD_CAP_J, capped_energy, first_refused
from mec_gym._model.kernels.jit import helper, hot_helper, unchecked_kernel
from mec_gym._model.kernels.preparation import slack_of
from mec_gym._model.kernels.records import Array, Record
from mec_gym._tracks.fading.kernels.observations import show_instance, show_plans, show_state
from mec_gym._tracks.fading.kernels.plans import NO_DIVERSITY
from mec_gym._tracks.fading.kernels.rules import begin, log_spent, plan_all, plan_task, transfer
from mec_gym._tracks.fading.kernels.state import Batch, Slot

_LINEAR_WITHIN = 4.0  # a log ratio of energies beyond which the scale-free rewards are compressed


class Settings(NamedTuple):
    """`plans_all` holds wherever the observation or the reward needs each legal task's plan."""

    strict: bool
    guided: bool
    scale_free: bool
    dense: bool
    plans_all: bool


@hot_helper
def _slot(batch: Batch, index: int, links: Array, blocks: Array) -> Slot:
    return Slot(
        batch.episodes[index : index + 1],
        batch.jobs[index],
        batch.orders[index],
        batch.plans[index],
        batch.free[index],
        batch.downloads[index],
        batch.fading[index],
        links,
        blocks,
    )


@helper
def _look(slot: Slot, settings: Settings, rows: Array) -> None:
    episode = slot.episodes[0]
    show_state(episode, slot.jobs, slot.free, rows)
    if settings.plans_all and not episode.finished:
        plan_all(slot, NO_DIVERSITY)
    if settings.guided:
        show_plans(episode, slot.jobs, slot.free, slot.plans, rows)


@hot_helper
def _energy_reward(system: Record, episode: Record) -> float:
    """Above the cap it is the sum that is compressed, so that returns still rank as energies do."""
    execution_j = system.execution_j if episode.finished else 0.0
    total_j = episode.spent_j + execution_j
    before, episode.earned = episode.earned, -capped_energy(total_j, episode.log_spent)
    return -(episode.paid_j + execution_j) if total_j <= REWARD_CAP_J else episode.earned - before


@helper
def _reward(system: Record, episode: Record, plans: Array, settings: Settings) -> float:
    if not settings.scale_free:
        return _energy_reward(system, episode)
    if not (settings.dense or episode.finished):
        return 0.0
    log_j = log_spent(episode)
    if not episode.finished:
        log_j = add_logs(log_j, plans[episode.best].log_energy)
    before, episode.earned = (
        episode.earned,
        _LINEAR_WITHIN * math.asinh((episode.first_log_j - log_j) / _LINEAR_WITHIN),
    )
    return episode.earned - before


@unchecked_kernel
def start_episodes(batch: Batch, slots: Array, settings: Settings, links: Array, blocks: Array) -> None:
    for index in slots:
        system, tasks, episode = batch.systems[index], batch.tasks[index], batch.episodes[index]
        slot, cycles = _slot(batch, index, links, blocks), 0.0
        for task in range(len(tasks)):
            batch.uploads[index, task] = -1
            cycles += tasks[task].cycles if task < system.num_tasks else 0.0
        system.slack_s = slack_of(system, tasks)
        system.execution_j = system.bs_weight * system.capacitance * cycles * system.cpu_hz * system.cpu_hz
        begin(system, tasks, batch.correlations[index], slot)
        show_instance(system, tasks, episode, slot.jobs, batch.rows[index])
        _look(slot, settings, batch.rows[index])
        episode.first_log_j, episode.earned = slot.plans[episode.best].log_energy, 0.0


@unchecked_kernel
def step_episodes(batch: Batch, actions: Array, settings: Settings, links: Array, blocks: Array) -> int:
    """Make a transfer in each unfinished episode. If an action is refused, only return its slot."""
    refused = first_refused(actions, settings.strict, batch.episodes, batch.free)
    if refused >= 0:
        return refused
    for index in range(len(actions)):
        system, episode, task = batch.systems[index], batch.episodes[index], actions[index]
        episode.moved, episode.reward = not episode.finished, 0.0
        if not episode.moved:
            continue
        slot = _slot(batch, index, links, blocks)
        episode.substituted = not slot.free[task]
        if episode.substituted:
            task = 0
            while not slot.free[task]:
                task += 1
        if episode.placed < episode.count:
            batch.uploads[index, episode.placed] = task
        if not settings.plans_all:
            plan_task(slot, task, NO_DIVERSITY, False)
        transfer(slot, task)
        _look(slot, settings, batch.rows[index])
        episode.reward = _reward(system, episode, slot.plans, settings)
        if episode.finished:
            episode.energy_j = episode.transmit_energy_j + system.execution_j
    return -1
