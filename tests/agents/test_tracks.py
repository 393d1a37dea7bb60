"""Agents and training on the fading and binary tracks."""

import json
import pickle

import gymnasium as gym
import numpy as np
import pytest
import torch
from sb3_contrib import MaskablePPO

import mec_agents
import mec_gym
from mec_agents._network import OneSampleNetwork
from tests.support import TRACK_IDS, finish

TINY = ["--num-envs", "4", "--checkpoint-every", "64", "--set", "validation_instances=4", "--quiet"]


def test_the_shipped_fading_agent_beats_replan_on_fresh_instances():
    options = {"track": "fading", "num_instances": 1000, "seed": 31, "reference": False}
    [row] = mec_gym.benchmark(["agent"], "mixed", **options).summary
    assert row["failures"] == 0
    assert row["ratio_high"] < 0.96


@pytest.mark.parametrize("track", TRACK_IDS)
@pytest.mark.parametrize("num_tasks", [1, 9, 30])
def test_single_calls_batches_and_acting_in_the_env_agree(track, num_tasks):
    agent, env = mec_agents.load(track=track), gym.make(TRACK_IDS[track], num_tasks=num_tasks)
    instances, played = [], []
    for seed in range(4):
        observation, ended, actions = env.reset(seed=seed)[0], False, []
        while not ended:
            actions.append(agent.act(observation))
            observation, _, ended, _, info = env.step(actions[-1])
            assert not info["substituted"]
        instances.append(env.unwrapped.instance)
        choices = (*info.get("order", actions), *info.get("download_order", ()))
        played.append([choice for choice in choices if choice >= 0])
        assert mec_gym.solve(instances[-1], agent).schedule.energy_j == pytest.approx(
            info["energy_j"], rel=1e-9
        )
    assert agent.batch(instances) == [pickle.loads(pickle.dumps(agent))(each) for each in instances] == played


@pytest.mark.parametrize("track", TRACK_IDS)
@pytest.mark.parametrize("observation", ["guided", "raw"])
def test_the_numpy_network_gives_torchs_scores(track, observation, rng):
    env = gym.make(TRACK_IDS[track], num_tasks=(3, 8), observation=observation)
    network = mec_agents.SetPolicy(env.observation_space, env.action_space, lambda _: 0.0).mlp_extractor
    seen = np.array([env.reset(seed=1)[0], *(step[0] for step in finish(env, rng)[:-1])])
    with torch.no_grad():
        expected = network(torch.from_numpy(seen))[0].numpy()
    assert np.array([OneSampleNetwork(network)(each) for each in seen]) == pytest.approx(expected, abs=1e-4)


def test_an_agent_is_refused_on_another_track_and_may_not_try_out_the_future():
    agent, faded = mec_agents.load(), mec_gym.sample_instance(track="fading")
    for call in (lambda: mec_gym.solve(faded, agent), lambda: mec_gym.benchmark([agent], [faded])):
        with pytest.raises(ValueError, match="order track"):
            call()
    with pytest.raises(ValueError, match="order track"):
        agent.act(gym.make(TRACK_IDS["fading"]).reset()[0])
    for decoding in ({"beam": 2}, {"polish": True}):
        with pytest.raises(ValueError, match="future"):
            mec_agents.load(track="fading", **decoding)


@pytest.mark.parametrize("track", ["fading", "binary"])
def test_a_users_own_sb3_model_trains_and_serves_another_size(track):
    env = mec_agents.MecVecEnv(4, track=track, num_tasks=4, reward="dense")
    model = MaskablePPO(mec_agents.SetPolicy, env, n_steps=16, n_epochs=1, seed=0)
    before = model.policy.parameters_to_vector()
    assert 0 < abs(model.learn(64).policy.parameters_to_vector() - before).max() < 1
    instance = mec_gym.sample_instance("paper", 7, 0, track=track)
    assert mec_gym.solve(instance, model).schedule.makespan_s <= instance.deadline_s


@pytest.mark.parametrize("track", ["fading", "binary"])
@pytest.mark.parametrize(
    ("algorithm", "policy"), [("MaskablePPO", "mlp"), ("PPO", "set"), ("A2C", "mlp"), ("DQN", "set")]
)
def test_every_algorithm_trains_resumes_and_plays(track, algorithm, policy, command, tmp_path, monkeypatch):
    monkeypatch.setattr("mec_gym._bench.validation.Validation.draw_curve", lambda *_: None)
    flags = ["--track", track, "--algorithm", algorithm, "--policy", policy, "--num-tasks", "2-4", *TINY]
    flags += ["--set", "n_steps=16", "--set", "batch_size=32"] * algorithm.endswith("PPO")
    command("train", "--out", tmp_path, "--steps", "64", *flags)
    first_log = (tmp_path / "validation.csv").read_text()
    command("train", "--out", tmp_path, "--resume", "--steps", "192")
    assert (tmp_path / "validation.csv").read_text().startswith(first_log)
    [row] = mec_gym.benchmark([tmp_path], "mixed", track=track, num_tasks=3, num_instances=3).summary
    assert row["failures"] == 0
    assert f"trained on the {track} track" in command("bench", "--method", tmp_path, fails=True)


def test_fine_tunes_the_fading_agent_on_a_trace_that_the_recipe_names(command, tmp_path, rng):
    np.savetxt(tmp_path / "power.csv", -60 + 10 * np.log10(rng.exponential(size=(50, 6))), delimiter=",")
    recipe, run = tmp_path / "tune.toml", tmp_path / "run"
    recipe.write_text('track = "fading"\ninit = "agent"\n[env]\nfading_trace = "power.csv"\nnum_tasks = 4\n')
    command("train", "--out", run, "--recipe", recipe, "--steps", "64", *TINY)
    assert json.loads((run / "run.json").read_text())["recipe"]["env"]["fading_trace"] == str(
        tmp_path / "power.csv"
    )
    assert "fading track" in command(
        "train", "--out", tmp_path / "b", "--init", run, "--track", "order", fails=True
    )
    np.savetxt(tmp_path / "power.csv", -rng.exponential(size=(50, 6)), delimiter=",")
    assert "has changed" in command("train", "--out", run, "--resume", fails=True)
