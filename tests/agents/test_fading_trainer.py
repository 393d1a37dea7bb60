"""The trainer of the fading track's shipped agent."""

import gymnasium as gym
import numpy as np
import pytest
import torch

import mec_agents
import mec_gym
from benchmarks.train_fading.__main__ import RECIPE, train
from benchmarks.train_fading.experience import play
from mec_agents._network import SetNetwork
from mec_agents._recipe import complete, merged, read_recipe
from mec_agents._runs import shipped_run


def test_actions_tried_side_by_side_differ_as_they_do_in_the_env():
    instance, network = mec_gym.sample_instance("mixed", 4, 0, track="fading"), SetNetwork("fading", 32, 8, 1)
    env, worths = gym.make("MecFading-v0", scenario=instance, reward="dense"), []
    for task in range(4):
        env.reset()
        observation, reward, *_ = env.step(task)
        worths.append(reward + network(torch.from_numpy(observation[None]))[1].item())
    gains = play(network, [instance], 0.7).gains[0].numpy()
    assert gains - gains[0] == pytest.approx(np.subtract(worths, worths[0]), abs=1e-5)
    assert np.ptp(gains) > 0.01


def test_a_short_run_opens_and_beats_algorithm_1(tmp_path):
    short = {"steps": 30_000, "num_envs": 16, "validation_instances": 5, "network": {"width": 16, "depth": 1}}
    settings = merged(read_recipe(RECIPE), short, {"env": {"num_tasks": 6}})
    train(merged(settings, {"hyperparameters": {"batch_size": 256, "learning_rate": 0.02}}), tmp_path)
    options = {"track": "fading", "num_tasks": 6, "baseline": "johnson", "reference": False}
    [row] = mec_gym.benchmark([mec_agents.load(tmp_path)], "mixed", **options).summary
    assert row["ratio"] < 0.7


def test_the_shipped_agent_has_the_trainers_recipe():
    assert shipped_run("fading").recipe.differences(complete(read_recipe(RECIPE))) == []
