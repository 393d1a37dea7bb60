"""What a benchmark records of a track's schedules, how it averages them, and its words for them."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Literal, NamedTuple, Self

Record = dict[str, Any]


class Metric(NamedTuple):
    """A number that tables show beside the cost, as a mean over instances. `of` reads it from a schedule.

    Records hold it under `key`, and the summary under ``mean_`` and that key. It must not be NaN.
    """

    key: str
    heading: str
    of: Callable[[Any], float]
    is_share: bool = False
    higher_is_better: bool = False

    @property
    def summary_key(self) -> str:
        return f"mean_{self.key.removeprefix('mean_')}"


class Total(NamedTuple):
    """An amount beside the cost that may overflow a float. Records hold it with its unit, and as a log."""

    name: str
    unit: str
    heading: str


class Excess(NamedTuple):
    """Schedules whose `key` is above `most`, which the model allows and a real device does not.

    `note` has a place for the methods' shares of such schedules, and `legend` explains `heading`.
    """

    summary_key: str
    key: str
    most: float
    heading: str
    note: str
    legend: str


def _no_caveats(instances: Sequence[Any]) -> Iterable[str]:
    return ()


def _never(instance: Any) -> bool:
    return False


@dataclass(frozen=True, kw_only=True)
class Measures:
    """Lets the benchmark serve a track. The defaults suit any cost that is 0 or more.

    Attributes
    ----------
    mean
        With ``"arithmetic"``, gaps and ratios are of mean costs, and every mean has an interval.
        ``"geometric"`` is for costs that are above 0 and differ by orders of magnitude.
    compared, cost_heading, cost_meaning
        The cost in a sentence, over its column, and in the legend if that should say more.
    per_task
        The column of an arithmetic mean shows the cost of a task, and not of an instance.
    caveats
        Gives sentences on what a reader must know about a set of instances.
    proving
        The methods that get a note where they end without a proof.
    paper_columns
        The usual columns of `to_latex`, by name or by a metric's key. `plot` draws the first.
    axis_names, trade_offs
        By the name of a parameter that a curve varies: its axis's label, and the two metrics that it trades.
    total, excess, on_huge_gaps
        Further figures of the summary, and why a gap of a thousandfold is no error.
    differs_from_0_3
        Tells whether a built-in method of release 0.3.0 gave another result on an instance. That release's
        work on it is not resumed.
    cost_name
        The name of the user's cost, in what `under` returns.
    """

    mean: Literal["arithmetic", "geometric"] = "arithmetic"
    compared: str = "cost"
    cost_heading: str = "cost"
    cost_meaning: str = ""
    per_task: bool = False
    metrics: tuple[Metric, ...] = ()
    caveats: Callable[[Sequence[Any]], Iterable[str]] = _no_caveats
    proving: tuple[str, ...] = ("exact", "exhaustive")
    paper_columns: tuple[str, ...] = ("gap", "ratio", "cost", "time")
    axis_names: Mapping[str, str] = field(default_factory=dict)
    trade_offs: Mapping[str, tuple[str, str]] = field(default_factory=dict)
    total: Total | None = None
    excess: Excess | None = None
    on_huge_gaps: str = ""
    differs_from_0_3: Callable[[Any], bool] = _never
    cost_name: str | None = None

    # Built-in methods that every benchmark runs. Each record has its log ratio to them.
    rivals: ClassVar[tuple[str, ...]] = ()

    @property
    def shows_total(self) -> bool:
        """A cost that is a part of the total, such as one kind of energy, is shown by that total."""
        return self.total is not None and self.compared != "cost"

    def under(self, cost_name: str | None) -> Self:
        """Return the measures for a user's cost, if there is one. Our schedule is not the one it rests on."""
        if cost_name is None:
            return self
        words: dict[str, Any] = {"compared": "cost", "cost_heading": "cost", "cost_meaning": cost_name}
        return replace(self, **words, cost_name=cost_name, metrics=(), trade_offs={}, on_huge_gaps="")

    def facts(self, schedule: Any) -> Record:
        """Return what is recorded of a schedule beside its cost and its choices, in types that JSON takes."""
        return {metric.key: float(metric.of(schedule)) for metric in self.metrics}

    def facts_of_failure(self) -> Record:
        """Return what stands for those without a schedule. A failure must improve no mean."""
        return {each.key: -math.inf if each.higher_is_better else math.inf for each in self.metrics}

    def completed(self, record: Record, baselines: Sequence[Record]) -> Record:
        """Return a record as users get it, given the facts of the baseline's runs on the same instance."""
        return record
