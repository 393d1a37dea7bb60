"""The figures that a result can show, described once for its tables, its LaTeX and its plots."""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from mec_gym._bench.digits import duration, interval, number, percent, share
from mec_gym._bench.intervals import Estimate
from mec_gym._bench.notes import has_bounds, reference_phrase
from mec_gym._bench.statistics import Records, Row, Settings, interval_keys, measures_of
from mec_gym._tracks.measures import Measures


class ResultColumn(NamedTuple):
    """One figure of a summary's rows.

    Attributes
    ----------
    heading, meaning
        What stands over the column, and a phrase for an axis or a caption.
    keys
        The summary's keys of the figure, and of as many more parts of an `Estimate` as it has.
    show
        Turns a value into text, given also its standard error and a way to round.
    better
        -1 if lower is better, 1 if higher is, and 0 if there is no contest.
    group
        Columns of one group stay together where a table is split.
    in_full, in_brief, on_curves, shows_interval
        Whether the printed table, the brief one and the curves show it, and whether tables add its interval.
    cell
        Gives a row's text, where that is more than its value.
    """

    heading: str
    meaning: str
    keys: list[str]
    show: Callable[..., str]
    group: str
    better: int = -1
    is_share: bool = False
    in_full: bool = True
    in_brief: bool = False
    on_curves: bool = False
    shows_interval: bool = False
    cell: Callable[[Row], str] | None = None

    def estimate(self, row: Row) -> Estimate:
        return Estimate(*(row[key] for key in self.keys))

    def text(self, row: Row) -> str:
        """Return a row's cell: its value, or why it has none."""
        value, error, *_ = self.estimate(row)
        if self.cell is not None:
            return self.cell(row)
        if not math.isfinite(value) and (row["failures"] or row["infeasible"]):
            return "failed" if row["failures"] else "infeasible"
        return self.show(value, error)

    def interval_text(self, row: Row) -> str:
        return interval(self.show, *self.estimate(row))


Named = Iterator[tuple[str, ResultColumn]]

_MAIN: dict[str, Any] = {"in_brief": True, "on_curves": True, "shows_interval": True}


def _share(value: float, *_: object) -> str:
    return share(value)


def _duration(seconds: float, *_: object) -> str:
    return duration(seconds)


def _amount(value: float, error: float = math.nan, *rounding: Any) -> str:
    """Show two digits at least, so that rows can be told apart."""
    return number(value, min(error, abs(value) / 5), *rounding)


def _gap_columns(rows: Records, settings: Settings, measures: Measures) -> Named:
    def gap(heading: str, meaning: str, *keys: str, **traits: Any) -> ResultColumn:
        return ResultColumn(heading, meaning, list(keys), percent, "gap", is_share=True, **traits)

    is_to_bound = all(row["bounded"] == row["instances"] for row in rows)
    against = "a lower bound" if is_to_bound else reference_phrase(settings)
    meaning = f"gap in {measures.compared} to {against}"
    yield "gap", gap("gap", meaning, *interval_keys("gap"), **_MAIN)
    if has_bounds(rows):
        yield (
            "to_bound",
            gap("to bound", f"gap in {measures.compared} to a lower bound", "gap_to_bound", "gap_se"),
        )
    has_single_gaps = measures.mean == "geometric"  # one instance's gap says little where a cost may be 0
    yield "median", gap("median", f"median {meaning}", "median_gap", in_full=has_single_gaps)
    yield "worst", gap("worst", f"worst {meaning}", "worst_gap", in_full=has_single_gaps)
    heading = "no gap" if any(row["unproved"] for row in rows) else "optimal"
    optimal = gap(heading, "share of instances without a gap", "share_optimal", better=1)
    yield "optimal", optimal._replace(show=_share)


def _ratio_columns(settings: Settings, measures: Measures) -> Named:
    meaning = f"{measures.compared} over that of {settings['baseline']}"
    yield "ratio", ResultColumn("ratio", meaning, interval_keys("ratio"), number, "ratio", **_MAIN)
    meaning, counts = f"wins, ties and losses against {settings['baseline']}", "{wins}/{ties}/{losses}"
    yield (
        "wins",
        ResultColumn("W/T/L", meaning, ["wins"], number, "ratio", 0, in_brief=True, cell=counts.format_map),
    )


def _cost_columns(rows: Records, measures: Measures) -> Named:
    heading, is_arithmetic = measures.cost_heading, measures.mean == "arithmetic"
    if is_arithmetic:
        meaning, keys = heading, interval_keys("mean_task_cost" if measures.per_task else "mean_cost")
    elif measures.total and measures.shows_total:
        name, unit, long_heading = measures.total
        meaning, keys = f"{long_heading}, geometric mean", interval_keys(f"geometric_{name}", unit)
    else:
        meaning, keys = f"{heading}, geometric mean", interval_keys("geometric_cost")
    cost = ResultColumn(heading, meaning, keys, _amount, "cost", on_curves=True, shows_interval=is_arithmetic)
    yield "cost", cost
    for metric in measures.metrics:
        column = cost._replace(heading=metric.heading, meaning=metric.heading, is_share=metric.is_share)
        if is_arithmetic:
            show = percent if metric.is_share else _amount
            column = column._replace(keys=interval_keys(metric.summary_key), show=show, group=metric.key)
        else:
            column = column._replace(keys=[metric.summary_key], show=_share if metric.is_share else number)
        yield metric.key, column._replace(better=1 if metric.higher_is_better else -1)
    if any(row["infeasible"] for row in rows):
        count = "{infeasible:,}".format_map
        yield (
            "infeasible",
            ResultColumn("infeasible", "infeasible orders", ["infeasible"], number, "cost", cell=count),
        )


def _effort_columns(rows: Records, measures: Measures) -> Named:
    def effort(heading: str, meaning: str, key: str, show: Callable[..., str], **traits: Any) -> ResultColumn:
        return ResultColumn(heading, meaning, [key], show, "effort", in_brief=True)._replace(**traits)

    if measures.cost_name is not None:
        yield "calls", effort("calls", "calls of the cost for one instance", "mean_cost_calls", number)
    elif (excess := measures.excess) and any(row[excess.summary_key] > 0 for row in rows):
        column = effort(
            excess.heading, excess.legend, excess.summary_key, _share, is_share=True, in_full=False
        )
        yield excess.summary_key, column
    yield "time", effort("time", "time of one call (s)", "mean_runtime_s", _duration)
    if any(row["mean_batch_runtime_s"] > 0 for row in rows):
        meaning = "an instance's share of a batch's time (s)"
        yield "batched", effort("batched", meaning, "mean_batch_runtime_s", _duration, in_brief=False)


def columns_of(rows: Records, settings: Settings) -> dict[str, ResultColumn]:
    """Return all that these rows of a summary can show, in a table's order, by the names that users type."""
    measures = measures_of(settings)
    return {
        **dict(_gap_columns(rows, settings, measures) if settings["reference"] else ()),
        **dict(_ratio_columns(settings, measures)),
        **dict(_cost_columns(rows, measures)),
        **dict(_effort_columns(rows, measures)),
    }
