import copy
import itertools
import pickle
import warnings

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest
from gymnasium.utils.env_checker import check_env

import mec_gym
from mec_gym import sample_instance
from tests.support import ENV_ID, SCENARIOS, TABLE_SYSTEM, TABLES, V0_ID, assert_same, play


@pytest.mark.parametrize(
    "options",
    [
        *({"scenario": name} for name in SCENARIOS[1:]),
        {"scenario": "paper", "num_tasks": 1, "reward": "scaled"},
        {"num_tasks": (2, 7), "reward": "dense", "observation": "raw"},
        {"suite": "busy-10"},
    ],
    ids=str,
)
def test_passes_gymnasiums_checker_without_warnings(options):
    with warnings.catch_warnings(action="error"):
        env = gym.make(ENV_ID, **options).unwrapped
        check_env(env, skip_render_check="num_tasks" not in options)
    assert env.spec.to_json()


def test_an_episode_lasts_k_steps_and_pays_minus_the_energy(six_tasks):
    env, order = gym.make(V0_ID), [3, 1, 5, 0, 2, 4]
    env.reset(options={"instance": six_tasks})
    steps = [env.step(np.array(task)) for task in order]
    schedule = mec_gym.allocate(six_tasks, order)
    assert [step[1:4] for step in steps] == [(0.0, False, False)] * 5 + [(-schedule.energy_j, True, False)]
    assert [steps[-1][4][key] for key in ("energy_j", "transmit_energy_j", "order")] == [
        schedule.energy_j,
        schedule.transmit_energy_j,
        order,
    ]
    assert env.unwrapped.instance is six_tasks
    with pytest.raises(gym.error.ResetNeeded):
        env.step(0)


def test_a_placed_task_is_replaced_by_the_lowest_free_one():
    env = gym.make(ENV_ID, num_tasks=4)
    env.reset(seed=0)
    infos = [env.step(task)[4] for task in (2, 2, 3, 0)]
    assert [(info["task"], info["substituted"]) for info in infos] == [
        (2, False),
        (0, True),
        (3, False),
        (1, True),
    ]
    assert_same(infos[1]["action_mask"], np.array([0, 1, 0, 1], np.int8))
    assert_same(env.unwrapped.action_masks(), np.zeros(4, bool))


def test_refused_actions_leave_the_episode_as_it_was():
    env = gym.make(ENV_ID, num_tasks=3, invalid_action="raise")
    env.reset(seed=0)
    env.step(1)
    for action, message in (
        (1, "already placed"),
        (3, "out of range"),
        (-1, "out of range"),
        (0.5, "whole"),
        (2**70, "whole"),
    ):
        with pytest.raises(ValueError, match=message):
            env.step(action)
    assert [env.step(task) for task in (2, 0)][-1][4]["order"].tolist() == [1, 2, 0]


@pytest.mark.parametrize("sizes", [(2, 5), [2, 5], range(2, 6)])
def test_a_range_pads_and_masks(sizes):
    env, seen = gym.make(ENV_ID, num_tasks=sizes), set()
    for seed in range(40):
        observation, info = env.reset(seed=seed)
        size = env.unwrapped.instance.num_tasks
        seen.add(size)
        assert info["action_mask"].tolist() == [1] * size + [0] * (5 - size)
        assert not observation[size:].any()
        assert [env.step(4)[2] for _ in range(size)] == [False] * (size - 1) + [True]
    assert seen == {2, 3, 4, 5}


def test_seeds_repeat_and_match_sample_instance():
    env = gym.make(ENV_ID, scenario="uplink", num_tasks=7, bs_weight=0.5).unwrapped
    first = [env.reset(seed=3), env.reset()]
    assert_same([env.reset(seed=3), env.reset()], first)
    assert not np.array_equal(first[0][0], first[1][0])
    env.np_random = np.random.default_rng(3)
    env.reset()
    assert env.instance == sample_instance("uplink", 7, 3, bs_weight=0.5)


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_goes_on_like_the_original(duplicate):
    env = gym.make(ENV_ID, num_tasks=3, reward="dense")
    env.reset(seed=1)
    env.step(2)
    twin = duplicate(env)
    assert_same(*([each.step(0), each.step(1), each.reset()] for each in (env, twin)))


