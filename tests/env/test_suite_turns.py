"""How envs share a suite."""

import warnings

import gymnasium as gym
import numpy as np
import pytest

from tests.support import ENV_ID, V0_ID


def places_played(env, episodes_each, seed):
    env.reset(seed=seed)
    infos = [env.step(np.zeros(env.num_envs, int))[4] for _ in range(11 * episodes_each - 1)]
    env.close()
    return np.array([info["instance_index"] for info in infos[9::11]])


@pytest.mark.parametrize("num_envs", [7, 10, 64])
@pytest.mark.parametrize("seed", [None, 0, 5])
def test_a_native_vector_env_plays_each_instance_before_any_twice(num_envs, seed):
    places = places_played(
        gym.make_vec(ENV_ID, num_envs, suite="mixed-10"), 200 // num_envs + 1, seed
    ).ravel()
    assert sorted(places[:100]) == sorted(places[100:200]) == list(range(100))


@pytest.mark.parametrize("seed", [0, 1000])
def test_separate_envs_with_consecutive_seeds_keep_apart(seed):
    assert len(np.unique(places_played(gym.make_vec(ENV_ID, 10, "sync", suite="mixed-10"), 10, seed))) > 80
    assert len(np.unique(places_played(gym.make_vec(ENV_ID, 100, "sync", suite="mixed-10"), 1, seed))) == 100


@pytest.mark.parametrize("env_id", [ENV_ID, V0_ID])
def test_separate_envs_without_seeds_play_alike_and_warn(env_id):
    with pytest.warns(UserWarning, match="without a seed play the same") as caught:
        places = places_played(gym.make_vec(env_id, 5, "sync", suite="uplink-10"), 2, None)
    assert places.tolist() == [[0] * 5, [1] * 5]
    assert sum("without a seed" in str(each.message) for each in caught) == 1


@pytest.mark.parametrize("mode", ["vector_entry_point", "sync"])
def test_v0_keeps_its_turns_and_warns(mode):
    with pytest.warns(UserWarning, match="trail one another"):
        places = places_played(gym.make_vec(V0_ID, 10, mode, suite="downlink-10"), 10, 0)
    assert (places == np.add.outer(range(10), range(10))).all()


@pytest.mark.parametrize("num_envs", [1, 100])
def test_v0_is_silent_where_its_score_is_right(num_envs):
    with warnings.catch_warnings(record=True, action="always") as caught:
        places_played(gym.make_vec(V0_ID, num_envs, suite="paper-10"), 2, 0)
    assert not any("trail" in str(each.message) for each in caught)
