"""The shipped agent of the delay track."""

import json
import tomllib
import warnings

import numpy as np
import pytest

import mec_agents
import mec_gym
from benchmarks.delay_generators import HELD_OUT
from mec_agents._runs import SHIPPED
from tests.support import ROOT


@pytest.fixture(scope="module")
def agent():
    return mec_agents.load(track="delay", version=1)


def mean_log_cost(instances, method):
    return np.log([mec_gym.solve(each, method).cost for each in instances]).mean()


@pytest.mark.parametrize("scenario", ["batch", "stream", *HELD_OUT])
def test_it_is_nearer_to_the_rough_search_than_to_any_rule(agent, scenario):
    instances = mec_gym.sample_batch(30, scenario, 20, 8, track="delay")
    best_rule = min(
        mean_log_cost(instances, rule) for rule in ("first-come", "earliest-due", "shortest-first")
    )
    with warnings.catch_warnings(action="error"):
        own = mean_log_cost(instances, agent)
    assert own < (best_rule + mean_log_cost(instances, "rough-search")) / 2


def test_it_serves_a_stream_far_longer_than_in_training(agent):
    instances = mec_gym.sample_batch(3, "stream", 300, 8, track="delay")
    assert mean_log_cost(instances, agent) < mean_log_cost(instances, "first-come") - 0.2


def test_its_record_is_that_of_the_recipe():
    recipe = tomllib.loads((ROOT / "benchmarks/recipes/shipped-delay.toml").read_text())
    record = json.loads((SHIPPED / "delay/v1/run.json").read_text())["recipe"]
    assert {**recipe.pop("env"), "track": recipe.pop("track")}.items() <= record["env"].items()
    assert recipe.items() <= record.items()
