"""The paper's experiments, and one that it lacks."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mec_gym._bench.paper_figures import draw_figures
from mec_gym._bench.parallel import run_jobs
from mec_gym._bench.trials import Terms, Trial, run_trials, trial_seeds
from mec_gym._checks import check_integer
from mec_gym._env.sampling import sample_instances
from mec_gym._model.allocator import allocate_negligible_execution
from mec_gym._model.instance import Instance
from mec_gym._reports.text import csv_text
from mec_gym._storage.atomic import write_atomically
from mec_gym._tracks.registry import get_track
from mec_gym._tracks.track import OPTIMAL_WITHIN

_VERSION = 1


class Experiment(NamedTuple):
    """`draw` takes a value of x, a count and a seed. Gaps are measured against the first method."""

    values: Sequence[float]
    draw: Callable[[Any, int, int], list[Instance]]
    methods: Sequence[str]


def _with_size(num_tasks: int, count: int, seed: int) -> list[Instance]:
    return sample_instances(get_track(), "paper", num_tasks, count, seed, {})


def _with_deadline(deadline_ms: float, count: int, seed: int) -> list[Instance]:
    return sample_instances(get_track(), "paper", 10, count, seed, {"deadline_s": deadline_ms / 1e3})


def _with_load(load: float, count: int, seed: int) -> list[Instance]:
    """The paper's instances at K = 10, with the server slowed until it works `load` of the time."""
    return [
        each.replace(cpu_hz=each.cycles.sum() / (load * each.deadline_s))
        for each in _with_size(10, count, seed)
    ]


_SIZES, _DEADLINES_MS = (2, 4, 6, 8, 10, 12, 14, 16, 18, 20), (30, 40, 50, 60, 70, 80, 90, 100)
_NEGLIGIBLE, _FULL = ("optimal-split", "equal-split"), ("johnson", "serial-optimal", "serial-equal")
EXPERIMENTS = {
    "optimal_against_algorithm_1": Experiment((2, 3, 4, 5, 6, 7, 8), _with_size, ("exhaustive", "johnson")),
    "negligible_against_k": Experiment(_SIZES, _with_size, _NEGLIGIBLE),
    "negligible_against_t": Experiment(_DEADLINES_MS, _with_deadline, _NEGLIGIBLE),
    "full_against_k": Experiment(_SIZES, _with_size, _FULL),
    "full_against_t": Experiment(_DEADLINES_MS, _with_deadline, _FULL),
    "gap_against_load": Experiment(
        (0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.75, 0.8, 0.85, 0.88, 0.9, 0.92, 0.94, 0.96),
        _with_load,
        ("exact", "johnson", "random"),
    ),
}


def _trials(method: str, instances: list[Instance], seed: int) -> list[Trial]:
    if method not in _NEGLIGIBLE:
        return run_trials(method, instances, trial_seeds(seed, len(instances)), Terms(get_track()))
    schedules = (
        allocate_negligible_execution(each, "equal" if method == "equal-split" else "optimal")
        for each in instances
    )
    return [Trial(cost=schedule.transmit_energy_j) for schedule in schedules]


def _measure(name: str, x: float, count: int, seed: int) -> list[dict[str, Any]]:
    """Return one point's rows. Means are geometric: E[1/g] is infinite, so no plain mean settles."""
    experiment = EXPERIMENTS[name]
    instances = experiment.draw(x, count, seed)
    execution_j = np.array([instance.execution_energy_j for instance in instances])
    trials = {method: _trials(method, instances, seed) for method in experiment.methods}
    transmit = {method: np.array([trial.cost for trial in each]) for method, each in trials.items()}
    rows = []
    for method, transmit_j in transmit.items():
        log_ratios = np.log(transmit_j / transmit[experiment.methods[0]])
        rows.append(
            {
                "experiment": name,
                "x": x,
                "method": method,
                "energy_j": float(np.exp(np.log(transmit_j + execution_j).mean())),
                "transmit_energy_j": float(np.exp(np.log(transmit_j).mean())),
                "gap": float(np.expm1(log_ratios.mean())),
                "share_equal": float((abs(log_ratios) <= OPTIMAL_WITHIN).mean()),
                "runtime_s": float(np.mean([trial.runtime_s for trial in trials[method]])),
                "draws": count,
                "seed": seed,
                "format_version": _VERSION,
            }
        )
    return rows


def redraw_paper(folder: Path, count: int, seed: int, jobs: int, progress: bool) -> list[Path]:
    """Write the plots and their numbers, and return the files' paths."""
    count, seed = (
        check_integer("num_instances", count, least=1, most=100_000),
        check_integer("seed", seed, least=0),
    )
    folder.mkdir(parents=True, exist_ok=True)
    work = [
        (_measure, (name, x, count, seed))
        for name, experiment in EXPERIMENTS.items()
        for x in experiment.values
    ]
    rows = [row for _, point in sorted(run_jobs(work, jobs, None, "points", progress)) for row in point]
    write_atomically(folder / "paper.csv", csv_text(list(rows[0]), (list(row.values()) for row in rows)))
    return [*draw_figures(rows, folder), folder / "paper.csv"]
