"""`benchmark`: every method on the same instances, beside the optimum."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from mec_gym._bench.datasets import Dataset, Request, resolve_datasets
from mec_gym._bench.methods import Entrant, resolve_all
from mec_gym._bench.parallel import Job, run_jobs
from mec_gym._bench.results import BenchmarkResult
from mec_gym._bench.trials import Trial, run_trials, trial_seeds
from mec_gym._checks import check_integer, check_time_limit
from mec_gym._sequencers.search import Clock
from mec_gym._storage.versioned import installed_versions
from mec_gym._tracks.registry import track_of
from mec_gym._tracks.track import OPTIMAL_WITHIN

# Chunks do not depend on the number of jobs, so neither does what a batched sequencer sees.
_CHUNK = 10
_BATCHED_CHUNK = 100


def _jobs(dataset: Dataset, method: Any, seed: int, time_limit_s: float | None) -> Iterator[Job]:
    seeds = trial_seeds(seed, len(dataset.instances))
    size = _BATCHED_CHUNK if hasattr(method, "batch") else _CHUNK
    for start in range(0, len(seeds), size):
        chunk = slice(start, start + size)
        yield run_trials, (method, dataset.instances[chunk], seeds[chunk], time_limit_s)


def _stored_references(dataset: Dataset) -> list[Trial]:
    assert dataset.suite is not None
    on = track_of(dataset.instances[0]).gap_on
    bounds = getattr(dataset.suite, on.replace("energy", "lower_bound"))
    pairs = zip(getattr(dataset.suite, f"best_{on}"), bounds, strict=True)
    return [Trial(log_energy=math.log(best_j), log_bound=math.log(bound_j)) for best_j, bound_j in pairs]


def _records(
    dataset: Dataset, references: list[Trial], trials: list[tuple[Entrant, list[Trial]]]
) -> Iterator[dict[str, Any]]:
    for index, instance in enumerate(dataset.instances):
        reference = references[index]
        succeeded = [reference, *(each[index] for _, each in trials if not each[index].error)]
        if reference.log_energy - reference.log_bound > OPTIMAL_WITHIN:
            best, bound = (
                min(trial.log_energy for trial in succeeded),
                max(trial.log_bound for trial in succeeded),
            )
            reference = Trial(log_energy=best, log_bound=min(best, bound))
        johnson_log = track_of(instance).methods["johnson"].run(instance, None, Clock(None)).log_energy
        for entrant, each in trials:
            trial = each[index]
            yield {
                "dataset": dataset.name,
                "instance": index,
                "num_tasks": instance.num_tasks,
                "method": entrant.label,
                "run": entrant.run,
                "transmit_energy_j": trial.transmit_j,
                "energy_j": trial.energy_j,
                "log_ratio": trial.log_energy - reference.log_energy,
                "log_ratio_to_bound": trial.log_energy - reference.log_bound,
                "log_ratio_to_johnson": trial.log_energy - johnson_log,
                "reference_j": math.exp(reference.log_energy) if reference.log_energy < 709.78 else math.inf,
                "reference_proved": reference.log_energy - reference.log_bound <= OPTIMAL_WITHIN,
                "runtime_s": trial.runtime_s,
                "order": trial.order,
                "error": trial.error,
            }


def benchmark(
    methods: Any = None,
    instances: Any = "mixed-10",
    *,
    track: str | None = None,
    num_tasks: int | None = None,
    num_instances: int | None = None,
    seed: int = 0,
    time_limit_s: float | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
    **options: Any,
) -> BenchmarkResult:
    """Run methods on the same instances and compare them with the optimum. See docs/benchmarking.md.

    Parameters
    ----------
    methods
        A list of built-in names, ``"agent"``, run folders, ``"module:function"``, callables and SB3 models.
        Or a dict from labels to these, in which a list holds the training seeds of one method.
    instances
        A suite, a scenario, a file or a list of `Instance`; a list of those; or a dict of them by name.
    num_tasks, num_instances
        K (10) and the number of draws (100) for a scenario. `num_instances` also shortens other sets.
    seed
        For a scenario's draws, for random methods and for the bootstrap.
    time_limit_s
        For each search on each instance. Without it, searches stop by work done and repeat exactly.
    jobs, scheduler
        The number of local processes, or the address of a Dask scheduler.
    **options
        System parameters, and for files the options of `load_instance`.
    """
    seed, time_limit_s = check_integer("seed", seed, least=0), check_time_limit(time_limit_s)
    datasets = resolve_datasets(instances, Request(num_tasks, num_instances, seed, options, track))
    problem = track_of(datasets[0].instances[0])
    entrants = resolve_all(problem.usual_methods if methods is None else methods, problem, seed)
    most_tasks = max(instance.num_tasks for dataset in datasets for instance in dataset.instances)
    for entrant in entrants:
        if isinstance(entrant.method, str):
            problem.method(entrant.method, most_tasks)

    # A job's owner is its dataset and its entrant's place, or None for the reference.
    owners, work = [], []
    for dataset in datasets:
        for place, method in [
            *([] if dataset.suite else [(None, None)]),
            *enumerate(each.method for each in entrants),
        ]:
            for job in _jobs(dataset, method, seed, time_limit_s):
                owners.append((dataset.name, place))
                work.append(job)
    finished = dict(run_jobs(work, jobs, scheduler, "benchmark", progress))
    trials: dict[tuple[str, int | None], list[Trial]] = {}
    for number, owner in enumerate(owners):
        trials.setdefault(owner, []).extend(finished[number])

    records: list[dict[str, Any]] = []
    for dataset in datasets:
        references = _stored_references(dataset) if dataset.suite else trials[dataset.name, None]
        records += _records(
            dataset, references, [(each, trials[dataset.name, at]) for at, each in enumerate(entrants)]
        )
    settings = {
        "seed": seed,
        "time_limit_s": time_limit_s,
        "options": {
            name: value.item() if isinstance(value, np.generic) else value for name, value in options.items()
        },
        "training_seeds": [
            {"method": each.label, "run": each.run, "seed": getattr(each.method, "training_seed")}  # noqa: B009
            for each in entrants
            if hasattr(each.method, "training_seed")
        ],
        "versions": installed_versions(),
    }
    return BenchmarkResult(records, settings)
