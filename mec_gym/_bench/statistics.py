"""The figures that sum up one method on one set of instances."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from mec_gym._model.kernels.records import Array
from mec_gym._tracks.track import OPTIMAL_WITHIN

Records = list[dict[str, Any]]

_RESAMPLES = 2000


def grouped(records: Iterable[dict[str, Any]], *keys: str) -> dict[tuple[Any, ...], Records]:
    groups: dict[tuple[Any, ...], Records] = {}
    for record in records:
        groups.setdefault(tuple(record[key] for key in keys), []).append(record)
    return groups


def gap_of(log_ratio: float) -> float:
    return math.inf if log_ratio > 709 else math.expm1(log_ratio)


def _mean(values: Array) -> float:
    """Return the mean of the entries that are no failures."""
    kept = values[~np.isnan(values)]
    with np.errstate(over="ignore"):
        return float(kept.mean()) if len(kept) else math.nan


def _interval(log_ratios: Array, seed: int) -> list[float]:
    """A percentile bootstrap that resamples both axes: training seeds and instances."""
    rng = np.random.default_rng(seed)
    runs, count = log_ratios.shape
    means = [
        _mean(log_ratios[rng.integers(runs, size=runs)][:, rng.integers(count, size=count)])
        for _ in range(_RESAMPLES)
    ]
    return np.nanquantile(means, [0.025, 0.975]).tolist()


def summarise(records: Records, seed: int) -> dict[str, Any]:
    """Sum up one method's records on one dataset. A failure counts as not optimal and as a loss."""
    runs = list(grouped(records, "run").values())

    def table(key: str) -> Array:
        return np.array([[record[key] for record in run] for run in runs], float)

    log_ratios, against_johnson = table("log_ratio"), table("log_ratio_to_johnson")
    succeeded = log_ratios[~np.isnan(log_ratios)]
    low, high = _interval(log_ratios, seed) if len(succeeded) else (math.nan, math.nan)
    wins, ties = (
        int((against_johnson < -OPTIMAL_WITHIN).sum()),
        int((abs(against_johnson) <= OPTIMAL_WITHIN).sum()),
    )
    return {
        "dataset": records[0]["dataset"],
        "method": records[0]["method"],
        "instances": len(runs[0]),
        "runs": len(runs),
        "failures": log_ratios.size - len(succeeded),
        "unproved": sum(not record["reference_proved"] for record in runs[0]),
        "gap": gap_of(_mean(log_ratios)),
        "gap_low": gap_of(low),
        "gap_high": gap_of(high),
        "gap_by_run": [gap_of(_mean(row)) for row in log_ratios],
        "gap_to_bound": gap_of(_mean(table("log_ratio_to_bound"))),
        "median_gap": gap_of(float(np.median(succeeded))) if len(succeeded) else math.nan,
        "worst_gap": gap_of(float(succeeded.max())) if len(succeeded) else math.nan,
        "share_optimal": float((log_ratios <= OPTIMAL_WITHIN).mean()),
        "mean_energy_j": _mean(table("energy_j")),
        "wins": wins,
        "ties": ties,
        "losses": log_ratios.size - wins - ties,
        "mean_runtime_s": _mean(table("runtime_s")),
    }
