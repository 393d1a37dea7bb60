"""The work of a benchmark: run methods on a chunk of instances. This is what a worker process does."""

import contextlib
import functools
import math
import time
import warnings
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numba.core import event

from mec_gym._env.sampling import sample_instance
from mec_gym._model.instance import Instance
from mec_gym._sequencers.search import Clock
from mec_gym._solving.players import FunctionPlayer
from mec_gym._solving.running import Runnable, run_batch, run_method
from mec_gym._solving.seeding import generators_kept, imported_torch, seed_generators
from mec_gym._tracks.registry import track_of
from mec_gym._tracks.track import Outcome


class Trial(NamedTuple):
    """One method on one instance. Energies are kept as logs too, since a poor method's may overflow.

    Without a schedule, they are infinite. `runtime_s` is of one call, and `batch_runtime_s` a batch's share.
    """

    order: list[int] | None = None
    download_order: list[int] | None = None
    transmit_j: float = math.inf
    energy_j: float = math.inf
    log_cost: float = math.inf  # of what the track measures gaps on
    log_bound: float = -math.inf
    runtime_s: float = math.nan
    batch_runtime_s: float = math.nan
    error: str = ""


class _Stopwatch(event.Listener):
    """Wall time, less what numba spends on compiling or on loading from its cache."""

    def __init__(self) -> None:
        self._depth, self._paused = 0, 0.0
        self.start()

    def start(self) -> None:
        self.compiled, self._started = False, time.perf_counter()

    def seconds(self) -> float:
        return time.perf_counter() - self._started

    def on_start(self, _: object) -> None:
        if self._depth == 0:
            self._paused = time.perf_counter()
        self.compiled, self._depth = True, self._depth + 1

    def on_end(self, _: object) -> None:
        self._depth -= 1
        if self._depth == 0:
            self._started += time.perf_counter() - self._paused


@contextlib.contextmanager
def _stopwatch() -> Iterator[_Stopwatch]:
    with event.install_listener("numba:compiler_lock", _Stopwatch()) as watch:
        yield watch


def _trial(outcome: Outcome, **times: Any) -> Trial:
    schedule = outcome.schedule
    energies = schedule.transmit_energy_j, schedule.energy_j, outcome.log_cost, outcome.log_bound
    transmit_j, energy_j, log_cost, log_bound = map(float, energies)  # JSON takes none of NumPy's types
    orders = schedule.order.tolist(), schedule.download_order.tolist()
    return Trial(*orders, transmit_j, energy_j, log_cost, log_bound, **times)


def _timed(
    watch: _Stopwatch, method: Runnable, instance: Instance, seed: int | None, limit_s: float | None
) -> Trial:
    watch.start()
    outcome = run_method(method, instance, seed, Clock(limit_s, effort=1 if limit_s is None else math.inf))
    return _trial(outcome, runtime_s=watch.seconds())


def _built_in(
    watch: _Stopwatch, name: str, instance: Instance, seed: int | None, limit_s: float | None
) -> Trial:
    trial = _timed(watch, name, instance, seed, limit_s)
    # Compilation has used up some of the search's time, and leaves the first call slow.
    return _timed(watch, name, instance, seed, limit_s) if watch.compiled else trial


def _guarded(watch: _Stopwatch, method: Runnable, instance: Instance, seed: int) -> Trial:
    had_torch = imported_torch()
    seed_generators(seed)
    try:
        trial = _timed(watch, method, instance, seed, None)
    except (Exception, SystemExit) as error:  # the user's code must not cost the other results
        trial = Trial(runtime_s=watch.seconds(), error=f"{type(error).__name__}: {error}")
    # A method that has only now imported torch drew from an unseeded generator.
    return trial if had_torch or not imported_torch() else _guarded(watch, method, instance, seed)


def _first_legal(_: object, info: dict[str, Any]) -> Any:
    return info["action_mask"].argmax()


@functools.cache
def _warm_up(track: str, built_in: str | None) -> None:
    """Make the imports and first calls of a built-in method, or of an episode, before any timing."""
    instance = sample_instance("proportional", 4, 0, track=track)
    run_method(built_in or FunctionPlayer(_first_legal), instance, 0, Clock(None, effort=1))


def is_batched(method: object) -> bool:
    return hasattr(method, "batch") and not isinstance(method, FunctionPlayer)


def _batched(watch: _Stopwatch, method: Any, instances: Sequence[Instance], seed: int) -> list[Trial] | None:
    """Share the time of one call of `batch`. If anything fails, single calls will show where."""
    had_torch = imported_torch()
    seed_generators(seed)
    try:
        watch.start()
        outcomes = run_batch(method, instances)
        share_s = watch.seconds() / len(instances)
    except (Exception, SystemExit) as error:
        warnings.warn(f"batch() failed, so each instance is solved alone: {error!r}", stacklevel=1)
        return None
    if imported_torch() and not had_torch:
        return _batched(watch, method, instances, seed)
    return [_trial(outcome, batch_runtime_s=share_s) for outcome in outcomes]


def trial_seeds(seed: int, count: int) -> list[int]:
    """Return one seed for each instance."""
    return np.random.SeedSequence(seed).generate_state(count).tolist()


def reference_trials(instances: Sequence[Instance]) -> list[Trial]:
    """Search within a limit on work, so that the result does not depend on the machine."""
    outcomes = (track_of(instance).reference(instance, 1) for instance in instances)
    return [Trial(log_cost=float(each.log_cost), log_bound=float(each.log_bound)) for each in outcomes]


def run_trials(
    method: Runnable, instances: Sequence[Instance], seeds: Sequence[Any], time_limit_s: float | None
) -> list[Trial]:
    """Run a method on each instance, in one batch if it can."""
    pairs, track = list(zip(instances, seeds, strict=True)), track_of(instances[0])
    if isinstance(method, str):
        _warm_up(track.name, method)
        with _stopwatch() as watch:
            return [_built_in(watch, method, *pair, time_limit_s) for pair in pairs]
    _warm_up(track.name, None if hasattr(method, "batch") else "random")
    with generators_kept(), _stopwatch() as watch:
        trials = _batched(watch, method, instances, seeds[0]) if is_batched(method) else None
        return trials or [_guarded(watch, method, *pair) for pair in pairs]


def time_single_calls(method: Runnable, instances: Sequence[Instance], seeds: Sequence[int]) -> list[float]:
    """Return the time of a batched method's call on each instance alone, or NaN where it fails."""
    with generators_kept(), _stopwatch() as watch:
        _guarded(watch, method, instances[0], seeds[0])  # a first call may prepare something
        trials = [_guarded(watch, method, *pair) for pair in zip(instances, seeds, strict=True)]
    return [math.nan if trial.error else trial.runtime_s for trial in trials]
