"""What commit 9cd9004 computed and stored. `write_9cd9004.py` shows how each file was made."""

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
from tests.released.programs import ENV_IDS, SCENARIOS, finish, named_instance, probes

FILES = Path(__file__).with_name("9cd9004")
PINS = json.loads((FILES / "pins.json").read_text())
EPISODES = np.load(FILES / "episodes.npz")

every_track = pytest.mark.parametrize("track", ENV_IDS)


def unpickled(path):
    return pickle.loads(gzip.decompress(path.read_bytes()))


@every_track
@pytest.mark.parametrize(("observation", "reward"), [("guided", "dense"), ("raw", "energy")])
def test_observations_rewards_and_draws(track, observation, reward):
    for scenario in (*SCENARIOS[track], "wide"):
        env = gym.make(ENV_IDS[track], scenario=scenario, num_tasks=5, observation=observation, reward=reward)
        first, info = env.reset(seed=7)
        seen, rewards = finish(env, info["action_mask"])
        name = f"{track} {scenario} {observation}"
        assert np.array([first, *seen, env.reset()[0]]) == pytest.approx(EPISODES[name], abs=1e-5)
        assert rewards == pytest.approx(EPISODES[f"{name} rewards"], rel=1e-6, abs=1e-9)


@every_track
def test_the_shipped_agents_choices(track):
    agent = mec_agents.load(track=track, version=PINS[track]["shipped version"])
    for *case, order in PINS[track]["shipped"]:
        assert agent(mec_gym.sample_instance(*case, track=track)) == order


@every_track
def test_instances_and_schedules_open_and_are_written_alike(track, tmp_path):
    instance = mec_gym.load_instance(FILES / track / "instances.json")
    schedule = mec_gym.load_schedule(FILES / track / "schedule.json")
    assert instance == schedule.instance == named_instance(track)
    assert schedule.order.tolist() == PINS[track]["order"]
    assert schedule.cost_j == pytest.approx(PINS[track]["cost"])
    mec_gym.save_instances(instance, tmp_path / "instances.json")
    assert (tmp_path / "instances.json").read_text() == (FILES / track / "instances.json").read_text()
    mec_gym.save_schedule(schedule, tmp_path / "schedule.csv")
    now, then = (pd.read_csv(folder / "schedule.csv") for folder in (tmp_path, FILES / track))
    pd.testing.assert_frame_equal(now, then)


@pytest.mark.parametrize("folder", [*(f"{track}/benchmark" for track in ENV_IDS), "curve", "own-cost"])
def test_benchmark_results_open_whole(folder, tmp_path):
    stored = json.loads((FILES / folder / "results.json").read_text())
    result = mec_gym.BenchmarkResult.load(FILES / folder)
    for now, then in zip(result.summary, stored["summary"], strict=True):
        numbers = {name: value for name, value in then.items() if isinstance(value, int | float)}
        assert {name: now[name] for name in numbers} == pytest.approx(numbers)
    result.save(tmp_path)
    now, then = (pd.read_csv(path / "results.csv") for path in (tmp_path, FILES / folder))
    columns = then.columns.drop("format_version")
    pd.testing.assert_frame_equal(now[columns], then[columns])


@every_track
@pytest.mark.parametrize("folder", ["unfinished", "benchmark"])
def test_a_benchmark_resumes(track, folder, tmp_path):
    out = shutil.copytree(FILES / track / folder, tmp_path / "out")
    kept = "".join(path.read_text() for path in out.iterdir())
    request = {"track": track, "num_tasks": 4, "num_instances": 3, "out": out, "resume": True}
    records = mec_gym.benchmark(["johnson", "random"], SCENARIOS[track][0], **request).records
    stored = mec_gym.BenchmarkResult.load(FILES / track / "benchmark").records
    for name in ("cost", "log_ratio"):
        assert [each[name] for each in records] == pytest.approx([each[name] for each in stored], abs=1e-9)
    assert repr(records[0]["runtime_s"]) in kept  # it was not run again


@every_track
def test_pickled_objects_open(track):
    instance, solution, result, agent, env, others, batch, vec_env = unpickled(
        FILES / track / "objects.pickle.gz"
    )
    assert instance == named_instance(track)
    assert (solution.cost, solution.lower_bound) == pytest.approx((PINS[track]["cost"], PINS[track]["bound"]))
    assert solution.actions() == mec_gym.solve(instance, "johnson").actions()
    assert "johnson" in str(result)
    assert agent.batch(probes(track)) == PINS[track]["run"]
    rewards = finish(env, env.unwrapped.action_masks().astype(np.int8))[1]
    assert rewards == pytest.approx(PINS[track]["rewards after the pickle"], abs=1e-9)
    resets = [each.reset(seed=1)[0].sum() for each in others]
    assert resets == pytest.approx(PINS[track]["resets after the pickle"], abs=1e-3)
    assert list(batch) == list(mec_gym.sample_batch(2, SCENARIOS[track][0], 3, 0, track=track))
    fresh = mec_agents.MecVecEnv(2, track=track, num_tasks=3)
    for each in (vec_env, fresh):
        each.seed(0)
    assert np.array_equal(vec_env.reset(), fresh.reset())


def test_pickles_with_a_users_cost_table_or_trace_open():
    costly, tabled, trace, wrapped, solution, reading, suite = unpickled(FILES / "own.pickle.gz")
    pins = PINS["own"]
    assert finish(costly, costly.unwrapped.action_masks())[1] == pytest.approx(pins["rewards"])
    assert tabled.reset(seed=1)[0].sum() == pytest.approx(pins["tabled"], abs=1e-3)
    assert trace.correlation == pytest.approx(pins["correlation"])
    assert wrapped.batch(probes("order")) == pins["wrapped"]
    assert (solution.cost, solution.cost_name) == (pytest.approx(pins["cost"]), "weighted")
    assert "tasks.csv" in str(reading)
    shipped = mec_gym.load_suite("delay-batch-10")
    assert suite.best_orders == shipped.best_orders
    assert suite.best_energy_j == pytest.approx(shipped.best_energy_j)


@every_track
def test_runs_and_saved_models_open(track):
    assert mec_agents.load(FILES / track / "run").batch(probes(track)) == PINS[track]["run"]
    for name in ("set", "mlp"):
        model = MaskablePPO.load(FILES / track / f"{name}-policy.zip")
        assert [record["order"] for record in mec_gym.benchmark([model], probes(track)).records] == PINS[
            track
        ][name]


@pytest.mark.parametrize("run", [*(f"{track}/run" for track in ENV_IDS), "table-run"])
def test_a_run_resumes(run, command, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(FILES, tmp_path / "files"))
    command("train", "--out", run, "--resume", "--steps", "256")
    now, then = (pd.read_csv(folder / run / "validation.csv") for folder in (Path(), FILES))
    assert now["steps"].iloc[-1] >= 256
    pd.testing.assert_frame_equal(now[then.columns][: len(then)], then)
