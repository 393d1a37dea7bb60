"""What commit 81f7a39 computed and stored. `write_81f7a39.py` shows how each file was made."""

import gzip
import json
import pickle
import shutil
from pathlib import Path

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest
from sb3_contrib import MaskablePPO

import mec_agents
import mec_gym
from tests.support import SCENARIOS

FILES = Path(__file__).with_name("81f7a39")
PINS = json.loads((FILES / "pins.json").read_text())
EPISODES = np.load(FILES / "episodes.npz")
ENV_IDS = {"order": "MecOffloading-v1", "fading": "MecFading-v0", "binary": "MecBinaryOffloading-v0"}

every_track = pytest.mark.parametrize("track", ENV_IDS)


def named_instance(track):
    return mec_gym.sample_instance("mixed", 4, 1, track=track).replace(names=["a", "b", "c", "d"])


def probes(track):
    return [mec_gym.sample_instance("mixed", 5, seed, track=track) for seed in range(4)]


def finish(env, mask):
    seen, rewards, ended = [], [], False
    while not ended:
        legal = np.flatnonzero(mask)
        observation, reward, ended, _, info = env.step(legal[(len(legal) - 1) // 2])
        seen, rewards, mask = [*seen, observation], [*rewards, reward], info["action_mask"]
    return seen, rewards


@every_track
@pytest.mark.parametrize(("observation", "reward"), [("guided", "dense"), ("raw", "energy")])
def test_observations_rewards_and_draws(track, observation, reward):
    for scenario in SCENARIOS:
        env = gym.make(ENV_IDS[track], scenario=scenario, num_tasks=5, observation=observation, reward=reward)
        first, info = env.reset(seed=7)
        seen, rewards = finish(env, info["action_mask"])
        name = f"{track} {scenario} {observation}"
        assert np.array([first, *seen, env.reset()[0]]) == pytest.approx(EPISODES[name], abs=1e-5)
        assert rewards == pytest.approx(EPISODES[f"{name} rewards"], rel=1e-6, abs=1e-9)


@every_track
def test_the_shipped_agents_choices(track):
    agent = mec_agents.load(track=track, version=1)
    for *case, order in PINS[track]["shipped"]:
        assert agent(mec_gym.sample_instance(*case, track=track)) == order


@pytest.mark.parametrize("track", ["order", "binary"])
def test_the_default_agent_acts_on_the_released_env(track):
    agent, env = mec_agents.load(track=track), gym.make(ENV_IDS[track], scenario="mixed", num_tasks=8)
    assert [agent.act(env.reset(seed=seed)[0]) for seed in range(12)] == PINS[track]["first actions"]


@every_track
def test_instances_and_schedules_open(track):
    assert mec_gym.load_instance(FILES / track / "instances.json") == named_instance(track)
    schedule = mec_gym.load_schedule(FILES / track / "schedule.json")
    assert schedule.instance == named_instance(track)
    assert schedule.order.tolist() == PINS[track]["order"]
    assert schedule.energy_j == pytest.approx(PINS[track]["energy_j"])


@pytest.mark.parametrize("folder", [*(f"{track}/benchmark" for track in ENV_IDS), "curve"])
def test_benchmark_results_open_whole(folder, tmp_path):
    stored = json.loads((FILES / folder / "results.json").read_text())
    result = mec_gym.BenchmarkResult.load(FILES / folder)
    for now, then in zip(result.summary, stored["summary"], strict=True):
        assert now.keys() >= then.keys()
        assert now["gap"] == pytest.approx(then["gap"])
    result.save(tmp_path)
    now, then = (pd.read_csv(path / "results.csv") for path in (tmp_path, FILES / folder))
    columns = then.columns.drop("format_version")
    pd.testing.assert_frame_equal(now[columns], then[columns])


@every_track
def test_a_benchmark_draws_the_same(track):
    result = mec_gym.benchmark(["johnson", "random"], "mixed", track=track, num_tasks=4, num_instances=3)
    assert [record["energy_j"] for record in result.records] == pytest.approx(PINS[track]["drawn"])


@every_track
def test_pickled_objects_open(track):
    data = gzip.decompress((FILES / track / "objects.pickle.gz").read_bytes())
    instance, solution, result, agent, env, envs = pickle.loads(data)
    assert instance == named_instance(track)
    assert solution.schedule.energy_j == pytest.approx(PINS[track]["energy_j"])
    assert solution.cost == pytest.approx(mec_gym.solve(instance, "johnson").cost)
    assert solution.lower_bound == pytest.approx(mec_gym.solve(instance, "johnson").lower_bound)
    assert "johnson" in str(result)
    assert agent.batch(probes(track)) == PINS[track]["run"]
    rewards = finish(env, env.unwrapped.action_masks().astype(np.int8))[1]
    assert rewards == pytest.approx(PINS[track]["rewards after the pickle"], abs=1e-9)
    assert np.array_equal(env.reset(seed=1)[0], gym.make(ENV_IDS[track], num_tasks=5).reset(seed=1)[0])
    fresh = gym.make_vec(ENV_IDS[track], 2, num_tasks=3)
    assert np.array_equal(envs.reset(seed=1)[0], fresh.reset(seed=1)[0])
    assert np.array_equal(envs.step(np.array([0, 1]))[0], fresh.step(np.array([0, 1]))[0])


@every_track
def test_runs_and_saved_models_open(track):
    assert mec_agents.load(FILES / track / "run").batch(probes(track)) == PINS[track]["run"]
    records = mec_gym.benchmark([MaskablePPO.load(FILES / track / "set-policy.zip")], probes(track)).records
    assert [record["order"] for record in records] == PINS[track]["set-policy"]


@pytest.mark.parametrize(
    "run", ["order/wide-run", "fading/run", "binary/run", "binary/wide-run", "table-run", "listed-run"]
)
def test_a_run_resumes(run, command, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(FILES, tmp_path / "files"))
    command("train", "--out", run, "--resume", "--steps", "192")
    now, then = (pd.read_csv(folder / run / "validation.csv") for folder in (Path(), FILES))
    assert now["steps"].tolist() == [0, 64, 128, 192]
    pd.testing.assert_frame_equal(now[then.columns][:3], then)
