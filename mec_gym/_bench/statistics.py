"""The figures that sum up each method on each set of instances.

A failure has an infinite cost, so that giving up on an instance can improve no figure.
"""

import math
from collections.abc import Iterable, Mapping
from operator import itemgetter
from typing import Any

import numpy as np

from mec_gym._bench.intervals import Estimate, can_run_out_of_time, estimate, is_unsteady
from mec_gym._model.kernels.records import Array
from mec_gym._tracks.track import OPTIMAL_WITHIN

Records = list[dict[str, Any]]

PHONE_POWER_W = 0.2  # 23 dBm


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


def mean_key(metric: str) -> str:
    """Return the summary's key for the mean of one of a track's metrics."""
    return f"mean_{metric.removeprefix('mean_')}"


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
        """Return one figure by training seed and instance."""
        return np.array([[record[key] for record in run] for run in self._runs], float)

    def __getitem__(self, key: str) -> Array:
        return self.of_all(key)[:, self._compared]


def _with_interval(name: str, found: Estimate, unsteady: bool, unit: str = "") -> dict[str, float]:
    convert = gap_of if name == "gap" else ratio_of
    return {
        f"{name}{unit}": convert(found.mean),
        f"{name}_se{unit}": found.error and found.error * ratio_of(found.mean),
        f"{name}_low{unit}": math.nan if unsteady else convert(found.low),
        f"{name}_high{unit}": math.nan if unsteady else convert(found.high),
    }


def _against_reference(runs: _Runs) -> dict[str, Any]:
    log_ratios = runs["log_ratio"]
    is_known = not np.isnan(log_ratios).any()
    unsteady = is_unsteady(log_ratios, runs["spare_time"])
    return {
        "unproved": int((runs.of_all("reference_proved")[0] == 0).sum()),
        "bounded": int(runs.of_all("reference_is_bound")[0].sum()),
        **_with_interval("gap", estimate(log_ratios, least=0), unsteady),
        "gap_unsteady": unsteady,
        "gap_by_run": [gap_of(float(row.mean())) for row in log_ratios],
        "gap_to_bound": gap_of(float(runs["log_ratio_to_bound"].mean())),
        "median_gap": gap_of(float(np.median(log_ratios))),
        "worst_gap": gap_of(float(log_ratios.max())),
        "share_optimal": float((log_ratios <= OPTIMAL_WITHIN).mean()) if is_known else math.nan,
    }


def _against_baseline(runs: _Runs, baseline: _Runs | None) -> dict[str, Any]:
    log_ratios = runs["log_ratio_to_baseline"]
    is_win, is_loss = log_ratios < -OPTIMAL_WITHIN, log_ratios > OPTIMAL_WITHIN
    unsteady = is_unsteady(log_ratios, runs["spare_time"], runs["baseline_spare_time"])
    wins, losses = int(is_win.sum()), int(is_loss.sum())
    if runs is baseline and np.isfinite(log_ratios).all():
        ratio, wins, losses, unsteady = Estimate(0.0, 0.0), 0, 0, False
    else:
        rival_runs = None if baseline is None else baseline["log_ratio_to_baseline"].mean(axis=1)
        ratio = estimate(log_ratios, rival_runs=rival_runs)
    return {
        **_with_interval("ratio", ratio, unsteady),
        "ratio_unsteady": unsteady,
        "wins": wins,
        "ties": log_ratios.size - wins - losses,
        "losses": losses,
    }


def _geometric_mean(logs: Array) -> Estimate:
    has_a_zero = np.isneginf(logs).any() and not np.isposinf(logs).any()
    return Estimate(-math.inf) if has_a_zero else estimate(logs)


def _summarise(runs: _Runs, baseline: _Runs | None, metrics: Iterable[str]) -> dict[str, Any]:
    energies_j, powers_w = runs.of_all("energy_j"), runs.of_all("peak_upload_power_w")
    powers_w, unsteady = powers_w[~np.isnan(powers_w)], any(map(can_run_out_of_time, runs["spare_time"]))
    return {
        "instances": energies_j.shape[1],
        "runs": len(energies_j),
        "failures": runs.failures,
        **_against_reference(runs),
        **_against_baseline(runs, baseline),
        **_with_interval("geometric_energy", _geometric_mean(runs.of_all("log_energy")), unsteady, "_j"),
        "mean_energy_j": float(energies_j.mean()),
        "mean_runtime_s": math.inf if runs.failures else float(runs.of_all("runtime_s").mean()),
        "mean_batch_runtime_s": float(runs.of_all("batch_runtime_s").mean()),
        **_with_interval("geometric_cost", _geometric_mean(runs["log_cost"]), unsteady),
        "infeasible": int(runs.of_all("infeasible").sum()),
        "unsolved": int((runs.of_all("solved_by_any")[0] == 0).sum()),
        "mean_cost_calls": float(runs.of_all("cost_calls").mean()),
        "share_above_23_dbm": float((powers_w > PHONE_POWER_W * (1 + 1e-6)).mean())
        if len(powers_w)
        else math.nan,
        **{mean_key(name): float(runs.of_all(name).mean()) for name in metrics},
    }


def summarise(records: Records, settings: Mapping[str, Any]) -> Records:
    """Return a row for each set of instances and method."""
    runs = {key: _Runs(members) for key, members in grouped(records, "dataset", "method").items()}
    baseline = settings["baseline"]
    with np.errstate(all="ignore"):
        return [
            {
                "dataset": dataset,
                "method": method,
                "baseline": baseline,
                **_summarise(own, runs.get((dataset, baseline)), settings["metrics"]),
            }
            for (dataset, method), own in runs.items()
        ]
