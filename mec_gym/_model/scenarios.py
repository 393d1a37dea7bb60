"""The named scenarios, and random instances from them or from a table of tasks."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from mec_gym._checks import check_choice, check_integer, check_seed
from mec_gym._limits import MAX_TASKS
from mec_gym._model.instance import SYSTEM_DEFAULTS, TASK_FIELDS, Instance, check_system, infeasibility
from mec_gym._model.kernels.draws import FAMILY, LOG_NORMAL, PER_UPLOAD_BIT, UNIFORM, draw_instances
from mec_gym._model.kernels.records import SYSTEM, TASK, Array


class Law(NamedTuple):
    kind: int
    a: float
    b: float


class Scenario(NamedTuple):
    """The defaults are the paper's Section V. A `slack` of s means Σ t_e = T · K / (K + s)."""

    upload: Law = Law(UNIFORM, 1e5, 5e5)
    download: Law = Law(UNIFORM, 1e5, 5e5)
    cycles: Law = Law(UNIFORM, 5e6, 1.5e7)
    slack: tuple[float, float] | None = None


_LARGE = Law(UNIFORM, 2e5, 1e6)
_SMALL = Law(UNIFORM, 2e3, 4e4)
SCENARIOS = {
    "paper": Scenario(),
    "busy": Scenario(slack=(0.4, 0.8)),
    "mixed": Scenario(cycles=Law(LOG_NORMAL, 1e7, 1.0), slack=(0.6, 1.2)),
    "uplink": Scenario(upload=_LARGE, download=_SMALL, slack=(0.7, 1.2)),
    "downlink": Scenario(upload=_SMALL, download=_LARGE, slack=(0.7, 1.2)),
    "proportional": Scenario(
        upload=Law(LOG_NORMAL, 5e5, 0.4),
        download=Law(PER_UPLOAD_BIT, 0.02, 0.1),
        cycles=Law(PER_UPLOAD_BIT, 14, 26),
        slack=(0.8, 1.4),
    ),
}

# Every random draw takes a key below 2^53, so none can be an instance of a suite.
FIRST_SUITE_KEY = 2**60
_TRIES = 1_000_000
_LEAST_FEASIBLE_SHARE = 0.005


def draw_keys(rng: np.random.Generator, count: int) -> Array:
    return (rng.random(count) * 2.0**53).astype(np.int64)


class Family:
    """A distribution of feasible instances. Draws whose executions fill the deadline are made again.

    Parameters
    ----------
    scenario
        A name, or task records to draw rows from.
    sizes
        The least and the most tasks.
    system
        Parameters that replace the scenario's own.
    """

    def __init__(self, scenario: str | Array, sizes: tuple[int, int], system: Mapping[str, object]) -> None:
        if isinstance(scenario, np.ndarray):
            laws, self._table, self._name = Scenario(), scenario, "The task table"
        else:
            laws, self._table = SCENARIOS[check_choice("scenario", scenario, SCENARIOS)], np.empty(0, TASK)
            self._name = f"Scenario {scenario!r}"
        values = {**SYSTEM_DEFAULTS, "mean_gain": 1e-3, "least_tasks": sizes[0], "most_tasks": sizes[1]}
        if laws.slack:
            values.update(deadline_s=0, deadline_per_task_s=0.008, cpu_hz=0, mean_gain=1e-5)
            values["least_slack"], values["most_slack"] = laws.slack
        for name in ("upload", "download", "cycles"):
            values[f"{name}_law"], values[f"{name}_a"], values[f"{name}_b"] = getattr(laws, name)
        values.update(check_system(system))
        self._record = np.zeros(1, FAMILY)
        for name, value in values.items():
            self._record[name] = value
        self.most_tasks = sizes[1]
        if values["cpu_hz"]:
            self._check_feasible()

    def draw_into(self, keys: Array, slots: Array, systems: Array, tasks: Array) -> None:
        rows = np.empty(self.most_tasks, np.int64)
        feasible = draw_instances(self._record, self._table, keys, _TRIES, slots, systems, tasks, rows)
        if feasible < len(slots):
            raise ValueError(f"{self._name} gave no feasible instance. Raise deadline_s or cpu_hz.")

    def instances(self, keys: Array) -> list[Instance]:
        systems, tasks = np.zeros(len(keys), SYSTEM), np.empty((len(keys), self.most_tasks), TASK)
        self.draw_into(keys, np.arange(len(keys)), systems, tasks)
        return [instance_from_records(*records) for records in zip(systems, tasks, strict=True)]

    def _check_feasible(self) -> None:
        """Try the largest K on fixed keys, so that the verdict does not depend on a seed."""
        probe = self._record.copy()
        probe["least_tasks"] = self.most_tasks
        keys = np.arange(max(3, min(2000, 400_000 // self.most_tasks)))
        systems, tasks = np.zeros(1, SYSTEM), np.empty((1, self.most_tasks), TASK)
        rows = np.empty(self.most_tasks, np.int64)
        feasible = draw_instances(probe, self._table, keys, 1, np.zeros_like(keys), systems, tasks, rows)
        if feasible < _LEAST_FEASIBLE_SHARE * len(keys):
            draw = infeasibility(
                tasks["cycles"].sum(), systems["deadline_s"].item(), systems["cpu_hz"].item()
            )
            raise ValueError(
                f"{self._name} is not feasible at num_tasks={self.most_tasks}: {feasible} of {len(keys)} "
                f"draws fit. Use fewer tasks, or mend it as for this draw: {draw}"
            )


def instance_from_records(system: np.void, tasks: Array) -> Instance:
    columns: dict[str, Any] = {name: tasks[name][: system["num_tasks"]] for name in TASK_FIELDS}
    return Instance(**columns, **{name: system[name] for name in SYSTEM_DEFAULTS})


def sample_instance(
    scenario: str = "mixed", num_tasks: int = 10, seed: int | None = None, **system: float
) -> Instance:
    """Draw one instance of a named scenario: the one that the env shows after ``reset(seed=seed)``.

    System parameters of `Instance`, given by keyword, replace the scenario's own.
    """
    return sample_instances(scenario, num_tasks, 1, seed, system)[0]


def sample_instances(
    scenario: str, num_tasks: int, count: int, seed: int | None, system: Mapping[str, object]
) -> list[Instance]:
    """Draw the first `count` episodes of an env that was reset with `seed`."""
    num_tasks = check_integer("num_tasks", num_tasks, least=1, most=MAX_TASKS)
    family = Family(scenario, (num_tasks, num_tasks), system)
    return family.instances(draw_keys(np.random.default_rng(check_seed(seed)), count))
