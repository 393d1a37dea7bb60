"""The end of an episode, and the three rewards."""

import math

from mec_gym._model.kernels.episodes import capped_energy
from mec_gym._model.kernels.jit import helper, unchecked_kernel
from mec_gym._tracks.delay.env_kernels.state import LEAST_J, Batch
from mec_gym._tracks.delay.env_kernels.steps import estimate_j
from mec_gym._tracks.delay.kernels.allocation import order_cost
from mec_gym._tracks.delay.kernels.records import Workspace


@helper
def _allocate(batch: Batch, slot: int, work: Workspace) -> None:
    system, episode, tasks = batch.systems[slot], batch.episodes[slot], batch.tasks[slot]
    episode.cost_j = episode.cost = order_cost(system, tasks, batch.named[slot, : system.num_tasks], work)
    episode.log_energy = math.log(max(episode.cost_j, LEAST_J))
    cycles = 0.0
    for task in range(system.num_tasks):
        episode.transmit_energy_j += work.durations[task].energy_j
        cycles += tasks[task].cycles
    execution_j = system.bs_weight * batch.settings[slot].capacitance * system.cpu_hz**2 * cycles
    episode.energy_j = episode.transmit_energy_j + execution_j


@unchecked_kernel
def pay(batch: Batch, scale_free: bool, dense: bool, work: Workspace) -> bool:
    """Allocate each order that has just become whole, and set the rewards. Return whether all converged.

    The scale-free return is minus the log of the cost over the rough cost of the order of arrival.
    """
    converged = True
    for slot in range(len(batch.episodes)):
        episode = batch.episodes[slot]
        if not episode.moved or not (dense or episode.finished):
            continue
        if episode.finished:
            _allocate(batch, slot, work)
            converged &= not math.isnan(episode.cost_j)
        if scale_free:
            log_cost = episode.log_energy if episode.finished else math.log(estimate_j(batch, slot))
            earned = math.log(episode.reference_j) - log_cost
            episode.reward, episode.paid = earned - episode.paid, earned
        else:
            episode.reward = -capped_energy(episode.cost_j, episode.log_energy)
    return converged
