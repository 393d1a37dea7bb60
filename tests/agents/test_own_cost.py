"""The set policy and its decodings under a user's cost, and on the delay track."""

import itertools
import runpy

import gymnasium as gym
import numpy as np
import pytest
import torch
from sb3_contrib import MaskablePPO
from stable_baselines3 import DQN

import mec_agents
import mec_gym
from mec_agents import Agent, MecVecEnv, SetPolicy, SetQPolicy
from tests.support import ROOT, TRACK_IDS, finish


def weighted_places(instance, order):
    """The best order is that of falling weights."""
    weights = instance.extra["weight"]
    return float(weights[order] @ np.arange(1, len(order) + 1) / weights.sum())


def scenario(unit=1.0, track="order"):
    def draw(rng, num_tasks):
        instance = mec_gym.sample_instance(None, num_tasks, int(rng.integers(2**53)), track=track)
        columns = {"noise": rng.normal(size=num_tasks), "weight": unit * rng.lognormal(size=num_tasks)}
        return instance.replace(extra=columns)

    return draw


def gaps(method, instances):
    found = [mec_gym.solve(each, method, 0, cost=weighted_places).cost for each in instances]
    return np.log(found) - np.log([weighted_places(i, np.argsort(-i.extra["weight"])) for i in instances])


def untrained_policy(env):
    with torch.random.fork_rng():
        torch.manual_seed(0)
        return SetPolicy(env.observation_space, env.action_space, lambda _: 0.0)


@pytest.mark.parametrize(("track", "unit"), [("order", 1e-9), ("delay", 1e12)])
def test_the_policy_learns_a_rule_that_rests_on_an_extra_column(track, unit, rng, tmp_path):
    draw = scenario(unit, track)
    env = MecVecEnv(32, track=track, scenario=draw, cost=weighted_places, num_tasks=4, reward="dense")
    settings = {"n_steps": 16, "batch_size": 128, "n_epochs": 2, "learning_rate": 2e-3}
    MaskablePPO(SetPolicy, env, gamma=1.0, seed=0, **settings).learn(2560).save(tmp_path / "model")
    model, instances = MaskablePPO.load(tmp_path / "model"), [draw(rng, 5) for _ in range(30)]
    assert gaps(model, instances).mean() < gaps("random", instances).mean() / 4
    swapped = [each.replace(extra=dict(reversed(each.extra.items()))) for each in instances]
    assert gaps(model, swapped).tolist() == gaps(model, instances).tolist()


@pytest.mark.parametrize("unit", [1e-20, 1e-3, 1e15])
def test_the_unit_of_an_extra_column_does_not_reach_the_network(unit):
    def inputs(unit):
        env = gym.make(TRACK_IDS["order"], scenario=scenario(unit), cost=weighted_places, num_tasks=(3, 6))
        seen = [env.reset(seed=1)[0], *(step[0] for step in finish(env, np.random.default_rng(0)))]
        # The last two inputs compare the columns with one another, for those that share a unit.
        return untrained_policy(env).mlp_extractor.inputs(np.array(seen))[0][:, :-2]

    assert inputs(unit) == pytest.approx(inputs(1.0), abs=2e-3)


@pytest.mark.parametrize("column", [[0, 0, 0], [5, 5, 5], [-1e300, 0, 1e300], [-3, -2, -1], [0, 0, 1e-300]])
def test_odd_columns_give_finite_weights(column):
    instance = mec_gym.sample_instance("mixed", 3, 0).replace(extra={"odd": column})
    env = MecVecEnv(2, scenario=instance, cost=lambda _, order: 1.0 + order[0], reward="scaled")
    model = DQN(SetQPolicy, env, learning_starts=8, target_update_interval=8, buffer_size=64, seed=0).learn(
        32
    )
    assert np.isfinite(model.policy.parameters_to_vector()).all()
    assert model.q_net(torch.from_numpy(env.reset())).abs().max() < 100


@pytest.mark.parametrize("decoding", ["+sample8", "+beam24", "+polish"])
def test_decodings_choose_by_the_users_cost(decoding, rng):
    instances = [scenario()(rng, 4) for _ in range(8)]
    options = {"+sample8": {"samples": 8}, "+beam24": {"beam": 24}, "+polish": {"polish": True}}[decoding]
    greedy, decoded = gaps(mec_agents.load(), instances), gaps(mec_agents.load(**options), instances)
    assert (decoded <= greedy + 1e-9).all()
    assert decoded.mean() < (greedy.mean() / 2 if decoding == "+sample8" else 1e-9)
    [row] = mec_gym.benchmark([f"agent{decoding}"], instances, cost=weighted_places).summary
    assert row["gap"] == pytest.approx(np.expm1(decoded.mean()), abs=1e-9)


def test_a_decoding_prefers_any_feasible_order():
    instance, agent = mec_gym.sample_instance("mixed", 4, 0), mec_agents.load(beam=24)
    for allowed in list(itertools.permutations(range(4)))[::5]:
        found = mec_gym.solve(instance, agent, cost=lambda _, order: 2.0 if (*order,) == allowed else np.inf)  # noqa: B023
        assert (found.cost, found.cost_calls) == (2.0, 24)
    assert mec_gym.solve(instance, agent, cost=lambda *_: np.inf).cost == np.inf


@pytest.mark.parametrize("decoding", [{"samples": 6}, {"beam": 6}, {"polish": True}], ids=str)
def test_decodings_lower_the_delay_tracks_cost(decoding):
    policy = untrained_policy(gym.make(TRACK_IDS["delay"]))
    sizes = itertools.product(("batch", "stream"), (1, 7, 20))
    instances = [mec_gym.sample_instance(name, size, 0, track="delay") for name, size in sizes]
    agent = Agent(policy, **decoding)
    orders = agent.batch(instances)
    greedy, decoded = (
        np.array([mec_gym.allocate(*pair).cost_j for pair in zip(instances, each, strict=True)])
        for each in (Agent(policy).batch(instances), orders)
    )
    assert (decoded <= greedy * (1 + 1e-8)).all()
    assert (decoded < greedy * 0.999).sum() >= 3
    assert [agent(each) for each in instances] == orders


def test_a_beam_as_wide_as_all_orders_finds_the_delay_tracks_optimum():
    agent = Agent(untrained_policy(gym.make(TRACK_IDS["delay"])), beam=24)
    for seed in range(5):
        instance = mec_gym.sample_instance("batch", 4, seed, track="delay")
        best = mec_gym.score_orders(instance, list(itertools.permutations(range(4)))).min()
        assert mec_gym.solve(instance, agent).cost == pytest.approx(best, rel=1e-7)


def test_the_worked_example_ends_with_a_table_in_which_the_policy_has_learned(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(ROOT / "examples/own_cost.py"))["main"](40_000, 6)
    table = capsys.readouterr().out
    mine, johnson = (
        float(table.split(f"\n{label}")[1].split("%")[0]) for label in ("my policy", "Algorithm 1")
    )
    assert "cost energy_and_waiting" in table
    assert mine < johnson / 2
