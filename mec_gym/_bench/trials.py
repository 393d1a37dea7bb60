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
from mec_gym._model.instance import Instance
from mec_gym._model.schedule import Schedule, log_transmit
from mec_gym._sequencers.search import Clock
from mec_gym._solving.players import FunctionPlayer
from mec_gym._solving.running import Runnable, run_batch, run_method
from mec_gym._solving.wrapped import WrappedModel
from mec_gym._sources.seeding import generators_kept, imported_torch, seed_generators
from mec_gym._tracks.registry import get_track, track_of
from mec_gym._tracks.track import OPTIMAL_WITHIN, Outcome


class Terms(NamedTuple):
    """What holds for every trial of a benchmark. `cost` is the user's own, if there is one."""

    time_limit_s: float | None = None
    cost: Any = None


class Trial(NamedTuple):
    """One method on one instance. Costs are kept as logs too, since a poor method's energy may overflow.

    Without a schedule, they are infinite. `runtime_s` is of one call, and `batch_runtime_s` a batch's share.
    `spare_time` is the share of its time that the server is idle, and `cut_off` says that the time limit
    ended a search.
    """

    order: list[int] | None = None
    download_order: list[int] | None = None
    transmit_j: float = math.inf
    energy_j: float = math.inf
    log_energy: float = math.inf
    cost: float = math.inf
    log_cost: float = math.inf
    log_bound: float = -math.inf
    peak_upload_power_w: float = math.nan
    spare_time: float = math.nan
    metrics: dict[str, float] | None = None
    cost_calls: float = math.nan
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


def _spare_time(schedule: Schedule) -> float:
    """Tasks that must be offloaded are no method's choice, so their time counts on neither side."""
    instance = schedule.instance
    if instance.due_s is not None:  # a due time may be missed, so nothing is ever squeezed
        return math.nan
    forced_s = (
        0 if instance.local_energy_j is None else instance.execute_s[np.isinf(instance.local_energy_j)].sum()
    )
    spare_s = instance.deadline_s - instance.execute_s[schedule.order].sum()
    return float(spare_s / (instance.deadline_s - forced_s))


def _trial(outcome: Outcome, terms: Terms, **facts: Any) -> Trial:
    """JSON takes none of NumPy's types."""
    schedule, is_ours = outcome.schedule, terms.cost is None
    other_j = schedule.server_energy_j + schedule.local_energy_j
    if 0 < schedule.energy_j < math.inf:
        log_energy = math.log(schedule.energy_j)
    else:
        log_energy = float(log_transmit(schedule)) if schedule.energy_j > other_j else -math.inf
    metrics = track_of(schedule.instance).metrics(schedule) if is_ours else {}
    return Trial(
        schedule.order.tolist(),
        schedule.download_order.tolist(),
        float(schedule.transmit_energy_j),
        float(schedule.energy_j),
        log_energy,
        float(outcome.cost),
        float(outcome.log_cost),
        float(outcome.log_bound),
        float(schedule.upload_power_w.max()),
        _spare_time(schedule) if is_ours else math.nan,
        {name: float(value) for name, value in metrics.items()},
        int(outcome.cost_calls),
        **facts,
    )


def _failure(error: BaseException, **facts: Any) -> Trial:
    return Trial(error=f"{type(error).__name__}: {error}", **facts)


def _timed(watch: _Stopwatch, method: Runnable, instance: Instance, seed: int | None, terms: Terms) -> Trial:
    watch.start()
    clock = Clock(terms.time_limit_s, effort=1 if terms.time_limit_s is None else math.inf)
    try:
        outcome = run_method(method, instance, seed, clock, terms.cost)
    except (Exception, SystemExit) as error:  # one failure must not cost the other results
        return _failure(error, runtime_s=watch.seconds())
    seconds = watch.seconds()
    return _trial(outcome, terms, runtime_s=seconds, cut_off=clock.ran_out and not outcome.proved)


