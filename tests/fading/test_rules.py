"""The rules of an episode, against stored right answers and against Clarabel."""

import math

import gymnasium as gym
import numpy as np
import pytest

import mec_gym
from benchmarks.fading_references import extreme_faded_instance, planned_seconds
from benchmarks.references import broken_constraints
from mec_gym._tracks.fading import TRACK
from tests.support import SCENARIOS, TRACK_IDS, cases, finish, play

FADING_ID = TRACK_IDS["fading"]


def scripted(actions):
    remaining = iter(actions)
    return lambda observation, info: next(remaining)


def seconds_by_step(schedule):
    return [*schedule.upload_s[schedule.order], *schedule.download_s[schedule.download_order]]


@pytest.mark.parametrize("observation", ["guided", "raw"])
def test_reference_episodes(observation):
    env = gym.make(FADING_ID, num_tasks=(1, 8), observation=observation, invalid_action="raise")
    for case in cases("fading"):
        instance = mec_gym.Instance(**case["instance"])
        info = env.reset(options={"instance": instance})[1]
        for action, legal in zip(case["actions"], case["legal"], strict=True):
            assert np.flatnonzero(info["action_mask"]).tolist() == legal
            *_, ended, _, info = env.step(action)
        assert ended
        assert info["transmit_energy_j"] == pytest.approx(case["transmit_energy_j"], rel=1e-6)
        schedule = mec_gym.solve(instance, scripted(case["actions"])).schedule
        assert seconds_by_step(schedule) == pytest.approx(case["seconds"], rel=1e-6)


@pytest.mark.parametrize("scenario", SCENARIOS)
@pytest.mark.parametrize("fixed", [False, True], ids=["watching", "fixed order"])
@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
def test_each_duration_is_clarabels_from_physical_start_times(scenario, fixed, rng):
    instance = mec_gym.sample_instance(scenario, 4, 5, track="fading", correlation=rng.uniform(0.3, 0.95))
    method = "random" if fixed else lambda _, info: rng.choice(np.flatnonzero(info["action_mask"]))
    schedule = mec_gym.solve(instance, method, seed=1).schedule
    expected = [planned_seconds(schedule, step, fixed) for step in range(8)]
    assert seconds_by_step(schedule) == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_on_a_constant_channel_a_fixed_order_gets_allocates_energy(scenario, rng):
    for seed in range(30):
        plain = mec_gym.sample_instance(scenario, 1 + seed % 12, seed)
        levels, order = rng.exponential(size=plain.num_tasks), rng.permutation(plain.num_tasks)
        faded = plain.replace(fading=np.tile(levels, (2 * plain.num_tasks, 1)), correlation=1)
        expected = mec_gym.allocate(plain.replace(channel_gain=plain.channel_gain * levels), order)
        for schedule in (
            mec_gym.solve(faded, lambda _, order=order: order).schedule,
            mec_gym.allocate(faded, order),
        ):
            assert schedule.transmit_energy_j == pytest.approx(expected.transmit_energy_j, rel=1e-9)


def test_the_energy_reward_pays_each_transfer_and_the_others_add_up(rng):
    instance = mec_gym.sample_instance("mixed", 6, 2, track="fading")
    schedule = mec_gym.solve(instance, "lookahead").schedule
    actions = [*schedule.order, *schedule.download_order]
    energy, scaled, dense = (
        play(gym.make(FADING_ID, scenario=instance, reward=reward), actions)[0]
        for reward in ("energy", "scaled", "dense")
    )
    paid = [
        *schedule.upload_energy_j[schedule.order],
        *0.1 * schedule.download_energy_j[schedule.download_order],
    ]
    paid[-1] += instance.execution_energy_j
    assert energy == pytest.approx(-np.array(paid), rel=1e-9)
    assert sum(energy) == pytest.approx(-schedule.energy_j, rel=1e-12)
    assert not any(scaled[:-1])
    assert all(dense)
    assert sum(dense) == pytest.approx(scaled[-1], abs=1e-12)


def test_energy_returns_rank_episodes_as_energy_does_above_the_cap_too(rng):
    env, cap_j, ends = gym.make(FADING_ID, num_tasks=4, bandwidth_hz=1e6), 1e12, []
    for actions in ([2, 0, 1, 3, 2, 0, 1, 3], [1, 3, 0, 2, 3, 1, 0, 2], *rng.integers(4, size=(40, 8))):
        env.reset(seed=1)
        steps = [env.step(action) for action in actions]
        ends.append((steps[-1][4]["energy_j"], sum(step[1] for step in steps)))
    assert [energy_j for energy_j, _ in ends[:2]] == pytest.approx([4.0e25, 1.6e55], rel=0.05)
    for energy_j, returned in ends:
        assert cap_j < energy_j < math.inf
        assert returned == pytest.approx(-cap_j * (1 + math.log(1 + math.log(energy_j / cap_j))), rel=1e-12)


