"""What the env of every track promises to RL libraries."""

import copy
import pickle
import warnings
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from gymnasium.vector import AutoresetMode

import mec_gym
from mec_gym._tracks.registry import TRACKS
from tests.support import TRACK_IDS, V0_ID, assert_same, finish


@pytest.fixture(params=TRACK_IDS)
def track(request):
    return request.param


@pytest.fixture
def env_id(track):
    return TRACK_IDS[track]


# For what v0 promises too.
with_v0 = pytest.mark.parametrize(
    ("env_id", "track"), [(V0_ID, "order"), *((env_id, track) for track, env_id in TRACK_IDS.items())]
)


def form(info):
    return {
        key: form(value) if isinstance(value, dict) else (value.dtype, value.shape)
        for key, value in info.items()
    }


@pytest.mark.parametrize(
    ("place", "options"),
    [
        (0, {"num_tasks": 1, "reward": "scaled"}),
        (1, {"num_tasks": (2, 7), "reward": "dense", "observation": "raw"}),
        (-1, {}),
    ],
    ids=str,
)
def test_passes_gymnasiums_checker_without_warnings(env_id, track, place, options):
    options = {"scenario": TRACKS[track].scenarios.names[place], **options}
    with warnings.catch_warnings(action="error"):
        env = gym.make(env_id, **options).unwrapped
        check_env(env, skip_render_check="reward" not in options)
    assert len(env.observation_columns) == env.observation_space.shape[1]
    assert (
        gym.make(gym.envs.registration.EnvSpec.from_json(env.spec.to_json())).action_space == env.action_space
    )


def test_a_seed_gives_the_instance_of_sample_instance(env_id, track):
    for scenario in TRACKS[track].scenarios.all_names():
        env = gym.make(env_id, scenario=scenario, num_tasks=6)
        env.reset(seed=3)
        assert env.unwrapped.instance == mec_gym.sample_instance(scenario, 6, 3, track=track)


def test_info_has_one_form(env_id, rng):
    env = gym.make(env_id, num_tasks=(2, 5))
    first = form(env.reset(seed=0)[1])
    assert all(dtype.kind in "bif" for dtype, _ in first.values())
    for _ in range(20):
        infos = [step[4] for step in finish(env, rng)]
        assert [info["energy_j"] > 0 for info in infos] == [False] * (len(infos) - 1) + [True]
        assert all(form(info) == first for info in (*infos, env.reset()[1]))


@pytest.mark.parametrize("mode", AutoresetMode)
@pytest.mark.parametrize("options", [{"num_tasks": 2}, {"num_tasks": (1, 5), "reward": "dense"}], ids=str)
def test_the_native_vector_env_agrees_with_sync_vector_env(env_id, mode, options, rng):
    native = gym.make_vec(env_id, 3, autoreset_mode=mode, **options)
    sync = gym.make_vec(env_id, 3, "sync", vector_kwargs={"autoreset_mode": mode}, **options)
    first = native.reset(seed=7)
    assert_same(first, sync.reset(seed=7))
    for _ in range(150):
        actions = rng.integers(native.single_action_space.n, size=3)
        ours, theirs = native.step(actions), sync.step(actions)
        if "final_obs" in theirs[4]:
            ended = ours[2]
            assert_same(ours[4].pop("final_obs")[ended], np.stack(theirs[4].pop("final_obs")[ended]))
        assert_same(ours, theirs)
        assert form({key: ours[4][key] for key in first[1]}) == form(first[1])
        assert_same(native.call("action_masks"), sync.call("action_masks"))
        if mode is AutoresetMode.DISABLED and ours[2].any():
            assert_same(*(env.reset(options={"reset_mask": ours[2]}) for env in (native, sync)))
    assert native.get_attr("instance") == sync.get_attr("instance")


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_goes_on_like_the_original_and_apart_from_it(env_id, duplicate):
    env = gym.make(env_id, num_tasks=4, reward="dense")
    env.reset(seed=1)
    env.step(2)
    twin = duplicate(env)
    assert_same(*([finish(each, np.random.default_rng(0)), each.reset()] for each in (env, twin)))


