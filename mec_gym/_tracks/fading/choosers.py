"""The methods that watch the channel and need no learning."""

import math
from collections.abc import Callable

import numpy as np

from mec_gym._sequencers.search import Clock
from mec_gym._tracks.fading.kernels.draws import CHANNEL
from mec_gym._tracks.fading.kernels.plans import NO_DIVERSITY, DiversityGain
from mec_gym._tracks.fading.kernels.policies import improve_order, least_plan
from mec_gym._tracks.fading.kernels.rollouts import rank_tasks, roll_out
from mec_gym._tracks.fading.kernels.state import Slot
from mec_gym._tracks.fading.playing import new_slot

# Gives the next task, from an episode and the step's number.
Chooser = Callable[[Slot, int], int]

EXPECTED_DIVERSITY = (1.0, 0.5)

_FUTURES = 24
_MOST_CANDIDATES = 3
_CANDIDATES_WITHIN = 0.35  # of the best plan, in log energy
_PLAN_COUNTS_AS = 16  # futures; with few of them, their mean alone is too noisy


def best_channel(slot: Slot, step: int) -> int:
    return int(np.where(slot.free, slot.fading[step], -math.inf).argmax())


def lookahead(slot: Slot, step: int) -> int:
    return least_plan(slot, NO_DIVERSITY)


class Replanner:
    """The rolling horizon. Once time is up, it looks ahead as it does for downloads."""

    def __init__(self, clock: Clock, diversity: DiversityGain) -> None:
        self._clock, self._diversity = clock, diversity

    def __call__(self, slot: Slot, step: int) -> int:
        if step >= len(slot.order) or self._clock.expired():
            return least_plan(slot, self._diversity)
        while improve_order(slot, self._diversity) and not self._clock.expired():
            pass
        return slot.order[step]


class Rollout:
    """Re-plans, and then decides among the best few tasks by sampled futures. No seed is the same as 0."""

    def __init__(self, seed: int | None, clock: Clock) -> None:
        self._clock, self._replan = clock, Replanner(clock, EXPECTED_DIVERSITY)
        self._generator = np.zeros(1, CHANNEL)
        self._generator["stream"] = (seed or 0) % 2**63

    def __call__(self, slot: Slot, step: int) -> int:
        planned = self._replan(slot, step)
        if self._clock.expired():
            return planned
        rank_tasks(slot, EXPECTED_DIVERSITY)
        legal = np.flatnonzero(slot.free).astype(np.int64)
        regrets = slot.plans["log_energy"][legal] - slot.plans["log_energy"][legal].min()
        ranks = np.argsort(regrets, kind="stable")[:_MOST_CANDIDATES]
        ranks = ranks[regrets[ranks] < _CANDIDATES_WITHIN]
        candidates, totals = legal[ranks], _PLAN_COUNTS_AS * regrets[ranks]
        if len(candidates) > 1:
            imagined = new_slot(len(slot.order), np.ones_like(slot.fading))
            for _ in range(_FUTURES):
                if self._clock.expired():
                    break
                roll_out(slot, imagined, self._generator, candidates, EXPECTED_DIVERSITY, totals)
        return candidates[totals.argmin()]
