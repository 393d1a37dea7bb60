"""MecDelay-v0. tests/env/test_every_track.py has what it shares with the other envs."""

import itertools
import json
import math
import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import mec_gym
from benchmarks.delay_references import EXTREMES, UNIX_TIME_S, extreme_instance, weighted_instance
from mec_gym import Instance, sample_instance
from mec_gym._tracks.delay.env_kernels.observations import GUIDED_COLUMNS, RAW_COLUMNS
from tests.support import CASES, TRACK_IDS, assert_same, play

ENV_ID = TRACK_IDS["delay"]
MODES = ("rgb_array", "ansi")
NAMES = ("batch", "stream", "wide")


def observations(instance, order, **options):
    """Return the first observation, and that after each step."""
    env = gym.make(ENV_ID, scenario=instance, **options)
    return np.array([env.reset(seed=0)[0], *(env.step(task)[0] for task in order)])


def column(seen, name):
    return seen[..., GUIDED_COLUMNS.index(name)].astype(float)


def unsquashed(seen, name):
    return column(seen, name) / (1 - abs(column(seen, name)))


def with_tasks(instance, places, **changes):
    by_task = ("upload_bits", "cycles", "download_bits", "channel_gain", "arrival_s", "due_s")
    by_task += ("delay_weight", "lateness_weight", "max_power_w")
    return instance.replace(**{**{name: getattr(instance, name)[places] for name in by_task}, **changes})


@pytest.mark.parametrize(
    "options",
    [
        {"scenario": "batch", "num_tasks": 1, "reward": "scaled"},
        {"scenario": "wide", "num_tasks": (2, 7), "reward": "dense", "observation": "raw"},
        {},
    ],
    ids=str,
)
def test_passes_gymnasiums_and_sb3s_checkers(options):
    from stable_baselines3.common import env_checker

    with warnings.catch_warnings(action="error"):
        check_env(gym.make(ENV_ID, **options).unwrapped, skip_render_check=bool(options))
        warnings.filterwarnings("ignore", ".*unconventional shape")  # a table is neither flat nor a picture
        env_checker.check_env(gym.make(ENV_ID, **options).unwrapped)


@pytest.mark.parametrize("scenario", NAMES)
def test_every_reward_ranks_orders_by_the_allocators_cost(scenario):
    orders, returns = list(itertools.permutations(range(4))), {}
    costs = mec_gym.score_orders(sample_instance(scenario, 4, 5, track="delay"), orders)
    for reward in ("energy", "scaled", "dense"):
        env = gym.make(ENV_ID, scenario=scenario, num_tasks=4, reward=reward)
        rewards = np.array([play(env, order, seed=5)[0] for order in orders])
        assert rewards[:, :-1].any() == (reward == "dense")
        returns[reward] = rewards.sum(1)
    assert returns["energy"] == pytest.approx(-costs, rel=1e-12)
    assert np.ptp(returns["scaled"] + np.log(costs)) < 1e-12
    assert returns["dense"] == pytest.approx(returns["scaled"], abs=1e-12)


def test_info_has_the_schedules_cost_and_energies(rng):
    for count in (1, 6, 70):
        instance, order = weighted_instance(rng, count), rng.permutation(count)
        info = play(gym.make(ENV_ID, scenario=instance, num_tasks=(1, 80)), order, seed=0)[1]
        schedule = mec_gym.allocate(instance, order)
        assert info["cost"] == info["cost_j"]
        for name in ("cost_j", "energy_j", "transmit_energy_j"):
            assert info[name] == pytest.approx(getattr(schedule, name), rel=1e-9)


@pytest.mark.parametrize("method", ["first-come", "rough-search", "exact"])
def test_a_solutions_actions_replay(method):
    env = gym.make(ENV_ID, num_tasks=(3, 8), invalid_action="raise")
    env.reset(seed=2)
    found = mec_gym.solve(env.unwrapped.instance, method)
    assert sum(play(env, found.actions(8), seed=2)[0]) == pytest.approx(-found.cost, rel=1e-12)


def test_every_unplaced_task_is_legal_and_padding_is_not():
    instance = sample_instance("stream", 30, 0, track="delay")
    env = gym.make(ENV_ID, scenario=instance, num_tasks=(1, 32), invalid_action="raise")
    seen, last = env.reset(seed=0)[0], instance.arrival_s.argmax()
    assert not column(seen, "in_view")[last]
    seen, *_, info = env.step(last)
    legal = [task < 30 and task != last for task in range(32)]
    assert info["action_mask"].tolist() == column(seen, "available").tolist() == legal
    assert not seen[30:].any()
    for action, cause in ((last, "already placed"), (31, "padding")):
        with pytest.raises(ValueError, match=cause):
            env.step(action)


