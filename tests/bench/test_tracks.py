"""The benchmark, training and sweeps on every track."""

import json
import shlex

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from stable_baselines3 import A2C

import mec_agents
from mec_gym import BenchmarkResult, allocate, benchmark, load_suite, sample_instance, save_instances, solve
from mec_gym._tracks.registry import TRACKS
from tests.bench.test_benchmark import words
from tests.support import TABLE_FLAGS, TABLE_SYSTEM, TABLES

YARDSTICKS = {  # the reference, the baseline, and the energy that they are compared on
    "order": ("exact", "johnson", "transmit_energy_j"),
    "fading": ("hindsight", "replan", "transmit_energy_j"),
    "binary": ("exact", "greedy", "energy_j"),
    "delay": ("exhaustive", "rough-search", "cost_j"),
}
FADED = sample_instance("mixed", 4, 0, track="fading")
PLAIN = sample_instance("mixed", 4, 0)


@pytest.mark.parametrize("track", YARDSTICKS)
def test_the_instances_decide_the_methods_the_reference_and_the_baseline(track, tmp_path):
    reference, baseline, energy = YARDSTICKS[track]
    instances = [sample_instance(None, 4, seed, track=track) for seed in range(12)]
    result = benchmark(instances=instances)
    assert tuple(row["method"] for row in result.summary) == TRACKS[track].usual_methods
    method = "first-come" if track == "delay" else "johnson"

    def mean_j(method):
        return stats.gmean([getattr(solve(each, method).schedule, energy) for each in instances])

    [row] = [row for row in result.summary if row["method"] == method]
    assert 1 + row["gap"] == pytest.approx(mean_j(method) / mean_j(reference))
    assert row["ratio"] == pytest.approx(mean_j(method) / mean_j(baseline))
    assert f"over that of {baseline}." in words(result)
    result.save(tmp_path)
    assert str(BenchmarkResult.load(tmp_path)) == str(result)


@pytest.mark.parametrize("track", YARDSTICKS)
def test_the_default_set_is_the_tracks_suite_with_its_stored_references(track, command):
    flags = ["--track", track, "-m", "johnson", "--num-instances", 3, "--json"]
    records = json.loads(command("bench", *flags))["records"]
    suite = load_suite("stream-10" if track == "delay" else "mixed-10", track)
    assert {record["dataset"] for record in records} == {suite.name}
    stored = getattr(suite, "best_cost" if track == "delay" else f"best_{YARDSTICKS[track][2]}")[:3]
    assert [record["reference_j"] for record in records] == pytest.approx(stored)


def test_suite_all_is_the_tracks_suites(command):
    text = command(
        "bench", "--track", "binary", "--suite", "all", "-m", "greedy", "--num-instances", 1, "--json"
    )
    assert tuple(row["dataset"] for row in json.loads(text)["summary"]) == TRACKS["binary"].suites.names


def test_hindsight_keeps_its_orders_and_listing_it_changes_no_gap():
    instances = [sample_instance("paper", 12, seed, track="fading") for seed in range(4)]
    alone, both = (benchmark(methods, instances) for methods in (["replan"], ["replan", "hindsight"]))
    assert alone.summary[0]["gap"] == both.summary[0]["gap"]
    assert False in [record["reference_proved"] for record in json.loads(alone.to_json())["records"]]
    assert "the best schedule found stands in for hindsight" in words(alone)
    for instance, record in zip(instances, both.records[1::2], strict=True):
        schedule = allocate(instance, record["order"], download_order=record["download_order"])
        assert schedule.energy_j == pytest.approx(record["energy_j"])


@pytest.mark.parametrize("source", [[PLAIN, PLAIN], TABLES / "clean.csv"], ids=["instances", "file"])
def test_plain_instances_get_fading_from_the_seed(source):
    def energies(**options):
        result = benchmark(["replan"], source, track="fading", reference=False, **TABLE_SYSTEM, **options)
        return tuple(record["energy_j"] for record in result.records)

    assert energies() == energies(seed=0)
    different = energies() + energies(seed=1) + energies(correlation=0.1)
    assert len(set(different)) == len(different)


