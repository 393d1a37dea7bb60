"""Shipped agents have versions, and a released one stays as it is."""

import pickle
import warnings

import gymnasium as gym
import pytest

import mec_agents
import mec_gym
from mec_agents._runs import SHIPPED, shipped_versions
from mec_gym._tracks.registry import TRACKS


def play(agent, env_id, seed):
    env = gym.make(f"mec_gym:{env_id}", num_tasks=8)
    (observation, _), ended = env.reset(seed=seed), False
    while not ended:
        observation, _, ended, _, info = env.step(agent.act(observation))
    return info["order"].tolist()


@pytest.mark.parametrize("track", TRACKS)
def test_the_newest_is_the_default_and_an_unknown_version_is_refused(track):
    versions = shipped_versions(track)
    assert versions == list(range(1, mec_agents.load(track=track).version + 1))
    with pytest.raises(ValueError, match=f"no version {len(versions) + 1}. It has 1"):
        mec_agents.load(track=track, version=len(versions) + 1)


def test_a_name_and_a_keyword_give_the_same_version():
    instances = [mec_gym.sample_instance("mixed", 8, seed, track="binary") for seed in range(30)]
    methods = {"named": "agent-v1", "loaded": mec_agents.load(track="binary", version=1), "newest": "agent"}
    named, loaded, newest = mec_gym.benchmark(methods, instances).summary
    assert named["gap"] == loaded["gap"] != newest["gap"]


def test_the_first_binary_env_is_answered_by_the_first_agent_which_is_said_once():
    newest, first = mec_agents.load(track="binary"), mec_agents.load(track="binary", version=1)
    unused = pickle.dumps(newest)
    with warnings.catch_warnings(record=True, action="always") as caught:
        orders = [play(newest, "MecBinaryOffloading-v0", seed) for seed in range(5)]
    [notice] = [each for each in caught if "agent" in str(each.message)]
    assert "version 1 of the binary agent plays" in str(notice.message)
    assert notice.filename == __file__
    assert orders == [play(first, "MecBinaryOffloading-v0", seed) for seed in range(5)]
    assert pickle.dumps(newest) == unused


@pytest.mark.parametrize(
    ("version", "other_env"), [(1, "MecBinaryOffloading-v1"), (2, "MecBinaryOffloading-v0")]
)
def test_a_named_version_refuses_the_other_env(version, other_env):
    with pytest.raises(ValueError, match=f"MecBinaryOffloading-v{version - 1}"):
        play(mec_agents.load(track="binary", version=version), other_env, 0)


@pytest.mark.parametrize("folder", sorted(SHIPPED.glob("*/*")), ids=lambda path: path.parent.name + path.name)
def test_a_shipped_agent_is_small_and_holds_only_what_a_user_needs(folder):
    sizes = {path.name: path.stat().st_size for path in folder.iterdir()}
    ranges = {"ranges.json"} if TRACKS[folder.parent.name].learning.watched else set()
    assert set(sizes) == {"best.safetensors", "run.json", "validation.csv", *ranges}
    assert sum(sizes.values()) < 700_000
