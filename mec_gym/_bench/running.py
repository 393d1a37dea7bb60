"""`benchmark`: every method on the same instances, beside the track's reference."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias, Unpack

import numpy as np
from numpy.typing import ArrayLike

from mec_gym._bench.caveats import sees_all_tasks
from mec_gym._bench.curves import varied_datasets
from mec_gym._bench.datasets import resolve_datasets
from mec_gym._bench.execution import Execution
from mec_gym._bench.journal import Journal
from mec_gym._bench.lineup import Lineup, line_up
from mec_gym._bench.requests import Dataset, Request
from mec_gym._bench.results import BenchmarkResult
from mec_gym._bench.trials import Terms
from mec_gym._checks import check_integer, check_time_limit
from mec_gym._env.keywords import ScenarioOptions
from mec_gym._model.problem import Problem
from mec_gym._solving.models import Model
from mec_gym._solving.wrapped import WrappedModel
from mec_gym._sources.importing import import_function
from mec_gym._storage.versioned import installed_versions
from mec_gym._tracks.registry import track_of
from mec_gym._tracks.scenarios import Generate
from mec_gym._tracks.suites import Suite
from mec_gym._tracks.track import Track

Method: TypeAlias = str | os.PathLike[str] | Callable[..., ArrayLike] | Model
Source: TypeAlias = str | os.PathLike[str] | Suite | Generate | Problem[Any] | Sequence[Problem[Any]]


def _storable(value: Any) -> Any:
    """Return an option as JSON can hold it. Data in memory, such as a trace, are only named."""
    if isinstance(value, Mapping):
        return {str(key): _storable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_storable(item) for item in value]
    if isinstance(value, os.PathLike | np.generic):
        return value.item() if isinstance(value, np.generic) else os.fspath(value)
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    return value if isinstance(value, str | int | float | None) else f"<{type(value).__name__}>"


def _check_flags(reference: object, resume: object, out: object) -> None:
    if not isinstance(reference, bool):
        raise ValueError(
            f"reference is True or False, not {reference!r}. To pair with a method, use baseline."
        )
    if not isinstance(resume, bool):
        raise ValueError(f"resume is True or False, not {resume!r}. Give the folder as out.")
    if resume and out is None:
        raise ValueError("resume needs the folder of the earlier run. Give it as out (--out).")


def _check_methods(lineup: Lineup, track: Track, datasets: list[Dataset]) -> None:
    """Refuse now what would fail on every instance."""
    instances = [instance for dataset in datasets for instance in dataset.instances]
    for entrant in lineup.entrants:
        if isinstance(entrant.method, str):
            track.method(entrant.method, max(each.num_tasks for each in instances))
        elif isinstance(entrant.method, WrappedModel):
            entrant.method.with_cost(track.objective).check_serves(
                min(instances, key=lambda each: each.num_tasks)
            )


def _settings_of_methods(lineup: Lineup, track: Track, instance: Problem[Any]) -> dict[str, Any]:
    trained: list[Any] = [each for each in lineup.entrants if hasattr(each.method, "training_seed")]
    return {
        "training_seeds": [
            {"method": each.label, "run": each.run, "seed": each.method.training_seed} for each in trained
        ],
        "shipped_agents": [
            {"method": each.label, "run": each.run, "version": each.method.version}
            for each in trained
            if getattr(each.method, "version", None) is not None
        ],
        "sees_future": [
            each.label
            for each in lineup.entrants
            if sees_all_tasks(each.method, instance, track)
            or (isinstance(each.method, str) and track.methods[each.method].sees_future)
        ],
    }


def benchmark(
    methods: Method | Sequence[Method] | Mapping[str, Method | Sequence[Method]] | None = None,
    instances: Source | Sequence[Source] | Mapping[str, Source] | None = None,
    *,
    track: str | None = None,
    cost: Callable[..., float] | str | None = None,
    baseline: Method | None = None,
    vary: Mapping[str, Iterable[float | str | os.PathLike[str]]] | None = None,
    reference: bool = True,
    num_tasks: int | None = None,
    num_instances: int | None = None,
    seed: int = 0,
    time_limit_s: float | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
    out: str | os.PathLike[str] | None = None,
    resume: bool = False,
    env_version: int | None = None,
    **options: Unpack[ScenarioOptions],
) -> BenchmarkResult:
    """Run methods on the same instances, and compare them with a reference and with a baseline.

    Parameters
    ----------
    methods
        A list of built-in names, ``"agent"``, run folders, ``"file.py:function"``, functions, SB3 models,
        their zip files and `WrappedModel` objects. Or a dict from labels to these, in which a list holds one
        method's training seeds. Without it, the track's usual methods run.
    instances
        A suite, a scenario's name, a function ``(rng, num_tasks) -> Instance``, a file, a DataFrame, a dict
        of columns or a list of instances; a list of those; or a dict of them by name. The default is the
        track's default scenario: its suite, or with `vary`, draws of it.
    track
        By default that of the instances, and for a scenario's name the first track that has it.
    cost
        Your own ``cost(instance, order) -> float`` in place of ours, or its name as ``"file.py:function"``.
    baseline
        The method, or its label, that every other is paired with. Each track has a default.
    vary
        One parameter and its values, such as ``{"num_tasks": [5, 10, 20]}``, for a curve. It may be
        ``task_scale``, or any keyword of your own scenario function.
    reference
        False skips the search for the optimum, or for hindsight, and leaves the paired comparison.
    num_tasks, num_instances
        K (10 on most tracks) and the number of draws (100) from a scenario. With `num_tasks`, rows are
        drawn from a plain task table too. `num_instances` also shortens other sets.
    seed
        For all draws, and for random methods.
    time_limit_s
        For each built-in search on each instance. Without it, searches stop by work done and repeat exactly.
    jobs, scheduler
        The number of local processes, or the address of a Dask scheduler.
    progress
        Show a progress bar, in a terminal or a notebook.
    out
        A folder in which finished work is kept as it is done, and in which the result is then saved.
    resume
        Go on from the work in `out`. A request that differs from the one that began it is refused.
    env_version
        The version of the track's env whose observations policy functions get. By default it is the oldest,
        with a warning where there are several.
    **options
        System parameters, the track's own options, and for files those of `load_instance`.
    """
    seed, time_limit_s = check_integer("seed", seed, least=0), check_time_limit(time_limit_s)
    _check_flags(reference, resume, out)
    function = import_function("cost", cost) if isinstance(cost, str) else cost
    request = Request(num_tasks, num_instances, seed, options, track)
    if vary is None:
        datasets, curve = [dataset for [dataset] in resolve_datasets(instances, [request])], None
    else:
        datasets, curve = varied_datasets(instances, request, vary)
    terms = Terms(track_of(datasets[0].instances[0], function), time_limit_s)
    if terms.has_users_cost:  # a suite's references are of our own cost
        datasets = [dataset._replace(suite=None) for dataset in datasets]
    lineup = line_up(methods, baseline, terms.track, seed, time_limit_s, env_version)
    _check_methods(lineup, terms.track, datasets)
    settings = {
        "track": terms.track.name,
        "cost": cost if isinstance(cost, str) else terms.track.objective.name,
        "baseline": lineup.baseline,
        "reference": reference,
        "vary": curve,
        "seed": seed,
        "time_limit_s": time_limit_s,
        "env_version": _storable(env_version),
        "options": _storable(options),
        **_settings_of_methods(lineup, terms.track, datasets[0].instances[0]),
        "versions": installed_versions(),
    }
    execution = Execution(datasets, lineup, terms, settings)
    if out is None:
        return execution.run(None, jobs, scheduler, progress)

    journal = Journal(Path(out), execution.asked(), resume)
    if journal.result is not None:
        return journal.result
    journal.begin()
    try:
        result = execution.run(journal, jobs, scheduler, progress)
        journal.finish(result, execution.asked().description)
    except BaseException:
        journal.stop(execution.asked().description)
        raise
    return result