def test_a_table_with_local_energies_is_drawn_from_on_the_binary_track(command):
    flags = ["--fill", "local_energy_j=1e-3", "--num-tasks", 3, "--num-instances", 4, "--json", *TABLE_FLAGS]
    result = json.loads(command("bench", TABLES / "clean.csv", *flags))
    assert (result["settings"]["track"], result["summary"][0]["instances"]) == ("binary", 4)


@pytest.mark.parametrize(
    ("track", "vary"),
    [("fading", "correlation=0,0.9"), ("fading", "fading_trace=a.csv,b.csv"), ("binary", "num_tasks=3,5")],
)
def test_curves_take_the_tracks_own_options(track, vary, command, rng, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("a.csv", "b.csv"):
        np.savetxt(name, rng.normal(-60, 5, (40, 2)), delimiter=",", header="one (dB),two (dB)", comments="")
    flags = ["--track", track, "--vary", vary, "--num-instances", 3, "--no-reference", "--out", "out"]
    assert "ratio to random" in command("bench", "-m", "johnson", "--baseline", "random", *flags)
    table, (name, values) = pd.read_csv("out/curves.csv", dtype=str), vary.split("=")
    assert table[name].tolist() == values.split(",")
    assert table["ratio"].nunique() == 2


@pytest.mark.parametrize(
    ("methods", "instances", "options", "message"),
    [
        (None, [FADED, PLAIN], {}, "mixes the tracks fading and order"),
        (None, "mixed.json", {}, "mixes the tracks"),
        (None, {"a": [FADED], "b": "mixed"}, {}, "a is of the fading track, and b of the order"),
        (None, [FADED], {"track": "order"}, "of the fading track, not the order"),
        (None, [PLAIN], {"track": "binary"}, "local energy"),
        (None, "binary-mixed-10", {"track": "fading"}, "of the binary track"),
        (None, "mixed", {"correlation": 0.5}, "--track fading"),
        (None, "mixed-10", {"track": "fading", "correlation": 0.5}, "fixes its instances"),
        (["replan"], [PLAIN], {}, "--track fading"),
    ],
)
def test_a_conflict_of_tracks_is_refused(methods, instances, options, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save_instances([FADED, PLAIN], "mixed.json")
    with pytest.raises(ValueError, match=message):
        benchmark(methods, instances, **options)


def test_an_agent_or_a_model_of_another_track_is_refused_at_once():
    model = A2C("MlpPolicy", mec_agents.MecVecEnv(1, track="fading", num_tasks=4))
    assert benchmark([model], [FADED]).summary[0]["failures"] == 0
    with pytest.raises(ValueError, match="trained on the fading track"):
        benchmark([model], [PLAIN])
    with pytest.raises(ValueError, match="trained on the order track"):
        benchmark([mec_agents.load()], [FADED])


@pytest.mark.parametrize("track", ["fading", "binary"])
def test_a_sweep_prints_the_command_that_compares_its_runs(track, command, tmp_path):
    flags = "--steps 32 --num-envs 2 --num-tasks 4 --seeds 0,1 --set n_steps=16 --set batch_size=32"
    text = command(
        "sweep", "--out", tmp_path, "--track", track, *flags.split(), "--set", "validation_instances=2"
    )
    printed = shlex.split(text.partition("Compare them: mec-gym")[2])
    result = json.loads(command(*printed, "--num-instances", 2, "--json"))
    assert result["settings"]["track"] == track
    assert (result["summary"][0]["runs"], result["summary"][0]["failures"]) == (2, 0)
    assert YARDSTICKS[track][1] in [row["method"] for row in result["summary"]]
    assert f"--track {track}" in command("bench", "-m", tmp_path, fails=True)
