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

from mec_gym._model.instance import Instance
from mec_gym._model.schedule import Schedule
from mec_gym._sequencers.exact import USUAL_WORK, exact
from mec_gym._sequencers.heuristics import johnson
from mec_gym._sequencers.search import Clock, Found
from mec_gym._solving.models import play
from mec_gym._solving.solve import METHODS, Sequencer, conclude

_MOST_SEARCHED_TASKS = 200  # beyond it, the first descent alone takes many seconds


class Trial(NamedTuple):
    """One method on one instance. Energies are kept as logs too, since a poor method's may overflow."""

    order: list[int] | None = None
    transmit_j: float = math.nan
    log_transmit: float = math.nan
    log_bound: float = -math.inf
    runtime_s: float = math.nan
    error: str = ""


def _trial(instance: Instance, found: Found | Schedule, started: float) -> Trial:
    schedule, log_bound = conclude(instance, found)
    runtime_s = time.perf_counter() - started
    return Trial(
        schedule.order.tolist(), schedule.transmit_energy_j, schedule._log_transmit_j, log_bound, runtime_s
    )


def reference_trial(instance: Instance, most_work: float = USUAL_WORK) -> Trial:
    """Search for the optimum within a limit on work, so that the result does not depend on the machine."""
    started, too_large = time.perf_counter(), instance.num_tasks > _MOST_SEARCHED_TASKS
    return _trial(
        instance, Found(johnson(instance)) if too_large else exact(instance, Clock(None), most_work), started
    )


def _built_in(method: str, instance: Instance, seed: int, time_limit_s: float | None) -> Trial:
    started = time.perf_counter()
    if method == "exact" and time_limit_s is None:
        return _trial(instance, exact(instance, Clock(None), USUAL_WORK), started)
    return _trial(instance, METHODS[method].run(instance, seed, Clock(time_limit_s)), started)


@functools.cache
def _warm_up(built_in: str, plays_episodes: bool = False) -> None:
    """Load compiled code before any timing."""
    instance = Instance([4e5, 1e5], [4e8, 5e7], [1e5, 3e5], [1e-5, 1e-5])
    _built_in(built_in, instance, 0, None)
    if plays_episodes:
        play([instance], 2, "guided", lambda episodes: np.zeros(1))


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


def _guarded(sequencer: Sequencer, instance: Instance, seed: int) -> Trial:
    with _global_seed(seed):
        started = time.perf_counter()
        try:
            return _trial(instance, Found(sequencer(instance)), started)  # type: ignore[arg-type]
        except (Exception, SystemExit) as error:  # the user's code must not cost the other results
            return Trial(error=f"{type(error).__name__}: {error}")


def _batched(sequencer: Any, instances: Sequence[Instance], seed: int) -> list[Trial] | None:
    """Share the time of one call of `batch`. If anything fails, single calls will show where."""
    with _global_seed(seed):
        try:
            started = time.perf_counter()
            pairs = zip(instances, sequencer.batch(instances), strict=True)
            trials = [_trial(instance, Found(order), started) for instance, order in pairs]
        except (Exception, SystemExit) as error:
            warnings.warn(f"batch() failed, so each instance is solved alone: {error!r}", stacklevel=1)
            return None
    return [trial._replace(runtime_s=trials[-1].runtime_s / len(trials)) for trial in trials]


def trial_seeds(seed: int, count: int) -> list[int]:
    """Return one seed for each instance."""
    return np.random.SeedSequence(seed).generate_state(count).tolist()


def run_trials(
    method: str | Sequencer | None,
    instances: Sequence[Instance],
    seeds: Sequence[int],
    time_limit_s: float | None,
) -> list[Trial]:
    """Run a method on each instance. None stands for the search for the reference."""
    if method is None:
        return [reference_trial(instance) for instance in instances]
    if isinstance(method, str):
        _warm_up(method)
        return [_built_in(method, *pair, time_limit_s) for pair in zip(instances, seeds, strict=True)]
    is_batched = hasattr(method, "batch")
    _warm_up("johnson", plays_episodes=is_batched)
    trials = _batched(method, instances, seeds[0]) if is_batched else None
    return trials or [_guarded(method, *pair) for pair in zip(instances, seeds, strict=True)]