@pytest.mark.parametrize("kinds", [*([kind] for kind in EXTREMES), list(EXTREMES), None], ids=str)
def test_extremes_stay_in_the_space_with_finite_rewards_and_a_task_in_view(kinds, rng):
    env = gym.make(ENV_ID, num_tasks=(1, 70), reward="dense")
    for count in [1, 2, 7] * (25 if kinds is None else 4) + [70]:
        seen = env.reset(seed=0, options={"instance": extreme_instance(rng, count, kinds)})[0]
        for task in rng.permutation(count):
            assert seen in env.observation_space
            assert column(seen, "in_view").any()
            assert (column(seen, "in_view") <= column(seen, "available")).all()
            seen, reward, *_ = env.step(task)
            assert math.isfinite(reward)
        assert seen in env.observation_space


def test_tasks_that_cost_nothing():
    env = gym.make(ENV_ID, scenario=Instance([0, 0], [0, 0], [0, 0], [1, 1], arrival_s=0), reward="dense")
    assert env.reset(seed=0)[0] in env.observation_space
    assert play(env, [1, 0])[0] == [0, 0]


@pytest.mark.parametrize("scenario", ["batch", "stream"])
def test_the_clocks_origin_changes_nothing(scenario, rng):
    drawn, order = sample_instance(scenario, 9, 1, track="delay"), rng.permutation(9)
    # On this grid, a float holds Unix times exactly.
    times = {name: np.round(getattr(drawn, name) * 2**20) / 2**20 for name in ("arrival_s", "due_s")}
    near, far = (drawn.replace(**{name: times[name] + start for name in times}) for start in (0, UNIX_TIME_S))
    assert_same(observations(far, order), observations(near, order))
    rewards = [play(gym.make(ENV_ID, scenario=each, reward="dense"), order)[0] for each in (near, far)]
    assert rewards[0] == pytest.approx(rewards[1], abs=1e-9)


def test_the_units_of_time_and_energy_change_nothing(rng):
    instance, order, slower, dearer = weighted_instance(rng, 7), rng.permutation(7), 1024.0, 64.0
    factors = {"arrival_s": slower, "due_s": slower, "cpu_hz": 1 / slower, "bandwidth_hz": 1 / slower}
    powers = ("noise_w", "max_power_w", "bs_max_power_w", "delay_weight", "lateness_weight")
    factors.update(dict.fromkeys(powers, dearer))
    scaled = instance.replace(**{name: getattr(instance, name) * factor for name, factor in factors.items()})
    assert observations(scaled, order) == pytest.approx(observations(instance, order), abs=1e-4)


def test_the_order_of_the_rows_changes_nothing(rng):
    instance, places, order = weighted_instance(rng, 8), rng.permutation(8), rng.permutation(8)
    shuffled = observations(with_tasks(instance, places), places.argsort()[order])
    assert shuffled == pytest.approx(observations(instance, order)[:, places], abs=1e-4)


def test_neither_the_length_of_a_stream_nor_the_place_in_it_changes_the_scales():
    group, seen = sample_instance("stream", 5, 2, track="delay"), []
    for repeats, passed in ((16, 0), (40, 0), (40, 15)):
        starts_s = np.repeat(np.arange(repeats), 5)
        times = {name: np.tile(getattr(group, name), repeats) + starts_s for name in ("arrival_s", "due_s")}
        stream = with_tasks(group, np.tile(range(5), repeats), **times)
        rows = observations(stream, stream.arrival_s.argsort()[: passed + 2])[-1, passed : passed + 5]
        seen.append(np.delete(rows, [GUIDED_COLUMNS.index(name) for name in ("position", "progress")], 1))
    assert seen[1] == pytest.approx(seen[0], abs=1e-4)
    assert seen[2] == pytest.approx(seen[0], abs=1e-4)


def test_raw_is_the_start_of_guided_and_holds_the_instance(rng):
    instance, order = weighted_instance(rng, 6), rng.permutation(6)
    seen = observations(instance, order, observation="raw")
    assert_same(seen, observations(instance, order)[..., : len(RAW_COLUMNS)])
    first, start_s = seen[0], instance.arrival_s.min()
    unit_s = instance.execute_s[0] / unsquashed(first, "execute_time")[0]
    unit_w = instance.lateness_weight[0] / unsquashed(first, "lateness_weight")[0] ** 2
    bits = 4 * instance.bandwidth_hz * unit_s
    recovered = {
        "upload_bits": unsquashed(first, "upload_load") * bits,
        "download_bits": unsquashed(first, "download_load") * bits,
        "execute_s": unsquashed(first, "execute_time") * unit_s,
        "channel_gain": np.exp(4 * unsquashed(first, "gain")) * instance.noise_w / unit_w,
        "arrival_s": start_s + unsquashed(first, "arrival") * unit_s,
        "due_s": start_s + 4 * unsquashed(first, "due") * unit_s,
        "delay_weight": unsquashed(first, "delay_weight") ** 2 * unit_w,
        "max_power_w": unsquashed(first, "max_power") ** 2 * unit_w,
    }
    for name, values in recovered.items():
        assert values == pytest.approx(getattr(instance, name), rel=1e-4), name
    assert column(seen[-1], "position")[order] == pytest.approx(np.arange(1, 7) / 6)


