"""The work of a benchmark: run methods on a chunk of instances. This is what a worker process does."""

import contextlib
import functools
import gc
import math
import time
import warnings
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numba.core import event

from mec_gym._env.sampling import sample_instance
from mec_gym._model.problem import Problem
from mec_gym._sequencers.search import Clock
from mec_gym._solving.players import FunctionPlayer
from mec_gym._solving.running import Runnable, run_batch, run_method
from mec_gym._solving.wrapped import WrappedModel
from mec_gym._sources.seeding import generators_kept, imported_torch, seed_generators
from mec_gym._tracks.measures import Measures
from mec_gym._tracks.registry import get_track
from mec_gym._tracks.track import OPTIMAL_WITHIN, Outcome, Track

Instances = Sequence[Problem[Any]]

_NOTHING = 1e-300


class Terms(NamedTuple):
    """What holds for every trial of a benchmark."""

    track: Track[Any, Any]
    time_limit_s: float | None = None

    @property
    def measures(self) -> Measures:
        return self.track.measures.under(self.track.objective.name)

    @property
    def has_users_cost(self) -> bool:
        return self.track.objective.function is not None


class Trial(NamedTuple):
    """One method on one instance. Costs are kept as logs too, since a poor method's cost may overflow.

    Without a schedule they are infinite, and there are no `facts`: the choices, and what the track's measures
    record. `runtime_s` is of one call, and `batch_runtime_s` a batch's share. `cut_off` says that the time
    limit ended a search.
    """

    cost: float = math.inf
    log_cost: float = math.inf
    log_bound: float = -math.inf
    facts: dict[str, Any] | None = None
    cost_calls: float = math.nan
    noisy: bool = False
    actions: int = 0
    substituted: int = 0
    runtime_s: float = math.nan
    batch_runtime_s: float = math.nan
    cut_off: bool = False
    error: str = ""

    @property
    def proved(self) -> bool:
        return self.log_cost == self.log_bound or self.log_cost - self.log_bound <= OPTIMAL_WITHIN


class _Stopwatch(event.Listener):
    """Wall time, less numba's compiling or loading, and Python's collections of all garbage.

    One such collection takes as long as many calls of a quick method, and falls on whichever runs.
    """

    def __init__(self) -> None:
        self._depth, self._paused = 0, 0.0
        self.start()

    def start(self) -> None:
        self.compiled, self._started = False, time.perf_counter()

    def seconds(self) -> float:
        return time.perf_counter() - self._started

    def on_collection(self, phase: str, info: dict[str, int]) -> None:
        if info["generation"] == 2:
            (self._pause if phase == "start" else self._go_on)()

    def on_start(self, _: object) -> None:
        self.compiled = True
        self._pause()

    def on_end(self, _: object) -> None:
        self._go_on()

    def _pause(self) -> None:
        if self._depth == 0:
            self._paused = time.perf_counter()
        self._depth += 1

    def _go_on(self) -> None:
        self._depth -= 1
        if self._depth == 0:
            self._started += time.perf_counter() - self._paused


@contextlib.contextmanager
def _stopwatch() -> Iterator[_Stopwatch]:
    with event.install_listener("numba:compiler_lock", _Stopwatch()) as watch:
        gc.callbacks.append(watch.on_collection)
        try:
            yield watch
        finally:
            gc.callbacks.remove(watch.on_collection)


def _scores(outcome: Outcome, terms: Terms) -> Trial:
    """JSON takes none of NumPy's types. Where a cost can be 0, its log is minus infinity."""
    logs = [float(outcome.log_cost), float(outcome.log_bound)]
    if terms.track.measures.mean == "arithmetic":
        logs = [each if each > math.log(_NOTHING) else -math.inf for each in logs]
    return Trial(float(outcome.cost), logs[0], logs[1], noisy=bool(outcome.noisy))


def _trial(outcome: Outcome, terms: Terms, **timing: Any) -> Trial:
    field = terms.track.choice_field
    choices = np.asarray(getattr(outcome.schedule, field)).tolist()
    return _scores(outcome, terms)._replace(
        facts={field: choices, **terms.measures.facts(outcome.schedule)},
        cost_calls=int(outcome.cost_calls),
        actions=int(outcome.actions),
        substituted=int(outcome.substituted),
        **timing,
    )


def _failure(error: BaseException, **timing: Any) -> Trial:
    return Trial(error=f"{type(error).__name__}: {error}", **timing)


def _timed(
    watch: _Stopwatch, method: Runnable, instance: Problem[Any], seed: int | None, terms: Terms
) -> Trial:
    watch.start()
    clock = Clock(terms.time_limit_s, effort=1 if terms.time_limit_s is None else math.inf)
    try:
        outcome = run_method(terms.track, method, instance, seed, clock)
    except (Exception, SystemExit) as error:  # one failure must not cost the other results
        return _failure(error, runtime_s=watch.seconds())
    seconds = watch.seconds()
    return _trial(outcome, terms, runtime_s=seconds, cut_off=bool(clock.ran_out and not outcome.proved))


