"""The native vector env of v0. `test_every_track.py` has the later ones."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.vector import AutoresetMode

import mec_gym
from benchmarks.references import extreme_instance
from tests.support import TABLES, V0_ID, assert_same

pytestmark = pytest.mark.filterwarnings("ignore:.*trail one another")

OPTIONS = [
    {"num_tasks": 2},
    {"num_tasks": (1, 5), "reward": "dense", "scenario": "proportional"},
    {"num_tasks": (2, 4), "reward": "scaled", "observation": "raw", "scenario": extreme_instance},
    {"num_tasks": 3, "scenario": TABLES / "clean.csv", "deadline_s": 0.01},
    {"suite": "busy-10"},
]


@pytest.mark.parametrize("mode", AutoresetMode)
@pytest.mark.parametrize("options", OPTIONS, ids=range(len(OPTIONS)))
def test_agrees_with_sync_vector_env_step_for_step(mode, options, rng):
    native = gym.make_vec(V0_ID, 3, autoreset_mode=mode, **options)
    sync = gym.make_vec(V0_ID, 3, "sync", vector_kwargs={"autoreset_mode": mode}, **options)
    assert isinstance(native, mec_gym.MecOffloadingVectorEnv)
    assert (native.observation_space, native.action_space) == (sync.observation_space, sync.action_space)
    for seed in (7, [5, None, 2**40]):
        assert_same(native.reset(seed=seed), sync.reset(seed=seed))
        for _ in range(220):
            actions = rng.integers(native.single_action_space.n, size=3)
            result = native.step(actions)
            assert_same(result, sync.step(actions))
            assert_same(native.action_masks(), np.array(sync.call("action_masks")))
            if mode is AutoresetMode.DISABLED and result[2].any():
                assert_same(*(env.reset(options={"reset_mask": result[2]}) for env in (native, sync)))


@pytest.mark.parametrize("context", ["fork", "spawn"])
def test_runs_in_forked_and_spawned_workers(context):
    native = gym.make_vec(V0_ID, 2, num_tasks=2)
    workers = gym.make_vec(V0_ID, 2, "async", vector_kwargs={"context": context}, num_tasks=2)
    try:
        assert_same(*([env.reset(seed=1), env.step([1, 0]), env.step([0, 1])] for env in (native, workers)))
    finally:
        workers.close()


def test_a_refused_action_moves_no_env_and_a_finished_env_ignores_its_action():
    env = gym.make_vec(V0_ID, 2, num_tasks=2, invalid_action="raise")
    env.reset(seed=0)
    env.step([0, 0])
    for actions, message in (
        ([1, 0], "in env 1 is already placed"),
        ([1, 2], "out of range"),
        ([1], "2 whole"),
        ([1.0, 1.0], "whole"),
    ):
        with pytest.raises(ValueError, match=message):
            env.step(actions)
    assert env.step([1, 1])[2].all()
    assert env.step([1, 1])[4]["action_mask"].all()


def test_episode_statistics_and_frames():
    env = gym.wrappers.vector.RecordEpisodeStatistics(gym.make_vec(V0_ID, 2, num_tasks=3, render_mode="ansi"))
    env.reset(seed=0)
    info = [env.step(np.zeros(2, int))[4] for _ in range(7)][-1]
    assert info["episode"]["r"] == pytest.approx(-info["energy_j"])
    assert ["order: 0, 1, 2" in frame for frame in env.render()] == [True, True]


def test_limits_and_misuse():
    with pytest.raises(ValueError, match="limit"):
        gym.make_vec(V0_ID, 10**9)
    env = gym.make_vec(V0_ID, 2, num_tasks=1, autoreset_mode="Disabled")
    env.reset()
    env.step([0, 0])
    with pytest.raises(gym.error.ResetNeeded):
        env.step([0, 0])
