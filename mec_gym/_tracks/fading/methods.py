"""The fading track's methods, and what comes of an order or of an episode's choices."""

from collections.abc import Callable
from typing import Any

from mec_gym._limits import MAX_FADING_TASKS
from mec_gym._model.instance import Instance, without_track_fields
from mec_gym._model.orders import check_order
from mec_gym._model.schedule import Schedule
from mec_gym._sequencers.methods import ORDERINGS, Ordering
from mec_gym._sequencers.search import Clock
from mec_gym._tracks.fading.choosers import (
    EXPECTED_DIVERSITY,
    Chooser,
    Replanner,
    Rollout,
    best_channel,
    lookahead,
)
from mec_gym._tracks.fading.hindsight import hindsight, quick_log_bound
from mec_gym._tracks.fading.kernels.plans import NO_DIVERSITY
from mec_gym._tracks.fading.playing import Playthrough
from mec_gym._tracks.fading.serial import allocate_serially
from mec_gym._tracks.track import Method, Outcome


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


def _watching(make_chooser: Callable[[int | None, Clock], Chooser]) -> Method:
    def run(instance: Instance, seed: int | None, clock: Clock) -> Outcome:
        playthrough, choose = Playthrough(instance), make_chooser(seed, clock)
        for step in range(2 * instance.num_tasks):
            playthrough.send(choose(playthrough.slot, step))
        return _outcome(playthrough.schedule())

    return Method(run)


METHODS = {
    **{name: _on_mean_gains(ordering) for name, ordering in ORDERINGS.items()},
    "serial-equal": Method(lambda instance, seed, clock: _outcome(allocate_serially(instance, equally=True))),
    "serial-optimal": Method(
        lambda instance, seed, clock: _outcome(allocate_serially(instance, equally=False))
    ),
    "best-channel": _watching(lambda seed, clock: best_channel),
    "lookahead": _watching(lambda seed, clock: lookahead),
    "replan": _watching(lambda seed, clock: Replanner(clock, NO_DIVERSITY)),
    "anticipate": _watching(lambda seed, clock: Replanner(clock, EXPECTED_DIVERSITY)),
    "rollout": _watching(Rollout),
    "hindsight": Method(hindsight, sees_future=True),
}
