"""The work of a benchmark: run methods on a chunk of instances. This is what a worker process does."""

import functools
import math
import random
import time
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from mec_gym._env.sampling import sample_instance
from mec_gym._model.instance import Instance
from mec_gym._sequencers.search import Clock
from mec_gym._solving.players import FunctionPlayer
from mec_gym._solving.running import Runnable, run_batch, run_method
from mec_gym._tracks.registry import track_of
from mec_gym._tracks.track import Outcome


class Trial(NamedTuple):
    """One method on one instance. Energies are kept as logs too, since a poor method's may overflow."""

    order: list[int] | None = None
    transmit_j: float = math.nan
    energy_j: float = math.nan
    log_energy: float = math.nan  # of what the track measures gaps on
    log_bound: float = -math.inf
    runtime_s: float = math.nan
    error: str = ""


def _trial(outcome: Outcome, started: float) -> Trial:
    runtime_s, schedule = time.perf_counter() - started, outcome.schedule
    energies = schedule.transmit_energy_j, schedule.energy_j, outcome.log_energy, outcome.log_bound
    return Trial(schedule.order.tolist(), *energies, runtime_s)


def reference_trial(instance: Instance, effort: float = 1) -> Trial:
    """Search within a limit on work, so that the result does not depend on the machine."""
    started = time.perf_counter()
    return _trial(track_of(instance).reference(instance, effort), started)


def _timed(method: Runnable, instance: Instance, seed: int, time_limit_s: float | None) -> Trial:
    started = time.perf_counter()
    clock = Clock(time_limit_s, effort=1 if time_limit_s is None else math.inf)
    return _trial(run_method(method, instance, seed, clock), started)


@functools.cache
def _warm_up(track: str, built_in: str, plays_episodes: bool = False) -> None:
    """Load compiled code before any timing."""
    instance = sample_instance("proportional", 4, 0, track=track)
    _timed(built_in, instance, 0, None)
    if plays_episodes:
        _timed(FunctionPlayer(lambda _, info: info["action_mask"].argmax()), instance, 0, None)


@contextmanager
def _global_seed(seed: int) -> Iterator[None]:
    """Make a sequencer that draws from the global generators give the same in any process."""
    states = random.getstate(), np.random.get_state()  # noqa: NPY002
    random.seed(seed)
    np.random.seed(seed)  # noqa: NPY002
    try:
        yield
    finally:
        random.setstate(states[0])
        np.random.set_state(states[1])  # noqa: NPY002


def _guarded(sequencer: Runnable, instance: Instance, seed: int) -> Trial:
    with _global_seed(seed):
        try:
            return _timed(sequencer, instance, seed, None)
        except (Exception, SystemExit) as error:  # the user's code must not cost the other results
            return Trial(error=f"{type(error).__name__}: {error}")


def _batched(sequencer: Any, instances: Sequence[Instance], seed: int) -> list[Trial] | None:
    """Share the time of one call of `batch`. If anything fails, single calls will show where."""
    with _global_seed(seed):
        try:
            started = time.perf_counter()
            trials = [_trial(outcome, started) for outcome in run_batch(sequencer, instances)]
        except (Exception, SystemExit) as error:
            warnings.warn(f"batch() failed, so each instance is solved alone: {error!r}", stacklevel=1)
            return None
    return [trial._replace(runtime_s=trials[-1].runtime_s / len(trials)) for trial in trials]


def trial_seeds(seed: int, count: int) -> list[int]:
    """Return one seed for each instance."""
    return np.random.SeedSequence(seed).generate_state(count).tolist()


def run_trials(
    method: Runnable | None,
    instances: Sequence[Instance],
    seeds: Sequence[int],
    time_limit_s: float | None,
) -> list[Trial]:
    """Run a method on each instance. None stands for the search for the reference."""
    if method is None:
        return [reference_trial(instance) for instance in instances]
    if isinstance(method, str):
        _warm_up(instances[0].track, method)
        return [_timed(method, *pair, time_limit_s) for pair in zip(instances, seeds, strict=True)]
    is_batched = hasattr(method, "batch")
    _warm_up(instances[0].track, "johnson", plays_episodes=is_batched)
    trials = _batched(method, instances, seeds[0]) if is_batched else None
    return trials or [_guarded(method, *pair) for pair in zip(instances, seeds, strict=True)]
