"""PairedPPO, the learner of the fading track's shipped agents."""

import json
import shlex

import gymnasium as gym
import numpy as np
import pytest
import torch

import mec_agents
import mec_gym
from mec_agents._checkpoints import read_checkpoint
from mec_agents._learners.paired_play import play
from mec_agents._network import SetNetwork
from mec_agents._runs import read_run, shipped_run, shipped_versions
from mec_agents._training import train
from mec_gym._bench.validation import Validation
from mec_gym._env.core import EnvCore

PAIRED = {"track": "fading", "algorithm": "PairedPPO", "validation_instances": 4}


@pytest.fixture(autouse=True)
def _no_curve(monkeypatch):
    monkeypatch.setattr(Validation, "draw_curve", lambda *_: None)


def begun(instances, max_tasks):
    core = EnvCore(len(instances), track="fading", num_tasks=max_tasks, reward="dense")
    for slot, instance in enumerate(instances):
        core.reset(np.array([slot]), {"instance": instance})
    return core.episodes


def test_actions_tried_side_by_side_differ_as_they_do_in_the_env():
    instance, network = mec_gym.sample_instance("mixed", 4, 0, track="fading"), SetNetwork("fading", 32, 8, 1)
    env, worths = gym.make("MecFading-v0", scenario=instance, reward="dense"), []
    for task in range(4):
        env.reset()
        observation, reward, *_ = env.step(task)
        worths.append(reward + network(torch.from_numpy(observation[None]))[1].item())
    gains = play(network, begun([instance], 4), 0.7).gains[0].numpy()
    assert gains - gains[0] == pytest.approx(np.subtract(worths, worths[0]), abs=1e-5)
    assert np.ptp(gains) > 0.01


def test_episodes_of_several_sizes_each_get_their_own_return():
    """A policy that is sure of its actions has nothing to compare, so with λ = 1 a return is the env's."""
    instances = [mec_gym.sample_instance("mixed", count, count, track="fading") for count in (2, 5, 3)]
    torch.manual_seed(0)
    network = SetNetwork("fading", 32, 8, 1)
    network.score.weight.data *= 1e6
    seen = play(network, begun(instances, 5), 1.0)
    assert len(seen.actions) == 20
    for slot, instance in enumerate(instances):
        env = gym.make("MecFading-v0", scenario=instance, reward="dense")
        observation, total = env.reset()[0], 0
        for _ in range(2 * instance.num_tasks):
            observation, reward, *_ = env.step(
                network(torch.from_numpy(observation[None]))[0].argmax().item()
            )
            total += reward
        assert seen.returns[slot].item() == pytest.approx(total, abs=1e-4)


def test_a_short_run_opens_and_beats_algorithm_1(tmp_path):
    short = {"steps": 15_000, "num_envs": 40, "network": {"width": 16, "depth": 1}, "env": {"num_tasks": 6}}
    train({**PAIRED, **short, "hyperparameters": {"batch_size": 240, "learning_rate": 0.02}}, tmp_path)
    options = {"track": "fading", "num_tasks": 6, "baseline": "johnson", "reference": False}
    [row] = mec_gym.benchmark([mec_agents.load(tmp_path)], "mixed", **options).summary
    assert row["ratio"] < 0.7


def test_a_run_on_a_trace_resumes_exactly_and_its_record_states_its_command(command, tmp_path):
    trace = tmp_path / "my trace.csv"
    np.savetxt(trace, np.random.default_rng(0).normal(-70, 5, (60, 6)), delimiter=",")
    env = {"fading_trace": str(trace), "trace_stride": 2, "num_tasks": [2, 5], "scenario": "uplink"}
    tiny = {"num_envs": 8, "checkpoint_every": 200, "lr_schedule": "constant", "network": {"width": 8}}
    settings = {**PAIRED, **tiny, "env": env, "hyperparameters": {"batch_size": 16}, "steps": 700}
    first = train(settings, tmp_path / "whole")[2]["steps"]
    train({**settings, "steps": first}, tmp_path / "broken")
    train({"steps": 700}, tmp_path / "broken", resume=True)
    stated = shlex.split(json.loads((tmp_path / "whole/run.json").read_text())["command"])
    command(*(tmp_path / "again" if word == "RUN" else word for word in stated[1:]), "--quiet")
    whole = read_checkpoint(tmp_path / "whole/latest.safetensors").tensors
    for name in ("broken", "again"):
        other = read_checkpoint(tmp_path / name / "latest.safetensors").tensors
        assert all(torch.equal(value, other[key]) for key, value in whole.items())


def test_new_inputs_leave_a_parents_play_as_it_was(tmp_path):
    train({**PAIRED, "init": "agent-v1", "steps": 1, "num_envs": 1, "network": {"channel_inputs": True},
           "hyperparameters": {"learning_rate": 1e-12}}, tmp_path)  # fmt: skip
    instances = [mec_gym.sample_instance("mixed", 8, seed, track="fading") for seed in range(10)]
    assert read_run(tmp_path).recipe.network["channel_inputs"]
    assert mec_agents.load(tmp_path).batch(instances) == mec_agents.load(track="fading", version=1).batch(
        instances
    )


@pytest.mark.parametrize("version", shipped_versions("fading"))
def test_a_shipped_record_names_its_learner_and_its_command(version):
    run = shipped_run("fading", version)
    assert run.recipe.algorithm == "PairedPPO"
    assert json.loads((run.folder / "run.json").read_text())["command"] == run.recipe.command()
