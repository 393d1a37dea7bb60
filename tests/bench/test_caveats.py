"""Nothing that bends a table's figures goes without a word."""

import json
import math

import numpy as np
import pytest
from scipy import stats

import mec_gym
from mec_gym import BenchmarkResult, benchmark, sample_instance, solve
from mec_gym._bench.plots import curves
from mec_gym._tracks.registry import TRACKS
from tests.bench.test_benchmark import in_order, timeless, words
from tests.support import ROOT, SEQUENCING_TRACKS, TABLE_SYSTEM, TABLES


def seen_by_point(source, vary, **options):
    """Return the cycles of the instances at each point, and the result."""
    seen = []

    def watcher(instance):
        seen.append(tuple(instance.cycles))
        return (
            np.flatnonzero(np.isinf(instance.local_energy_j))
            if instance.track == "binary"
            else in_order(instance)
        )

    result = benchmark([watcher], source, vary=vary, reference=False, **options)
    count = result.summary[0]["instances"]
    return [seen[start : start + count] for start in range(0, len(seen), count)], result


def mixed(rng, num_tasks):
    return sample_instance("mixed", num_tasks, int(rng.integers(2**32)))


@pytest.mark.parametrize(
    ("source", "vary", "options"),
    [
        ("mixed", {"deadline_s": [0.08, 0.12]}, {"cpu_hz": 1.25e9}),
        ("paper", {"cpu_hz": [3e9, 1.2e9, 2e9]}, {"track": "fading"}),
        ("mixed", {"cpu_hz": [6e9, 1e9]}, {"track": "binary", "deadline_s": 0.02}),
        (TABLES / "clean.csv", {"deadline_s": [0.05, 0.02]}, {"cpu_hz": 1.4e9, "num_tasks": 3}),
        (mixed, {"cpu_hz": [1.25e9, 3e9]}, {}),
    ],
    ids=["scenario", "fading", "binary", "table", "function"],
)
def test_all_points_of_a_curve_have_the_same_tasks(source, vary, options):
    points, result = seen_by_point(source, vary, num_instances=40, **options)
    assert len(points[0]) == 40
    assert all(each == points[0] for each in points[1:])
    assert "instances were left out, because their executions do not fit" in words(result)


@pytest.mark.parametrize("from_file", [False, True])
def test_given_instances_that_do_not_fit_a_point_are_left_out_of_all_and_counted(from_file, tmp_path):
    instances = [sample_instance("mixed", 10, seed, cpu_hz=1.25e9, deadline_s=0.12) for seed in range(30)]
    mec_gym.save_instances(instances, tmp_path / "tasks.json")
    fitting = [tuple(each.cycles) for each in instances if each.execute_s.sum() < 0.08]
    points, result = seen_by_point(
        tmp_path / "tasks.json" if from_file else instances, {"deadline_s": [0.12, 0.08]}
    )
    assert points == [fitting, fitting]
    assert f"{30 - len(fitting)} of 30 instances were left out" in words(result)


def test_a_longer_deadline_costs_less():
    vary = {"deadline_s": [0.08, 0.12]}
    short, long = benchmark(["johnson"], "mixed", vary=vary, reference=False, cpu_hz=1.25e9).summary
    assert long["geometric_energy_j"] < short["geometric_energy_j"] / 3


def test_a_curve_says_what_else_changes_and_what_does_not():
    def text(vary, **options):
        return words(benchmark(["johnson"], "mixed", vary=vary, num_instances=20, reference=False, **options))

    assert "cpu_hz changes with deadline_s" in text({"deadline_s": [0.08, 0.1]})
    assert "instances were drawn again" in text({"num_tasks": [4, 10]}, cpu_hz=1.25e9, deadline_s=0.08)
    trace = {"track": "fading", "fading_trace": np.random.default_rng(0).normal(-70, 6, (100, 12))}
    assert "correlation changes only the forecast" in text({"correlation": [0.1, 0.99]}, **trace)
    assert "trace_unit changes no result" in text({"trace_unit": ["db", "dbm"]}, **trace)
    plain = text({"correlation": [0.1, 0.99]}, track="fading") + text({"num_tasks": [4, 10]})
    assert [word for word in ("changes", "left out", "drawn again", "Rayleigh") if word in plain] == []


@pytest.mark.parametrize(
    ("methods", "options"),
    [
        (["random"], {"track": "binary", "baseline": "johnson", "seed": 4}),
        (["random"], {"track": "binary", "baseline": "johnson", "seed": 6}),
        (["greedy"], {"track": "binary", "baseline": "random", "seed": 6}),
        (["random"], {"cpu_hz": 1.25e9, "baseline": "neh", "num_instances": 300}),
    ],
)
def test_no_interval_is_printed_where_schedules_can_nearly_fill_the_deadline(methods, options):
    result = benchmark(methods, "mixed", reference=False, **options)
    assert np.isnan([result.summary[0][key] for key in ("ratio_low", "ratio_high")]).all()
    assert "nearly fill the deadline" in words(result)


