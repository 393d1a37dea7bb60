"""The binary track's shipped agent, and training on the track."""

import tomllib
from pathlib import Path

import numpy as np
import pytest

import mec_agents
import mec_gym
from benchmarks.binary_generators import free_server, megabytes
from benchmarks.binary_random_generators import random_settings
from mec_agents._runs import shipped_run
from tests.binary.families import drawn
from tests.support import SCENARIOS


@pytest.mark.parametrize("size", [10, 50])
def test_the_shipped_agent_is_within_one_percent_on_every_scenario(size):
    suites = [f"binary-{scenario}-{size}" for scenario in SCENARIOS]
    gaps = [row["gap"] for row in mec_gym.benchmark(["agent"], suites).summary]
    assert len(gaps) == 6
    assert 0 < max(gaps) < 0.01


def test_the_shipped_agent_beats_greedy_where_all_tasks_save_alike():
    draws = {
        generator.__name__: [generator(np.random.default_rng(seed), size) for seed in range(100, 120)]
        for generator, size in ((megabytes, 15), (free_server, 13))
    }
    result = mec_gym.benchmark(["agent", "greedy"], draws, reference=False)
    assert all(row["ratio"] < 1 for row in result.summary if row["method"] == "agent")
    methods = (mec_agents.load(track="binary"), "greedy")
    ours, greedy = (mec_gym.solve(draws["free_server"][15], each).cost for each in methods)
    assert ours < 1.02 * greedy


@pytest.mark.filterwarnings("ignore:.*outside")
def test_the_shipped_agent_keeps_up_with_greedy_on_random_generators(rng):
    instances = [random_settings(rng).draw(rng) for _ in range(100)]
    assert mec_gym.benchmark(["agent", "greedy"], instances, reference=False).summary[0]["ratio"] < 1.02


def test_the_shipped_agent_was_made_by_its_recipe():
    stated = tomllib.loads((Path(__file__).parents[2] / "benchmarks/recipes/shipped-binary.toml").read_text())
    recipe = shipped_run("binary").recipe.as_dict()
    assert stated.pop("track") == recipe["env"]["track"]
    for table in ("env", "hyperparameters"):
        assert stated.pop(table).items() <= recipe[table].items()
    assert stated.items() <= recipe.items()


@pytest.mark.parametrize("decoding", [{"samples": 8}, {"beam": 8}, {"polish": True}], ids=str)
def test_decodings_are_never_worse_than_greedy_and_sometimes_better(decoding):
    instances = [drawn("mixed", size, seed) for size in (1, 5, 12) for seed in range(40)]
    greedy, other = (
        mec_agents.load(track="binary", **options).batch(instances) for options in ({}, decoding)
    )
    ratios = [
        mec_gym.allocate(instance, ours).energy_j / mec_gym.allocate(instance, theirs).energy_j
        for instance, ours, theirs in zip(instances, other, greedy, strict=True)
    ]
    assert min(ratios) < 0.999
    assert max(ratios) < 1 + 1e-6


def test_a_short_run_learns(command, tmp_path):
    settings = ("--set", "validation_instances=60", "--num-envs", 32, "--num-tasks", 6)
    command("train", "--track", "binary", "--steps", 12_000, *settings, "--out", tmp_path)
    result = mec_gym.benchmark({"run": mec_agents.load(tmp_path), "greedy": "greedy"}, "binary-mixed-10")
    ours, greedy = (row["gap"] for row in result.summary)
    assert ours < greedy / 2
