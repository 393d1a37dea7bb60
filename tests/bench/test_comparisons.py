"""Paired comparisons, curves, and the digits that are printed."""

import json
import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from mec_gym import BenchmarkResult, benchmark, sample_instance, solve
from mec_gym._bench.digits import interval, number, percent
from mec_gym._bench.plots import curves


def in_order(instance):
    return range(instance.num_tasks)


def backwards(instance):
    return range(instance.num_tasks)[::-1]


@pytest.mark.parametrize(
    ("methods", "baseline", "rival", "rows"),
    [
        (["johnson"], "neh", "neh", ["johnson"]),
        ({"mine": "johnson", "NEH": "neh"}, "NEH", "neh", ["mine", "NEH"]),
        ({"mine": "johnson", "NEH": "neh"}, "neh", "neh", ["mine", "NEH"]),
        (["johnson", in_order], in_order, in_order, ["johnson", "in_order"]),
        (["johnson"], in_order, in_order, ["johnson", "in_order"]),
        ({"first": "johnson", "johnson": in_order}, None, "johnson", ["first", "johnson"]),
    ],
)
def test_the_ratio_to_any_baseline_matches_a_computation_by_hand(methods, baseline, rival, rows):
    instances = [sample_instance("mixed", 6, seed) for seed in range(20)]
    ours, theirs = (
        np.array([solve(each, method).schedule.transmit_energy_j for each in instances])
        for method in ("johnson", rival)
    )
    summary = benchmark(methods, instances, baseline=baseline).summary
    assert [row["method"] for row in summary] == rows
    assert summary[0]["ratio"] == pytest.approx(stats.gmean(ours / theirs))
    wins, losses = sum(ours < theirs * (1 - 1e-6)), sum(ours > theirs * (1 + 1e-6))
    assert [summary[0][key] for key in ("wins", "ties", "losses")] == [wins, 20 - wins - losses, losses]


def test_the_seeds_of_a_baseline_widen_the_interval():
    alike, apart = (
        benchmark({"mine": backwards, "rival": seeds}, baseline="rival").summary[0]
        for seeds in (["johnson", "johnson"], [in_order, "neh"])
    )
    assert apart["ratio_high"] / apart["ratio_low"] > 10 * alike["ratio_high"] / alike["ratio_low"]


def test_a_baseline_that_fails_gives_no_ratio(tmp_path):
    def fragile(instance):
        return None if instance.cycles[0] > 1e7 else in_order(instance)

    result = benchmark(["neh"], baseline=fragile)
    assert math.isnan(result.summary[0]["ratio"])
    assert result.summary[0]["wins"] >= result.summary[1]["failures"] > 0
    result.save(tmp_path)
    assert str(BenchmarkResult.load(tmp_path)) == str(result)


@pytest.mark.parametrize(("name", "values"), [("num_tasks", [6, 3]), ("bandwidth_hz", [8e6, 1.2e7])])
def test_each_point_of_a_curve_is_the_benchmark_at_that_value(name, values, command, tmp_path):
    flags = ["-m", "random,johnson", "--baseline", "neh", "--num-instances", 60, "--out", tmp_path]
    text = command("bench", "--vary", f"{name.replace('_', '-')}={values[0]},{values[1]}", *flags)
    table, keys = pd.read_csv(tmp_path / "curves.csv"), ["gap", "gap_low", "gap_high", "ratio", "ratio_se"]
    for value in values:
        alone = benchmark(
            ["random", "johnson"], "mixed", baseline="neh", num_instances=60, **{name: value}
        ).summary
        expected = pd.DataFrame(alone)[keys].to_numpy()
        assert table[table[name] == value][keys].to_numpy() == pytest.approx(expected, nan_ok=True)
    result = BenchmarkResult.load(tmp_path)
    assert f"{result}\n" == text
    assert "mixed" in text.partition(": ratio to neh")[0].splitlines()[-1]
    assert (tmp_path / "curves.pdf").read_bytes().startswith(b"%PDF")
    gap_panel, own = (
        curves(result.summary, result.records, result.settings).axes[1],
        table[::2].sort_values(name),
    )
    assert gap_panel.lines[0].get_xydata() == pytest.approx(np.column_stack([own[name], 100 * own["gap"]]))
    bars = np.array(gap_panel.collections[0].get_segments())[..., 1]
    assert bars == pytest.approx(100 * own[["gap_low", "gap_high"]].to_numpy())


def test_an_interval_that_the_sample_cannot_support_is_withheld_with_the_way_out():
    result = benchmark(["neh", "johnson"], "mixed-10")
    neh, johnson = json.loads(result.to_json())["summary"]
    assert neh["gap_low"] is neh["gap_high"] is None
    assert johnson["gap_low"] < johnson["gap"] < johnson["gap_high"]
    assert "neh: an interval is withheld" in str(result)
    assert "--num-instances 1000" in str(result)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (percent(-0.59), "-59%"),
        (percent(-5e-6), ">-0.001%"),
        (percent(1.4321, 0.27), "140%"),
        (percent(0.054321, 0.0012), "5.43%"),
        (percent(0.000432, 0.003), "0.04%"),
        (percent(math.inf), ">1e300×"),
        (number(0.94321, 0.004), "0.943"),
        (number(8.321e39, 4e39), "8e39"),
        (percent(1390, 40), "1390×"),
        (number(1.234e-5), "1.23e-5"),
        (interval(number, 0.9432, 0.004, 0.9359, 0.9501), "0.935 to 0.951"),
    ],
)
def test_only_the_digits_that_the_error_supports_are_printed(text, expected):
    assert text == expected


def test_a_printed_interval_holds_the_computed_one(rng):
    for centre, reach in zip(rng.normal(0, 8, 300), 10 ** rng.uniform(-4, 1, 300), strict=True):
        low, value, high = np.exp(centre + np.array([-reach, 0, reach]))
        ends = interval(number, value, value * reach / 2, low, high).split(" to ")
        assert float(ends[0]) <= low < high <= float(ends[1])
