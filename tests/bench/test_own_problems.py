"""A user's own cost and scenario, and the delay track's figures."""

import json
import math
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import mec_gym
from mec_gym import BenchmarkResult, benchmark, sample_instance, solve
from mec_gym._bench.plots import curves
from mec_gym._tracks.registry import TRACKS
from tests.bench.test_benchmark import in_order, timeless, words
from tests.costs.problems import (
    Recorded,
    energy,
    first_task_must_lead,
    smith_order,
    weighted_completion,
    with_priorities,
)

PROBLEM = """import numpy as np, mec_gym
def draw(rng, num_tasks):
    instance = mec_gym.sample_instance("mixed", num_tasks, int(rng.integers(2**32)))
    return instance.replace(extra={"priority": rng.uniform(1, 10, num_tasks)})
def waiting(instance, order):
    return float(instance.extra["priority"][order] @ np.cumsum(instance.execute_s[order]))
"""


def drawn(scenario, **options):
    seen = []
    options = {"num_tasks": 4, "num_instances": 6, "reference": False, **options}
    benchmark([lambda each: seen.append(each) or in_order(each)], scenario, **options)
    return seen


def from_the_global_generator(_, num_tasks):
    return with_priorities(np.random.default_rng(np.random.randint(2**31)), num_tasks)  # noqa: NPY002


def test_gaps_and_costs_are_those_of_the_users_function():
    instances = [with_priorities(np.random.default_rng(seed), 5) for seed in range(8)]
    result = benchmark([in_order, smith_order], instances, cost=weighted_completion)
    ours, best = (
        np.array([weighted_completion(each, np.array(rule(each))) for each in instances])
        for rule in (in_order, smith_order)
    )
    row, optimal = result.summary
    assert (row["geometric_cost"], 1 + row["gap"]) == pytest.approx(
        (stats.gmean(ours), stats.gmean(ours / best))
    )
    assert (optimal["share_optimal"], optimal["unproved"]) == (1, 0)
    assert [record["reference_cost"] for record in result.records[::2]] == pytest.approx(best)
    assert result.records[0]["energy_j"] == pytest.approx(mec_gym.allocate(instances[0], range(5)).energy_j)
    assert "cost weighted_completion" in words(result)
    assert [word for word in ("energy", "(j)", "dbm", "bound") if word in words(result).lower()] == []


def test_a_suites_references_do_not_apply_to_another_cost():
    doubled = benchmark(
        ["johnson", "local-search"], "mixed-10", num_instances=2, cost=lambda *pair: 2 * energy(*pair)
    )
    stored = mec_gym.load_suite("mixed-10").best_transmit_energy_j[:2]
    assert [record["reference_cost"] / 2 for record in doubled.records[::2]] == pytest.approx(
        stored, rel=0.02
    )
    assert doubled.summary[0]["unproved"] == 2
    assert "a true gap may be larger" in words(doubled)


def test_the_calls_of_a_cost_are_counted():
    cost = Recorded(weighted_completion)
    options = {"cost": cost, "reference": False, "num_tasks": 4, "num_instances": 2}
    benchmark(["johnson", "exhaustive"], with_priorities, **options)  # a call that compiles is made again
    cost.orders.clear()
    result = benchmark(["johnson", "exhaustive"], with_priorities, **options)
    assert [row["mean_cost_calls"] for row in result.summary] == [1, 24]
    assert len(cost.orders) == 2 * (25 + 1 + 2)  # one order of the search and two of a probe look for noise


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_cost_that_raises_is_reported_with_its_instance_and_order(jobs, tmp_path):
    instances = [with_priorities(np.random.default_rng(seed), 4) for seed in range(5)]

    def fragile(instance, order):
        if instance == instances[3]:
            raise KeyError("no such phone")
        return weighted_completion(instance, order)

    result = benchmark(["neh", in_order], instances, cost=fragile, jobs=jobs, out=tmp_path)
    assert [record["instance"] for record in result.records if record["error"]] == [3, 3]
    assert sum(math.isfinite(record["log_ratio"]) for record in result.records) == 8
    for subject in (
        "neh failed 1 of 5",
        "The reference's search failed on 1 of 5",
        "johnson, failed on 1 of 5",
    ):
        assert subject in words(result)
    assert (
        "instance 3: CostError: The cost fragile raised KeyError: 'no such phone' on the order [0, 1, 2, 3]"
        in words(result)
    )
    assert [row["gap"] for row in result.summary] == [math.inf] * 2
    assert timeless(BenchmarkResult.load(tmp_path)) == timeless(result)


def test_infeasible_orders_are_counted_and_improve_no_figure(tmp_path):
    instances = [with_priorities(np.random.default_rng(seed), 4) for seed in range(10)]

    def cost(instance, order):
        return math.inf if instance == instances[0] else first_task_must_lead(instance, order)

    result = benchmark(
        [smith_order, in_order, "exhaustive"], instances, cost=cost, baseline=in_order, out=tmp_path
    )
    smith, plain, best = result.summary
    others = sum(smith_order(each)[0] != 0 for each in instances[1:])
    assert [row["infeasible"] for row in result.summary] == [1 + others, 1, 1]
    assert (smith["gap"], smith["failures"], smith["losses"], best["gap"]) == (math.inf, 0, others, 0)
    assert 0 < plain["gap"] < math.inf
    assert best["wins"] + best["ties"] + best["losses"] == 9
    assert "No feasible order is known for 1 of 10" in words(result)
    assert f"smith_order gave an infeasible order {1 + others} of 10 times" in words(result)
    assert str(BenchmarkResult.load(tmp_path)) == str(result)
    hopeless = benchmark(["neh"], instances[:1], cost=cost, out=tmp_path)
    assert (hopeless.summary[0]["infeasible"], hopeless.summary[0]["bounded"]) == (1, 0)


