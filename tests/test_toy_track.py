"""A track that no source file knows of gets all that ours get."""

import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from sb3_contrib import MaskablePPO
from typer.testing import CliRunner

import mec_agents
import mec_gym
from mec_gym._cli.main import new_app
from mec_gym._tracks.registry import TRACKS, register
from tests.support import assert_same, play
from tests.toy_track import TRACK
from tests.toy_track.problem import Jobs

ENV_ID = "mec_gym:MecToy-v0"
JOBS = Jobs([3, 1, 1, 2])  # in turn: (3 + 4) + (1 + 3) = 11. At best: 3 + (1 + 2 + 4) = 10


@pytest.fixture(autouse=True)
def registered():
    register(TRACK)
    yield
    del TRACKS["toy"], gym.registry["MecToy-v0"]


def shorter_queue(observation, info):
    return observation[:, 1].argmin()


def test_its_env_has_two_actions_for_any_number_of_steps():
    env = gym.make(ENV_ID, num_tasks=(3, 7), render_mode="ansi")
    check_env(env.unwrapped)
    assert (env.action_space.n, env.observation_space.shape) == (2, (2, 3))
    assert play(env, [0, 1, 0, 1], options={"instance": JOBS})[0] == [-3, -1, -4, -3]
    assert pickle.loads(pickle.dumps(env)).unwrapped.instance == JOBS
    env.reset(seed=4)
    assert env.unwrapped.instance == mec_gym.sample_instance(None, (3, 7), 4, track="toy")
    with pytest.raises(ValueError, match="Action 2 is out of range"):
        env.step(2)
    with pytest.raises(TypeError, match="cpu_hz"):
        gym.make(ENV_ID, cpu_hz=1e9)


def test_both_vector_envs_agree_with_single_ones(rng):
    options = {"num_tasks": (2, 5), "mean_s": 3.0}
    native, single = (gym.make_vec(ENV_ID, 3, mode, **options) for mode in (None, "sync"))
    assert isinstance(native, mec_gym.MecVectorEnv)
    assert_same(native.reset(seed=1), single.reset(seed=1))
    for actions in rng.integers(2, size=(20, 3)):
        assert_same(native.step(actions), single.step(actions))
    theirs = mec_agents.MecVecEnv(3, track="toy", **options)
    theirs.seed(1)
    assert_same(theirs.reset(), single.reset(seed=1)[0])
    np.testing.assert_allclose(theirs.step(np.ones(3, int))[1], single.step(np.ones(3, int))[1], rtol=1e-6)


def test_solve_takes_every_kind_of_method():
    assert mec_gym.allocate(JOBS, [0, 0, 0, 0]).cost == 3 + 4 + 5 + 7
    assert [mec_gym.solve(JOBS, each).cost for each in (None, shorter_queue, lambda jobs: [1, 1, 0, 0])] == [
        11,
        10,
        11,
    ]
    best = mec_gym.solve(JOBS, "exhaustive")
    assert (best.cost, best.proved_optimal, best.actions()) == (10, True, best.schedule.servers.tolist())
    assert "cost=10, " in repr(best)


def test_a_benchmark_compares_mean_costs_and_is_stored(tmp_path):
    jobs = mec_gym.sample_batch(40, num_tasks=5, seed=0, track="toy")
    result = mec_gym.benchmark(["in-turn", shorter_queue], jobs, out=tmp_path)
    totals = [sum(mec_gym.solve(each, method).cost for each in jobs) for method in ("in-turn", "exhaustive")]
    assert result.summary[0]["gap"] == pytest.approx(totals[0] / totals[1] - 1)
    assert str(mec_gym.BenchmarkResult.load(tmp_path)) == str(result)
    assert r"shorter\_queue" in result.to_latex()
    curve = mec_gym.benchmark(track="toy", num_tasks=4, num_instances=5, vary={"mean_s": [1, 2]})
    costs = [record["cost"] for record in curve.records]
    assert costs[10:] == pytest.approx([2 * cost for cost in costs[:10]])


def test_its_problems_and_schedules_are_saved_and_loaded(tmp_path):
    mec_gym.save_instances([JOBS], tmp_path / "jobs.json")
    (tmp_path / "jobs.csv").write_text("seconds\n3\n1\n1\n2\n")
    assert [mec_gym.load_instance(tmp_path / name, track="toy") for name in ("jobs.json", "jobs.csv")] == [
        JOBS
    ] * 2
    mec_gym.save_schedule(mec_gym.allocate(JOBS, [0, 1, 1, 1]), tmp_path / "done.json")
    done = mec_gym.load_schedule(tmp_path / "done.json")
    assert (done.instance, done.servers.tolist(), done.cost) == (JOBS, [0, 1, 1, 1], 10)


def test_the_command_offers_its_flags():
    flags = ["solve", "--scenario", "chores", "--mean-s", "2", "--num-tasks", "3", "--seed", "1"]
    shown = CliRunner().invoke(new_app(), flags, catch_exceptions=False).stdout
    assert (
        f"{mec_gym.solve(mec_gym.sample_instance('chores', 3, 1, track='toy', mean_s=2)).cost:.4g}"[:4]
        in shown
    )


@pytest.mark.parametrize("policy", ["MlpPolicy", mec_agents.SetPolicy])
def test_a_model_is_scored_as_it_plays(policy):
    env = gym.make(ENV_ID, num_tasks=6)
    model = MaskablePPO(policy, env, n_steps=32, batch_size=32, seed=0).learn(64)
    observation, total = env.reset(options={"instance": JOBS})[0], 0
    for _ in range(JOBS.num_tasks):
        observation, reward, *_ = env.step(model.predict(observation, deterministic=True)[0])
        total -= reward
    assert mec_gym.solve(JOBS, model).cost == total


def test_the_command_trains_on_it(tmp_path):
    flags = ["--track", "toy", "--steps", "64", "--num-tasks", "4", "--set", "validation_instances=4"]
    CliRunner().invoke(new_app(), ["train", "--out", str(tmp_path / "run"), *flags], catch_exceptions=False)
    assert 10 <= mec_gym.solve(JOBS, tmp_path / "run").cost <= 19
