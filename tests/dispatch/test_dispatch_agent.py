"""The shipped agent, and plain SB3 on the dispatch env."""

import gymnasium as gym
import numpy as np
import pytest
import stable_baselines3 as sb3

import mec_agents
import mec_gym
from benchmarks.dispatch_families import FAMILIES
from benchmarks.dispatch_kinds import random_kind
from tests.dispatch.plain import random_workload


def ratio_to_greedy(method, scenario, **options):
    result = mec_gym.benchmark([method], scenario, track="dispatch", seed=77, reference=False, **options)
    return result.summary[0]["ratio"]


def test_the_shipped_agent_beats_priced_on_cells_and_meets_greedy_on_slotted():
    assert ratio_to_greedy("agent", "cells") < ratio_to_greedy("priced", "cells") < 0.81
    assert ratio_to_greedy("agent", "slotted", num_instances=3) < 1.01


@pytest.mark.parametrize("method", ["priced", "agent"])
def test_neither_loses_to_greedy_on_an_overloaded_server_or_on_other_kinds(method):
    for shared_cpu in (False, True):
        assert ratio_to_greedy(method, "cells", num_servers=1, shared_cpu=shared_cpu) < 1.02
    ratios = [ratio_to_greedy(method, random_kind(number), num_instances=8) for number in range(12)]
    assert np.mean(ratios) < 1


def test_priced_drops_no_more_than_greedy_on_shared_servers():
    draw, num_tasks = FAMILIES["only drops, shared"]
    assert ratio_to_greedy("priced", draw, num_tasks=num_tasks) < 1.02


def test_an_agent_lists_its_places_by_row():
    agent, work = mec_agents.load(track="dispatch"), random_workload(5, 30)
    env = gym.make("MecDispatch-v0", scenario=work)
    observation, places = env.reset()[0], np.zeros(30, int)
    for row in np.argsort(work.arrival_s, kind="stable"):
        places[row] = agent.act(observation)
        observation, *_, info = env.step(places[row])
    assert agent(work) == mec_gym.solve(work, agent).schedule.places.tolist() == places.tolist()
    assert mec_gym.allocate(work, agent(work)).cost == pytest.approx(info["cost"])


@pytest.mark.parametrize("decoding", [{"samples": 2}, {"beam": 2}, {"polish": True}])
def test_an_agent_may_not_try_out_the_future(decoding):
    with pytest.raises(ValueError, match="future"):
        mec_agents.load(track="dispatch", **decoding)


@pytest.mark.parametrize("algorithm", [sb3.PPO, sb3.DQN])
def test_plain_sb3_trains_with_its_defaults_and_is_scored_as_it_plays(algorithm):
    env = gym.make("mec_gym:MecDispatch-v0", num_tasks=20)
    model = algorithm("MlpPolicy", env, seed=0).learn(200)
    observation = env.reset(seed=1)[0]
    for _ in range(20):
        observation, *_, info = env.step(model.predict(observation, deterministic=True)[0])
    [record] = mec_gym.benchmark([model], [env.unwrapped.instance], reference=False).records
    assert record["cost"] == pytest.approx(info["cost"])