def _built_in(watch: _Stopwatch, name: str, instance: Instance, seed: int | None, terms: Terms) -> Trial:
    run = _timed if terms.cost is None else _seeded
    trial = run(watch, name, instance, seed, terms)
    # Compilation has used up some of the search's time, and leaves the first call slow.
    return run(watch, name, instance, seed, terms) if watch.compiled else trial


def _seeded(watch: _Stopwatch, method: Runnable, instance: Instance, seed: int | None, terms: Terms) -> Trial:
    """Run what holds a user's code, which may draw from the global generators."""
    had_torch = imported_torch()
    seed_generators(seed or 0)
    trial = _timed(watch, method, instance, seed, terms)
    # A method that has only now imported torch drew from an unseeded generator.
    return trial if had_torch or not imported_torch() else _seeded(watch, method, instance, seed, terms)


def _first_legal(_: object, info: dict[str, Any]) -> Any:
    return info["action_mask"].argmax()


@functools.cache
def _warm_up(track: str, built_in: str | None) -> None:
    """Make the imports and first calls of a built-in method, or of an episode, before any timing."""
    scenarios = get_track(track).scenarios
    # On `proportional`, no search can stop before it has begun.
    scenario = "proportional" if "proportional" in scenarios.names else scenarios.default
    instance = sample_instance(scenario, 4, 0, track=track)
    run_method(built_in or FunctionPlayer(_first_legal), instance, 0, Clock(None, effort=1))


def is_batched(method: object) -> bool:
    return hasattr(method, "batch") and not isinstance(method, FunctionPlayer | WrappedModel)


def _batched(
    watch: _Stopwatch, method: Any, instances: Sequence[Instance], seed: int, terms: Terms
) -> list[Trial] | None:
    """Share the time of one call of `batch`. If anything fails, single calls will show where."""
    had_torch = imported_torch()
    seed_generators(seed)
    try:
        watch.start()
        outcomes = run_batch(method, instances, terms.cost)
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


def _reference(instance: Instance, seed: int, cost: Any) -> Trial:
    if cost is not None:
        seed_generators(seed)
    try:
        outcome = track_of(instance, cost).reference(instance, 1)
    except (Exception, SystemExit) as error:
        return _failure(error)
    return Trial(
        cost=float(outcome.cost), log_cost=float(outcome.log_cost), log_bound=float(outcome.log_bound)
    )


def reference_trials(instances: Sequence[Instance], seeds: Sequence[int], terms: Terms) -> list[Trial]:
    """Search within a limit on work, so that the result does not depend on the machine."""
    with generators_kept():
        return [_reference(*pair, terms.cost) for pair in zip(instances, seeds, strict=True)]


def run_trials(
    method: Runnable, instances: Sequence[Instance], seeds: Sequence[Any], terms: Terms
) -> list[Trial]:
    """Run a method on each instance, in one batch if it can."""
    pairs, track = list(zip(instances, seeds, strict=True)), instances[0].track
    if isinstance(method, str):
        _warm_up(track, method if terms.cost is None else "random")
    else:
        _warm_up(track, None if hasattr(method, "batch") else "random")
    with generators_kept(), _stopwatch() as watch:
        if isinstance(method, str):
            return [_built_in(watch, method, *pair, terms) for pair in pairs]
        trials = _batched(watch, method, instances, seeds[0], terms) if is_batched(method) else None
        return trials or [_seeded(watch, method, *pair, terms) for pair in pairs]


def time_single_calls(
    method: Runnable, instances: Sequence[Instance], seeds: Sequence[int], terms: Terms
) -> list[Trial]:
    """Return only the time of a batched method's call on each instance alone, or NaN where it fails."""
    with generators_kept(), _stopwatch() as watch:
        _seeded(watch, method, instances[0], seeds[0], terms)  # a first call may prepare something
        trials = [_seeded(watch, method, *pair, terms) for pair in zip(instances, seeds, strict=True)]
    return [Trial(runtime_s=math.nan if trial.error else trial.runtime_s) for trial in trials]
