"""The figures that sum up each method on each set of instances.

A failure has an infinite cost, so that giving up on an instance can improve no figure.
"""

import dataclasses
import math
from collections.abc import Iterable, Mapping
from operator import itemgetter
from typing import Any

import numpy as np

from mec_gym._bench.intervals import (
    Estimate,
    can_run_out_of_time,
    estimate,
    estimate_mean,
    estimate_ratio,
    is_unsteady,
)
from mec_gym._model.kernels.records import Array
from mec_gym._tracks.measures import Measures
from mec_gym._tracks.registry import get_track
from mec_gym._tracks.track import OPTIMAL_WITHIN

Records = list[dict[str, Any]]
Row = Mapping[str, Any]
Settings = Mapping[str, Any]


def measures_of(settings: Settings) -> Measures:
    """Return the measures of a result, which has only the metrics that were recorded when it was made."""
    measures = get_track(settings["track"]).measures.under(settings["cost"])
    recorded = tuple(each for each in measures.metrics if each.key in settings["metrics"])
    return dataclasses.replace(measures, metrics=recorded)


def grouped(records: Iterable[dict[str, Any]], *keys: str) -> dict[tuple[Any, ...], Records]:
    groups: dict[Any, Records] = {}
    key_of = itemgetter(*keys)
    for record in records:
        groups.setdefault(key_of(record), []).append(record)
    return groups if len(keys) > 1 else {(key,): members for key, members in groups.items()}


def ratio_of(log_ratio: float) -> float:
    return math.inf if log_ratio > 709.78 else math.exp(log_ratio)


def gap_of(log_ratio: float) -> float:
    return math.inf if log_ratio > 709.78 else math.expm1(log_ratio)


def interval_keys(name: str, unit: str = "") -> list[str]:
    """Return the summary's keys for the four parts of an `Estimate`."""
    return [f"{name}{part}{unit}" for part in ("", "_se", "_low", "_high")]


class _Runs:
    """One method's records on one set of instances."""

    def __init__(self, records: Records) -> None:
        self._runs = list(grouped(records, "run").values())
        has_failed = np.array([[bool(record["error"]) for record in run] for run in self._runs])
        self.failures = int(has_failed.sum())
        # Where nobody found a feasible order, there is nothing to compare.
        compared = (self.of_all("solved_by_any")[0] != 0) | has_failed.any(axis=0)
        self._compared = compared if compared.any() else ~compared

    def of_all(self, key: str) -> Array:
        """Return one figure by training seed and instance. It is NaN where it was not recorded."""
        return np.array([[record.get(key, math.nan) for record in run] for run in self._runs], float)

    def __getitem__(self, key: str) -> Array:
        return self.of_all(key)[:, self._compared]


def _from_logs(name: str, found: Estimate, unsteady: bool = False, unit: str = "") -> dict[str, float]:
    convert = gap_of if name == "gap" else ratio_of
    ends = (math.nan if unsteady else convert(end) for end in (found.low, found.high))
    figures = convert(found.mean), found.error and found.error * ratio_of(found.mean), *ends
    return dict(zip(interval_keys(name, unit), figures, strict=True))


def _against_reference(runs: _Runs, measures: Measures) -> dict[str, Any]:
    log_ratios = runs["log_ratio"]
    if measures.mean == "geometric":
        gap, by_run = estimate(log_ratios, least=0), log_ratios.mean(axis=1).tolist()
        to_bound = float(runs["log_ratio_to_bound"].mean())
    else:
        costs, references = runs["cost"], runs["reference_cost"][:1]
        gap = estimate_ratio(costs, references, least=0)
        by_run = [estimate_ratio(run[None], references).mean for run in costs]
        to_bound = estimate_ratio(costs, runs["lower_bound"][:1]).mean
    is_known = not np.isnan(log_ratios).any()
    unsteady = is_unsteady(log_ratios, runs["spare_time"])
    return {
        "unproved": int((runs.of_all("reference_proved")[0] == 0).sum()),
        "bounded": int(runs.of_all("reference_is_bound")[0].sum()),
        **_from_logs("gap", gap, unsteady),
        "gap_unsteady": unsteady,
        "gap_by_run": list(map(gap_of, by_run)),
        "gap_to_bound": gap_of(to_bound),
        "median_gap": gap_of(float(np.median(log_ratios))),
        "worst_gap": gap_of(float(log_ratios.max())),
        "share_optimal": float((log_ratios <= OPTIMAL_WITHIN).mean()) if is_known else math.nan,
    }


