import copy
import functools
import itertools
import math
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import mec_gym
from mec_gym._tracks.layouts import find_layout
from mec_gym._tracks.registry import TRACKS
from tests.costs.problems import Recorded, first_task_must_lead, weighted_completion, with_priorities
from tests.support import ENV_ID, TRACK_IDS, V0_ID, assert_same, play

COST_TRACKS = [name for name, track in TRACKS.items() if track.rules]


@pytest.fixture(params=[(V0_ID, "order"), *((TRACK_IDS[name], name) for name in COST_TRACKS)], ids=str)
def problem(request):
    env_id, track = request.param
    draw = functools.partial(with_priorities, track=track)
    return {"id": env_id, "scenario": draw, "cost": weighted_completion}


def test_passes_gymnasiums_checker(problem):
    check_env(gym.make(**problem, num_tasks=(2, 5), reward="dense").unwrapped, skip_render_check=True)


@pytest.mark.parametrize("cost", [weighted_completion, first_task_must_lead])
def test_every_reward_ranks_orders_as_the_cost_does(problem, cost):
    orders, returns = list(itertools.permutations(range(4))), {}
    for reward in ("energy", "scaled", "dense"):
        env = gym.make(**{**problem, "cost": cost}, num_tasks=4, reward=reward)
        episodes = [play(env, order, seed=5) for order in orders]
        costs = np.array([cost(env.unwrapped.instance, np.array(order)) for order in orders])
        assert [info["cost"] for _, info in episodes] == costs.tolist()
        returns[reward] = np.array([sum(rewards) for rewards, _ in episodes])
        assert np.isfinite([rewards for rewards, _ in episodes]).all()
        assert ((costs[:, None] < costs) == (returns[reward][:, None] > returns[reward] + 1e-12)).all()
    assert returns["dense"] == pytest.approx(returns["scaled"], abs=1e-12)
    assert returns["energy"][costs < math.inf].tolist() == (-costs[costs < math.inf]).tolist()


@pytest.mark.parametrize("reward", ["energy", "scaled"])
def test_an_order_that_is_not_feasible_earns_less_than_any_other(reward):
    first = int(mec_gym.solve(mec_gym.sample_instance("mixed", 2, 0)).schedule.order[0])

    def returned(cost):
        env = gym.make(
            ENV_ID, num_tasks=2, reward=reward, cost=lambda _, order: 5e-324 if order[0] == first else cost
        )
        return sum(play(env, [1 - first, first], seed=0)[0])

    assert -1e13 < returned(math.inf) < returned(1.7e308) < returned(1e13) < returned(1e12) < returned(1.0)


def test_an_episode_scores_no_order_twice(problem):
    cost = Recorded(weighted_completion)
    play(gym.make(**{**problem, "cost": cost}, num_tasks=6, reward="dense"), [3, 1, 0, 5, 2, 4], seed=0)
    assert len(cost.orders) == len(set(cost.orders))


@pytest.mark.parametrize("observation", ["raw", "guided"])
def test_extra_columns_follow_the_envs_own_and_can_be_undone(observation):
    values = np.array([0, -3e-9, 2.5, 7e12])
    instance = mec_gym.sample_instance("mixed", 4, 0).replace(extra={"priority": [4, 3, 2, 1], "big": values})
    options = {"scenario": instance, "num_tasks": (1, 6), "observation": observation}
    env, plain = gym.make(ENV_ID, cost=weighted_completion, **options), gym.make(ENV_ID, **options)
    seen = env.reset(seed=0)[0]
    assert env.unwrapped.observation_columns == (*plain.unwrapped.observation_columns, "priority", "big")
    assert seen in env.observation_space
    assert np.array_equal(seen[:, :-2], plain.reset(seed=0)[0])
    assert np.sinh(seen[:, -1] / (1 - abs(seen[:, -1]))) == pytest.approx([*values, 0, 0], rel=1e-3)
    swapped = instance.replace(extra={"big": values, "priority": [4, 3, 2, 1]})
    assert np.array_equal(env.reset(options={"instance": swapped})[0], seen)
    space = pickle.loads(pickle.dumps(env.observation_space))
    assert find_layout(space, 6)[1:] == (observation, 1, ("priority", "big"))
    assert find_layout(gym.spaces.flatten_space(space), 6)[1:] == (observation, 1, 2)


def test_an_instance_with_other_columns_is_not_passed_over():
    env = gym.make(ENV_ID, scenario=with_priorities, cost=weighted_completion)
    env.reset(seed=0)
    with pytest.raises(ValueError, match="'priority', which the instance lacks"):
        env.reset(options={"instance": mec_gym.sample_instance()})
    env.step(0)
    with pytest.warns(UserWarning, match="'size'"):
        env.reset(
            options={
                "instance": env.unwrapped.instance.replace(extra={"priority": [1] * 10, "size": [1] * 10})
            }
        )


@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
def test_the_native_vector_env_agrees_with_sync(problem, mode, rng):
    options = {**problem, "num_envs": 3, "num_tasks": (2, 4), "reward": "dense"}
    mode = gym.vector.AutoresetMode(mode)
    native = gym.make_vec(**options, autoreset_mode=mode)
    sync = gym.make_vec(**options, vectorization_mode="sync", vector_kwargs={"autoreset_mode": mode})
    assert_same(native.reset(seed=1), sync.reset(seed=1))
    for actions in rng.integers(4, size=(12, 3)):
        ours, theirs = native.step(actions), sync.step(actions)
        assert_same(ours[:4], theirs[:4])
        assert_same(*(each[4].get("final_info", each[4]).get("cost") for each in (ours, theirs)))


def test_a_copy_goes_on_like_the_original(problem):
    env = gym.make(**problem, num_tasks=3, reward="dense")
    env.reset(seed=0)
    env.step(1)
    twins = [copy.deepcopy(env), pickle.loads(pickle.dumps(env))]
    steps = [env.step(2), env.step(0)]
    for twin in twins:
        assert_same([twin.step(2), twin.step(0)], steps)


def test_a_failing_cost_demands_a_reset():
    env = gym.make(ENV_ID, num_tasks=2, cost=lambda instance, order: 1 / int(order[0]))
    with pytest.raises(ValueError, match=r"ZeroDivisionError.*\[0, 1\]"):
        play(env, [0, 1], seed=0)
    with pytest.raises(gym.error.ResetNeeded):
        env.step(0)
    assert play(env, [1, 0])[0] == [0, -1]


def test_a_policy_function_sees_in_solve_what_it_sees_in_the_env(rng):
    instance = with_priorities(rng, 6)

    def highest_priority(observation, info):
        return np.where(info["action_mask"], observation[:, -1], -1).argmax()

    order = mec_gym.solve(instance, highest_priority, cost=weighted_completion).schedule.order
    assert order.tolist() == np.argsort(-instance.extra["priority"]).tolist()


def test_a_frame_shows_the_cost_and_none_of_our_joules():
    env = gym.make(ENV_ID, num_tasks=2, cost=lambda *_: 42.0, render_mode="ansi")
    play(env, [0, 1], seed=0)
    assert "cost 42" in env.render()
    assert "energy" not in env.render()