def test_a_callable_and_a_fixed_instance_as_scenarios(six_tasks):
    env = gym.make(
        ENV_ID,
        scenario=lambda rng, size: sample_instance("busy", size, int(rng.integers(99))),
        num_tasks=4,
        bs_weight=1,
    )
    env.reset(seed=0)
    assert (env.unwrapped.instance.num_tasks, env.unwrapped.instance.bs_weight) == (4, 1)
    env = gym.make(ENV_ID, scenario=six_tasks)
    env.reset()
    assert (env.unwrapped.instance, env.action_space.n) == (six_tasks, 6)


@pytest.mark.parametrize(
    "table", [TABLES / "units.csv", str(TABLES / "clean.csv"), pd.read_csv(TABLES / "clean.csv")]
)
def test_a_table_gives_distinct_rows(table, six_tasks):
    env, seen = gym.make(ENV_ID, scenario=table, num_tasks=4, **TABLE_SYSTEM), set()
    for seed in range(20):
        env.reset(seed=seed)
        rows = set(zip(env.unwrapped.instance.cycles, env.unwrapped.instance.upload_bits, strict=True))
        assert len(rows) == 4
        seen |= rows
    assert seen == set(zip(six_tasks.cycles, six_tasks.upload_bits, strict=True))


def test_runs_through_a_suite_in_order():
    env, suite = gym.make(ENV_ID, suite="mixed-10"), mec_gym.load_suite("mixed-10")
    for index in [*range(100), 0]:
        info = play(env, suite.best_orders[index])[1]
        assert info["instance_index"] == index
        assert info["transmit_energy_j"] == pytest.approx(suite.best_transmit_energy_j[index], rel=1e-9)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"scenario": "mixd"}, "Did you mean 'mixed'"),
        ({"scenario": "absent.csv"}, "cannot be read"),
        ({"scenario": 5}, "cannot be"),
        ({"scenario": {"cycles": [1]}}, "upload_bits.* is missing"),
        ({"scenario": "paper", "num_tasks": (5, 100)}, "not feasible"),
        ({"reward": "sparse"}, "Unknown reward"),
        ({"observation": "full"}, "Unknown observation"),
        ({"invalid_action": "skip"}, "Unknown invalid_action"),
        ({"num_tasks": (5, 2)}, "empty range"),
        ({"num_tasks": 10**9}, "limit"),
        ({"deadline": 1}, "Did you mean 'deadline_s'"),
        ({"suite": "mixed-10", "cpu_hz": 1e9}, "fixes its instances"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        gym.make(ENV_ID, **options)


def test_bad_reset_options(six_tasks):
    env = gym.make(ENV_ID, num_tasks=3).unwrapped
    for options, message in (
        ({"instance": six_tasks}, "num_tasks=6"),
        ({"instanse": 1}, "Did you mean"),
        ({"instance": 1}, "Instance"),
    ):
        with pytest.raises(ValueError, match=message):
            env.reset(options=options)


def test_frames_show_the_order_growing(six_tasks, capsys, monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "agg")
    frames = {}
    for mode in ("rgb_array", "ansi", "human"):
        env = gym.make(ENV_ID, scenario=six_tasks, render_mode=mode)
        env.reset()
        frames[mode] = [env.render()] + [(env.step(task), env.render())[1] for task in range(6)]
        env.close()
    inked = [(frame < 250).any(axis=2).sum() for frame in frames["rgb_array"]]
    assert all(before < after for before, after in itertools.pairwise(inked))
    assert "order: cam-a, cam-b\n" in frames["ansi"][2]
    assert "deadline 50 ms" in frames["ansi"][-1]
    assert frames["ansi"][-1] in capsys.readouterr().out


def test_rllib_wrapper_has_a_flat_observation_and_a_float_mask():
    env = mec_gym.MaskedDictObservation(gym.make(ENV_ID, num_tasks=3))
    env.reset(seed=0)
    observation = env.step(1)[0]
    assert observation in env.observation_space
    assert_same(observation["action_mask"], np.array([1, 0, 1], np.float32))
    assert observation["observations"].shape == (3 * len(mec_gym.OBSERVATION_COLUMNS["guided"]),)
    assert gym.make(env.spec).observation_space == env.observation_space
