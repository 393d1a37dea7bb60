"""Observations and rewards."""

import itertools
import json
import math

import gymnasium as gym
import numpy as np
import pytest

import mec_gym
from benchmarks.references import extreme_instance
from mec_gym import OBSERVATION_COLUMNS, sample_instance
from tests.support import CASES, ENV_ID, SCENARIOS, all_energies, play

REWARDS = ("energy", "scaled", "dense")


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_all_rewards_rank_orders_alike_and_dense_adds_up(scenario):
    instance = sample_instance(scenario, 5, 4)
    envs = [gym.make(ENV_ID, scenario=instance, reward=reward) for reward in REWARDS]
    orders = np.array(list(itertools.permutations(range(5))))[np.argsort(all_energies(instance))]
    energy, scaled, dense = (np.array([play(env, order)[0] for order in orders]) for env in envs)
    assert not scaled[:, :-1].any()
    assert dense.sum(axis=1) == pytest.approx(scaled[:, -1], abs=1e-12)
    assert dense.max() < 1e-9
    differs = np.diff(np.log(np.sort(all_energies(instance)))) > 1e-9
    for returns in (energy[:, -1], scaled[:, -1]):
        assert (np.diff(returns)[differs] < 0).all()
        assert np.diff(returns)[~differs] == pytest.approx(0, abs=1e-8)


def test_scaled_reward_ignores_the_scale_of_energy(six_tasks):
    rewards = [
        play(gym.make(ENV_ID, scenario=six_tasks, reward="scaled", noise_w=noise), range(6))[0][-1]
        for noise in (1e-9, 1e-3)
    ]
    assert rewards[0] == pytest.approx(rewards[1], rel=1e-9)
    assert rewards[0] < 0


@pytest.mark.parametrize("reward", REWARDS)
def test_extreme_episodes_stay_finite_and_bounded(reward, rng):
    env = gym.make(ENV_ID, scenario=extreme_instance, num_tasks=(1, 8), reward=reward)
    env.reset(seed=0)
    overflows = 0
    for _ in range(1000):
        done = False
        while not done:
            observation, paid, done, _, info = env.step(rng.integers(8))
            assert observation in env.observation_space
            assert -1e14 < paid < 1e-3
        overflows += info["energy_j"] == math.inf
        assert env.reset()[0] in env.observation_space
    assert overflows > 50


def test_past_the_cap_the_energy_reward_still_falls(six_tasks):
    rewards = [
        play(gym.make(ENV_ID, scenario=six_tasks, bandwidth_hz=hz), range(6))[0][-1]
        for hz in (1e6, 5e5, 1e4, 1)
    ]
    assert -1e12 > rewards[1] > rewards[2] > rewards[3] > -1e14
    assert rewards[0] > rewards[1]


def test_columns_mean_what_the_docs_say(six_tasks):
    env = gym.make(ENV_ID, scenario=six_tasks)
    unit, relaxed = 0.05 / 6, mec_gym.allocate_negligible_execution(six_tasks)
    start = dict(zip(OBSERVATION_COLUMNS["guided"], env.reset()[0].T, strict=True))
    expected = {
        "upload_load": six_tasks.upload_bits / (1e7 * unit) / 8,
        "execute_time": six_tasks.execute_s / unit,
        "download_load": six_tasks.download_bits / (1e7 * unit) / 8,
        "gain": np.log(six_tasks.channel_gain / (1e-9 * unit)) / 8 - 1.5,
        "bs_weight": 0.1,
        "slack": six_tasks.slack_s / unit,
        "execution_energy": np.log(six_tasks.execution_energy_j / 6) / 8,
        "upload_time": relaxed.upload_s / unit,
        "download_time": relaxed.download_s / unit,
        "upload_rate": relaxed.upload_rate_bps / 1e7 / 8,
        "download_rate": relaxed.download_rate_bps / 1e7 / 8,
        "upload_energy": 6 * relaxed.upload_energy_j / relaxed.transmit_energy_j,
        "download_energy": 0.6 * relaxed.download_energy_j / relaxed.transmit_energy_j,
    }
    for name, value in expected.items():
        assert start[name] == pytest.approx(value / (1 + abs(value)), rel=1e-6), name
    order = [4, 1, 3, 5, 0, 2]
    end = dict(zip(OBSERVATION_COLUMNS["guided"], [env.step(task)[0] for task in order][-1].T, strict=True))
    schedule = mec_gym.allocate(six_tasks, order)
    assert end["position"][order] == pytest.approx(np.arange(1, 7) / 6)
    idle = (end["cpu_start"] / (1 - end["cpu_start"]) + end["cpu_tail"] / (1 - end["cpu_tail"])) * unit
    assert idle == pytest.approx(six_tasks.slack_s, rel=1e-5)
    assert end["bound_rise"] / (1 - end["bound_rise"]) == pytest.approx(
        math.log(schedule.transmit_energy_j / relaxed.transmit_energy_j), rel=1e-5
    )


@pytest.mark.parametrize("observation", OBSERVATION_COLUMNS)
def test_rows_follow_a_relabelling_and_tell_prefixes_apart(observation, rng):
    instance, labels = sample_instance("mixed", 6, 2), rng.permutation(6)
    fields = ("upload_bits", "cycles", "download_bits", "channel_gain")
    relabelled = instance.replace(**{name: getattr(instance, name)[labels] for name in fields})
    env, seen = gym.make(ENV_ID, num_tasks=6, observation=observation), set()
    for prefix in itertools.permutations(range(4), 3):
        env.reset(options={"instance": relabelled})
        rows = [env.step(task)[0] for task in prefix][-1]
        env.reset(options={"instance": instance})
        assert [env.step(labels[task])[0] for task in prefix][-1][labels] == pytest.approx(rows, abs=1e-6)
        seen.add(rows.tobytes())
    assert len(seen) == 24


def test_v0_has_not_changed():
    """Draws, observations and rewards as released. A change to any of them needs a new env version."""
    for case in json.loads((CASES / "env-v0.json").read_text()):
        env = gym.make(ENV_ID, **case["options"])
        env.reset(seed=case["seed"])
        env.reset()
        steps = [env.step(task) for task in case["actions"]]
        assert [step[1] for step in steps] == pytest.approx(case["rewards"], rel=1e-8, abs=1e-12)
        assert steps[1][0][0] == pytest.approx(case["row"], abs=1e-6)