def test_methods_that_leave_time_keep_their_intervals():
    result = benchmark(
        ["all-local", "all-offload", "johnson"], "mixed", track="binary", reference=False, num_instances=200
    )
    assert [row["ratio_low"] < row["ratio"] < row["ratio_high"] for row in result.summary] == [True] * 3
    assert "An interval leaves out" in words(result)


def test_few_seeds_are_said_to_leave_out_a_rare_bad_one(tmp_path, command):
    result = benchmark({"mine": ["johnson", "neh", in_order]}, num_instances=30, out=tmp_path)
    assert "3 seeds would miss that 51% of the time" in words(result)
    assert "rare bad seed" in command("report", tmp_path, "--brief")


def test_one_overflow_leaves_the_geometric_mean_finite(tmp_path):
    instances = [sample_instance("mixed", 10, seed) for seed in range(100)]
    instances[0] = instances[0].replace(bandwidth_hz=6e4)
    result = benchmark(["johnson"], instances, reference=False)
    assert result.records[0]["energy_j"] == math.inf
    assert result.summary[0]["geometric_energy_j"] == pytest.approx(7.6e4, rel=0.01)
    assert " 76000 " in words(result)
    result.save(tmp_path)
    assert timeless(BenchmarkResult.load(tmp_path)) == timeless(result)


def test_an_overflow_in_a_file_of_version_2_is_known_by_its_ratio(tmp_path):
    stored = json.loads((ROOT / "tests/released/81f7a39/order/benchmark/results.json").read_text())
    first, *others = [each for each in stored["records"] if each["method"] == stored["records"][0]["method"]]
    first.update(energy_j=None, transmit_energy_j=None, log_ratio=800, reference_j=math.e)
    (tmp_path / "results.json").write_text(json.dumps(stored))
    expected = np.exp(np.mean([801, *(math.log(each["energy_j"]) for each in others)]))
    assert BenchmarkResult.load(tmp_path).summary[0]["geometric_energy_j"] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("track", "method", "baseline"),
    [("order", "neh", "exact"), ("binary", "descent", "greedy"), ("fading", "rollout", "replan")],
)
def test_a_time_limit_is_named_with_whom_it_cut_off(track, method, baseline):
    options = {"track": track, "baseline": baseline, "num_instances": 5, "reference": False}
    result = benchmark([method, "random", lambda _: None], "proportional", time_limit_s=0, **options)
    cut_off = [sum(record["cut_off"] for record in result.records[at::3]) for at in range(3)]
    assert cut_off == [5, 0, 0]
    assert f"cut off {method} on 5 of 5 instances, {baseline} (the baseline) on 5 of 5" in words(result)
    assert "It does not apply to <lambda>" in words(result)
    assert "limit of 100 s cut off no method" in words(
        benchmark(["random"], "busy", time_limit_s=100, num_tasks=4, **options)
    )


def test_an_exact_search_that_ends_without_a_proof_says_so(monkeypatch):
    monkeypatch.setattr("mec_gym._sequencers.methods.USUAL_WORK", 1)
    monkeypatch.setattr("mec_gym._sequencers.exact._WORK_BETWEEN_CHECKS", 1)
    result = benchmark(["exact"], "proportional", num_instances=20)
    assert f"limit of work without a proof on {result.summary[0]['unproved']} of 20" in words(result)


def test_more_instances_than_there_are_is_noted():
    def text(source, count, **options):
        return words(benchmark(["johnson"], source, num_instances=count, reference=False, **options))

    assert "num_instances is 500, but this set has only 100" in text("mixed-10", 500)
    assert "has only 1. To draw sets of rows from a plain task table, give num_tasks" in text(
        TABLES / "clean.csv", 500, **TABLE_SYSTEM
    )
    assert "has only 2" in text([sample_instance(seed=0)] * 2, 3)
    assert "has only" not in text("mixed-10", 100)


@pytest.mark.parametrize("track", SEQUENCING_TRACKS)
def test_each_record_has_its_peak_upload_power_and_the_table_their_share(track):
    instances = [sample_instance(None, 10, seed, track=track) for seed in range(20)]
    if track == "delay":
        instances = [each.replace(max_power_w=math.inf, lateness_weight=10) for each in instances]
    result = benchmark(["random"], instances, reference=False)
    peaks = np.array([record["peak_upload_power_w"] for record in result.records])
    if track != "fading":  # there the powers rest on what was known at each transfer
        schedules = [
            mec_gym.allocate(each, record["order"])
            for each, record in zip(instances, result.records, strict=True)
        ]
        assert peaks == pytest.approx([each.upload_power_w.max() for each in schedules])
    assert 0 < (peaks > 0.2).mean() == result.summary[0]["share_above_23_dbm"]
    assert f"23 dBm (0.2 W): random {100 * (peaks > 0.2).mean():g}%" in words(result)


