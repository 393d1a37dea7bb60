"""The binary env's own rules. tests/env/test_every_track.py has what all envs share."""

import math

import gymnasium as gym
import numpy as np
import pytest

import mec_gym
from benchmarks.references import broken_constraints
from mec_gym._tracks.registry import get_track
from tests.binary.families import ENV_ID, ENV_IDS, FAMILIES, TASK_FIELDS, drawn, part
from tests.support import SCENARIOS, play

TRACK = get_track("binary")
COLUMNS = TRACK.episodes.columns["guided"]
pytestmark = pytest.mark.filterwarnings("ignore:.*substituted", "ignore:.*out of date")


def least_regret(observation, info):
    regrets = observation[:, COLUMNS.index("regret")] + 1e-3 * observation[:, COLUMNS.index("pressure")]
    return np.where(info["action_mask"], regrets, np.inf).argmin()


def legal_actions(instance, order, num_actions):
    forced = set(np.flatnonzero(np.isinf(instance.local_energy_j)).tolist())
    others = (task for task in range(instance.num_tasks) if task not in order)
    fitting = [task for task in others if part(instance, sorted({*order, *forced, task}))]
    return fitting + [num_actions - 1] * (forced <= set(order))


@pytest.mark.parametrize("env_id", ENV_IDS)
@pytest.mark.parametrize("family", FAMILIES)
def test_any_actions_end_in_the_feasible_schedule_that_allocate_gives(family, env_id, rng):
    envs = [
        gym.make(env_id, num_tasks=(1, 7), reward=reward, observation=kind).unwrapped
        for reward, kind in (("energy", "guided"), ("scaled", "raw"), ("dense", "guided"))
    ]
    for _ in range(40):
        instance, order, returns, ended = FAMILIES[family](rng, int(rng.integers(1, 7))), [], 0, False
        observations, infos = zip(*(env.reset(options={"instance": instance}) for env in envs), strict=True)
        while not ended:
            legal, action = legal_actions(instance, order, 8), int(rng.integers(8))
            assert (
                infos[0]["action_mask"].nonzero()[0].tolist() == observations[0][:, 0].nonzero()[0].tolist()
            )
            assert infos[0]["action_mask"].nonzero()[0].tolist() == legal
            observations, rewards, (ended, *_), _, infos = zip(
                *(env.step(action) for env in envs), strict=True
            )
            taken, returns = action if action in legal else legal[0], returns + np.array(rewards)
            assert (infos[0]["task"], infos[0]["substituted"], ended) == (taken, taken != action, taken == 7)
            assert all(each in env.observation_space for env, each in zip(envs, observations, strict=True))
            assert np.array_equal(observations[1], observations[0][:, : observations[1].shape[1]])
            order += [taken] * (not ended)
        schedule = TRACK.allocate(instance, order, None)
        assert not order or broken_constraints(schedule) == []
        assert infos[0]["order"].tolist() == order + [-1] * (7 - len(order))
        for name in ("energy_j", "transmit_energy_j", "local_energy_j"):
            assert infos[0][name] == pytest.approx(getattr(schedule, name), rel=1e-8, abs=0)
        assert np.isfinite(returns).all()
        assert returns[0] == -infos[0]["energy_j"] or infos[0]["energy_j"] > 1e12
        assert returns[2] == pytest.approx(returns[1], abs=1e-9)


def test_the_mask_agrees_with_allocate_to_the_last_bit(rng):
    env, verdicts = gym.make(ENV_ID, num_tasks=1, observation="raw").unwrapped, []
    for cycles, cpu_hz in rng.uniform(1e7, 1e9, (150, 2)):
        deadline_s = cycles / cpu_hz * (1 + 1e-15)
        instance = mec_gym.Instance([0], [cycles], [0], [1], deadline_s, cpu_hz, local_energy_j=[1])
        verdicts.append(part(instance, [0]) is not None)
        assert env.reset(options={"instance": instance})[1]["action_mask"][0] == verdicts[-1]
    assert set(verdicts) == {False, True}


def test_the_scaled_return_falls_as_the_energy_rises():
    env, orders = gym.make(ENV_ID, reward="scaled"), ([], [2], [1, 2], [1, 2, 6, 5], [4, 6, 2], [6, 4, 2])
    episodes = [play(env, [*order, 10], seed=0) for order in orders]
    by_energy = sorted((info["energy_j"], rewards[-1]) for rewards, info in episodes)
    assert (np.diff([reward for _, reward in by_energy]) < 0).all()


def test_the_stop_ends_the_episode_even_after_all_tasks():
    env = gym.make(ENV_ID, scenario="paper", num_tasks=2, invalid_action="raise")
    env.reset(seed=0)
    assert [env.step(action)[2] for action in (1, 0, 2)] == [False, False, True]