@with_v0
def test_a_copy_shares_the_listed_instances(env_id, track):
    instances = [mec_gym.sample_instance(None, 3, seed, track=track) for seed in range(50)]
    env, copied = gym.make(env_id, scenario=instances), {}
    env.reset(seed=0)
    twin = copy.deepcopy(env, copied)
    assert twin.unwrapped.instance is env.unwrapped.instance
    assert not any(isinstance(each, list) and len(each) == 50 for each in copied.values())


class Failing:
    """A user's scenario that raises on one call."""

    def __init__(self, track, call):
        self.track, self.calls_left = track, call

    def __call__(self, rng, num_tasks):
        self.calls_left -= 1
        if self.calls_left == 0:
            raise KeyError("no such row")
        return mec_gym.sample_instance(None, num_tasks, int(rng.integers(99)), track=self.track)


@pytest.mark.parametrize("in_step", [False, True])
@with_v0
def test_a_vector_reset_that_fails_halfway_demands_a_reset(env_id, track, in_step):
    env = gym.make_vec(env_id, 3, scenario=Failing(track, 5), num_tasks=(2, 9), autoreset_mode="SameStep")
    env.reset(seed=0)
    calls = [lambda: env.step([0, 0, 0])] * 99 if in_step else [env.reset]
    with pytest.raises(KeyError):
        [call() for call in calls]
    with pytest.raises(gym.error.ResetNeeded):
        env.step([0, 0, 0])
    with pytest.raises(ValueError, match="must reset every env"):
        env.reset(options={"reset_mask": np.zeros(3, bool)})
    fresh = gym.make_vec(env_id, 3, scenario=Failing(track, 0), num_tasks=(2, 9), autoreset_mode="SameStep")
    assert_same(*([each.reset(seed=1), each.step([1, 1, 1])] for each in (env, fresh)))


@with_v0
def test_refused_reset_options_leave_the_episode_whole_and_foreign_ones_pass(env_id, track):
    env, twin = (gym.make(env_id, num_tasks=3).unwrapped for _ in range(2))
    envs, twins = (gym.make_vec(env_id, 2, num_tasks=3) for _ in range(2))
    for ours, theirs in ((env, twin), (envs, twins)):
        assert_same(ours.reset(seed=0, options={"minari_autoseed": False}), theirs.reset(seed=0))
    for options, message in (
        ({"instance": mec_gym.sample_instance(None, 4, 0, track=track)}, "num_tasks=4"),
        ({"Instances": 1}, "Did you mean 'instance'"),
        ({"num_tasks": 2}, "gym.make"),
    ):
        with pytest.raises(ValueError, match=message):
            env.reset(seed=9, options=options)
        with pytest.raises(ValueError, match=message):
            envs.reset(seed=9, options=options)
    assert_same(*([finish(each, np.random.default_rng(0)), each.reset()] for each in (env, twin)))
    assert_same(*([each.step([1, 1]), each.reset()] for each in (envs, twins)))


@pytest.mark.parametrize("make", [gym.make, gym.make_vec])
@with_v0
def test_an_unknown_keyword_is_a_type_error_and_a_value_error(env_id, track, make):
    for kind in (TypeError, ValueError):
        with pytest.raises(kind, match="unexpected keyword argument 'frameskip'"):
            make(env_id, frameskip=1)
    with pytest.raises(TypeError, match=r"env.reset\(seed="):
        make(env_id, seed=1)


@pytest.mark.parametrize("config", [{}, {"scenario": "mixed", "num_tasks": 5}, {"num_tasks": 5, "own": 1}])
def test_a_config_dict_is_named_as_such(config):
    with pytest.raises(ValueError, match=r"one dict of options.*\*\*config"):
        mec_gym.MecEnv(config)


