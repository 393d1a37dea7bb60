"""How much upload power Algorithm 1 needs, since the model sets no limit: python -m benchmarks.power"""

import math

import numpy as np

import mec_gym
from mec_gym._bench.intervals import estimate
from mec_gym._model.kernels.records import Array
from mec_gym._tracks.energy_measures import PHONE_POWER_W
from mec_gym._tracks.registry import get_track

_DRAWS, _SEED = 4000, 1221


def _column(result: mec_gym.BenchmarkResult, key: str) -> Array:
    return np.array([record[key] for record in result.records])


def _gap(log_ratios: Array) -> str:
    mean, error, *_ = estimate(log_ratios[None])
    return f"{math.expm1(mean):.1%} ± {error * math.exp(mean):.1%} on {len(log_ratios):,}"


def _print_gaps(name: str, result: mec_gym.BenchmarkResult) -> None:
    logs, is_within = _column(result, "log_ratio"), _column(result, "peak_upload_power_w") <= PHONE_POWER_W
    print(f"{name}: the gap is {_gap(logs)} instances, and {_gap(logs[is_within])} within 23 dBm")


def main() -> None:
    for scenario in ("mixed", "uplink", "proportional"):
        is_first = scenario == "mixed"
        result = mec_gym.benchmark("johnson", scenario, num_instances=_DRAWS, seed=_SEED, reference=is_first)
        share = result.summary[0]["share_above_23_dbm"]
        print(f"{scenario}: {share:.1%} ± {math.sqrt(share * (1 - share) / _DRAWS):.1%} above 23 dBm")
        if is_first:
            _print_gaps(scenario, result)
    _print_gaps("mixed-10", mec_gym.benchmark("johnson", "mixed-10"))
    suites = mec_gym.benchmark("johnson", get_track("order").suite_names, reference=False)
    for name in dict.fromkeys(record["dataset"] for record in suites.records):
        peak_w = _column(suites, "peak_upload_power_w")[_column(suites, "dataset") == name].max()
        print(f"{name}: up to {peak_w:.3g} W")


if __name__ == "__main__":
    main()
