import json
import math
import random

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mec_gym
from mec_gym import BenchmarkResult, benchmark, sample_instance, solve
from mec_gym._bench.validation import Validation
from mec_gym._env.sampling import sample_instances
from mec_gym._tracks.registry import get_track
from tests.support import ROOT, TABLE_SYSTEM, TABLES, all_energies


def timeless(result):
    return json.dumps([{**record, "runtime_s": 0, "batch_runtime_s": 0} for record in result.records])


def words(result):
    return " ".join(str(result).split())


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
        "ratio": against.prod() ** (1 / 40),
        "geometric_energy_j": stats.gmean([each.energy_j for each in schedules]),
        "gap_se": stats.gmean(ratios) * stats.sem(np.log(ratios)),
        "ratio_se": stats.gmean(against) * stats.sem(np.log(against)),
    }
    assert {key: row[key] for key in expected} == pytest.approx(expected, rel=1e-5)
    student = np.expm1(stats.ttest_1samp(np.log(ratios), 0).confidence_interval())
    assert student[0] / 2 < row["gap_low"] < student[0] < student[1] < row["gap_high"] < 2 * student[1]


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
    assert "fragile failed" in words(result)
    result.save(tmp_path)
    assert str(BenchmarkResult.load(tmp_path)) == str(result)
    assert timeless(BenchmarkResult.load(tmp_path)) == timeless(result)


@pytest.mark.parametrize("given_up", [1, 20, 80])
def test_giving_up_on_the_hardest_instances_improves_no_figure(given_up, tmp_path):
    instances = mec_gym.load_suite("mixed-10").instances
    gaps = [record["log_ratio"] for record in benchmark([in_order]).records]
    hardest = {instances[at] for at in np.argsort(gaps)[-given_up:]}

    def quitter(instance):
        return None if instance in hardest else in_order(instance)

    result = benchmark([quitter, in_order])
    quit, honest = result.summary
    lower_is_better = "gap gap_to_bound median_gap worst_gap ratio mean_energy_j geometric_energy_j losses"
    assert [key for key in [*lower_is_better.split(), "mean_runtime_s"] if not quit[key] >= honest[key]] == []
    assert [key for key in ("wins", "ties", "share_optimal") if not quit[key] <= honest[key]] == []
    assert str(result).splitlines()[2].split()[:3] == ["quitter", "failed", "n/a"]
    result.save(tmp_path)
    table = pd.read_csv(tmp_path / "results.csv")
    means = table.groupby("method")[["log_ratio", "log_ratio_to_baseline", "energy_j"]].mean()
    assert (means.loc["quitter"] > means.loc["in_order"]).all()
    assert (table["runtime_s"] > 0).all()


def test_scenarios_are_drawn_from_a_stream_that_no_env_has():
    def drawn(seed):
        seen = []
        benchmark([lambda each: seen.append(each) or range(10)], "mixed", num_instances=20, seed=seed)
        return set(seen)

    trained_on = {
        each for seed in range(20) for each in sample_instances(get_track(), "mixed", 10, 20, seed, {})
    }
    first = drawn(0)
    assert len(first) == 20
    assert first == drawn(0)
    assert not first & (trained_on | drawn(1))


def test_rows_are_drawn_from_a_task_table(six_tasks):
    seen = []
    options = {"instances": TABLES / "clean.csv", **TABLE_SYSTEM}
    benchmark([lambda each: seen.append(each) or range(4)], num_tasks=4, num_instances=9, **options)
    assert len(set(seen)) == 9
    assert {cycles for each in seen for cycles in each.cycles} == set(six_tasks.cycles)
    assert benchmark(["johnson"], num_tasks=6, **options).summary[0]["instances"] == 1