def test_fading_that_is_far_from_the_forecasts_law_is_noted(rng):
    def is_noted(fading_of, count=20, **options):
        instances = [sample_instance("mixed", 6, seed, track="fading", **options) for seed in range(count)]
        changed = [each.replace(fading=fading_of(each.fading)) for each in instances]
        return "far from the Rayleigh law" in words(benchmark(["replan"], changed, reference=False))

    def rician(fading, factor=100):
        scattered = rng.normal(size=fading.shape) + 1j * rng.normal(size=fading.shape)
        return abs(math.sqrt(factor) + scattered / math.sqrt(2)) ** 2 / (factor + 1)

    assert is_noted(rician)
    assert is_noted(np.ones_like, correlation=1)
    assert is_noted(np.ones_like, count=1)
    assert is_noted(lambda fading: 10 ** rng.normal(0, 1.1, fading.shape))
    assert is_noted(lambda fading: rician(fading, 0), count=60, correlation=0.9)
    for count in (1, 3, 20):
        assert not any(is_noted(np.copy, count, correlation=each) for each in (0, 0.7, 0.99))


@pytest.mark.parametrize(
    ("source", "options"),
    [
        ("mixed", {"num_tasks": 200, "num_instances": 50_000}),
        ("wide", {"num_tasks": 200, "num_instances": 50_000}),
        ("mixed", {"num_tasks": 200, "num_instances": 1000, "vary": {"correlation": [0, 0.5, 0.9]}}),
        ("mixed", {"num_instances": 50_000, "vary": {"num_tasks": [20, 200]}}),
        ("mixed", {"num_tasks": 1, "num_instances": 9_000_000}),
        ([sample_instance("mixed", 200, 0)] * 5000, {}),
    ],
    ids=["drawn", "generated", "points", "sizes", "small", "given"],
)
def test_what_would_not_fit_in_memory_is_refused_before_any_is_spent(source, options, monkeypatch):
    for name in ("drawn", "generated", "adopted"):
        monkeypatch.setattr(f"mec_gym._bench.draws.{name}", None)
    with pytest.raises(ValueError, match="past the limit"):
        benchmark(["johnson"], source, track="fading", **options)


def test_a_baseline_counts_with_all_of_its_seeds():
    instances = [sample_instance("mixed", 6, seed) for seed in range(10)]
    ours, *seeds = (
        np.array([solve(each, method).schedule.transmit_energy_j for each in instances])
        for method in ("neh", "johnson", in_order)
    )
    [row, _] = benchmark({"mine": "neh", "rival": ["johnson", in_order]}, instances, baseline="rival").summary
    assert row["ratio"] == pytest.approx(stats.gmean(ours / stats.gmean(seeds)))


def test_a_reference_without_a_proof_is_improved_by_a_method_that_beats_it(monkeypatch):
    instances = [sample_instance("proportional", 7, seed) for seed in range(6)]
    poor = (
        TRACKS["order"]
        .methods["johnson"]
        ._replace(run=lambda each, *_: TRACKS["order"].follow(each, range(7)))
    )
    monkeypatch.setitem(TRACKS["order"].methods, "exact", poor)
    result = benchmark(["neh"], instances)
    found = [
        min(solve(each, method).schedule.transmit_energy_j for method in ("neh", "johnson", in_order))
        for each in instances
    ]
    assert [record["reference_j"] for record in result.records] == pytest.approx(found)
    assert result.summary[0]["gap"] >= 0 < result.summary[0]["unproved"]


def test_an_interval_is_said_to_hold_only_for_the_table_or_trace_behind_it(rng):
    def said(source, **options):
        return words(benchmark(["johnson"], source, num_instances=200, reference=False, **options))

    pairs = said(TABLES / "clean.csv", num_tasks=2, **TABLE_SYSTEM)
    assert f"one table of 6 rows, and hold only {math.comb(6, 2)} different" in pairs
    assert "for this trace" in said("mixed", track="fading", fading_trace=rng.normal(-50, 5, (200, 12)))
    assert "others like it" not in said("mixed", track="fading")


@pytest.mark.parametrize(
    ("options", "caveat"), [({}, "cpu_hz changes with deadline_s"), ({"cpu_hz": 1.7e9}, "were left out")]
)
def test_a_curves_figure_says_what_changes_its_meaning(options, caveat):
    result = benchmark(["johnson"], "mixed", vary={"deadline_s": [0.06, 0.1]}, num_instances=20, **options)
    assert caveat in curves(result.summary, result.records, result.settings).get_suptitle()
