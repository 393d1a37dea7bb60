"""The one object that describes a track. Code outside `_tracks` looks it up, and never asks which it is."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np

from mec_gym._checks import check_choice
from mec_gym._limits import MAX_TASKS
from mec_gym._model.instance import Instance
from mec_gym._model.kernels.records import Array
from mec_gym._model.schedule import Schedule, log_transmit
from mec_gym._sequencers.search import Clock
from mec_gym._tracks.episodes import Episodes
from mec_gym._tracks.measures import Measures
from mec_gym._tracks.report import Report
from mec_gym._tracks.scenarios import Scenarios
from mec_gym._tracks.table_form import TableForm
from mec_gym._tracks.user_cost import UserCost

# Two costs this close, as a share, count as equal.
OPTIMAL_WITHIN = 1e-6


class Outcome(NamedTuple):
    """A schedule, the cost that its track measures gaps on, and a lower bound on that for any schedule.

    An energy may overflow to infinity, and then its log is still finite. `cost_calls` counts the orders that
    a user's own cost has scored.
    """

    schedule: Schedule
    cost: float
    log_cost: float
    log_bound: float
    cost_calls: int = 0

    @classmethod
    def on_transmit_energy(cls, schedule: Schedule, log_bound: float) -> "Outcome":
        log_cost = log_transmit(schedule)
        return cls(schedule, schedule.transmit_energy_j, log_cost, min(float(log_bound), log_cost))

    @property
    def bound(self) -> float:
        # The margin covers the rounding of the log, so that the bound is never above any schedule's cost.
        return min(math.exp(min(self.log_bound, 709) - 1e-11), self.cost)

    @property
    def proved(self) -> bool:
        return bool(self.log_cost - self.log_bound <= OPTIMAL_WITHIN)


class Method(NamedTuple):
    """`run` takes an instance, a seed and a clock. One that `sees_future` knows more than envs show."""

    run: Callable[[Instance, int | None, Clock], Outcome]
    most_tasks: int = MAX_TASKS
    sees_future: bool = False


class SuiteFile(NamedTuple):
    """Names end in SCENARIO-K-v1. A suite's keys follow from its place in them, so new ones go at the end.

    Each holds `size` instances, whose references were searched with `effort`.
    """

    path: Path
    names: tuple[str, ...]
    first_key: int
    size: int = 100
    effort: float = 30


def _as_it_is(instance: Instance) -> Instance:
    return instance


def _no_metrics(schedule: Schedule) -> dict[str, float]:
    return {}


def _centred_columns(observations: Array, pending: Array) -> Array:
    return 4 * observations[pending] - np.float32(1)


@dataclass(frozen=True, eq=False, kw_only=True)
class Track:
    """One problem, with its env, its methods and its yardsticks.

    Attributes
    ----------
    env_name, env_versions
        The env's id before its version, and the rules of each version, oldest first.
    usual_methods, baseline
        What a benchmark runs unless it is told, and what it pairs every method with.
    rules, user_cost
        The methods whose orders are baselines under a user's cost too, and none where the track takes no
        such cost. And that cost, if this is a track as `with_cost` makes it.
    reference, reference_name
        What gaps are measured against, given an instance and an effort as for `Clock`; and a report's word.
        An infinite `log_cost` with a bound says that no search was made. Gaps are then to the bound.
    cost_field
        The attribute of a schedule that is its cost, which gaps and bounds refer to.
    allocate
        The schedule of least cost, which may be infinite, for an order and a download order or None.
    score_orders
        The cost of each row of an int64 array of orders, which it checks. It is None where an order alone
        does not decide the cost.
    metrics
        What a benchmark shows of a schedule beside its cost, by name.
    follow, shown_to_sequencers
        What comes of the order that a user's sequencer gave, and what that sequencer may see.
    replay
        What comes of an episode's `choices`.
    polish
        Improves candidates for an episode's choices, and returns the best. It is None where trying several
        would need the future, which rules out sampling and beams too.
    policy_inputs
        The set policy's float32 inputs for the pending rows of some observations.
    """

    name: str
    env_name: str
    env_versions: Mapping[int, type[Episodes]]
    scenarios: type[Scenarios]
    methods: Mapping[str, Method]
    usual_methods: tuple[str, ...]
    baseline: str
    rules: tuple[str, ...] = ()
    user_cost: UserCost | None = None
    reference: Callable[[Instance, float], Outcome]
    reference_name: str
    cost_field: Literal["transmit_energy_j", "energy_j", "cost_j"]
    suites: SuiteFile
    allocate: Callable[[Instance, Any, Any], Schedule]
    score_orders: Callable[[Instance, Array], Array] | None = None
    metrics: Callable[[Schedule], dict[str, float]] = _no_metrics
    follow: Callable[[Instance, Any], Outcome]
    shown_to_sequencers: Callable[[Instance], Instance] = _as_it_is
    replay: Callable[[Instance, list[int]], Outcome]
    polish: Callable[[Instance, list[list[int]]], list[int]] | None
    policy_inputs: Callable[[Array, Array], Array] = _centred_columns
    table: TableForm
    report: Report
    measures: Measures

    @property
    def env_id(self) -> str:
        """The newest env's id."""
        return f"{self.env_name}-v{max(self.env_versions)}"

    @property
    def episodes(self) -> type[Episodes]:
        """The oldest rules, which are those of whatever names a track but no version of its env."""
        return self.env_versions[min(self.env_versions)]

    def episodes_of(self, env_version: object) -> type[Episodes]:
        if env_version is None:
            return self.episodes
        if isinstance(env_version, bool) or env_version not in list(self.env_versions):
            versions = " or ".join(map(str, self.env_versions))
            raise ValueError(f"On the {self.name} track env_version is {versions}, not {env_version!r}.")
        return self.env_versions[env_version]  # type: ignore[index]

    def method(self, name: object, num_tasks: int, also: str = "") -> Method:
        """Return a method by its name, if it takes that many tasks. `also` tells of other forms."""
        if self.user_cost is not None and name == "exact":
            raise ValueError(
                "Method 'exact' rests on bounds of our own cost, which do not hold for yours. Use "
                "'exhaustive' for a proof on a few tasks, or 'local-search'."
            )
        method = self.methods[check_choice("method", name, self.methods, also=also)]
        if num_tasks > method.most_tasks:
            fitting = (each for each in ("exact", "local-search", self.baseline) if each in self.methods)
            other = next((each for each in fitting if self.methods[each].most_tasks >= num_tasks), "johnson")
            raise ValueError(
                f"Method {name!r} has a limit of {method.most_tasks:,} tasks, and this instance has "
                f"{num_tasks:,}. Use {other!r}, or fewer tasks."
            )
        return method

    def both_bounds(self, instance: Instance, bound_j: float) -> tuple[float, float]:
        """Turn a bound on the cost into bounds on transmit energy and on total energy."""
        if self.user_cost is not None or self.cost_field == "cost_j":
            return 0.0, 0.0
        if self.cost_field == "energy_j":
            return 0.0, bound_j
        return bound_j, bound_j + instance.execution_energy_j
