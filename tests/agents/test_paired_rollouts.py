"""PairedRollouts' gains, against playing each fork again by hand in a single env."""

import copy

import gymnasium as gym
import numpy as np
import pytest

import mec_agents
import mec_gym
from mec_agents._completion import complete
from mec_agents._learners.paired_rollouts import PairedRollouts
from mec_agents._training import train
from mec_gym._bench.validation import Validation
from mec_gym._tracks.registry import get_track
from tests.agents.test_training import same_tensors
from tests.support import TRACK_IDS


def rewards_after(env, action, agent, count):
    env, rewards, ended = copy.deepcopy(env), np.zeros(count), False
    for step in range(count):
        if not ended:
            observation, rewards[step], ended, *_ = env.step(action)
            action = ended or agent.act(observation)
    return rewards


@pytest.mark.parametrize(("track", "num_tasks"), [("dispatch", 25), ("binary", 7)])
def test_a_gain_is_what_the_other_action_earns_more_within_the_horizon(track, num_tasks, rng):
    """Where an action stops the episode, a fork and its parent end at different steps."""
    settings = {"track": track, "algorithm": "PairedRollouts", "num_envs": 1}
    recipe = complete({**settings, "hyperparameters": {"forks": 2, "horizon": 4}})
    options = {**recipe.env, "num_tasks": num_tasks, "reward": "scaled"}
    learner = PairedRollouts(recipe, options)
    agent, env = (
        mec_agents.Agent(learner.policy),
        gym.make(TRACK_IDS[track], num_tasks=num_tasks, reward="scaled"),
    )
    problem = mec_gym.sample_instance(get_track(track).scenarios.default, num_tasks, 3, track=track)
    learner.env.reset(np.zeros(1, np.int64), {"instance": problem})
    trials, _ = learner.play(learner.env.episodes, rng)

    expected, (observation, _), ended = [], env.reset(options={"instance": problem}), False
    while not ended:
        for seen, (own, other) in zip(trials.observations.numpy(), trials.actions.tolist(), strict=True):
            if np.array_equal(seen, observation):
                assert own == agent.act(observation) != other
                more = rewards_after(env, other, agent, 4) - rewards_after(env, own, agent, 4)
                expected.append(more @ [1, 1, 1, 0.5])
        observation, _, ended, *_ = env.step(agent.act(observation))
    assert len(expected) == len(trials.gains) > 1
    assert trials.gains.numpy() / trials.gains.abs().max().item() == pytest.approx(
        expected / np.abs(expected).max(), abs=1e-5
    )


def test_a_resumed_run_equals_an_unbroken_one(tmp_path, monkeypatch):
    monkeypatch.setattr(Validation, "draw_curve", lambda *_: None)
    settings = {"track": "dispatch", "num_envs": 4, "checkpoint_every": 1, "validation_instances": 2}
    settings |= {"steps": 4000, "env": {"num_tasks": 12}, "hyperparameters": {"forks": 4, "horizon": 5}}
    train(settings, tmp_path / "whole")
    learn = PairedRollouts.learn

    def stopping(self, *arguments):
        if self.steps > 1000:
            raise KeyboardInterrupt
        learn(self, *arguments)

    with monkeypatch.context() as patch:
        patch.setattr(PairedRollouts, "learn", stopping)
        with pytest.raises(KeyboardInterrupt):
            train(settings, tmp_path / "broken")
    train({}, tmp_path / "broken", resume=True)
    assert same_tensors(tmp_path / "whole", tmp_path / "broken")


def test_a_run_ends_where_no_step_has_a_second_action(tmp_path, monkeypatch):
    monkeypatch.setattr(Validation, "draw_curve", lambda *_: None)
    settings = {"algorithm": "PairedRollouts", "steps": 8, "num_envs": 2, "validation_instances": 2}
    assert train({**settings, "env": {"num_tasks": 1}}, tmp_path)[-1]["steps"] == 8
