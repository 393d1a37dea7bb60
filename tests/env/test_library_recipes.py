"""What docs/libraries.md says that needs Gymnasium alone. These also run under the oldest Gymnasium."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.wrappers.vector import DictInfoToList, RecordEpisodeStatistics

from tests.recipes import cost_key, run, snippets
from tests.support import TRACK_IDS

pytestmark = pytest.mark.parametrize("track", TRACK_IDS)


def test_rllibs_env_function_in_the_vector_env_that_rllib_builds(track):
    without_ray, _ = snippets("RLlib", track)
    make_env, config = run(without_ray)["make_env"], {"num_tasks": (2, 4), "invalid_action": "raise"}
    envs = DictInfoToList(gym.vector.SyncVectorEnv([lambda: make_env(config)] * 2))
    (observation, _), energies = envs.reset(seed=0), []
    for _ in range(30):
        assert observation in envs.observation_space
        assert (observation["observations"].ndim, observation["action_mask"].dtype) == (2, np.float32)
        observation, _, ended, _, infos = envs.step(observation["action_mask"].argmax(1))
        energies += [info["energy_j"] for info, is_over in zip(infos, ended, strict=True) if is_over]
    assert len(energies) > 5
    assert min(energies) > 0


def test_episode_statistics_drop_a_step_under_same_step_before_gymnasium_1_4(track):
    options = {"autoreset_mode": "SameStep", "num_tasks": 3, "reward": "energy"}
    envs = RecordEpisodeStatistics(gym.make_vec(TRACK_IDS[track], 1, **options))
    is_old = tuple(map(int, gym.__version__.split(".")[:2])) < (1, 4)
    envs.reset(seed=0)
    for episode in range(3):
        rewards, ended = [], False
        while not ended:
            _, [reward], [ended], _, info = envs.step(np.zeros(1, int))
            rewards.append(reward)
        assert sum(rewards) == pytest.approx(-info["final_info"][cost_key(track)][0])
        counted = rewards[1:] if is_old and episode > 0 else rewards
        assert (envs.length_queue[-1], envs.return_queue[-1]) == pytest.approx((len(counted), sum(counted)))
