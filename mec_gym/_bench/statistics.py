"""The figures that sum up each method on each set of instances.

A failure has an infinite energy, so that giving up on an instance can improve no figure.
"""

import math
from collections.abc import Iterable, Mapping
from operator import itemgetter
from typing import Any

import numpy as np

from mec_gym._bench.intervals import Estimate, estimate
from mec_gym._model.kernels.records import Array
from mec_gym._tracks.track import OPTIMAL_WITHIN

Records = list[dict[str, Any]]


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


class _Runs:
    """One method's records on one set of instances."""

    def __init__(self, records: Records) -> None:
        self._runs = list(grouped(records, "run").values())

    def __getitem__(self, key: str) -> Array:
        """Return one figure by training seed and instance."""
        return np.array([[record[key] for record in run] for run in self._runs], float)


def _with_interval(name: str, found: Estimate, unit: str = "") -> dict[str, float]:
    convert = gap_of if name == "gap" else ratio_of
    return {
        f"{name}{unit}": convert(found.mean),
        f"{name}_se{unit}": found.error and found.error * ratio_of(found.mean),
        f"{name}_low{unit}": convert(found.low),
        f"{name}_high{unit}": convert(found.high),
    }


def _against_reference(runs: _Runs) -> dict[str, Any]:
    log_ratios = runs["log_ratio"]
    is_known = not np.isnan(log_ratios).any()
    return {
        "unproved": int((runs["reference_proved"][0] == 0).sum()),
        "bounded": int(runs["reference_is_bound"][0].sum()),
        **_with_interval("gap", estimate(log_ratios, least=0)),
        "gap_by_run": [gap_of(float(row.mean())) for row in log_ratios],
        "gap_to_bound": gap_of(float(runs["log_ratio_to_bound"].mean())),
        "median_gap": gap_of(float(np.median(log_ratios))),
        "worst_gap": gap_of(float(log_ratios.max())),
        "share_optimal": float((log_ratios <= OPTIMAL_WITHIN).mean()) if is_known else math.nan,
    }


def _against_baseline(runs: _Runs, baseline: _Runs | None) -> dict[str, Any]:
    log_ratios = runs["log_ratio_to_baseline"]
    wins, ties = int((log_ratios < -OPTIMAL_WITHIN).sum()), int((abs(log_ratios) <= OPTIMAL_WITHIN).sum())
    if runs is baseline and np.isfinite(log_ratios).all():
        ratio, wins, ties = Estimate(0.0, 0.0), 0, log_ratios.size
    else:
        rival_runs = None if baseline is None else baseline["log_ratio_to_baseline"].mean(axis=1)
        ratio = estimate(log_ratios, rival_runs=rival_runs)
    return {
        **_with_interval("ratio", ratio),
        "wins": wins,
        "ties": ties,
        "losses": log_ratios.size - wins - ties,
    }


def _summarise(records: Records, runs: _Runs, baseline: _Runs | None) -> dict[str, Any]:
    energies_j, failures = runs["energy_j"], sum(bool(record["error"]) for record in records)
    return {
        "instances": energies_j.shape[1],
        "runs": len(energies_j),
        "failures": failures,
        **_against_reference(runs),
        **_against_baseline(runs, baseline),
        **_with_interval("geometric_energy", estimate(np.log(energies_j)), "_j"),
        "mean_energy_j": float(energies_j.mean()),
        "mean_runtime_s": math.inf if failures else float(runs["runtime_s"].mean()),
        "mean_batch_runtime_s": float(runs["batch_runtime_s"].mean()),
    }


def summarise(records: Records, settings: Mapping[str, Any]) -> Records:
    """Return a row for each set of instances and method."""
    groups = grouped(records, "dataset", "method")
    runs = {key: _Runs(members) for key, members in groups.items()}
    baseline = settings["baseline"]
    with np.errstate(all="ignore"):
        return [
            {
                "dataset": dataset,
                "method": method,
                "baseline": baseline,
                **_summarise(members, runs[dataset, method], runs.get((dataset, baseline))),
            }
            for (dataset, method), members in groups.items()
        ]
