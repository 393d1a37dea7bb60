"""Decoding under fading by rollouts on sampled futures."""

import numpy as np
import pytest

import mec_agents
import mec_gym
from mec_agents import _rollouts
from mec_agents._agent import Agent
from mec_gym._tracks.fading.futures import is_like_rayleigh, sample_futures


def faded(seed, num_tasks=5, **options):
    return mec_gym.sample_instance("mixed", num_tasks, seed, track="fading", **options)


def decoder(has_critic, samples=4):
    agent = mec_agents.load(track="fading", samples=samples)
    return agent if has_critic else Agent(agent._policy, samples=samples)


@pytest.mark.parametrize("has_critic", [True, False])
def test_no_estimate_or_choice_depends_on_a_later_row(has_critic, rng, monkeypatch):
    """The estimates are compared too, since a small leak would seldom change a choice."""
    agent, estimates = decoder(has_critic), []
    act, roll_out = _rollouts.Rollouts.__call__, _rollouts.Rollouts._roll_out
    monkeypatch.setattr(_rollouts, "_CANDIDATES_WITHIN", 1e6)  # so that even a sure policy tries some

    def acting(self, episodes):
        estimates.append([])
        return act(self, episodes)

    def rolling_out(self, copies):
        found = roll_out(self, copies)
        estimates[-1] += np.concatenate(found).tolist()
        return found

    monkeypatch.setattr(_rollouts.Rollouts, "__call__", acting)
    monkeypatch.setattr(_rollouts.Rollouts, "_roll_out", rolling_out)
    compared = 0
    for seed, row in enumerate((1, 2, 4, 6, 8)):
        instance, plays = faded(seed), []
        later = rng.exponential(size=(10 - row, 5))
        for each in (instance, instance.replace(fading=np.vstack([instance.fading[:row], later]))):
            estimates.clear()
            plays.append((agent(each)[:row], estimates[:row]))
        assert plays[0] == plays[1]
        compared += sum(map(bool, plays[0][1]))
    assert compared >= 8


def test_a_choice_does_not_depend_on_the_rest_of_the_batch():
    agent, instances = decoder(True), [faded(seed, 4 + seed % 2) for seed in range(4)]
    assert agent.batch(instances) == [agent(each) for each in instances]


def test_on_a_constant_channel_rollouts_improve_a_poor_policy():
    """There every sampled future is the real one, so this is exact policy improvement."""
    policy = mec_agents.load(track="fading")._policy
    policy.mlp_extractor.score.weight.data *= -1e-3
    instances = [faded(seed, 4).replace(fading=np.ones((8, 4)), correlation=1) for seed in range(12)]
    greedy, decoded = (
        np.log([mec_gym.solve(each, agent).schedule.transmit_energy_j for each in instances])
        for agent in (Agent(policy), Agent(policy, samples=2))
    )
    assert np.mean(greedy - decoded) > 0.5


def test_rayleigh_futures_have_the_envs_law(rng):
    """Given fading f, the mean h rows on is r f + 1 - r, with r = ρ^(2h)."""
    seen = faded(0, correlation=0.8).fading[:3]
    futures, kept = sample_futures(seen, 0.8, 20_000, 3, rng), 0.64 ** np.arange(1, 4)[:, None]
    assert futures.mean(0) == pytest.approx(kept * seen[-1] + 1 - kept, rel=0.05)
    assert np.mean([is_like_rayleigh(faded(seed).fading, 0.7) for seed in range(100)]) > 0.95


def test_futures_follow_what_was_seen_where_that_is_not_rayleighs(rng):
    slow = np.exp(3 * rng.standard_normal(10) + 0.05 * rng.standard_normal((6, 10)).cumsum(0))
    weak = 1 + 0.05 * rng.standard_normal((6, 10))
    assert np.median(np.abs(np.log(sample_futures(slow, 0.7, 200, 1, rng) / slow[-1]))) < 0.3
    assert np.std(sample_futures(weak, 0.7, 200, 4, rng)) == pytest.approx(weak.std(), rel=0.3)
