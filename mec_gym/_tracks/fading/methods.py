"""The fading track's methods, and what comes of an order or of an episode's choices."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from mec_gym._limits import MAX_FADING_TASKS
from mec_gym._model.instance import Instance, without_track_fields
from mec_gym._model.orders import check_order
from mec_gym._model.schedule import Schedule
from mec_gym._sequencers.methods import ORDERINGS, Ordering
from mec_gym._sequencers.search import Clock
from mec_gym._tracks.fading.hindsight import hindsight, quick_log_bound
from mec_gym._tracks.fading.kernels.plans import NO_HOPE, Hope
from mec_gym._tracks.fading.kernels.policies import improve_order, least_plan
from mec_gym._tracks.fading.kernels.state import Slot
from mec_gym._tracks.fading.playing import Playthrough
from mec_gym._tracks.fading.serial import allocate_serially
from mec_gym._tracks.track import Method, Outcome

# Gives the next task, from a slot, the step's number and the clock.
Chooser = Callable[[Slot, int, Clock], int]

_HOPE = (0.8, 0.6)


def _outcome(schedule: Schedule) -> Outcome:
    return Outcome.on_transmit_energy(schedule, quick_log_bound(schedule.instance))


def follow(instance: Instance, order: Any) -> Outcome:
    """Keep to an order that was fixed in advance. Each duration is planned on it, not on average tasks."""
    playthrough = Playthrough(instance)
    playthrough.slot.order[:] = check_order(order, instance.num_tasks)
    for task in 2 * playthrough.slot.order.tolist():
        playthrough.send(task, on_order=True)
    return _outcome(playthrough.schedule())


def replay(instance: Instance, choices: list[int]) -> Outcome:
    playthrough = Playthrough(instance)
    for task in choices:
        playthrough.send(task)
    return _outcome(playthrough.schedule())


def reference(instance: Instance, effort: float) -> Outcome:
    return hindsight(instance, None, Clock(None, effort))


def _on_mean_gains(ordering: Ordering) -> Method:
    def run(instance: Instance, seed: int | None, clock: Clock) -> Outcome:
        return follow(instance, ordering.find(without_track_fields(instance), seed, clock).order)

    return Method(run, min(ordering.most_tasks, MAX_FADING_TASKS))


def _watching(choose: Chooser) -> Method:
    def run(instance: Instance, seed: int | None, clock: Clock) -> Outcome:
        playthrough = Playthrough(instance)
        for step in range(2 * instance.num_tasks):
            playthrough.send(choose(playthrough.slot, step, clock))
        return _outcome(playthrough.schedule())

    return Method(run)


def _best_channel(slot: Slot, step: int, clock: Clock) -> int:
    return int(np.where(slot.free, slot.fading[step], -math.inf).argmax())


def _replanning(hope: Hope) -> Chooser:
    def choose(slot: Slot, step: int, clock: Clock) -> int:
        if step >= len(slot.order) or clock.expired():
            return least_plan(slot, hope)
        while improve_order(slot, hope) and not clock.expired():
            pass
        return slot.order[step]

    return choose


METHODS = {
    **{name: _on_mean_gains(ordering) for name, ordering in ORDERINGS.items()},
    "serial-equal": Method(lambda instance, seed, clock: _outcome(allocate_serially(instance, equally=True))),
    "serial-optimal": Method(
        lambda instance, seed, clock: _outcome(allocate_serially(instance, equally=False))
    ),
    "best-channel": _watching(_best_channel),
    "lookahead": _watching(lambda slot, step, clock: least_plan(slot, NO_HOPE)),
    "replan": _watching(_replanning(NO_HOPE)),
    "anticipate": _watching(_replanning(_HOPE)),
    "hindsight": Method(hindsight),
}