@with_v0
def test_a_spec_with_a_path_is_json(env_id, track, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    instance = mec_gym.sample_instance(None, 3, 0, track=track)
    mec_gym.save_instances(instance, "mixed.json")
    Path("mixed.json").rename("mixed")
    for make in (gym.make, gym.make_vec):
        text = make(env_id, scenario=Path("mixed"), num_tasks=(np.int64(3), 4)).spec.to_json()
        assert '"./mixed"' in text
    assert '"SameStep"' in gym.make_vec(env_id, autoreset_mode=AutoresetMode.SAME_STEP).spec.to_json()
    env = gym.make(
        gym.envs.registration.EnvSpec.from_json(gym.make(env_id, scenario=Path("mixed")).spec.to_json())
    )
    env.reset()
    assert env.unwrapped.instance == instance


@pytest.mark.parametrize("masked", [False, True])
@with_v0
def test_warns_once_when_the_mask_keeps_being_ignored(env_id, track, masked):
    options = {"phone_hz": 0} if track == "dispatch" else {}  # so that action 0 is masked
    single, vector = gym.make(env_id, **options).unwrapped, gym.make_vec(env_id, 8, **options)
    with warnings.catch_warnings(record=True, action="always") as caught:
        infos = single.reset(seed=0)[1], vector.reset(seed=0)[1]
        for _ in range(1600):
            *_, ended, _, info = single.step(infos[0]["action_mask"].argmax() * masked)
            infos = (
                single.reset()[1] if ended else info,
                vector.step(infos[1]["action_mask"].argmax(1) * masked)[4],
            )
    assert ["substituted" in str(each.message) for each in caught] == [True] * 2 * (not masked)


@with_v0
def test_the_dict_wrapper_takes_keys_and_a_dtype(env_id, track):
    env = mec_gym.MaskedDictObservation(gym.make(env_id, num_tasks=3), "obs", "mask", bool)
    env.reset(seed=0)
    observation, *_, info = env.step(1)
    assert observation in env.observation_space
    assert_same(observation["mask"], info["action_mask"] == 1)
    assert gym.make(gym.envs.registration.EnvSpec.from_json(env.spec.to_json())).reset()[0].keys() == {
        "obs",
        "mask",
    }


@with_v0
def test_a_native_vector_env_answers_calls_for_masks(env_id, track):
    envs = gym.make_vec(env_id, 3, num_tasks=(2, 5))
    envs.reset(seed=0)
    info = envs.step([0, 1, 0])[4]
    assert_same(np.array(envs.call("action_masks")), info["action_mask"] == 1)


def test_a_policy_function_is_scored_as_it_plays(env_id, track):
    def policy(observation, info):
        return np.where(info["action_mask"], observation[:, 3], -9).argmax()

    env = gym.make(env_id, num_tasks=6)
    (observation, info), ended, actions = env.reset(seed=4), False, []
    while not ended:
        actions.append(policy(observation, info))
        observation, _, ended, _, info = env.step(actions[-1])
    found = mec_gym.solve(env.unwrapped.instance, policy, env_version=max(TRACKS[track].env_versions))
    assert found.schedule.energy_j == pytest.approx(info["energy_j"], rel=1e-9)
    assert found.actions() == actions


@pytest.mark.parametrize("mode", AutoresetMode)
@pytest.mark.parametrize("limit", [2, 4, 50])
@pytest.mark.parametrize("env_id", [V0_ID, *TRACK_IDS.values()])
def test_max_episode_steps_acts_as_in_sync_vector_env(env_id, limit, mode, rng):
    options = {"num_tasks": (1, 5), "max_episode_steps": limit}
    native = gym.make_vec(env_id, 3, autoreset_mode=mode, **options)
    sync = gym.make_vec(env_id, 3, "sync", vector_kwargs={"autoreset_mode": mode}, **options)
    assert_same(native.reset(seed=2)[0], sync.reset(seed=2)[0])
    for actions in rng.integers(5, size=(14, 3)):
        ours, theirs = native.step(actions), sync.step(actions)
        assert_same(ours[:4], theirs[:4])
        assert_same(ours[4]["action_mask"], theirs[4]["action_mask"])
        assert_same(ours[4].get("_final_obs"), theirs[4].get("_final_obs"))
        if mode is AutoresetMode.DISABLED and (ended := ours[2] | ours[3]).any():
            assert_same(*(envs.reset(options={"reset_mask": ended})[0] for envs in (native, sync)))
