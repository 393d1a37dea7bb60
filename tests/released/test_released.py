"""What commit 3484cfb computed and stored. `write_files.py` shows how each file was made."""

import json
import pickle
import shutil
from pathlib import Path

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest
from sb3_contrib import MaskablePPO
from stable_baselines3 import DQN

import mec_agents
import mec_gym
from mec_gym._tracks.order.inputs import policy_inputs
from tests.support import SCENARIOS

FILES = Path(__file__).with_name("files")
PINS = json.loads((FILES / "pins.json").read_text())
EPISODES = np.load(FILES / "episodes.npz")


@pytest.fixture
def instance():
    return mec_gym.sample_instance("mixed", 4, 1).replace(names=["a", "b", "c", "d"])


@pytest.fixture
def probes():
    return [mec_gym.sample_instance("mixed", 5, seed) for seed in range(4)]


@pytest.mark.parametrize("env_id", ["MecOffloading-v0", "MecOffloading-v1"])
@pytest.mark.parametrize("scenario", SCENARIOS)
@pytest.mark.parametrize(("observation", "reward"), [("guided", "dense"), ("raw", "energy")])
def test_observations_rewards_and_draws(env_id, scenario, observation, reward):
    env = gym.make(env_id, scenario=scenario, num_tasks=5, observation=observation, reward=reward)
    first = env.reset(seed=7)[0]
    steps = [env.step(task) for task in (3, 3, 4, 1, 2)]
    seen = np.array([first, *(step[0] for step in steps), env.reset()[0]])
    assert seen == pytest.approx(EPISODES[f"{scenario} {observation}"], abs=1e-6)
    assert [step[1] for step in steps] == pytest.approx(
        EPISODES[f"{scenario} {observation} rewards"], rel=1e-8
    )


@pytest.mark.parametrize("name", [name for name in EPISODES if name.count(" ") == 1])
def test_the_set_policys_inputs(name):
    inputs = policy_inputs(EPISODES[name], EPISODES[name][..., 0] == 1)
    assert inputs == pytest.approx(EPISODES[f"{name} inputs"], abs=1e-5)


def test_the_shipped_agents_orders():
    agent = mec_agents.load()
    for *case, order in PINS["shipped"]:
        assert agent(mec_gym.sample_instance(*case)) == order
    instances = [mec_gym.sample_instance("proportional", 10, seed) for seed in range(6)]
    for options, orders in PINS["decodings"]:
        assert mec_agents.load(**options).batch(instances) == orders


def test_instances_open(instance):
    assert mec_gym.load_instance(FILES / "instances.json") == instance


def test_schedules_are_written_with_every_released_field(instance, tmp_path):
    for suffix in ("json", "csv"):
        mec_gym.save_schedule(mec_gym.allocate(instance, PINS["order"]), tmp_path / f"schedule.{suffix}")
    pd.testing.assert_frame_equal(*(pd.read_csv(folder / "schedule.csv") for folder in (tmp_path, FILES)))
    now, then = (json.loads((folder / "schedule.json").read_text()) for folder in (tmp_path, FILES))
    pd.testing.assert_frame_equal(pd.DataFrame(now.pop("tasks")), pd.DataFrame(then.pop("tasks")))
    assert now.pop("system") == pytest.approx(then.pop("system"))
    for key, value in then.items():
        assert now[key] == pytest.approx(value)


def test_benchmark_results_open_whole(tmp_path):
    stored = json.loads((FILES / "benchmark/results.json").read_text())
    result = mec_gym.BenchmarkResult.load(FILES / "benchmark")
    for now, then in zip(result.records, stored["records"], strict=True):
        assert {key: now[key] for key in then} == then
    for now, then in zip(result.summary, stored["summary"], strict=True):
        assert now.keys() >= then.keys()
        assert now["gap"] == pytest.approx(then["gap"])
    result.save(tmp_path)
    now, then = (pd.read_csv(path / "results.csv") for path in (tmp_path, FILES / "benchmark"))
    columns = then.columns.drop("format_version")
    pd.testing.assert_frame_equal(now[columns], then[columns])


def test_pickled_objects_open(instance):
    stored, solution, suite, result = pickle.loads((FILES / "objects.pickle").read_bytes())
    assert stored == instance == suite.instances[0]
    assert solution.schedule.order.tolist() == PINS["order"]
    assert solution.schedule.energy_j == pytest.approx(PINS["energy_j"])
    assert "johnson" in str(result)


def test_a_run_opens_and_resumes(probes, command, tmp_path):
    assert mec_agents.load(FILES / "run").batch(probes) == PINS["run"]
    run = shutil.copytree(FILES / "run", tmp_path / "run")
    command("train", "--out", run, "--resume", "--steps", "192")
    now, then = (pd.read_csv(folder / "validation.csv") for folder in (run, FILES / "run"))
    assert now["steps"].tolist() == [0, 64, 128, 192]
    pd.testing.assert_frame_equal(now[:3], then)


@pytest.mark.parametrize(("name", "algorithm"), [("set-policy", MaskablePPO), ("set-q-policy", DQN)])
def test_saved_sb3_models_open(name, algorithm, probes):
    records = mec_gym.benchmark([algorithm.load(FILES / f"{name}.zip")], probes).records
    assert [record["order"] for record in records] == PINS[name]