@pytest.mark.parametrize("shared_channel", [True, False])
def test_the_outlook_is_exact_where_every_transfer_runs_at_its_limit(shared_channel):
    """Dear time and weak radios leave the allocator no choice, so the rough timeline is the true one."""
    limits = {"max_power_w": 1e-2, "bs_max_power_w": 1e-2, "delay_weight": 1e3, "lateness_weight": 0}
    instance = sample_instance("stream", 4, 3, track="delay", shared_channel=shared_channel, **limits)
    by_arrival = instance.arrival_s.argsort().tolist()
    costs = mec_gym.score_orders(instance, [[first, *without(by_arrival, first)] for first in range(4)])
    last_costs = mec_gym.score_orders(instance, [[*without(by_arrival, last), last] for last in range(4)])
    [seen], reference = observations(instance, []), costs[by_arrival[0]]
    for name, expected in (("usual_by_arrival", costs), ("cost_if_last", last_costs)):
        shown = np.sign(column(seen, name)) * unsquashed(seen, name) ** 2 * reference / 4
        if name == "usual_by_arrival" or not shared_channel:
            assert shown == pytest.approx(expected - reference, rel=1e-4, abs=1e-6 * reference)


def without(order, task):
    return [other for other in order if other != task]


@pytest.mark.parametrize("scenario", ["batch", "stream"])
def test_each_step_is_drawn(scenario):
    env, text = (gym.make(ENV_ID, scenario=scenario, num_tasks=3, render_mode=mode) for mode in MODES)
    frames, texts = [], []
    for task in (None, 2, 0, 1):
        for each, drawn in ((env, frames), (text, texts)):
            each.reset(seed=0) if task is None else each.step(task)
            drawn.append(each.render())
    assert len({frame.shape for frame in frames}) == 1
    assert len({frame.tobytes() for frame in frames}) == len(set(texts)) == 4
    assert f"{mec_gym.allocate(env.unwrapped.instance, [2, 0, 1]).cost_j:.4g}" in texts[-1]


def test_mec_vec_env_agrees_with_single_envs(rng):
    from stable_baselines3.common.vec_env import DummyVecEnv

    import mec_agents

    options = {"num_tasks": (1, 5), "reward": "dense", "arrival_rate_hz": 300}
    both = (
        mec_agents.MecVecEnv(3, track="delay", **options),
        DummyVecEnv([lambda: gym.make(ENV_ID, **options)] * 3),
    )
    for env in both:
        env.seed(4)
    assert_same(*(env.reset() for env in both))
    for actions in rng.integers(5, size=(30, 3)):
        ours, theirs = (env.step(actions) for env in both)
        assert_same(ours[:3], theirs[:3])
        assert [info["cost"] for info in ours[3]] == [info["cost"] for info in theirs[3]]


def pinned_episodes():
    table = {"upload_bits": [2e5, 3e5, 1e5, 4e5, 2e5], "cycles": [1e8] * 5, "download_bits": [1e5] * 5}
    table.update(channel_gain=[1e-6, 3e-6, 2e-7, 1e-5, 1e-6], arrival_s=[7.0, 7.01, 7.012, 7.03, 7.05])
    episodes = {}
    for name, scenario in {**{name: name for name in NAMES}, "table": table}.items():
        env = gym.make(ENV_ID, scenario=scenario, num_tasks=3, reward="dense")
        first, steps = env.reset(seed=1)[0], [env.step(task) for task in (1, 2, 0)]
        episodes[name] = {
            "observations": [first.tolist(), steps[0][0].tolist()],
            "rewards": [step[1] for step in steps],
            "cost_j": steps[-1][4]["cost_j"].item(),
        }
    return episodes


def test_v0_is_pinned():
    pinned = json.loads((CASES / "delay-env-v0.json").read_text())
    for name, episode in pinned_episodes().items():
        for key, values in episode.items():
            assert np.array(values) == pytest.approx(np.array(pinned[name][key]), abs=1e-6), (name, key)
