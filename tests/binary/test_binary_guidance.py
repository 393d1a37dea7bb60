"""The guided columns and the rewards of env v1, on instances unlike our scenarios."""

import math

import gymnasium as gym
import numpy as np
import pytest

import mec_gym
from benchmarks.binary_generators import GENERATORS, few_long_tasks, free_server, megabytes
from benchmarks.binary_results import least_regret, least_regret_v0
from mec_gym._tracks.binary.any_scale import any_scale_instance
from tests.binary.families import ENV_ID, ENV_IDS, drawn
from tests.support import play

pytestmark = pytest.mark.filterwarnings("ignore:.*out of date")


def log_ratios(method, other, instances):
    ours, theirs = (
        [mec_gym.solve(each, how).schedule.energy_j for each in instances] for how in (method, other)
    )
    return np.log(np.divide(ours, theirs))


def observations_of_rule(instance, **options):
    env = gym.make(ENV_ID, scenario=instance, **options)
    (observation, info), seen, rewards, ended = env.reset(), [], [], False
    while not ended:
        seen.append(observation)
        observation, reward, ended, _, info = env.step(least_regret(observation, info))
        rewards.append(reward)
    return np.array(seen), np.array(rewards), env.unwrapped.observation_columns


@pytest.mark.parametrize("generator", [*GENERATORS, any_scale_instance], ids=lambda each: each.__name__)
def test_following_the_columns_is_as_good_as_greedy(generator, rng):
    for sizes in ([1, 2, 3, 5] * 4, [10, 15, 20] * 3, [60]):
        assert log_ratios(least_regret, "greedy", [generator(rng, size) for size in sizes]).mean() < 0.01


@pytest.mark.parametrize(
    "name", ["binary-mixed-10", "binary-mixed-20", "binary-proportional-20", "binary-paper-50"]
)
def test_following_the_columns_is_near_the_optimum(name):
    assert 0 < mec_gym.benchmark([least_regret], name).summary[0]["gap"] < 0.01


def test_a_function_sees_the_version_that_it_was_made_for(rng):
    instances = [megabytes(rng, 15) for _ in range(10)]
    assert log_ratios(least_regret_v0, least_regret, instances).mean() > math.log(2)


def test_the_longest_task_is_tried_both_ways_and_a_short_one_is_not_both_first_and_last():
    assert log_ratios(least_regret, "exact", [drawn("mixed", 20, 99), drawn("mixed", 10, 413)]).max() < 0.05


def test_short_tasks_are_kept_for_both_ends_where_a_few_long_ones_fill_the_cpu(rng):
    instances = [few_long_tasks(rng, size) for size in [8, 15] * 40]
    assert log_ratios(least_regret, "greedy", instances).mean() < 0.01


def test_units_do_not_change_the_guided_columns_or_the_dense_rewards(rng):
    for instance in (drawn("mixed", 10, 1), drawn("uplink", 10, 2), megabytes(rng, 15)):
        scaled = instance.replace(
            **{
                name: getattr(instance, name) * 2.0**20
                for name in ("noise_w", "capacitance", "local_energy_j")
            }
        )
        (seen, rewards, columns), (other, other_rewards, _) = (
            observations_of_rule(each, reward="dense") for each in (instance, scaled)
        )
        guided = columns.index("saving")
        assert other[..., guided:] == pytest.approx(seen[..., guided:], abs=1e-4)
        assert other_rewards == pytest.approx(rewards, abs=1e-6)


@pytest.mark.parametrize("generator", [megabytes, free_server])
def test_the_dense_reward_pays_nothing_for_a_good_schedule_and_blames_an_early_stop(generator, rng):
    for _ in range(10):
        instance = generator(rng, 15)
        env = gym.make(ENV_ID, scenario=instance, reward="dense", observation="raw")
        order = mec_gym.solve(instance, least_regret).schedule.order.tolist()
        assert np.abs(play(env, [*order, 15])[0]).sum() < 0.1
        assert play(env, [*order[:7], 15])[0][-1] < -0.8


def test_the_plans_columns_agree_with_what_happens():
    instance = drawn("uplink", 10, 3)
    seen, _, columns = observations_of_rule(instance)
    first = dict(zip(columns, seen[0].T, strict=True))
    schedule = mec_gym.solve(instance, least_regret).schedule
    assert first["planned"].nonzero()[0].tolist() == sorted(schedule.order)
    size, slack = (
        len(schedule.order),
        10 - 10 * instance.execute_s[schedule.order].sum() / instance.deadline_s,
    )
    assert first["plan_size"] == pytest.approx(size / (size + 4))
    assert first["plan_slack"] == pytest.approx(slack / (1 + slack))
    unhurried = mec_gym.allocate(instance.replace(deadline_s=1e6), schedule.order)
    assert first["deadline_share"] == pytest.approx(1 - unhurried.energy_j / schedule.energy_j, abs=0.02)
    assert seen[:, 10, columns.index("planned")].tolist() == [0] * size + [1]


@pytest.mark.parametrize("env_id", ENV_IDS)
@pytest.mark.parametrize("reward", ["energy", "scaled", "dense"])
def test_the_return_falls_as_the_energy_rises_even_beyond_a_float(env_id, reward):
    bits = 2.0 ** np.arange(11)
    instance = mec_gym.Instance(
        bits, 0 * bits + 1, 0 * bits, 0 * bits + 1, 1, 1e9, 1, 1, local_energy_j=bits / 1e6
    )
    env = gym.make(env_id, scenario=instance, reward=reward)
    sent_bits = [0, 1, 10, 39, 40, 41, 100, 101, 500, 1000, 1023, 1100, 1101, 2047]  # for about 2^bits J
    episodes = [play(env, [*(task for task in range(11) if total >> task & 1), 11]) for total in sent_bits]
    assert (
        episodes[3][1]["energy_j"]
        < 1e12
        < episodes[4][1]["energy_j"]
        < episodes[-3][1]["energy_j"]
        == math.inf
    )
    assert (np.diff([sum(rewards) for rewards, _ in episodes]) < 0).all()


def test_wider_draws_every_size_and_far_more_scales_than_wide():
    wide, wider = ([drawn(name, 30, seed) for seed in range(200)] for name in ("wide", "wider"))
    assert {2, 10, 30} <= {each.num_tasks for each in wider} <= set(range(2, 31))
    spans = [
        np.ptp(
            [
                np.log10(each.local_energy_j.min())
                for each in instances
                if each.local_energy_j.min() < math.inf
            ]
        )
        for instances in (wide, wider)
    ]
    assert spans[1] > spans[0] + 3
