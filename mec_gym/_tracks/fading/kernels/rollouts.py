"""Choosing by sampled futures: each candidate is played to the end, all on the same draws."""

import math

from mec_gym._limits import SMALLEST_VALUE
from mec_gym._model.kernels.jit import helper, unchecked_kernel
from mec_gym._model.kernels.records import Array
from mec_gym._sequencers.kernels.moves import shift
from mec_gym._tracks.fading.kernels.draws import complex_normal
from mec_gym._tracks.fading.kernels.plans import NO_DIVERSITY, DiversityGain
from mec_gym._tracks.fading.kernels.policies import log_energy_on_order
from mec_gym._tracks.fading.kernels.rules import plan_all, plan_task, transfer
from mec_gym._tracks.fading.kernels.state import Slot


@helper
def _imagine(slot: Slot, imagined: Slot, generators: Array) -> None:
    """Draw the rows after the present one from Rayleigh's law, given that row alone."""
    episode = slot.episodes[0]
    kept, fresh = math.sqrt(episode.memory), math.sqrt(1 - episode.memory)
    for task in range(episode.count):
        if not slot.jobs[task].downloaded:
            real, imaginary = math.exp(slot.jobs[task].log_fading / 2), 0.0
            for row in range(episode.placed + 1, 2 * episode.count):
                noise = complex_normal(generators[0])
                real, imaginary = kept * real + fresh * noise[0], kept * imaginary + fresh * noise[1]
                imagined.fading[row, task] = max(real * real + imaginary * imaginary, SMALLEST_VALUE)


@helper
def _copy_state(slot: Slot, imagined: Slot) -> None:
    imagined.episodes[0] = slot.episodes[0]
    for task in range(len(slot.jobs)):
        imagined.jobs[task] = slot.jobs[task]
        imagined.order[task], imagined.free[task] = slot.order[task], slot.free[task]


@helper
def _rank(slot: Slot, diversity: DiversityGain) -> None:
    """Note each legal task's plan energy if it went now, and the others kept their order."""
    episode, order = slot.episodes[0], slot.order
    if episode.placed >= episode.count:
        plan_all(slot, diversity)
        return
    episode.best = order[episode.placed]
    for place in range(episode.placed, episode.count):
        task = order[place]
        shift(order, place, episode.placed)
        slot.plans[task].log_energy = log_energy_on_order(slot, diversity)
        shift(order, episode.placed, place)
        if slot.plans[task].log_energy < slot.plans[episode.best].log_energy:
            episode.best = task


@unchecked_kernel
def rank_tasks(slot: Slot, diversity: DiversityGain) -> None:
    _rank(slot, diversity)


@unchecked_kernel
def roll_out(
    slot: Slot, imagined: Slot, generators: Array, candidates: Array, diversity: DiversityGain, totals: Array
) -> None:
    """Draw one future, and add to `totals` the log of the energy that each candidate ends with in it."""
    episode = imagined.episodes[0]
    _imagine(slot, imagined, generators)
    for index in range(len(candidates)):
        _copy_state(slot, imagined)
        episode.best = candidates[index]
        while not episode.finished:
            plan_task(imagined, episode.best, NO_DIVERSITY, False)
            transfer(imagined, episode.best)
            if not episode.finished:
                _rank(imagined, diversity)
        totals[index] += episode.log_energy
