"""The binary track's shipped agent, and training on the track."""

import pytest

import mec_agents
import mec_gym
from tests.binary.families import drawn
from tests.support import SCENARIOS


@pytest.mark.parametrize("size", [10, 50])
def test_the_shipped_agent_is_within_two_percent_on_every_scenario(size):
    suites = [f"binary-{scenario}-{size}" for scenario in SCENARIOS]
    gaps = [row["gap"] for row in mec_gym.benchmark(["agent"], suites).summary]
    assert len(gaps) == 6
    assert 0 < max(gaps) < 0.02


@pytest.mark.parametrize("decoding", [{"samples": 8}, {"beam": 8}, {"polish": True}], ids=str)
def test_decodings_are_never_worse_than_greedy_and_sometimes_better(decoding):
    instances = [drawn("mixed", size, seed) for size in (1, 5, 12) for seed in range(15)]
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
