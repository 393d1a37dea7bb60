"""A model is played behind the wrappers of its training, or refused."""

import sys
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from gymnasium import wrappers
from sb3_contrib import MaskablePPO
from sb3_contrib.common.wrappers import ActionMasker
from stable_baselines3 import A2C, DQN
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import DummyVecEnv, SubprocVecEnv, VecEnvWrapper, VecNormalize

from mec_agents import MecVecEnv
from mec_gym import WrappedModel, benchmark, sample_instance, solve
from mec_gym._tracks.registry import TRACKS
from tests.support import ENV_ID, TRACK_IDS

INSTANCES = [sample_instance("mixed", 5, seed) for seed in range(6)]
WRAP_FILE = """import gymnasium as gym
def wrap(env):
    return gym.wrappers.TransformObservation(env, lambda o: 1 - o, env.observation_space)
"""


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))


def inverted(env):
    return wrappers.TransformObservation(env, lambda seen: 1 - seen, env.observation_space)


def stacked(env):
    return wrappers.FrameStackObservation(env, 2)


def last_columns(env):
    space = gym.spaces.Box(-1, 1, (env.observation_space.shape[0], 3))
    return wrappers.TransformObservation(env, lambda seen: seen[:, -3:], space)


class Mirrored(gym.ActionWrapper):
    def action(self, action):
        return self.action_space.n - 1 - action

    def action_masks(self):
        return self.env.get_wrapper_attr("action_masks")()[::-1].copy()


class Priorities(gym.ActionWrapper):
    def __init__(self, env):
        super().__init__(env)
        self.action_space = gym.spaces.Box(-1, 1, (env.action_space.n,))

    def action(self, action):
        return np.where(self.unwrapped.action_masks(), action, -2).argmax()


class Bonus(gym.Wrapper):
    def step(self, action):
        observation, reward, *rest = self.env.step(action)
        return observation, reward + 1, *rest


class Shifted(gym.Wrapper):
    def step(self, action):
        return self.env.step((action + 1) % self.action_space.n)


def played(model, env, instances=INSTANCES):
    """Play as a user's own evaluation would."""
    for instance in instances:
        observation, ended = env.reset(options={"instance": instance})[0], False
        places = []
        while not ended:
            is_masked = isinstance(model, MaskablePPO)
            masks = {"action_masks": env.get_wrapper_attr("action_masks")()} if is_masked else {}
            action = model.predict(observation, deterministic=True, **masks)[0]
            observation, _, ended, _, info = env.step(action[()])
            places.append(info.get("place"))
        yield [task for task in info.get("order", places) if task >= 0]


def orders(method, instances=INSTANCES, **options):
    records = benchmark([method], instances, reference=False, **options).records
    assert [record["error"] for record in records if record["error"]] == []
    return [record.get("order", record.get("places")) for record in records]


@pytest.mark.parametrize(
    ("track", "wraps", "algorithm", "options"),
    [
        *((track, [inverted], MaskablePPO, {}) for track in TRACK_IDS),
        ("order", [Mirrored], MaskablePPO, {}),
        ("order", [Priorities], A2C, {"num_tasks": 7}),
        ("order", [Shifted], A2C, {}),
        ("order", [inverted, stacked, wrappers.FlattenObservation], A2C, {"observation": "raw"}),
    ],
)
def test_a_model_plays_as_it_was_trained_and_is_refused_without_its_wrappers(
    track, wraps, algorithm, options
):
    env = gym.make(TRACK_IDS[track], **{"num_tasks": 5, **options})
    for wrap in wraps:
        env = wrap(env)
    model = algorithm("MlpPolicy", env, seed=0)
    instances = [sample_instance(None, 5, seed, track=track) for seed in range(4)]
    expected, name = list(played(model, env, instances)), type(wraps[0](env.unwrapped)).__name__
    model.save("model.zip")
    for each in (model, algorithm.load("model.zip")):
        assert orders(WrappedModel(each, wraps), instances) == expected
    schedule = solve(instances[0], WrappedModel(model, wraps)).schedule
    assert getattr(schedule, TRACKS[track].choice_field).tolist() == expected[0]
    for method in (model, WrappedModel(model, wraps[1:])):
        with pytest.raises(ValueError, match=name):
            solve(instances[0], method)
        with pytest.raises(ValueError, match=name):
            benchmark([method], instances)