def _built_in(watch: _Stopwatch, name: str, instance: Problem[Any], seed: int | None, terms: Terms) -> Trial:
    run = _seeded if terms.has_users_cost else _timed
    trial = run(watch, name, instance, seed, terms)
    # Compilation has used up some of the search's time, and leaves the first call slow.
    return run(watch, name, instance, seed, terms) if watch.compiled else trial


def _seeded(
    watch: _Stopwatch, method: Runnable, instance: Problem[Any], seed: int | None, terms: Terms
) -> Trial:
    """Run what holds a user's code, which may draw from the global generators."""
    had_torch = imported_torch()
    seed_generators(seed or 0)
    trial = _timed(watch, method, instance, seed, terms)
    # A method that has only now imported torch drew from an unseeded generator.
    return trial if had_torch or not imported_torch() else _seeded(watch, method, instance, seed, terms)


def _first_legal(_: object, info: dict[str, Any]) -> Any:
    return info["action_mask"].argmax()


@functools.cache
def _warm_up(name: str, built_in: str | None) -> None:
    """Make the imports and first calls of a built-in method, or of an episode, before any timing."""
    track = get_track(name)
    # On `proportional`, no search can stop before it has begun.
    scenario = "proportional" if "proportional" in track.scenarios.names else track.scenarios.default
    instance = sample_instance(scenario, 4, 0, track=name)
    run_method(track, built_in or FunctionPlayer(_first_legal), instance, 0, Clock(None, effort=1))


def is_batched(method: object) -> bool:
    return hasattr(method, "batch") and not isinstance(method, FunctionPlayer | WrappedModel)


def _batched(
    watch: _Stopwatch, method: Any, instances: Instances, seed: int, terms: Terms
) -> list[Trial] | None:
    """Share the time of one call of `batch`. If anything fails, single calls will show where."""
    had_torch = imported_torch()
    seed_generators(seed)
    try:
        watch.start()
        outcomes = run_batch(terms.track, method, instances)
        share_s = watch.seconds() / len(instances)
    except (Exception, SystemExit) as error:
        warnings.warn(f"batch() failed, so each instance is solved alone: {error!r}", stacklevel=1)
        return None
    if imported_torch() and not had_torch:
        return _batched(watch, method, instances, seed, terms)
    return [_trial(outcome, terms, batch_runtime_s=share_s) for outcome in outcomes]


def trial_seeds(seed: int, count: int) -> list[int]:
    """Return one seed for each instance."""
    return np.random.SeedSequence(seed).generate_state(count).tolist()


def _reference(instance: Problem[Any], seed: int, terms: Terms) -> Trial:
    if terms.has_users_cost:
        seed_generators(seed)
    try:
        return _scores(terms.track.reference(instance, 1), terms)
    except (Exception, SystemExit) as error:
        return _failure(error)


def reference_trials(instances: Instances, seeds: Sequence[int], terms: Terms) -> list[Trial]:
    """Search within a limit on work, so that the result does not depend on the machine."""
    with generators_kept():
        return [_reference(*pair, terms) for pair in zip(instances, seeds, strict=True)]


def probe_noise(instances: Instances, terms: Terms) -> list[Trial]:
    """Score one order of each instance twice. A method that scores only once cannot notice noise."""
    with generators_kept(), _stopwatch() as watch:
        seed_generators(0)
        for instance in instances:
            first, second = (_timed(watch, terms.track.baseline, instance, 0, terms) for _ in range(2))
            if not (
                first.error or second.error or math.isclose(first.cost, second.cost, rel_tol=OPTIMAL_WITHIN)
            ):
                return [Trial(noisy=True)]
    return []


def run_trials(method: Runnable, instances: Instances, seeds: Sequence[Any], terms: Terms) -> list[Trial]:
    """Run a method on each instance, in one batch if it can."""
    pairs, track = list(zip(instances, seeds, strict=True)), terms.track
    if isinstance(method, str) and not terms.has_users_cost:
        _warm_up(track.name, method)
    else:
        _warm_up(
            track.name, None if hasattr(method, "batch") else (*track.measures.rivals, track.baseline)[0]
        )
    with generators_kept(), _stopwatch() as watch:
        if isinstance(method, str):
            return [_built_in(watch, method, *pair, terms) for pair in pairs]
        trials = _batched(watch, method, instances, seeds[0], terms) if is_batched(method) else None
        return trials or [_seeded(watch, method, *pair, terms) for pair in pairs]


def time_single_calls(
    method: Runnable, instances: Instances, seeds: Sequence[int], terms: Terms
) -> list[Trial]:
    """Return only the time of a batched method's call on each instance alone, or NaN where it fails."""
    with generators_kept(), _stopwatch() as watch:
        _seeded(watch, method, instances[0], seeds[0], terms)  # a first call may prepare something
        trials = [_seeded(watch, method, *pair, terms) for pair in zip(instances, seeds, strict=True)]
    return [Trial(runtime_s=math.nan if trial.error else trial.runtime_s) for trial in trials]
