"""Arithmetic means, for costs that may be 0."""

import math

import numpy as np
import pytest
from scipy import stats

from mec_gym import BenchmarkResult, benchmark, sample_instance, solve
from mec_gym._bench.intervals import estimate_mean, estimate_ratio
from mec_gym._bench.validation import Validation
from mec_gym._solving.players import FunctionPlayer
from tests.bench.test_benchmark import timeless, words

DROPS_ONLY = {"delay_weight": 0, "upload_power_w": 0, "phone_j_per_cycle": 0}


def workloads(count, **changes):
    drawn = (sample_instance("cells", 6 + seed % 5, seed, track="dispatch") for seed in range(count))
    return [each.replace(**changes) for each in drawn]


def costs(instances, method):
    return np.array([solve(each, method).cost for each in instances])


def test_figures_match_a_computation_by_hand():
    instances = workloads(40)
    result = benchmark(["local", "hindsight"], instances)
    ours, rival, best = (costs(instances, method) for method in ("local", "greedy", "hindsight"))
    placed = [solve(each, "local").schedule for each in instances]
    ratio, dropped = ours.sum() / rival.sum(), [each.dropped.mean() for each in placed]
    expected = {
        "gap": ours.sum() / best.sum() - 1,
        "ratio": ratio,
        "ratio_se": stats.sem(ours - ratio * rival) / rival.mean(),
        "losses": sum(ours > rival * (1 + 1e-6)),
        "mean_cost": ours.mean(),
        "mean_cost_se": stats.sem(ours),
        "mean_task_cost": ours.sum() / sum(each.num_tasks for each in instances),
        "mean_dropped_share": np.mean(dropped),
        "mean_dropped_share_se": stats.sem(dropped),
    }
    row = result.summary[0]
    assert {key: row[key] for key in expected} == pytest.approx(expected)
    assert row["mean_dropped_share_low"] < np.mean(dropped) < row["mean_dropped_share_high"]
    assert result.records[0]["places"] == placed[0].places.tolist()
    assert "arithmetic mean of cost over that of greedy" in words(result)


def test_costs_of_zero_tie_and_leave_the_means_finite(tmp_path):
    instances = workloads(12, **DROPS_ONLY)
    ours, rival = (costs(instances, method) for method in ("strongest-link", "local"))
    assert (ours == 0).any()
    [row] = benchmark(["strongest-link"], instances, baseline="local", reference=False).summary
    assert row["ratio"] == pytest.approx(ours.sum() / rival.sum())
    assert (row["wins"], row["ties"]) == ((ours < rival - 1e-9).sum(), np.isclose(ours, rival).sum())
    free = [each for each in instances if solve(each, "greedy").cost == 0]
    result = benchmark(["greedy", "local"], free, out=tmp_path)
    assert [(row["gap"], row["ratio"]) for row in result.summary] == [(0, 1), (math.inf, math.inf)]
    assert "every optimum proven" in words(result)
    assert "greedy costs nothing" in words(result)
    assert timeless(BenchmarkResult.load(tmp_path)) == timeless(result)


def test_seeds_are_pooled_and_a_failure_improves_no_mean(tmp_path):
    instances = workloads(8)
    methods = {"both": ["local", "priced"], "quitter": lambda each: [0] * 7}
    result = benchmark(methods, instances, reference=False, out=tmp_path)
    pooled, quitter = result.summary
    ours, rival = (costs(instances, "local") + costs(instances, "priced")) / 2, costs(instances, "greedy")
    assert pooled["ratio"] == pytest.approx(ours.sum() / rival.sum())
    assert pooled["losses"] == sum(ours > rival * (1 + 1e-6))
    assert {quitter[key] for key in ("ratio", "mean_task_cost", "mean_dropped_share")} == {math.inf}
    assert result.settings["sees_future"] == ["quitter"]
    assert "quitter: a function of a whole instance sees all later tasks" in words(result)
    assert timeless(BenchmarkResult.load(tmp_path)) == timeless(result)


def test_validation_ranks_where_costs_are_zero():
    instances = workloads(12, **DROPS_ONLY)
    validation = Validation({"track": "dispatch", "scenario": instances}, 12)
    local = validation.score(FunctionPlayer(lambda observation, info: 0))
    assert -0.5 < validation.baseline_gap < local["gap"] < 1e300
    assert math.isfinite(local["mean_log_ratio"])


# Each gives a method's and its rival's costs on the same instances.
PAIRS = {
    "close": lambda rng, size: (base := rng.gamma(9, 1, size), base * rng.normal(1.2, 0.05, size)),
    "skewed": lambda rng, size: (base := rng.lognormal(0, 1, size), base * rng.lognormal(0, 0.5, size)),
    "mostly zero": lambda rng, size: rng.poisson(np.outer([1, 1.5], rng.gamma(0.3, 1, size))).astype(float),
}


@pytest.mark.parametrize("count", [100, 1000])
@pytest.mark.parametrize("law", PAIRS)
def test_printed_intervals_hold_the_truth(law, count, rng):
    pool = np.array(PAIRS[law](rng, 200_000))
    samples = [pool[:, None, rng.integers(200_000, size=count)] for _ in range(400)]
    for truth, found in (
        (math.log(pool[0].mean() / pool[1].mean()), [estimate_ratio(*each) for each in samples]),
        (pool[0].mean(), [estimate_mean(each[0]) for each in samples]),
    ):
        held = [each.low <= truth <= each.high for each in found if not math.isnan(each.low)]
        assert len(held) > 200
        assert 0.92 <= np.mean(held) <= (0.985 if count == 1000 else 1)