def test_where_there_is_no_search_gaps_are_measured_against_the_bound():
    instances = [sample_instance("proportional", 201, seed) for seed in range(3)]
    result = benchmark(["johnson"], instances)
    bounds = [mec_gym.allocate_negligible_execution(each).transmit_energy_j for each in instances]
    energies = [solve(each).schedule.transmit_energy_j for each in instances]
    [row] = result.summary
    assert 1 + row["gap"] == pytest.approx(stats.gmean(np.divide(energies, bounds)))
    assert (row["gap"] > 0.5, row["share_optimal"], row["bounded"]) == (True, 0, 3)
    assert "measured against a lower bound" in words(result)
    validation = Validation({"scenario": "proportional", "num_tasks": 201}, 3)
    assert validation.baseline_gap > 0.1


def test_the_reference_is_not_searched_twice_or_when_it_is_not_wanted(monkeypatch, tmp_path):
    usual = benchmark(["neh"], "proportional", num_instances=40)
    monkeypatch.setattr("mec_gym._bench.work.reference_trials", None)
    shared = benchmark(["neh", "exact"], "proportional", num_instances=40)
    assert shared.summary[0]["gap"] == usual.summary[0]["gap"] > 0
    paired = benchmark(["neh"], "proportional", num_instances=40, reference=False)
    keys = ("ratio", "ratio_low", "ratio_high", "wins")
    assert [paired.summary[0][key] for key in keys] == [usual.summary[0][key] for key in keys]
    assert math.isnan(paired.summary[0]["gap"])
    assert "gap" not in str(paired).lower()
    paired.save(tmp_path)
    assert timeless(BenchmarkResult.load(tmp_path)) == timeless(paired)


def test_progress_counts_instances(capsys):
    benchmark(["neh", "random"], ["mixed", "busy-10"], num_instances=25, progress=True)
    assert capsys.readouterr().err.splitlines()[-1] == "instances: 50 of 50"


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
        in words(result)
    )


def test_an_energy_beyond_a_float_is_a_result_and_no_failure(tmp_path):
    result = benchmark(["serial-equal"], "busy-50", num_instances=5)
    assert (result.summary[0]["failures"], result.summary[0]["mean_energy_j"]) == (0, math.inf)
    assert "serial-equal: so large a figure is no error" in words(result)
    result.save(tmp_path)
    assert timeless(BenchmarkResult.load(tmp_path)) == timeless(result)


def test_a_failure_in_a_file_of_version_1_improves_no_figure_either(tmp_path):
    stored = json.loads((ROOT / "tests/released/files/benchmark/results.json").read_text())
    lost = "transmit_energy_j energy_j log_ratio log_ratio_to_bound log_ratio_to_johnson runtime_s order"
    stored["records"][0].update(dict.fromkeys(lost.split()), error="KeyError: 1")
    (tmp_path / "results.json").write_text(json.dumps(stored))
    result = BenchmarkResult.load(tmp_path)
    assert [row["gap"] for row in result.summary] == [math.inf, 0]
    assert list(result.records[0]) == list(benchmark(["neh"], num_instances=1).records[0])
    assert result.records[1]["download_order"] == stored["records"][1]["order"]
    assert "johnson failed 1 of 3" in words(result)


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
        ((["neh"],), {"track": "fadin"}, "Unknown track"),
        ((["neh"],), {"reference": "exact"}, "use baseline"),
        ((["neh"],), {"baseline": "nehh"}, "Did you mean 'neh'"),
        ((["neh"],), {"vary": {"deadline": [1]}}, "Did you mean 'deadline_s'"),
        ((["neh"],), {"vary": {"num_tasks": [5], "cpu_hz": [1e9]}}, "one parameter"),
        ((["neh"],), {"vary": {"num_tasks": 5}}, "as a list"),
        ((["neh"],), {"vary": {"num_tasks": [5, 5]}}, "twice"),
        ((["neh"],), {"vary": {"num_tasks": [5, 6]}, "num_tasks": 5}, "both varied and given"),
        ((["neh"], "mixed-10"), {"vary": {"num_tasks": [10, 20]}}, "At num_tasks = 20"),
        ((["neh"], "paper"), {"vary": {"deadline_s": [0.1, 1e-4]}}, "At deadline_s = 0.0001.*not feasible"),
    ],
)
def test_refusals(arguments, options, message):
    with pytest.raises(ValueError, match=message):
        benchmark(*arguments, **options)