def test_energy_returns_rank_episodes_whose_energy_overflows(rng):
    instance, ends = mec_gym.sample_instance("mixed", 4, 1, track="fading", bandwidth_hz=3e4), []
    env = gym.make(FADING_ID, scenario=instance)
    for _ in range(20):
        env.reset()
        steps = finish(env, rng)
        outcome = TRACK.replay(instance, [step[4]["task"] for step in steps])
        assert outcome.cost == math.inf
        ends.append((outcome.log_cost, sum(step[1] for step in steps)))
    log_energies, returns = np.transpose(ends)
    assert returns == pytest.approx(-1e12 * (1 + np.log1p(log_energies - math.log(1e12))), rel=1e-9)


def test_scale_free_returns_rank_episodes_as_energy_does(rng):
    env = gym.make(
        FADING_ID, scenario=mec_gym.sample_instance("mixed", 5, 0, track="fading"), reward="scaled"
    )
    ends = [(env.reset(), finish(env, rng)[-1])[1] for _ in range(40)]
    returns = [reward for _, reward in sorted((end[4]["energy_j"], end[1]) for end in ends)]
    assert returns == sorted(returns, reverse=True)
    assert returns[0] > returns[-1]


@pytest.mark.parametrize(("reward", "observation"), [("energy", "raw"), ("dense", "guided")])
def test_extreme_episodes_meet_the_deadline_with_finite_signals(reward, observation, rng):
    options = {"reward": reward, "observation": observation, "num_tasks": (1, 7)}
    env, overflows = gym.make(FADING_ID, scenario=extreme_faded_instance, **options), 0
    for seed in range(700):
        assert env.reset(seed=seed)[0] in env.observation_space
        steps = finish(env, rng)
        assert all(step[0] in env.observation_space and abs(step[1]) < 1e14 for step in steps)
        instance, info = env.unwrapped.instance, steps[-1][4]
        assert len(steps) == 2 * instance.num_tasks
        if info["energy_j"] == math.inf:
            overflows += 1
            continue
        schedule = mec_gym.solve(instance, scripted(step[4]["task"] for step in steps)).schedule
        assert broken_constraints(schedule) == []
        assert schedule.transmit_energy_j == info["transmit_energy_j"]
    assert 20 < overflows < 200


@pytest.mark.parametrize("reward", ["energy", "scaled", "dense"])
@pytest.mark.parametrize("observation", ["guided", "raw"])
def test_nothing_shows_a_later_row(reward, observation, rng):
    instance = mec_gym.sample_instance("mixed", 4, 0, track="fading")
    env = gym.make(FADING_ID, num_tasks=4, reward=reward, observation=observation, render_mode="ansi")

    def seen(fading):
        shown = [(env.reset(options={"instance": instance.replace(fading=fading)}), env.render())]
        shown += [(env.step(3), env.render()) for _ in range(8)]
        return [repr([np.asarray(part).tolist() for part in (*step, frame)]) for step, frame in shown]

    original = seen(instance.fading)
    for row in range(1, 8):
        changed = seen(np.vstack([instance.fading[:row], rng.exponential(size=(8 - row, 4))]))
        assert changed[:row] == original[:row]
        assert changed[row] != original[row]


def test_a_frame_shows_no_later_row():
    instance = mec_gym.sample_instance("mixed", 3, 0, track="fading")
    env, frames = gym.make(FADING_ID, num_tasks=3, render_mode="rgb_array"), []
    for first_changed in (6, 5, 3):
        fading = instance.fading.copy()
        fading[first_changed:] *= 50
        play(env, [0, 1, 2, 0], options={"instance": instance.replace(fading=fading)})
        frames.append(env.render())
    assert (frames[0] == frames[1]).all()
    assert (frames[0] != frames[2]).any()


def test_refusals_say_why_a_task_is_masked():
    plain = mec_gym.Instance([1e5, 1e5], [1e6, 4e8], [1e5, 1e5], [1e-4, 1e-4])
    env = gym.make(FADING_ID, scenario=plain, invalid_action="raise")
    env.reset(seed=0)
    for action, refused, message in (
        (0, 0, "already uploaded"),
        (1, 1, "has not finished"),
        (0, 0, "already downloaded"),
    ):
        env.step(action)
        with pytest.raises(ValueError, match=message):
            env.step(refused)
