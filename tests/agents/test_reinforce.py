"""REINFORCE with shared baselines, and its optimiser."""

import numpy as np
import pytest
import torch
from safetensors.numpy import load_file

import mec_agents
import mec_gym
from mec_agents._completion import complete
from mec_agents._learners.reinforce import Reinforce
from mec_agents._learners.soap import Soap
from mec_agents._training import train
from tests.costs.problems import weighted_completion, with_priorities
from tests.support import TRACK_IDS

TINY = {"algorithm": "REINFORCE", "num_envs": 16, "checkpoint_every": 128, "validation_instances": 2}
RUNS = ("whole", "short", "broken")


@pytest.fixture(autouse=True)
def no_curve(monkeypatch):
    monkeypatch.setattr("mec_gym._bench.validation.Validation.draw_curve", lambda *_: None)


def rollout(**options):
    """Return a learner after one rollout, and the returns of its episodes by instance."""
    env = {"num_tasks": (3, 6), "reward": "scaled", **options}
    learner = Reinforce(complete({**TINY, "track": env["track"], "env": {"reward": "scaled"}}), env)
    learner.seed_envs(0)
    return learner, learner._play(np.random.default_rng(0))[1].reshape(2, 8)


def test_copies_play_one_instance_and_are_judged_by_its_cost():
    learner, returns = rollout(track="delay", scenario="stream")
    episodes = learner.env.episodes
    instances = [episodes.store.instance(slot) for slot in range(16)]
    assert instances == [instances[0]] * 8 + [instances[8]] * 8
    assert instances[0] != instances[8]
    costs = [mec_gym.allocate(each, episodes.choices(slot)).cost_j for slot, each in enumerate(instances)]
    assert np.ptp(returns, axis=1).all()
    assert np.ptp(returns + np.log(costs).reshape(2, 8), axis=1) == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("reward", ["scaled", "dense"])
@pytest.mark.parametrize("track", ["order", "delay"])
def test_copies_are_judged_by_a_users_cost(track, reward):
    drawn = []

    def scenario(rng, num_tasks):
        drawn.append(with_priorities(rng, num_tasks, track=track))
        return drawn[-1]

    learner, returns = rollout(track=track, scenario=scenario, cost=weighted_completion, reward=reward)
    for group, instance in enumerate(drawn[-2:]):
        orders = [np.array(learner.env.episodes.choices(8 * group + copy)) for copy in range(8)]
        costs = np.array([weighted_completion(instance, order) for order in orders])
        assert np.ptp(costs) > 0
        assert np.ptp(np.sinh(returns[group]) + np.log(costs)) < 1e-9


@pytest.mark.parametrize("track", TRACK_IDS)
def test_a_resumed_run_equals_an_unbroken_one(track, tmp_path):
    settings = {**TINY, "track": track, "lr_schedule": "constant", "env": {"num_tasks": [2, 4]}}
    train({**settings, "steps": 256}, tmp_path / "whole")
    train({**settings, "steps": 1}, tmp_path / "short")
    first = train({**settings, "steps": 128}, tmp_path / "broken")
    assert len(train({"steps": 256}, tmp_path / "broken", resume=True)) > len(first)
    whole, short, broken = (load_file(tmp_path / name / "latest.safetensors") for name in RUNS)
    assert all(np.array_equal(whole[name], broken[name]) for name in whole)
    assert not all(np.array_equal(whole[name], short[name]) for name in short)


def test_a_short_default_training_beats_first_come(tmp_path):
    train({"track": "delay", "steps": 60_000, "num_envs": 256, "validation_instances": 2}, tmp_path)
    options = {"num_instances": 100, "seed": 3, "reference": False, "baseline": "first-come"}
    [row] = mec_gym.benchmark([mec_agents.load(tmp_path)], "stream", **options).summary
    assert row["ratio_high"] < 0.92


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"env": {"reward": "energy"}}, "free of scale"),
        ({"hyperparameters": {"copies": 5}}, "divide num_envs"),
        ({"hyperparameters": {"copies": 1}}, "2 or more"),
        ({"policy": "mlp"}, "only the set policy"),
    ],
)
def test_settings_that_cannot_work_are_refused(settings, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        train({**TINY, "track": "delay", **settings}, tmp_path)


def test_soap_solves_a_badly_conditioned_regression_sooner_than_adam():
    generator = torch.Generator().manual_seed(0)
    rotation = torch.linalg.qr(torch.randn(8, 8, generator=generator)).Q
    inputs = torch.randn(200, 8, generator=generator) * torch.logspace(0, -2, 8) @ rotation
    targets, losses = inputs @ torch.randn(8, 4, generator=generator), []
    for kind in (Soap, torch.optim.Adam):
        weights = torch.zeros(8, 4, requires_grad=True)
        optimiser = kind([weights], lr=0.05)
        for _ in range(200):
            optimiser.zero_grad()
            (loss := (inputs @ weights - targets).square().mean()).backward()
            optimiser.step()
        losses.append(loss.item())
    assert losses[0] < losses[1] / 10
