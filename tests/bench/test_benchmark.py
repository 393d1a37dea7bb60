import json
import math
import random

import numpy as np
import pandas as pd
import pytest

import mec_gym
from mec_gym import BenchmarkResult, benchmark, sample_instance, solve
from tests.support import TABLE_SYSTEM, TABLES, all_energies


def timeless(result):
    return json.dumps([{**record, "runtime_s": 0} for record in result.records])


def in_order(instance):
    return range(instance.num_tasks)


def test_figures_match_a_computation_by_hand():
    instances = [sample_instance("mixed", 6, seed) for seed in range(40)]
    [row] = benchmark([in_order], instances).summary
    schedules = [mec_gym.allocate(each, range(6)) for each in instances]
    ours = np.array([each.transmit_energy_j for each in schedules])
    ratios = ours / [all_energies(each).min() for each in instances]
    against = ours / [solve(each).schedule.transmit_energy_j for each in instances]
    expected = {
        "gap": ratios.prod() ** (1 / 40) - 1,
        "median_gap": math.sqrt(np.sort(ratios)[19:21].prod()) - 1,
        "worst_gap": ratios.max() - 1,
        "share_optimal": np.mean(ratios < 1 + 1e-6),
        "mean_energy_j": np.mean([each.energy_j for each in schedules]),
        "wins": sum(against < 1 - 1e-6),
        "losses": sum(against > 1 + 1e-6),
        "unproved": 0,
    }
    assert {key: row[key] for key in expected} == pytest.approx(expected, rel=1e-5)
    width = math.log((1 + row["gap_high"]) / (1 + row["gap_low"]))
    assert width == pytest.approx(2 * 1.96 * np.log(ratios).std() / math.sqrt(40), rel=0.1)


def test_results_do_not_depend_on_the_number_of_jobs():
    methods = [
        "random",
        "local-search",
        "exact",
        lambda each: np.random.permutation(each.num_tasks),  # noqa: NPY002
        lambda each: random.sample(range(10), 10),
    ]
    state = random.getstate()
    one, two = (
        benchmark(methods, ["proportional", "busy-10"], num_instances=25, seed=4, jobs=jobs)
        for jobs in (1, 2)
    )
    assert timeless(one) == timeless(two)
    assert random.getstate() == state


def test_a_failing_sequencer_is_counted_and_the_rest_kept(tmp_path):
    def fragile(instance):
        if instance.cycles[0] > 1e7:
            raise KeyError("too large")
        return [0] * 10 if instance.cycles[0] < 2e6 else range(10)

    result = benchmark([fragile, "johnson", lambda instance: None], "mixed-10")
    first = np.array([each.cycles[0] for each in mec_gym.load_suite("mixed-10").instances])
    assert [row["failures"] for row in result.summary] == [sum((first > 1e7) | (first < 2e6)), 0, 100]
    assert math.isfinite(result.summary[0]["gap"])
    assert "fragile failed" in str(result)
    result.save(tmp_path)
    assert str(BenchmarkResult.load(tmp_path)) == str(result)


def test_a_batched_sequencer_gets_all_instances_at_once():
    sizes = []

    class Batched:
        def __call__(self, instance):
            raise AssertionError

        def batch(self, instances):
            sizes.append(len(instances))
            return [in_order(each) for each in instances]

    batched, single = benchmark([Batched(), in_order], "uplink-10").summary
    assert (sizes, batched["gap"]) == ([100], single["gap"])


def test_training_seeds_are_pooled():
    pooled, first, second = benchmark({"both": [in_order, "johnson"], "a": in_order, "b": "johnson"}).summary
    assert pooled["gap_by_run"] == [first["gap"], second["gap"]]
    assert 1 + pooled["gap"] == pytest.approx(math.sqrt((1 + first["gap"]) * (1 + second["gap"])))
    assert pooled["gap_low"] < second["gap"] < first["gap"] < pooled["gap_high"]


def test_says_where_the_reference_is_not_proven():
    result = benchmark(["johnson"], "proportional-20")
    assert result.summary[0]["gap_to_bound"] > result.summary[0]["gap"]
    assert (
        f"not proven optimal on {100 - sum(mec_gym.load_suite('proportional-20').proved_optimal)} of 100"
        in str(result)
    )


def test_an_energy_beyond_a_float_is_a_result_and_no_failure(tmp_path):
    result = benchmark(["serial-equal"], "busy-50", num_instances=5)
    assert (result.summary[0]["failures"], result.summary[0]["mean_energy_j"]) == (0, math.inf)
    result.save(tmp_path)
    assert timeless(BenchmarkResult.load(tmp_path)) == timeless(result)


def test_files_keep_labels_as_text(tmp_path):
    label = r"=_a|b&$\x{"
    benchmark({label: in_order}, {"50%": TABLES / "units.csv"}, seed=3, **TABLE_SYSTEM).save(tmp_path)
    assert pd.read_csv(tmp_path / "results.csv")["method"].tolist() == ["'" + label]
    assert r"=\_a\textbar{}b\&\$\textbackslash{}x\{ &" in (tmp_path / "table.tex").read_text()
    assert r"| =\_a\|b\&\$\\x{ |" in (tmp_path / "table.md").read_text()
    settings = json.loads((tmp_path / "results.json").read_text())["settings"]
    assert (settings["seed"], settings["versions"]["numpy"]) == (3, np.__version__)
    assert (tmp_path / "profile.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((["exhaustive"], "mixed-20"), {}, "limit"),
        ((["jonson"],), {}, "Did you mean"),
        ((["absent:function"],), {}, "Cannot import"),
        (([],), {}, "no methods"),
        ((["neh"], "mixed-11"), {}, "Unknown scenario, suite or file"),
        ((["neh"], "mixed-10"), {"cpu_hz": 1e9}, "fixes its instances"),
        ((["neh"], "mixed-10"), {"num_tasks": 20}, "num_tasks"),
        ((["neh"], "mixed"), {"num_instances": 10**9}, "limit"),
        ((["neh"],), {"jobs": 0}, "jobs"),
    ],
)
def test_refusals(arguments, options, message):
    with pytest.raises(ValueError, match=message):
        benchmark(*arguments, **options)
