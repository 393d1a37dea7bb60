"""The one object that describes a track. Code outside `_tracks` looks it up, and never asks which it is."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from mec_gym._checks import check_choice
from mec_gym._limits import MAX_TASKS
from mec_gym._model.kernels.records import Array
from mec_gym._model.problem import Problem
from mec_gym._model.schedule import Schedule, log_transmit
from mec_gym._sequencers.search import Clock
from mec_gym._tracks.episodes import Episodes
from mec_gym._tracks.learning import Learning
from mec_gym._tracks.measures import Measures
from mec_gym._tracks.report import Report
from mec_gym._tracks.scenarios import Scenarios
from mec_gym._tracks.table_form import TableForm
from mec_gym._tracks.user_cost import OWN_COST, Objective

# Two costs this close, as a share, count as equal.
OPTIMAL_WITHIN = 1e-6

P = TypeVar("P", bound=Problem[Any])
S = TypeVar("S")


class Outcome(NamedTuple):
    """A schedule, the cost that its track measures gaps on, and a lower bound on that for any schedule.

    A cost may overflow to infinity, and then its log is still finite. `cost_calls` counts the orders that a
    user's own cost has scored, and `noisy` says that it gave one of them two values. Where an episode was
    played, `actions` counts its steps, and `substituted` those in which the env replaced a masked action.
    """

    schedule: Any
    cost: float
    log_cost: float
    log_bound: float
    cost_calls: int = 0
    noisy: bool = False
    actions: int = 0
    substituted: int = 0

    @classmethod
    def of_cost(cls, schedule: Any, cost: float, bound: float = 0.0) -> "Outcome":
        """For a finite cost of 0 or more. One of 0 is optimal, so its log must equal that of its bound."""
        log_cost, log_bound = (math.log(max(each, math.ulp(0))) for each in (cost, min(bound, cost)))
        return cls(schedule, cost, log_cost, log_bound)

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
        return bool(self.log_cost == -math.inf or self.log_cost - self.log_bound <= OPTIMAL_WITHIN)


class Method(NamedTuple):
    """`run` takes a problem, a seed and a clock. One that `sees_future` knows more than envs show."""

    run: Callable[[Any, int | None, Clock], Outcome]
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


def _as_it_is(problem: P) -> P:
    return problem


def _centred_columns(observations: Array, pending: Array) -> Array:
    return 4 * observations[pending] - np.float32(1)


@dataclass(frozen=True, eq=False, kw_only=True)
class Track(Generic[P, S]):
    """All that shared code may know of a track, whose problems are `P` and whose schedules are `S`.

    Attributes
    ----------
    env_name, env_versions
        The env's id before its version, and the rules of each version, oldest first.
    usual_methods, baseline
        What a benchmark runs unless it is told, and what it pairs every method with.
    default_method, default_is_weak
        What `solve` runs unless it is told; and whether it should then warn, and name the baseline.
    reference, reference_name, reference_method
        What gaps are measured against, given a problem and an effort as for `Clock`; a report's word for
        it; and the method that makes the same search, if one does. An infinite `log_cost` with a bound says
        that no search was made. Gaps are then to the bound.
    choice_field, cost_field, cost_unit
        The attributes of a schedule that hold what was decided, and the cost that gaps and bounds refer to.
    allocate
        The schedule of some choices, which it checks. Its cost may be infinite.
    follow, shown_to_sequencers
        What comes of the choices that a user's function gave for a whole problem, and what it may see.
    replay
        What comes of an episode's `choices`.
    polish
        Improves candidates for an episode's choices, and returns the best. It is None where trying several
        would need the future, which rules out beams too.
    why_foresight_has_no_actions
        The refusal to give the actions of a method that sees the future, if the env cannot repeat them.
    policy_inputs
        The set policy's float32 inputs for the pending rows of some observations.
    score_orders
        The cost of each row of an int64 array of orders, which it checks. It is None where an order alone
        does not decide the cost.
    objective, rules, reward_anchor
        What is minimised. A track that takes a user's cost names the methods whose orders are baselines
        under it too, and the order that scale-free rewards then count from.
    table, report, measures, learning
        What the reader, the charts and schedule files, the benchmark and the agents need of it.
    """

    name: str
    env_name: str
    env_versions: Mapping[int, type[Episodes]]
    scenarios: type[Scenarios]
    methods: Mapping[str, Method]
    usual_methods: tuple[str, ...]
    baseline: str
    default_method: str
    default_is_weak: bool = False
    reference: Callable[[P, float], Outcome]
    reference_name: str
    reference_method: str | None = None
    suites: SuiteFile | None = None
    choice_field: str
    cost_field: str
    cost_unit: str = ""
    allocate: Callable[..., S]
    follow: Callable[[P, Any], Outcome]
    shown_to_sequencers: Callable[[P], P] = _as_it_is
    replay: Callable[[P, list[int]], Outcome]
    polish: Callable[[P, list[list[int]]], list[int]] | None = None
    why_foresight_has_no_actions: str = ""
    policy_inputs: Callable[[Array, Array], Array] = _centred_columns
    score_orders: Callable[[P, Array], Array] | None = None
    objective: Objective = OWN_COST
    rules: tuple[str, ...] = ()
    reward_anchor: Callable[[P], Array] | None = None
    table: TableForm
    report: Report
    measures: Measures
    learning: Learning = field(default_factory=Learning)

    @property
    def suite_names(self) -> tuple[str, ...]:
        return () if self.suites is None else self.suites.names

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
        if not self.objective.has_bounds and name == "exact":
            raise ValueError(
                "Method 'exact' rests on bounds of our own cost, which do not hold for yours. Use "
                "'exhaustive' for a proof on a few tasks, or 'local-search'."
            )
        method = self.methods[check_choice("method", name, self.methods, also=also)]
        if num_tasks > method.most_tasks:
            fitting = (each for each in ("exact", "local-search", self.baseline) if each in self.methods)
            other = next(
                (each for each in fitting if self.methods[each].most_tasks >= num_tasks), self.default_method
            )
            raise ValueError(
                f"Method {name!r} has a limit of {method.most_tasks:,} tasks, and this instance has "
                f"{num_tasks:,}. Use {other!r}, or fewer tasks."
            )
        return method

    def checked(self, schedule: S) -> S:
        """Return a schedule for the user, or refuse one whose numbers are of no use."""
        return schedule

    def energy_bounds(self, problem: P, bound: float) -> tuple[float, float]:
        """Turn a bound on the cost into a `Solution`'s bounds on transmit energy and on total energy."""
        return 0.0, 0.0

    def suite_fields(self, schedule: S, cost: float, bound: float) -> dict[str, Any]:
        """Return a best known schedule's part of those fields of `Suite` that not every track has."""
        return {}
