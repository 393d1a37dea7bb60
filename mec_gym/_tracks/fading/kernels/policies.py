"""The methods that need no learning, as moves in one episode."""

import math

from mec_gym._model.kernels.jit import helper, kernel, unchecked_kernel
from mec_gym._model.kernels.records import Array
from mec_gym._model.kernels.timeline import DOWNLOAD, EXECUTE, UPLOAD, fit_deadline
from mec_gym._sequencers.kernels.moves import REAL_GAIN, shift
from mec_gym._tracks.fading.kernels.plans import (
    NO_DIVERSITY,
    DiversityGain,
    keep_plan,
    plan_energy,
    plan_uploads,
)
from mec_gym._tracks.fading.kernels.rules import begin, place_of, plan_all, plan_task, transfer
from mec_gym._tracks.fading.kernels.state import Slot


@kernel
def begin_episode(systems: Array, tasks: Array, correlation: float, slot: Slot) -> None:
    begin(systems[0], tasks, correlation, slot)


@unchecked_kernel
def send(slot: Slot, task: int, on_order: bool) -> bool:
    """Send a task, if it is legal. `on_order` plans an upload on `slot.order`, in which it must be next."""
    episode = slot.episodes[0]
    if not (0 <= task < episode.count and slot.free[task]):
        return False
    if on_order and episode.placed < episode.count:
        plan_uploads(episode, slot.jobs, slot.order, False, NO_DIVERSITY, slot.links, slot.blocks)
        keep_plan(episode, slot.links, False, slot.plans[task])
    else:
        plan_task(slot, task, NO_DIVERSITY, False)
    transfer(slot, task)
    return True


@unchecked_kernel
def least_plan(slot: Slot, diversity: DiversityGain) -> int:
    """Return the legal task whose plan has the least energy."""
    plan_all(slot, diversity)
    return slot.episodes[0].best


@helper
def log_energy_on_order(slot: Slot, diversity: DiversityGain) -> float:
    episode = slot.episodes[0]
    plan_uploads(episode, slot.jobs, slot.order, False, diversity, slot.links, slot.blocks)
    return plan_energy(episode, slot.links)[1]


@helper
def _reinsert(slot: Slot, task: int, log_energy: float, diversity: DiversityGain) -> float:
    order, now, last = slot.order, slot.episodes[0].placed, slot.episodes[0].count - 1
    home = best_place = place_of(order, task)
    shift(order, home, last)
    for place in range(last, now - 1, -1):
        trial = math.inf if place == home else log_energy_on_order(slot, diversity)
        if trial < log_energy - REAL_GAIN * (1 + abs(log_energy)):
            log_energy, best_place = trial, place
        shift(order, place, max(place - 1, now))
    shift(order, now, best_place)
    return log_energy


@unchecked_kernel
def improve_order(slot: Slot, diversity: DiversityGain) -> bool:
    """Move each task that is not yet uploaded to its best place. Return whether any has moved."""
    before = log_energy = log_energy_on_order(slot, diversity)
    for task in range(slot.episodes[0].count):
        if slot.free[task]:
            log_energy = _reinsert(slot, task, log_energy, diversity)
    return log_energy < before


@kernel
def lay_out_jobs(jobs: Array, order: Array, downloads: Array, deadline_s: float, times: Array) -> float:
    """Write the timeline of the transfers so far, and return when the last download ends."""
    for task in order:
        job = jobs[task]
        times[UPLOAD, task], times[EXECUTE, task], times[DOWNLOAD, task] = (
            job.upload_s,
            job.execute_s,
            job.download_s,
        )
    return fit_deadline(times, order, downloads, True, deadline_s)