def test_a_masked_action_is_refused_with_its_cause():
    local_j = [1, 1, math.inf]
    instance = mec_gym.Instance(
        [1e5] * 3, [3e7] * 3, [1e5] * 3, [1e-3] * 3, 0.08, 1e9, local_energy_j=local_j
    )
    env = gym.make(ENV_ID, scenario=instance, num_tasks=(1, 4), invalid_action="raise", render_mode="ansi")
    env.reset()
    env.step(0)
    for action, cause in enumerate(
        ["already", "does not fit", None, "padding", "must still be", "out of range"]
    ):
        if cause:
            with pytest.raises(ValueError, match=cause):
                env.step(action)
    assert "1 of 3 offloaded" in env.render()


def test_nothing_is_filled_in_for_missing_local_energies(six_tasks):
    with pytest.raises(ValueError, match=r"replace\(local_energy_j="):
        gym.make(ENV_ID, scenario=six_tasks)
    with pytest.raises(ValueError, match="local_energy_j"):
        gym.make(ENV_ID, scenario={name: getattr(six_tasks, name) for name in TASK_FIELDS}, num_tasks=3)
    with pytest.raises(ValueError, match="binary track"):
        mec_gym.score_subsets(six_tasks, [[1] * 6])


def test_a_table_keeps_each_row_whole_and_its_forced_tasks_must_fit():
    table = {
        name: np.arange(1, 9) * unit for name, unit in zip(TASK_FIELDS, (1e4, 1e7, 1e4, 1e-3), strict=True)
    }
    table["local_energy_j"] = np.array([1, 2, 3, 4, 5, math.inf, math.inf, math.inf])
    for seed in range(20):
        instance = mec_gym.sample_instance(table, 5, seed, track="binary", cpu_hz=1e9)
        rows = np.rint(instance.cycles / 1e7).astype(int) - 1
        assert instance.local_energy_j.tolist() == table["local_energy_j"][rows].tolist()
    with pytest.raises(ValueError, match=r"not feasible at num_tasks=8.*take 0.21 s"):
        gym.make(ENV_ID, scenario=table, num_tasks=8, cpu_hz=1e9)


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_scenarios_keep_their_tasks_and_add_phones(scenario):
    instances = [drawn(scenario, 10, seed) for seed in range(60)]
    assert instances[0].cycles.tolist() == mec_gym.sample_instance(scenario, 10, 0).cycles.tolist()
    loads = np.array([each.execute_s.sum() / each.deadline_s for each in instances])
    if scenario == "paper":
        assert {each.cpu_hz for each in instances} == {6e9}
    else:
        assert 1 < loads.min() < 1.05 < 1.55 < loads.max() < 1.6
    cycles, local_j = (
        np.ravel([getattr(each, name) for each in instances]) for name in ("cycles", "local_energy_j")
    )
    phone_hz, fits = np.sqrt(local_j / cycles / 1e-28), np.isfinite(local_j)
    assert [phone_hz[fits].min(), phone_hz[fits].mean(), phone_hz[fits].max()] == pytest.approx(
        [5e8, 1e9, 1.5e9], rel=0.04
    )
    assert (cycles / phone_hz <= 0.08).all()
    assert (cycles[~fits] > 0.08 * 5e8).all()
    assert fits.all() == (scenario != "mixed")


@pytest.mark.parametrize("name", ["binary-mixed-10", "binary-proportional-20", "binary-paper-50"])
def test_the_guided_columns_lead_near_the_optimum(name):
    suite = mec_gym.load_suite(name)
    energies = [mec_gym.solve(each, least_regret).schedule.energy_j for each in suite.instances]
    assert 0 < np.log(np.divide(energies, suite.lower_bound_j)).mean() < 0.015


def test_seeded_draws_observations_and_rewards_stay_as_released():
    env = gym.make(ENV_IDS[0], num_tasks=(4, 6), reward="dense")
    observations, rewards = [env.reset(seed=3)[0]], []
    for action in (3, 0, 1, 6):
        observation, reward, *_ = env.step(action)
        observations.append(observation)
        rewards.append(reward)
    instance = env.unwrapped.instance
    assert [instance.cpu_hz, *instance.local_energy_j] == pytest.approx(
        [843434271.62, 0.0020402382337, 0.00011096611798, 0.0034288031015, 0.0009163087915, 0.00033447349207],
        rel=1e-9,
    )
    assert rewards == pytest.approx([-0.0, 0.0, -0.0128939, -0.2571576], abs=1e-6)
    weights = np.arange(1, 29).reshape(4, 7, 1) / 28
    sums = [
        *(6.2500, 2.5000, 1.4071, 3.2627, 4.9462, 2.2849, -0.9651, -0.4509, 0.0000, 1.1039),
        *(-6.6704, 6.6527, 5.1429, 2.1003, 5.1170, 2.9178, -0.0496, -4.1757, -0.8900, 3.6429),
        *(8.3191, 0.4598, 0.5887, 3.5452, 4.6599, 7.0578, 3.6915, 0.1346),
    ]
    assert (weights * observations[:4]).sum((0, 1)).tolist() == pytest.approx(sums, abs=2e-4)
