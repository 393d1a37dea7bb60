"""`benchmark`: every method on the same instances, beside the track's reference."""

import os
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from mec_gym._bench.curves import varied_datasets
from mec_gym._bench.datasets import Request, resolve_datasets
from mec_gym._bench.methods import Entrant, resolve, resolve_all, unused_label
from mec_gym._bench.parallel import run_jobs
from mec_gym._bench.records import Lineup
from mec_gym._bench.results import BenchmarkResult
from mec_gym._bench.work import Work
from mec_gym._checks import check_integer, check_time_limit
from mec_gym._storage.versioned import installed_versions
from mec_gym._tracks.registry import track_of
from mec_gym._tracks.track import Track


def _place_of(name: str, entrants: list[Entrant]) -> int | None:
    """Return where a built-in method has a row to itself."""
    own = (at for at, each in enumerate(entrants) if isinstance(each.method, str) and not each.run)
    return next((at for at in own if entrants[at].method == name), None)


def _enter(name: str, entrants: list[Entrant]) -> int:
    if (place := _place_of(name, entrants)) is not None:
        return place
    entrants.append(Entrant(unused_label(name, entrants), "", name))
    return len(entrants) - 1


def _named_baseline(baseline: Any, entrants: list[Entrant], track: Track, seed: int) -> list[Entrant]:
    """Return the runs of the row that `baseline` labels or was given as, or else of a new row."""
    is_text = isinstance(baseline, str | os.PathLike)
    if isinstance(baseline, str) and (runs := [each for each in entrants if each.label == baseline]):
        return runs
    runs = [each for each in entrants if each.given is baseline or (is_text and each.given == baseline)]
    if not runs or len(runs) != sum(each.label == runs[0].label for each in entrants):
        runs = [
            run._replace(label=unused_label(run.label, entrants)) for run in resolve(baseline, track, seed)
        ]
    if len(labels := list(dict.fromkeys(run.label for run in runs))) > 1:
        raise ValueError(f"The baseline must be one method, but it holds {', '.join(labels)}. Name one.")
    return runs


def _lineup(methods: Any, baseline: Any, track: Track, seed: int, time_limit_s: float | None) -> Lineup:
    entrants = resolve_all(track.usual_methods if methods is None else methods, track, seed)
    shown = len(entrants)
    if baseline is None:
        label = entrants[_enter(track.baseline, entrants)].label
    else:
        runs = _named_baseline(baseline, entrants, track, seed)
        label = runs[0].label
        if all(each.label != label for each in entrants):
            entrants += runs
            if not isinstance(runs[0].method, str):  # its failures and its seeds must be seen
                shown = len(entrants)
    johnson = _enter("johnson", entrants)
    search = track.reference_name if track.reference_name in track.methods else "exact"
    return Lineup(
        entrants, shown, label, johnson, _place_of(search, entrants) if time_limit_s is None else None
    )


def _storable(value: Any) -> Any:
    """Return an option as JSON can hold it. Data in memory, such as a trace, are only named."""
    if isinstance(value, Mapping):
        return {str(key): _storable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_storable(item) for item in value]
    if isinstance(value, os.PathLike | np.generic):
        return value.item() if isinstance(value, np.generic) else os.fspath(value)
    return value if isinstance(value, str | int | float | None) else f"<{type(value).__name__}>"


def benchmark(
    methods: Any = None,
    instances: Any = None,
    *,
    track: str | None = None,
    baseline: Any = None,
    vary: Mapping[str, Iterable[Any]] | None = None,
    reference: bool = True,
    num_tasks: int | None = None,
    num_instances: int | None = None,
    seed: int = 0,
    time_limit_s: float | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
    **options: Any,
) -> BenchmarkResult:
    """Run methods on the same instances, and compare them with a reference. See docs/benchmarking.md.

    Parameters
    ----------
    methods
        A list of built-in names, ``"agent"``, run folders, ``"module:function"``, callables, SB3 models and
        their zip files. Or a dict from labels to these, in which a list holds one method's training seeds.
    instances
        A suite, a scenario, a file or a list of `Instance`; a list of those; or a dict of them by name. The
        default is the track's suite ``mixed-10``, and with `vary` the scenario ``mixed``.
    track
        By default that of the instances, and ``"order"`` for a scenario.
    baseline
        The method, or its label, that every other is paired with. Each track has a default.
    vary
        One parameter and its values, such as ``{"num_tasks": [5, 10, 20]}``, for a curve.
    reference
        False skips the search for the optimum, or for hindsight, and leaves the paired comparison.
    num_tasks, num_instances
        K (10) and the number of draws (100) from a scenario. With `num_tasks`, rows are drawn from a plain
        task table too. `num_instances` also shortens other sets.
    seed
        For all draws, and for random methods.
    time_limit_s
        For each search on each instance. Without it, searches stop by work done and repeat exactly.
    jobs, scheduler
        The number of local processes, or the address of a Dask scheduler.
    **options
        System parameters, the track's own options, and for files those of `load_instance`.
    """
    seed, time_limit_s = check_integer("seed", seed, least=0), check_time_limit(time_limit_s)
    if not isinstance(reference, bool):
        raise ValueError(
            f"reference is True or False, not {reference!r}. To pair with a method, use baseline."
        )
    request = Request(num_tasks, num_instances, seed, options, track)
    if instances is None:
        instances = "mixed-10" if vary is None else "mixed"
    if vary is None:
        datasets, curve = resolve_datasets(instances, request), None
    else:
        datasets, curve = varied_datasets(instances, request, vary)
    problem = track_of(datasets[0].instances[0])
    lineup = _lineup(methods, baseline, problem, seed, time_limit_s)
    most_tasks = max(instance.num_tasks for dataset in datasets for instance in dataset.instances)
    for entrant in lineup.entrants:
        if isinstance(entrant.method, str):
            problem.method(entrant.method, most_tasks)

    works = [Work(dataset, lineup, seed, time_limit_s, reference) for dataset in datasets]
    parts = [part for work in works for part in work.parts]
    sizes = [part.size for part in parts]
    finished = dict(run_jobs([part.job for part in parts], jobs, scheduler, "instances", progress, sizes))
    results = (finished.pop(number) for number in range(len(parts)))
    records = [record for work in works for record in work.records([next(results) for _ in work.parts])]
    settings = {
        "track": problem.name,
        "baseline": lineup.baseline,
        "reference": reference,
        "vary": curve,
        "seed": seed,
        "time_limit_s": time_limit_s,
        "options": _storable(options),
        "training_seeds": [
            {"method": each.label, "run": each.run, "seed": getattr(each.method, "training_seed")}  # noqa: B009
            for each in lineup.entrants
            if hasattr(each.method, "training_seed")
        ],
        "versions": installed_versions(),
    }
    return BenchmarkResult(records, settings)