@pytest.mark.parametrize(("algorithm", "options"), [(A2C, {}), (DQN, {"buffer_size": 50})])
def test_a_saved_model_takes_its_wrappers_on_the_command_line(algorithm, options, command):
    env = inverted(gym.make(ENV_ID, num_tasks=5))
    model = algorithm("MlpPolicy", env, seed=0, **options).learn(10)
    model.save("model.zip")
    Path("mine.py").write_text(WRAP_FILE)
    assert orders("model.zip+mine.py:wrap", jobs=2) == list(played(model, env))
    flags = ["--scenario", "mixed", "--num-tasks", 5]
    assert "model.zip" in command("solve", *flags, "-m", "model.zip+mine.py:wrap")
    assert "model.zip+file.py:wrap" in command("bench", *flags, "-m", "model.zip", fails=True)


def test_wrappers_go_together_with_the_statistics_of_vec_normalize():
    envs = VecNormalize(DummyVecEnv([lambda: inverted(gym.make(ENV_ID, num_tasks=5))]))
    model = A2C("MlpPolicy", envs, seed=0).learn(20)
    model.save("model.zip")
    envs.save("stats.pkl")
    Path("mine.py").write_text(WRAP_FILE)
    env = inverted(gym.make(ENV_ID, num_tasks=5))
    expected = list(played(model, wrappers.TransformObservation(env, envs.normalize_obs, None)))
    assert orders("model.zip+stats.pkl+mine.py:wrap") == orders(WrappedModel(model, inverted)) == expected


def test_running_statistics_are_those_of_training_and_stand_still():
    env = wrappers.NormalizeObservation(gym.make(ENV_ID, num_tasks=5))
    model = A2C("MlpPolicy", env, seed=0).learn(20)
    env.update_running_mean = False
    assert orders(WrappedModel(model, wrappers.NormalizeObservation)) == list(played(model, env))
    model.save("model.zip")
    with pytest.raises(ValueError, match="obs_rms"):
        orders(WrappedModel(A2C.load("model.zip"), wrappers.NormalizeObservation))


def test_spaces_that_fit_two_envs_are_refused_until_one_is_named():
    env = last_columns(gym.make(ENV_ID, num_tasks=5, observation="raw"))
    model = A2C("MlpPolicy", env, seed=0)
    model.save("model.zip")
    with pytest.raises(ValueError, match="observation='raw'"):
        orders(WrappedModel(A2C.load("model.zip"), last_columns))
    named = WrappedModel(A2C.load("model.zip"), last_columns, observation="raw")
    assert orders(named) == orders(WrappedModel(model, last_columns)) == list(played(model, env))


class VecScaled(VecEnvWrapper):
    def __init__(self, envs, observations, rewards):
        super().__init__(envs)
        self.factors = observations, rewards

    def reset(self):
        return self.venv.reset() * self.factors[0]

    def step_wait(self):
        observations, rewards, *rest = self.venv.step_wait()
        return observations * self.factors[0], rewards * self.factors[1], *rest


def test_wrappers_that_change_only_rewards_need_no_word(tmp_path):
    def harmless(env):
        masked = ActionMasker(env, lambda each: each.unwrapped.action_masks())
        return Bonus(wrappers.TransformReward(masked, abs))

    envs = make_vec_env(lambda: gym.make(ENV_ID, num_tasks=5), monitor_dir=tmp_path, wrapper_class=harmless)
    for each in (envs, VecScaled(envs, 1, 2), VecScaled(MecVecEnv(2, num_tasks=5), 1, 2)):
        model = A2C("MlpPolicy", each, seed=0).learn(10)
        assert orders(model) == list(played(model, gym.make(ENV_ID, num_tasks=5)))
    with pytest.raises(ValueError, match="VecScaled"):
        orders(A2C("MlpPolicy", VecScaled(MecVecEnv(2, num_tasks=5), 0.5, 1)))


@pytest.mark.skipif(sys.platform != "linux", reason="only a fork starts quickly")
def test_wrappers_in_other_processes_are_seen():
    def make():
        return wrappers.TransformReward(Mirrored(gym.make(ENV_ID, num_tasks=5)), abs)

    envs = SubprocVecEnv([make], "fork")
    try:
        model = A2C("MlpPolicy", envs, seed=0)
        with pytest.raises(ValueError, match="behind Mirrored, and"):
            orders(model)
        assert orders(WrappedModel(model, Mirrored)) == list(played(model, make()))
    finally:
        envs.close()