def _against_baseline(runs: _Runs, baseline: _Runs | None, measures: Measures) -> dict[str, Any]:
    """Wins and losses count instances, on each of which the mean of a method's training seeds stands."""
    log_ratios = runs["log_ratio_to_baseline"]
    unsteady = is_unsteady(log_ratios, runs["spare_time"], runs["baseline_spare_time"])
    if measures.mean == "geometric":
        rival_runs = None if baseline is None else baseline["log_ratio_to_baseline"].mean(axis=1)
        ratio, by_instance = estimate(log_ratios, rival_runs=rival_runs), log_ratios.mean(axis=0)
    else:
        ratio = estimate_ratio(
            runs["cost"], runs["baseline_cost"][:1] if baseline is None else baseline["cost"]
        )
        by_instance = np.log(np.exp(log_ratios).mean(axis=0))
    wins = int((by_instance < -OPTIMAL_WITHIN).sum())
    losses = int(((by_instance > OPTIMAL_WITHIN) | np.isposinf(log_ratios).any(axis=0)).sum())
    if runs is baseline and math.isfinite(ratio.mean):
        ratio, unsteady = Estimate(0.0, 0.0), False
    return {
        **_from_logs("ratio", ratio, unsteady),
        "ratio_unsteady": unsteady,
        "wins": wins,
        "ties": len(by_instance) - wins - losses,
        "losses": losses,
    }


def _geometric_mean(runs: _Runs, name: str, logs: Array, unit: str = "") -> dict[str, float]:
    has_a_zero = np.isneginf(logs).any() and not np.isposinf(logs).any()
    unsteady = any(map(can_run_out_of_time, runs["spare_time"]))
    return _from_logs(
        f"geometric_{name}", Estimate(-math.inf) if has_a_zero else estimate(logs), unsteady, unit
    )


def _arithmetic_mean(name: str, values: Array, most: float = math.inf) -> dict[str, float]:
    return dict(zip(interval_keys(name), estimate_mean(values, most), strict=True))


def _totals(runs: _Runs, measures: Measures) -> dict[str, float]:
    if measures.total is None:
        return {}
    name, unit, _ = measures.total
    geometric = _geometric_mean(runs, name, runs.of_all(f"log_{name}"), unit)
    return {**geometric, f"mean_{name}{unit}": float(runs.of_all(name + unit).mean())}


def _costs(runs: _Runs, measures: Measures) -> dict[str, float]:
    if measures.mean == "geometric":
        return _geometric_mean(runs, "cost", runs["log_cost"])
    of_a_task = estimate_ratio(runs["cost"], runs["num_tasks"][:1])
    return {**_arithmetic_mean("mean_cost", runs["cost"]), **_from_logs("mean_task_cost", of_a_task)}


def _metrics(runs: _Runs, measures: Measures) -> dict[str, float]:
    figures = {}
    if excess := measures.excess:
        values = runs.of_all(excess.key)
        is_above = values[~np.isnan(values)] > excess.most * (1 + OPTIMAL_WITHIN)
        figures[excess.summary_key] = float(is_above.mean()) if len(is_above) else math.nan
    for metric in measures.metrics:
        values = runs.of_all(metric.key)
        if measures.mean == "geometric":  # there the tails are too heavy for an arithmetic mean's interval
            figures[metric.summary_key] = float(values.mean())
        else:
            figures |= _arithmetic_mean(metric.summary_key, values, 1.0 if metric.is_share else math.inf)
    return figures


def _summarise(runs: _Runs, baseline: _Runs | None, measures: Measures) -> dict[str, Any]:
    times_s, actions = runs.of_all("runtime_s"), runs.of_all("actions").sum()
    return {
        "instances": times_s.shape[1],
        "runs": len(times_s),
        "failures": runs.failures,
        **_against_reference(runs, measures),
        **_against_baseline(runs, baseline, measures),
        **_totals(runs, measures),
        "mean_runtime_s": math.inf if runs.failures else float(times_s.mean()),
        "mean_batch_runtime_s": float(runs.of_all("batch_runtime_s").mean()),
        **_costs(runs, measures),
        "infeasible": int(runs.of_all("infeasible").sum()),
        "unsolved": int((runs.of_all("solved_by_any")[0] == 0).sum()),
        "mean_cost_calls": float(runs.of_all("cost_calls").mean()),
        **_metrics(runs, measures),
        "share_substituted": float(runs.of_all("substituted").sum() / actions) if actions else 0.0,
    }


def summarise(records: Records, settings: Settings) -> Records:
    """Return a row for each set of instances and method."""
    runs = {key: _Runs(members) for key, members in grouped(records, "dataset", "method").items()}
    baseline, measures = settings["baseline"], measures_of(settings)
    with np.errstate(all="ignore"):
        return [
            {
                "dataset": dataset,
                "method": method,
                "baseline": baseline,
                **_summarise(own, runs.get((dataset, baseline)), measures),
            }
            for (dataset, method), own in runs.items()
        ]