def test_a_problem_in_a_file_makes_a_curve_that_opens_without_it(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    Path("mine.py").write_text(PROBLEM)
    flags = "--scenario mine.py:draw --cost mine.py:waiting --vary num_tasks=3,5 "
    flags += "--num-instances 4 --json --out out"
    one, two = (json.loads(command("bench", *flags.split(), "--jobs", jobs)) for jobs in (1, 2))
    assert [record["cost"] for record in one["records"]] == [record["cost"] for record in two["records"]]
    Path("mine.py").write_text("raise SystemExit")
    result = BenchmarkResult.load("out")
    assert result.settings["cost"] == "mine.py:waiting"
    first = curves(result.summary, result.records, result.settings).axes[0]
    assert (first.get_ylabel(), "mine.py:waiting" in first.get_title("left")) == (
        "cost, geometric mean",
        True,
    )


def test_a_changed_cost_or_scenario_is_not_resumed(tmp_path):
    def run(factor=1, scenario=with_priorities):
        def cost(instance, order):
            return factor * weighted_completion(instance, order)

        return benchmark(
            ["neh"], {"mine": scenario}, cost=cost, num_tasks=3, num_instances=2, out=tmp_path, resume=True
        )

    with pytest.warns(UserWarning, match="no work"):
        assert timeless(run()) == timeless(run())
    with pytest.raises(ValueError, match=r"differs in the cost\."):
        run(factor=2)
    with pytest.raises(ValueError, match=r"differs in the instances\."):
        run(scenario=lambda rng, size: with_priorities(rng.spawn(1)[0], size))


@pytest.mark.parametrize("track", TRACKS)
def test_a_function_or_a_generator_is_a_scenario_on_every_track(track):
    def own(rng, num_tasks):
        return sample_instance(None, num_tasks, int(rng.integers(2**32)), track=track)

    for scenario, options in ((own, {}), ("wide", {"track": track})):
        result = benchmark(
            ["random"], scenario, vary={"num_tasks": [3, 4]}, num_instances=3, reference=False, **options
        )
        assert result.settings["track"] == track
        assert [record["num_tasks"] for record in result.records] == [3] * 3 + [4] * 3


@pytest.mark.parametrize(
    "scenario",
    [
        with_priorities,
        "wide",
        from_the_global_generator,
    ],
)
def test_a_functions_draws_repeat_and_are_none_that_an_env_makes(scenario):
    first = drawn(scenario)
    assert len(set(first)) == 6
    assert first == drawn(scenario)
    assert not set(first) & {
        *drawn(scenario, seed=1),
        *(sample_instance(scenario, 4, seed) for seed in range(20)),
    }


def test_a_scenario_that_gives_no_instance_is_refused():
    for scenario, message in ((lambda rng, size: None, "returned NoneType"), (lambda: 0, "raised TypeError")):
        with pytest.raises(ValueError, match=message):
            drawn(scenario)


def test_the_delay_track_shows_its_fields_figures_beside_the_cost():
    instances = [sample_instance("stream", 5, seed, track="delay") for seed in range(10)]
    result = benchmark(["johnson"], instances, reference=False)
    schedules = [solve(each, "johnson").schedule for each in instances]
    ends = np.array([each.download_start_s + each.download_s for each in schedules])
    expected = {
        "geometric_cost": stats.gmean([each.cost_j for each in schedules]),
        "mean_transmit_energy_j": np.mean([each.transmit_energy_j for each in schedules]),
        "mean_delay_s": np.mean(ends - [each.arrival_s for each in instances]),
        "mean_late_share": np.mean(ends > np.array([each.due_s for each in instances]) + 1e-7),
        "mean_peak_power_w": np.mean([each.upload_power_w.max() for each in schedules]),
    }
    assert {key: result.summary[0][key] for key in expected} == pytest.approx(expected)
    assert "cost (J) transmit energy (J) mean delay (s) share late peak power (W)" in words(result)


@pytest.mark.parametrize(
    "vary",
    [
        "due_s=0.02,inf",
        "lateness_weight=0,1",
        "max_power_w=0.001,inf",
        "bs_max_power_w=0.001,1",
        "shared_channel=true,false",
        "arrival_rate_hz=20,500",
    ],
)
def test_every_delay_field_can_be_varied(vary, command):
    flags = [
        "--scenario",
        "stream",
        "--vary",
        vary,
        "--num-tasks",
        4,
        "--num-instances",
        3,
        "--no-reference",
        "--json",
    ]
    result = json.loads(command("bench", "-m", "first-come", *flags))
    assert None not in [point["value"] for point in result["settings"]["vary"]["points"]]
    assert len({row["geometric_cost"] for row in result["summary"]}) == 2


def test_a_curve_against_the_delay_weight_draws_the_trade_off():
    vary = {"delay_weight": [0.1, 0.001, 1]}
    result = benchmark(
        ["rough-search"], track="delay", vary=vary, num_tasks=5, num_instances=5, reference=False
    )
    panel = curves(result.summary, result.records, result.settings).axes[-1]
    assert (panel.get_xlabel(), panel.get_ylabel()) == ("mean delay (s)", "transmit energy (J)")
    assert np.sign(np.diff(panel.lines[0].get_xydata(), axis=0)).tolist() == [[-1, 1]] * 2
